"""A noise model that was fitted to the probes, and a pulse's error under a noise, as stored."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.netcdf import Contents
from qcns.datasets.records import Record, variable
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.datasets.spectrum_warnings import probe_warnings
from qcns.errors import InputError
from qcns.noise.models import free_keys

POOR_FIT = 1e-3  # the p-value under which a model is rejected

_OWN = "as named"  # each parameter's unit is in its name


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(Spectrum):
    """The binned spectrum, and the model of the same counts. A line also has its `variance`."""

    title = "Fitted amplitude-noise model"
    amplitude_noise: str = variable("", "1", "the fitted components of the config, as JSON", 2)
    parameter: Array = variable("parameter", "1", "key of the config", 2)
    value: Array = variable("parameter", _OWN, "fitted value", 2)
    stderr: Array = variable("parameter", _OWN, "standard error", 2)
    systematic: Array = variable("parameter", _OWN, "possible bias from the qubit", 2)
    determined: Array = variable("parameter", "1", "0 where the data do not fix it", 2)
    variation: Array = variable(
        "mode parameter", _OWN, "independent shifts by one standard error", 2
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
        """The fitted components of each noise that has any, by the config's key."""
        texts = {"amplitude_noise": self.amplitude_noise, "dephasing_noise": self.dephasing_noise}
        return {name: found for name, text in texts.items() if (found := json.loads(text or "[]"))}

    def _after_selection(self) -> Self:
        """The fit with its variables cut to what a user selected.

        The errors of the model need all its parameters and all their modes, so those must stay.
        """
        if np.isnan(self.value).any():  # parameters that only the other data sets of a survey have
            return self.take("parameter", ~np.isnan(self.value))._after_selection()
        fitted = sum(len(free_keys(x)) for noise in self.noises().values() for x in noise)
        known = np.isfinite(self.stderr)
        if sum(
            not name.endswith(".variance") for name in self.parameter
        ) < fitted or not np.allclose(
            np.linalg.norm(self.variation, axis=0)[known], self.stderr[known], rtol=1e-6, atol=0
        ):
            raise InputError("has lost some of 'parameter' or 'mode'. Pass the whole fit.")
        return super()._after_selection()

    def warnings(self) -> list[str]:
        """The warnings about the counts and about the model. Those about the bins are left out."""
        warnings = [line for line in self.findings() if line not in self.bin_findings]
        warnings += probe_warnings(self)
        undetermined = self.parameter[self.determined == 0]
        if len(undetermined):
            warnings.append(f"the data do not fix {', '.join(undetermined)}")
        if self.p_value < POOR_FIT:
            warnings.append(self.verdict)
        return warnings


def result_of(contents: Contents) -> Spectrum:
    """The fit or the spectrum that a dataset holds, with the truth if it was simulated."""
    if "model_psd" in contents.variables:
        return Fit.load(contents)
    return (SimulatedSpectrum if "true_psd" in contents.variables else Spectrum).load(contents)


@dataclass(frozen=True, kw_only=True, eq=False)
class GateError(Record):
    """The entanglement infidelity I_Ω + I_Z, to first order in the noise."""

    title = "Gate error from measured noise"
    infidelity: float = variable("", "1", "entanglement infidelity from all the noises", 2)
    infidelity_stderr: float = variable("", "1", "standard error", 2)
    infidelity_systematic: float = variable("", "1", "possible bias", 2)
    noise: Array = variable("noise", "1", "kind of noise", 2)
    contribution: Array = variable("noise", "1", "infidelity from this noise", 2)
    outside_share: Array = variable("noise", "1", "share of the filter that was not measured", 2)
