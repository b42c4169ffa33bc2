"""A spectrum as the CSV file that `qcns reconstruct` writes, with a row for each bin."""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.bins import Bins, convention_for, in_convention
from qcns.datasets.flags import BinFlag, flag_names
from qcns.datasets.spectrum import Spectrum, SpectrumKind

_Columns = dict[str, list[str]]  # the cells of each column, by its heading

_ESTIMATOR_ORDER = ("log_ratio", "linear", "corrected")
# The start and the end of the headings of the added columns, by the noise and its convention.
_CONVERTED_HEADINGS = {
    ("amplitude", "dBc/Hz"): ("corrected", "dbc_per_hz"),
    ("amplitude", "one-sided"): ("corrected", "one_sided_per_hz"),
    ("dephasing", "one-sided"): ("dephasing", "one_sided_rad2_per_s"),
    ("dephasing", "Hz2/Hz"): ("dephasing", "one_sided_hz2_per_hz"),
}


def spectrum_csv(spectrum: Spectrum, convention: str = "two-sided") -> str:
    """The text of a noise spectrum's CSV file, with a row for each frequency bin.

    The levels are two-sided. Another `convention`, such as "one-sided" or "dBc/Hz", adds columns in
    that form. Any new column must go at the end, since users' programs read columns by position.
    """
    columns = {
        "frequency_hz": _frequency_cells(spectrum.frequency),
        "bin_low_hz": _frequency_cells(spectrum.edge[:-1]),
        "bin_high_hz": _frequency_cells(spectrum.edge[1:]),
    }
    if _has_amplitude_columns(spectrum):
        for estimator in _ESTIMATOR_ORDER:
            bins = Bins.amplitude(spectrum, spectrum.row(estimator))
            columns |= _two_sided_columns(bins, estimator, "per_hz")
    if spectrum.dephasing is not None:
        columns |= _two_sided_columns(Bins.dephasing(spectrum), "dephasing", "rad2_per_s")
    if convention != "two-sided":
        columns |= _converted_columns(spectrum, convention)

    headings = list(columns)
    rows = zip(*columns.values(), strict=True)
    return "".join(",".join(cells) + "\n" for cells in [headings, *rows])


def _has_amplitude_columns(spectrum: Spectrum) -> bool:
    """Whether a spectrum's CSV has the columns of the amplitude noise.

    Decay curves do not measure that noise. But with --sequence cpmg their CSV keeps its empty
    columns, as an earlier release wrote them and users' programs may rely on that.
    """
    if spectrum.kind is not SpectrumKind.DECAY_CURVES:
        return True
    measurement = spectrum.settings.get("measurement", {})
    return bool(measurement.get("sequence") == "cpmg")


def _two_sided_columns(bins: Bins, prefix: str, unit: str) -> _Columns:
    """The CSV columns of one two-sided noise spectrum, `bins`, as cells by column heading.

    For each frequency bin they give the level, its statistical and systematic errors, its upper
    limit, and the names of any reasons to doubt it. A heading starts with `prefix`, and that of a
    numeric column ends with `unit`.
    """
    return {
        f"{prefix}_psd_{unit}": _level_cells(bins.psd),
        f"{prefix}_psd_stderr_{unit}": _level_cells(bins.stderr),
        f"{prefix}_psd_systematic_{unit}": _level_cells(bins.systematic),
        f"{prefix}_psd_upper_limit_{unit}": _level_cells(bins.upper_limit),
        f"{prefix}_flags": [flag_names(BinFlag(int(flags))) for flags in bins.flags],
    }


def _converted_columns(spectrum: Spectrum, convention: str) -> _Columns:
    """The CSV columns that give a spectrum in another convention, such as dBc/Hz.

    Each noise gets its best estimate, the two ends of its error bar, and its upper limit.
    """
    columns = {}
    for noise, bins in Bins.of(spectrum).items():
        own_convention = convention_for(noise, convention)
        if (noise, own_convention) not in _CONVERTED_HEADINGS:
            continue
        prefix, unit = _CONVERTED_HEADINGS[noise, own_convention]
        two_sided = {
            "psd": bins.psd,
            "psd_low": np.maximum(bins.psd - bins.total, 0),
            "psd_high": bins.psd + bins.total,
            "psd_upper_limit": bins.upper_limit,
        }
        for name, levels in two_sided.items():
            columns[f"{prefix}_{name}_{unit}"] = _level_cells(in_convention(levels, own_convention))
    return columns


def _frequency_cells(frequencies: Array) -> list[str]:
    """Frequencies as CSV cells, with 12 significant digits."""
    return [f"{frequency:.12g}" for frequency in frequencies]


def _level_cells(levels: Array) -> list[str]:
    """Noise levels as CSV cells, with 9 significant digits."""
    return [f"{level:.9g}" for level in levels]
