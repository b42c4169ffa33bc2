"""Reconstructed spectra, as they are stored."""

import dataclasses
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.design.waveforms import frequency_variable, probe_variable
from qcns.reconstruction.flags import (
    BIN_WARNINGS,
    PROBE_WARNINGS,
    BinFlag,
    ProbeFlag,
    flag_attributes,
    number_ranges,
)
from qcns.storage.records import Record, variable

_BY_BIN, _BY_PROBE = "estimator frequency", "estimator probe"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum(Record):
    """The two-sided spectrum of the amplitude noise, by each estimator."""

    title = "Reconstructed amplitude-noise spectrum"
    estimator: Array = variable("estimator", "1", "estimator of the overlap integral")
    frequency: Array = variable("frequency", "Hz", "centre of the bin")
    edge: Array = variable("edge", "Hz", "edges of the bins")
    psd: Array = variable(_BY_BIN, "1/Hz", "two-sided power spectral density")
    psd_stderr: Array = variable(_BY_BIN, "1/Hz", "standard error; infinite if unconstrained")
    psd_systematic: Array = variable(
        _BY_BIN, "1/Hz", "possible leakage from unresolved frequencies"
    )
    psd_upper_limit: Array = variable(_BY_BIN, "1/Hz", "one-sided 95% upper limit")
    bin_flags: Array = variable(_BY_BIN, "1", "flags of the bin", **flag_attributes(BinFlag))
    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    overlap: Array = variable(_BY_PROBE, "1", "estimate of I_Omega; NaN if flagged and left out")
    overlap_stderr: Array = variable(_BY_PROBE, "1", "standard error of the overlap")
    probe_flags: Array = variable(
        _BY_PROBE, "1", "flags of the probe", **flag_attributes(ProbeFlag)
    )
    chi_square: Array = variable("estimator", "1", "weighted sum of squared residuals")
    degrees_of_freedom: Array = variable("estimator", "1", "probes beyond those that the fit needs")
    stderr_source: Array = variable("estimator", "1", "where the error bars come from")

    def row(self, estimator: str) -> int:
        """The position of `estimator` on the first axis of the variables."""
        return list(self.estimator).index(estimator)

    def first_bins(self, bins: int) -> Self:
        """The spectrum without its higher bins."""
        cut = {
            name: values[..., :bins]
            for name, dimensions, values, _ in self._variables()
            if "frequency" in dimensions
        }
        return dataclasses.replace(self, edge=self.edge[: bins + 1], **cut)

    def warnings(self) -> list[str]:
        """A line for each flag that is set, and for a fit that its error bars cannot explain."""
        found: dict[str, list[str]] = {}
        bins = np.arange(1, len(self.frequency) + 1)
        for row, estimator in enumerate(self.estimator):
            for noun, numbers, flags, warnings in (
                ("probes", self.probe, self.probe_flags[row], PROBE_WARNINGS.items()),
                ("bins", bins, self.bin_flags[row], BIN_WARNINGS.items()),
            ):
                for flag, warning in warnings:
                    if len(hit := numbers[flags & flag > 0]):
                        line = f"{noun} {number_ranges(hit)}: {warning}"
                        found.setdefault(line, []).append(estimator)
            chi_square, freedom = self.chi_square[row], self.degrees_of_freedom[row]
            if freedom and chi_square > freedom + 5 * np.sqrt(2 * freedom):
                line = (
                    f"poor fit, chi-square {chi_square:.4g} on {freedom} degrees of freedom: the "
                    "spectrum varies within a bin, or the error bars are too small"
                )
                found[line] = [estimator]
        return [f"{line} [{', '.join(estimators)}]" for line, estimators in found.items()]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class SimulatedSpectrum(Spectrum):
    """A spectrum from a simulation, beside the truth."""

    true_psd: Array = variable("frequency", "1/Hz", "true spectrum, averaged over the bin")
    detuning: float = variable("", "rad/s", "static detuning")
    t2: float = variable("", "s", "T2 of the dephasing noise; infinite without it")
    median_ratio: Array = variable("estimator", "1", "median of psd over true_psd")
    median_error: Array = variable("estimator", "1", "median of |psd over true_psd - 1|")


def scored_bins(true_psd: Array) -> Array:
    """The bins that medians cover: those with noise, less the top fortieth at the band's edge."""
    return (np.arange(len(true_psd)) < len(true_psd) - len(true_psd) // 40) & (true_psd > 0)


def beside_truth(
    spectrum: Spectrum, true_psd: Array, detuning: float, t2: float
) -> SimulatedSpectrum:
    """Add the truth, and the medians against it. They are NaN if no bin holds any noise."""
    scored = scored_bins(true_psd)
    ratio = spectrum.psd[:, scored] / true_psd[scored]
    if not scored.any():
        ratio = np.full((len(ratio), 1), np.nan)
    return SimulatedSpectrum(
        **vars(spectrum),
        true_psd=true_psd,
        detuning=detuning,
        t2=t2,
        median_ratio=np.median(ratio, axis=1),
        median_error=np.median(np.abs(ratio - 1), axis=1),
    )
