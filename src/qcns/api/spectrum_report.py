"""The summary of a spectrum that a command prints and a notebook shows."""

import numpy as np

from qcns.api.curve_report import curve_table
from qcns.arrays import Array
from qcns.datasets.bins import Bins, convention_for, in_convention
from qcns.datasets.dephasing_parts import DephasingBins
from qcns.datasets.flags import BinFlag, flag_names
from qcns.datasets.spectrum import Spectrum, SpectrumKind
from qcns.datasets.spectrum_warnings import largest_cause

_SHOWN_BINS = 8  # so that the summary fits on one screen
_POWERS_WITHOUT_EXPONENT = range(-1, 3)  # numbers from 0.1 to under 1000 are written out
_MOST_DECIMALS = 9
_TINY_LEVEL = 1e-300  # stands in for a level of zero in a division
_ASSUMPTION_OF_CURVES = (
    "A bin with no flag is right if the noise is Gaussian and the π pulses are perfect."
)


def spectrum_remarks(spectrum: Spectrum, convention: str = "two-sided") -> str:
    """The whole summary text of a noise spectrum: any decay times, and then a few noise levels.

    `convention` is the form in which the levels are shown, such as "two-sided" or "dBc/Hz".
    """
    parts = [curve_table(spectrum), spectrum_details(spectrum, convention)]
    return "\n".join(part for part in parts if part)


def spectrum_details(spectrum: Spectrum, convention: str) -> str:
    """Text with a spectrum's noise level at a few frequencies, and where the errors come from.

    `convention` is the form in which the levels are shown, such as "two-sided" or "dBc/Hz".
    """
    source = spectrum.stderr_source[-1]
    dephasing = spectrum.dephasing
    is_of_curves = spectrum.kind is SpectrumKind.DECAY_CURVES
    if is_of_curves and dephasing is not None and not dephasing.has_constrained_bin:
        return f"The error bars come from {source}.\n{spectrum.calibration}".strip()

    lines = []
    if spectrum.has_amplitude:
        lines += _amplitude_lines(spectrum, convention_for("amplitude", convention))
    if dephasing is not None:
        lines += _dephasing_lines(spectrum, dephasing, convention_for("dephasing", convention))
    lines.append(
        f"Each ± includes the systematic error. The statistical error bars come from {source}."
    )
    lines.append(spectrum.calibration or "")
    if spectrum.has_amplitude and spectrum.drive is not None:
        lines.append(spectrum.drive.description)
    lines.append(largest_cause(spectrum))
    if spectrum.has_amplitude and spectrum.edge[0] == 0:
        lines.append(f"The first bin is blind at DC, below about {spectrum.frequency[0] / 2:g} Hz.")
    if dephasing is not None and dephasing.budget is not None:
        lines.append(_median_error_sentence(spectrum, dephasing.budget))
        lines.append(_ASSUMPTION_OF_CURVES)
    return "\n".join(line for line in lines if line)


def _amplitude_lines(spectrum: Spectrum, convention: str) -> list[str]:
    """The lines of a printed summary that give the drive's amplitude noise at a few frequencies.

    A heading comes first. `convention` is the form of the levels, such as "two-sided" or "dBc/Hz".
    """
    bins = Bins.amplitude(spectrum)
    unflagged = np.count_nonzero(bins.flags == 0)
    width = 2 * (bins.edge[-1] - bins.frequency[-1])  # of the last bin, as the first is wider
    heading = (
        f"Amplitude noise, {convention}, by the {spectrum.estimator[-1]} estimator: "
        f"{unflagged} of {len(bins.psd)} bins of {width:g} Hz have no flag."
    )
    unit = "dBc/Hz" if convention == "dBc/Hz" else "/Hz"
    return [heading, *_bin_lines(bins, convention, unit)]


def _dephasing_lines(spectrum: Spectrum, dephasing: DephasingBins, convention: str) -> list[str]:
    """The lines of a printed summary that give the dephasing noise at a few frequencies.

    A heading comes first. `dephasing` is that part of the result `spectrum`, and `convention` is
    the form of the levels, such as "two-sided" or "Hz2/Hz".
    """
    if convention == "Hz2/Hz":
        sides = "one-sided"
        unit = "Hz²/Hz"
    else:
        sides = convention
        unit = "rad²/s"
    if spectrum.curves is None:
        introduction = dephasing.band_sentence(spectrum.edge)
    else:
        introduction = "Some of its bins:"  # the table of the curves has named the band
    heading = f"Dephasing noise, {sides}. {introduction}"
    return [heading, *_bin_lines(Bins.dephasing(spectrum), convention, unit)]


