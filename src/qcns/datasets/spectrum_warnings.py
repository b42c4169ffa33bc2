"""Words the warnings about a noise spectrum: which values are doubtful, and what to improve."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import BIN_WARNINGS, CURVE_WARNINGS, PROBE_WARNINGS, BinFlag
from qcns.datasets.number_text import frequency_ranges, number_ranges
from qcns.datasets.systematic_causes import CAUSES, CURVE_CAUSES

if TYPE_CHECKING:
    from qcns.datasets.spectrum import Spectrum

_POOR_FIT = 5  # standard deviations √(2ν) of χ² above its mean ν, which chance hardly reaches


def probe_warnings(spectrum: "Spectrum") -> Iterator[str]:
    """Yield a warning for each kind of fault in the measurements of a spectrum's probe waveforms.

    Each warning lists the probes with that fault, such as missing data or too strong a decay. Only
    the faults that the most accurate formula for the amplitude noise found are reported.
    """
    if not spectrum.has_amplitude:
        return
    for flag, warning in PROBE_WARNINGS.items():
        is_flagged = spectrum.probe_flags[-1] & flag > 0
        if is_flagged.any():
            yield f"probes {number_ranges(spectrum.probe[is_flagged])}: {warning}"


def bin_warnings(spectrum: "Spectrum") -> Iterator[str]:
    """Yield a warning for each reason why some frequency bins of a `spectrum` are doubtful.

    A further warning comes if the spectrum fits the measurements poorly, as judged by χ².
    """
    frequency = spectrum.frequency
    if spectrum.has_amplitude:
        yield from _of_flags("bins", frequency, spectrum.bin_flags[-1], BIN_WARNINGS)
    if spectrum.dephasing is not None:
        flags = spectrum.dephasing.flags
        yield from _of_flags("dephasing bins", frequency, flags, _dephasing_texts(spectrum, flags))
    if spectrum.points is None:  # the diagnosis of decay curves already reports a poor fit
        yield from _of_poor_fit(spectrum.chi_square[-1], spectrum.degrees_of_freedom[-1])


def _of_flags(
    noun: str, frequency: Array, flags: Array, texts: Mapping[BinFlag, str]
) -> Iterator[str]:
    """Yield a warning for each kind of doubt about a spectrum's bins, with their frequencies.

    `flags` has each bin's bits, one for each kind of doubt, and `frequency` has its centre in Hz.
    `texts` has the sentence for each bit. `noun` starts the warning, as in "dephasing bins".
    """
    for flag, text in texts.items():
        is_flagged = flags & flag > 0
        if is_flagged.any():
            yield f"{noun} at {frequency_ranges(frequency, is_flagged)}: {text}"


def _dephasing_texts(spectrum: "Spectrum", flags: Array) -> Mapping[BinFlag, str]:
    """Choose the warnings that apply to the dephasing bins of a `spectrum`, as {flag: sentence}.

    `flags` has each bin's bits, which say why its value is doubtful. If the spectrum comes from
    decay curves and every bin is doubtful, most sentences are left out. The spectrum's `diagnosis`
    then already says that no bin can be trusted, and why.
    """
    if spectrum.points is None:
        return BIN_WARNINGS
    if spectrum.points.own_fit is None or (flags == 0).any():
        return CURVE_WARNINGS
    return {BinFlag.SUSPECT_PROBE: CURVE_WARNINGS[BinFlag.SUSPECT_PROBE]}


def _of_poor_fit(chi_square: float, freedom: int) -> Iterator[str]:
    """Yield a warning if a spectrum fits the data with a χ² far above its degrees of `freedom`."""
    if freedom and chi_square > freedom + _POOR_FIT * np.sqrt(2 * freedom):
        yield (
            f"poor fit, chi-square {chi_square:.4g} on {freedom} degrees of freedom: the "
            "spectrum varies within a bin, or the error bars are too small"
        )


def largest_cause(spectrum: "Spectrum") -> str:
    """A sentence on the largest cause of a spectrum's systematic error, or "" if it has none."""
    if spectrum.psd_budget is not None:
        budget = spectrum.psd_budget
        stderr = spectrum.psd_stderr[-1]
        systematic = spectrum.psd_systematic[-1]
    elif spectrum.dephasing is not None and spectrum.dephasing.budget is not None:
        budget = spectrum.dephasing.budget
        stderr = spectrum.dephasing.stderr
        systematic = spectrum.dephasing.systematic
    else:
        return ""
    is_constrained = np.isfinite(stderr)
    if spectrum.cause is None or not is_constrained.any():
        return ""

    # Each share is of a bin's total variance, as a mean over the constrained bins.
    total = np.hypot(stderr, systematic).clip(1e-300)[is_constrained]
    shares = ((budget[:, is_constrained] / total) ** 2).mean(axis=1)
    statistical_share = np.mean((stderr[is_constrained] / total) ** 2)
    cause = (CAUSES | CURVE_CAUSES).get(spectrum.cause[shares.argmax()])
    if cause is None or not shares.any():
        return ""
    sentence = (
        f"The largest systematic error comes from {cause.description}. To reduce it, {cause.cure}."
    )
    if statistical_share > 0.5:
        sentence += " The standard error is larger, so more shots help first."
    return sentence
