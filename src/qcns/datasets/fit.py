"""The stored records of a fitted noise model, and of a pulse's infidelity under a noise."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.netcdf import Contents
from qcns.datasets.records import Record
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.datasets.spectrum_warnings import probe_warnings
from qcns.errors import InputError
from qcns.noise.models import free_keys

POOR_FIT = 1e-3  # the p-value under which a model is rejected

_NAMED_UNIT = "as named"  # each parameter's unit is in its name
_ROUNDING = 1e-6  # an assumed relative tolerance, for two ways to compute one standard error


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(Spectrum):
    """A binned spectrum, together with a noise model that was fitted to the same counts.

    `parameter` names the model's fitted parameters. It also lists the `variance` of each narrow
    peak in the model, which follows from them. Each row of the matrix `variation`, V, is one
    independent shift of the parameters, called a mode. The parameters' covariance is VᵀV.
    """

    title = "Fitted amplitude-noise model"
    amplitude_noise: str = variable("", "1", "the fitted components of the config, as JSON", 2)
    parameter: Array = variable("parameter", "1", "key of the config", 2)
    value: Array = variable("parameter", _NAMED_UNIT, "fitted value", 2)
    stderr: Array = variable("parameter", _NAMED_UNIT, "standard error", 2)
    systematic: Array = variable("parameter", _NAMED_UNIT, "possible bias from the qubit", 2)
    determined: Array = variable("parameter", "1", "0 where the data do not fix it", 2)
    variation: Array = variable(
        "mode parameter", _NAMED_UNIT, "independent shifts by one standard error", 2
    )
    model_psd: Array = variable("frequency", "1/Hz", "the model, averaged over the bin", 2)
    residual: Array = variable("probe", "1", "overlap less the model's, in standard errors", 2)
    model_chi_square: float = variable("", "1", "chi-square of the model", 2)
    model_degrees_of_freedom: int = variable("", "1", "probes less parameters", 2)
    p_value: float = variable("", "1", "chance of so large a chi-square, if the model holds", 2)
    verdict: str = variable("", "1", "what the chi-square says", 2)
    dephasing_noise: str = variable("", "1", "the fitted components of the dephasing, as JSON", 3)
    model_dephasing_psd: Array = variable("frequency", "rad^2/s", "that model, in each bin", 3)

    def noises(self) -> dict[str, list[dict[str, Any]]]:
        """The components of the fitted model, under "amplitude_noise" or "dephasing_noise".

        The components are written as in a config. A noise that has no component is left out.
        """
        texts = {"amplitude_noise": self.amplitude_noise, "dephasing_noise": self.dephasing_noise}
        noises = {}
        for name, text in texts.items():
            components = json.loads(text) if text else []
            if components:
                noises[name] = components
        return noises

    def _after_selection(self) -> Self:
        """The fit with its variables cut to match what a user kept with xarray's `sel`.

        An `InputError` is raised if the selection has removed a fitted parameter, or a part of the
        parameters' covariance, since the model's error bars need them all.
        """
        for name in ("parameter", "value", "stderr", "variation"):
            if getattr(self, name) is None:
                raise InputError(
                    f"the fit lacks the variable '{name}'. Pass the whole fit, with none of its "
                    "variables dropped."
                )
        is_padding = np.isnan(self.value)  # parameters that only other data sets of a survey have
        if is_padding.any():
            return self.take("parameter", ~is_padding)._after_selection()
        if not (self._has_every_parameter() and self._has_every_mode()):
            raise InputError(
                "the fit has lost entries along 'parameter' or 'mode', and the model's error bars "
                "need them all. Pass the whole fit, and do not select along those two dimensions."
            )
        return super()._after_selection()

    def _has_every_parameter(self) -> bool:
        """Whether the fit still holds every free parameter of its noise model."""
        free_count = 0
        for components in self.noises().values():
            free_count += sum(len(free_keys(component)) for component in components)
        fitted = [name for name in self.parameter if not name.endswith(".variance")]
        return len(fitted) >= free_count

    def _has_every_mode(self) -> bool:
        """Whether the matrix `variation`, which holds the parameters' covariance, has all its rows.

        If it does, the root sum of squares of each column is that parameter's standard error.
        """
        is_known = np.isfinite(self.stderr)
        from_modes = np.linalg.norm(self.variation, axis=0)
        return np.allclose(from_modes[is_known], self.stderr[is_known], rtol=_ROUNDING, atol=0)

    def warnings(self) -> list[str]:
        """List the warnings about the measured counts, and about the noise model fitted to them.

        Warnings about single frequency bins are left out, as the model does not rest on the bins.
        """
        warnings = [line for line in self.findings() if line not in self.bin_findings]
        warnings += probe_warnings(self)
        undetermined = self.parameter[self.determined == 0]
        if len(undetermined):
            warnings.append(f"the data do not fix {', '.join(undetermined)}")
        if self.p_value < POOR_FIT:
            warnings.append(self.verdict)
        return warnings


def result_of(contents: Contents) -> Spectrum:
    """Load a dataset as a `Fit`, a `SimulatedSpectrum` or a `Spectrum`, whichever it holds."""
    if "model_psd" in contents.variables:
        return Fit.load(contents)
    if "true_psd" in contents.variables:
        return SimulatedSpectrum.load(contents)
    return Spectrum.load(contents)


@dataclass(frozen=True, kw_only=True, eq=False)
class GateError(Record):
    """The entanglement infidelity of a pulse, to first order in the noise, with its error bars.

    It is the sum of two `contribution`s, from amplitude noise and from dephasing. Each is the
    integral of that noise's spectrum times the pulse's filter function.
    """

    title = "Gate error from measured noise"
    infidelity: float = variable("", "1", "entanglement infidelity from all the noises", 2)
    infidelity_stderr: float = variable("", "1", "standard error", 2)
    infidelity_systematic: float = variable("", "1", "possible bias", 2)
    noise: Array = variable("noise", "1", "kind of noise", 2)
    contribution: Array = variable("noise", "1", "infidelity from this noise", 2)
    outside_share: Array = variable("noise", "1", "share of the filter that was not measured", 2)