def _bin_lines(bins: Bins, convention: str, unit: str) -> list[str]:
    """A line of text for each of a few frequency `bins` of a noise spectrum.

    It gives the frequency, the noise level, and the names of any reasons to doubt that level. The
    level is converted to the `convention`, such as "one-sided", and is followed by the text `unit`.
    """
    lines = []
    for index in _bins_to_show(bins):
        frequency = float(f"{bins.frequency[index]:.4g}")
        level = _level_text(bins, index, convention)
        flags = flag_names(BinFlag(int(bins.flags[index])))
        lines.append(f"  {frequency:>12,.9g} Hz  {level} {unit}  {flags}".rstrip())
    return lines


def _bins_to_show(bins: Bins) -> Array:
    """The indices of the few bins that the summary of a spectrum prints.

    They are spread across the bins that the data determine, and include the one with the most
    noise.
    """
    constrained = np.flatnonzero(bins.flags & BinFlag.UNCONSTRAINED == 0)
    count = min(_SHOWN_BINS, len(constrained))
    evenly_spread = np.linspace(0, len(constrained) - 1, count).round().astype(int)
    noisiest = bins.psd[constrained].argsort()[-1:]
    return constrained[np.union1d(evenly_spread, noisiest)]


def _level_text(bins: Bins, index: int, convention: str) -> str:
    """The noise level of the frequency bin `index` as text: "value ± error", or "under limit".

    The error is the statistical and the systematic one together. The upper limit is given if the
    level may be zero. `convention` is the form of the level, such as "two-sided" or "dBc/Hz".
    """
    if bins.is_limit[index]:
        return f"under {in_convention(bins.upper_limit[index], convention):.4g}"
    psd = bins.psd[index]
    total_error = bins.total[index]
    if convention == "dBc/Hz":  # in decibels, the error is that of a ratio
        relative_error = total_error / (psd or np.inf)
        error = in_convention(1 + relative_error, convention)
    else:
        error = in_convention(total_error, convention)
    return value_with_error(in_convention(psd, convention), error)


def _median_error_sentence(spectrum: Spectrum, budget: Array) -> str:
    """A sentence that gives the median relative error of the bins of a dephasing spectrum.

    A narrow peak could hide between the measured frequencies, and a part of the error allows for
    that. The sentence gives the error with and without that part. `budget` is the systematic error,
    (cause, frequency). The sentence is empty if no bin has a finite error.
    """
    bins = Bins.dephasing(spectrum)
    has_error = np.isfinite(bins.stderr)
    if not has_error.any():
        return ""
    other_causes = budget[spectrum.cause != "hidden_line"]
    error_without_line = np.linalg.norm([bins.stderr, *other_causes], axis=0)
    level = bins.psd.clip(_TINY_LEVEL)
    with_line = np.median((bins.total / level)[has_error])
    without_line = np.median((error_without_line / level)[has_error])
    return (
        f"The median error of a bin is {with_line:.1%}, or {without_line:.1%} if you know that "
        "there is no narrow line. dephasing_psd_budget has each cause."
    )


def value_with_error(value: float, error: float) -> str:
    """Write a value ± its error with one shared power of ten, to two digits of the error.

    >>> value_with_error(6857, 260), value_with_error(-126.34, 0.84)
    ('(6.86 ± 0.26)e+03', '-126.34 ± 0.84')
    """
    if not (error > 0 and np.isfinite([value, error]).all()):
        return f"{value:.4g} ± {error:.2g}"
    power = int(np.floor(np.log10(max(abs(value), error))))
    if power in _POWERS_WITHOUT_EXPONENT:
        power = 0
    power_of_error = np.floor(np.log10(error))
    decimals = int(np.clip(power + 1 - power_of_error, 0, _MOST_DECIMALS))
    scale = 10.0**power
    text = f"{value / scale:.{decimals}f} ± {error / scale:.{decimals}f}"
    if power == 0:
        return text
    return f"({text})e{power:+03}"
