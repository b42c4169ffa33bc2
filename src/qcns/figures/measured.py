"""The plot of a measured spectrum, with its error bars and flags."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.figures import style
from qcns.reconstruction.flags import BinFlag, ProbeFlag, flag_names
from qcns.reconstruction.spectrum import Spectrum

_DOTS: dict[str, Any] = {"fmt": "o", "markersize": 2, "elinewidth": 0.7}
_SHADES = {
    BinFlag.SUSPECT_PROBE: ("Probe out of range", style.VERMILION, ""),
    BinFlag.LEAKAGE: ("Possible leakage", style.PURPLE, ".."),
}
_MARKS = {
    ProbeFlag.MISSING: ("x", "grey"),
    ProbeFlag.SATURATED: ("^", style.VERMILION),
    ProbeFlag.DEPHASED: ("s", style.PURPLE),
    ProbeFlag.NET_ROTATION: ("D", style.GREEN),
    ProbeFlag.INCOMPLETE_AXES: ("+", style.ORANGE),
}


def draw_measured(spectrum: Spectrum) -> Figure:
    """The spectrum above; below it, the overlap that each probe measured."""
    figure, axes = style.panels(2, 1, style.PAGE, 4.8, sharex=True, height_ratios=[2, 1])
    above, below = axes[:, 0]
    _draw_spectrum(above, spectrum)
    _draw_probes(below, spectrum)
    source = spectrum.stderr_source[spectrum.row("log_ratio")]
    style.title(above, 0, f"Two-sided spectrum. Error bars are one standard error, from {source}")
    style.title(below, 1, "Probes, by log_ratio")
    below.set(xlabel=style.FREQUENCY_LABEL, xlim=(0, 1.01 * spectrum.edge[-1] / 1e6))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _draw_spectrum(panel: Axes, spectrum: Spectrum) -> None:
    row, linear = spectrum.row("log_ratio"), spectrum.row("linear")
    frequency, edges, flags = spectrum.frequency / 1e6, spectrum.edge / 1e6, spectrum.bin_flags[row]
    known = np.isfinite(spectrum.psd_stderr)
    limited = known[row] & (flags & BinFlag.UPPER_LIMIT > 0)
    unit, label = style.psd_unit(
        np.append(spectrum.psd[:, known.all(axis=0)], spectrum.psd_upper_limit[row, limited])
    )
    shown = known[row] & ~limited
    psd, stderr = spectrum.psd[row, shown] / unit, spectrum.psd_stderr[row, shown] / unit
    panel.errorbar(frequency[shown], psd, stderr, color=style.BLUE, label="log_ratio", **_DOTS)
    panel.plot(
        frequency,
        np.where(known.all(axis=0), spectrum.psd[linear] / unit, np.nan),
        color=style.ORANGE,
        marker=".",
        markersize=2,
        linewidth=0.6,
        label="linear (reads low)",
    )
    if limited.any():
        limits = spectrum.psd_upper_limit[row, limited] / unit
        panel.plot(frequency[limited], limits, "v", color=style.GREEN, label="95% upper limit")
    style.shade_bins(panel, edges, ~known[row], "Unconstrained", facecolor=style.GREY)
    for flag, (name, color, hatch) in _SHADES.items():
        look = {"facecolor": (color, 0.2), "edgecolor": (color, 0.6), "hatch": hatch}
        style.shade_bins(panel, edges, flags & flag > 0, name, **look)
    panel.set(ylabel=label, ylim=(0, None))


def _draw_probes(panel: Axes, spectrum: Spectrum) -> None:
    row, frequency = spectrum.row("log_ratio"), spectrum.modulation_frequency / 1e6
    overlap, stderr, flags = (
        v[row] for v in (spectrum.overlap, spectrum.overlap_stderr, spectrum.probe_flags)
    )
    bars = np.where(np.isfinite(stderr), stderr, 0)
    panel.errorbar(frequency, overlap, bars, color="black", **_DOTS)
    present = [flag for flag in ProbeFlag if (flags & flag).any()]
    for level, flag in enumerate(
        present
    ):  # in rows under the data, as some have no overlap to mark
        at, (marker, color) = frequency[flags & flag > 0], _MARKS[flag]
        name = "Probe: " + flag_names(flag).replace("_", " ")
        heights = np.full(len(at), 0.06 + 0.08 * level)
        panel.plot(
            at, heights, marker, color=color, label=name, transform=panel.get_xaxis_transform()
        )
    low, high = panel.get_ylim()
    low = min(low, 0)
    panel.set(ylabel=r"Overlap $I_\Omega$", ylim=(low - 0.14 * len(present) * (high - low), high))
