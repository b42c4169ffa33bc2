"""Plots of spectra, with their error bars and flags, and of what is made from them."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.flags import BinFlag, ProbeFlag, flag_names
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.plotting import style

_SHADES = {
    BinFlag.UNCONSTRAINED: ("Unconstrained", "grey", ""),
    BinFlag.SUSPECT_PROBE: ("Probe out of range", style.VERMILION, ""),
    BinFlag.LEAKAGE: ("Possible leakage", style.PURPLE, ".."),
    BinFlag.SYSTEMATIC: ("Possible bias from the qubit", style.ORANGE, "//"),
}
_MARKS = {
    ProbeFlag.MISSING: ("x", "grey"),
    ProbeFlag.SATURATED: ("^", style.VERMILION),
    ProbeFlag.DEPHASED: ("s", style.PURPLE),
    ProbeFlag.NET_ROTATION: ("D", style.GREEN),
    ProbeFlag.INCOMPLETE_AXES: ("+", style.ORANGE),
    ProbeFlag.INCONSISTENT: ("*", style.BLUE),
}
_PARTS = ("psd", "psd_stderr", "psd_systematic", "psd_upper_limit", "bin_flags")
_STEEP = 30  # the ratio of levels past which the axis is logarithmic


class _Bins(NamedTuple):
    psd: Array
    stderr: Array
    systematic: Array
    upper_limit: Array
    flags: Array


def draw_spectrum(spectrum: Spectrum) -> Figure:
    """The best estimate of each spectrum that was measured; below, each probe's overlap."""
    has_amplitude = spectrum.has_amplitude
    heights = [2] * (has_amplitude + (spectrum.dephasing_psd is not None)) + [1] * has_amplitude
    figure, axes = style.panels(
        len(heights), 1, style.PAGE, 1.2 + 1.2 * sum(heights), sharex=True, height_ratios=heights
    )
    panels, hertz = axes[:, 0], style.frequency_axis(axes[-1, 0], spectrum.edge[-1])
    if has_amplitude:
        _draw_amplitude(panels[0], spectrum, -1, hertz, getattr(spectrum, "true_psd", None))
        style.title(
            panels[0], 0, f"Amplitude noise, two-sided, by the {spectrum.estimator[-1]} estimator"
        )
        _draw_probes(panels[-1], spectrum, hertz)
        if cause := spectrum.largest_cause():
            figure.suptitle(textwrap.fill(cause, 125), fontsize=8, x=0.01, ha="left")
        style.title(panels[-1], len(panels) - 1, "Probes")
    if spectrum.dephasing_psd is not None:
        _draw_dephasing(panels[int(has_amplitude)], spectrum, hertz)
        style.title(panels[int(has_amplitude)], int(has_amplitude), "Dephasing noise, two-sided")
    style.shared_legend(figure, "outside lower center")
    return figure


def draw_fit(fit: Fit) -> Figure:
    """The model over the bins; below, how far each probe is from it."""
    figure, axes = style.panels(2, 1, style.PAGE, 4.8, sharex=True, height_ratios=[2, 1])
    above, below = axes[:, 0]
    hertz = style.frequency_axis(below, fit.edge[-1])
    _draw_amplitude(above, fit, -1, hertz, fit.model_psd, "Model, averaged over each bin")
    below.axhspan(-1, 1, color=style.GREY, linewidth=0)
    below.plot(fit.modulation_frequency / hertz, fit.residual, "o", color="black", markersize=2)
    below.set_ylabel("Residual (errors)")
    style.title(above, 0, "Amplitude noise, two-sided")
    freedom = fit.model_degrees_of_freedom
    quality = rf"$\chi^2$ = {fit.model_chi_square:.4g} on {freedom} degrees of freedom"
    style.title(below, 1, f"Probes: {quality}")
    style.shared_legend(figure, "outside lower center")
    return figure


def draw_methods(spectra: Mapping[str, Sequence[SimulatedSpectrum]]) -> Figure:
    """A column for each family, with its own estimator, and a row for each scenario."""
    rows, columns = len(next(iter(spectra.values()))), len(spectra)
    figure, axes = style.panels(
        rows, columns, style.PAGE if columns < 3 else 3.2 * columns, 0.9 + 2.3 * rows
    )
    for column, (family, cases) in enumerate(spectra.items()):
        estimator = "linear" if family in ("dephasing_robust", "dpss", "optimized") else "corrected"
        for row, spectrum in enumerate(cases):
            panel, name = axes[row, column], style.FAMILY_NAMES[family]
            hertz = style.frequency_axis(panel, spectrum.edge[-1])
            if spectrum.dephasing_psd is not None:
                _draw_dephasing(panel, spectrum, hertz)
            else:
                _draw_amplitude(panel, spectrum, spectrum.row(estimator), hertz, spectrum.true_psd)
                error = spectrum.median_error[spectrum.row(estimator)]
                name += f", {estimator}: median error {error:.{0 if error > 0.1 else 1}%}"
            case = f"\nΔ = {spectrum.detuning / 1e6:g} rad/µs"
            case += (
                f", $T_2$ = {style.quantity(spectrum.t2, 's')}" if np.isfinite(spectrum.t2) else ""
            )
            style.title(panel, row * columns + column, name + case * (rows > 1))
    for panels in axes:
        alike = [panel for panel in panels if panel.get_ylabel() == panels[0].get_ylabel()]
        if all(panel.get_yscale() == "linear" for panel in alike):
            top = max(panel.get_ylim()[1] for panel in alike)
            for panel in alike:
                panel.set_ylim(0, top)
    style.shared_legend(figure, "outside lower center")
    return figure


def draw_gate_error(error: GateError) -> Figure:
    figure, axes = style.panels(1, 1, 5, 2)
    panel = axes[0, 0]
    names = [
        f"{noise.capitalize()}\n{1 - share:.0%} of the filter measured"
        for noise, share in zip(error.noise, error.outside_share, strict=True)
    ]
    panel.barh(names, error.contribution, color=style.BLUE)
    total = np.hypot(error.infidelity_stderr, error.infidelity_systematic)
    panel.barh("Total", error.infidelity, xerr=total, color=style.GREY)
    panel.ticklabel_format(axis="x", scilimits=(0, 0), useMathText=True)
    panel.set_xlabel("Entanglement infidelity")
    panel.invert_yaxis()
    return figure


def _draw_amplitude(
    panel: Axes, spectrum: Spectrum, row: int, hertz: float, curve: Array | None, name: str = "True"
) -> None:
    bins = _Bins(*(getattr(spectrum, part)[row] for part in _PARTS))
    _draw_bins(
        panel,
        spectrum.edge / hertz,
        spectrum.frequency / hertz,
        bins,
        curve,
        name,
        (r"S_\Omega", "Hz$^{-1}$"),
    )


def _draw_dephasing(panel: Axes, spectrum: Spectrum, hertz: float) -> None:
    bins = _Bins(*(getattr(spectrum, f"dephasing_{part}") for part in _PARTS))
    truth = getattr(spectrum, "true_dephasing_psd", None)
    _draw_bins(
        panel,
        spectrum.edge / hertz,
        spectrum.frequency / hertz,
        bins,
        truth,
        "True",
        ("S_z", "rad$^2$/s"),
    )


def _draw_bins(
    panel: Axes,
    edges: Array,
    centres: Array,
    bins: _Bins,
    curve: Array | None,
    name: str,
    words: tuple[str, str],
) -> None:
    known = bins.flags & BinFlag.UNCONSTRAINED == 0
    limited = known & (bins.flags & BinFlag.UPPER_LIMIT > 0) & np.isfinite(bins.upper_limit)
    shown = known & ~limited
    levels = np.concatenate([bins.psd[shown], [] if curve is None else curve])
    is_steep = shown.any() and levels.max() > _STEEP * np.median(bins.psd[shown]) > 0
    unit, label = style.psd_unit(levels if curve is None or is_steep else curve, *words)
    unit, label = (1, f"${words[0]}$ ({words[1]})") if is_steep else (unit, label)
    stderr = np.nan_to_num(bins.stderr, posinf=0)
    total = np.where(shown, np.hypot(stderr, bins.systematic), np.nan)
    low, high = (np.append(x, x[-1]) / unit for x in (bins.psd - total, bins.psd + total))
    panel.fill_between(
        edges,
        low,
        high,
        step="post",
        color=style.BLUE,
        alpha=0.2,
        lw=0,
        label="With the systematic error",
    )
    panel.errorbar(
        centres[shown],
        bins.psd[shown] / unit,
        stderr[shown] / unit,
        color=style.BLUE,
        label="Estimate and standard error",
        **style.DOTS,
    )
    if limited.any():
        limits = bins.upper_limit[limited] / unit
        panel.plot(centres[limited], limits, "v", color=style.GREEN, label="95% upper limit")
    if curve is not None:
        panel.plot(
            centres, np.where(curve > 0, curve, np.nan) / unit, **{**style.TRUTH, "label": name}
        )
    for flag, (meaning, color, hatch) in _SHADES.items():
        look = {"facecolor": (color, 0.15), "edgecolor": (color, 0.5), "hatch": hatch}
        style.shade_bins(panel, edges, bins.flags & flag > 0, meaning, **look)
    panel.set_ylabel(label)
    if is_steep:
        panel.set(yscale="log", ylim=(np.quantile(bins.psd[shown], 0.05) / 3, 2 * levels.max()))
    else:
        tops = np.concatenate([levels, (bins.psd + stderr)[shown], bins.upper_limit[limited]])
        panel.set_ylim(0, 1.15 * tops.max(initial=0) / unit or 1)


def _draw_probes(panel: Axes, spectrum: Spectrum, hertz: float) -> None:
    frequency, flags = spectrum.modulation_frequency / hertz, spectrum.probe_flags[-1]
    bars = np.nan_to_num(spectrum.overlap_stderr[-1], posinf=0)
    panel.errorbar(frequency, spectrum.overlap[-1], bars, color="black", **style.DOTS)
    present = [flag for flag in _MARKS if (flags & flag).any()]
    # In rows under the data, as some have no overlap to mark
    for level, flag in enumerate(present):
        at, (marker, color) = frequency[flags & flag > 0], _MARKS[flag]
        name = "Probe: " + flag_names(flag).replace("_", " ")
        heights = np.full(len(at), 0.06 + 0.08 * level)
        panel.plot(
            at, heights, marker, color=color, label=name, transform=panel.get_xaxis_transform()
        )
    low, high = panel.get_ylim()
    low = min(low, 0)
    panel.set(
        ylabel=r"Overlap $I_\Omega$", ylim=(low - 0.14 * len(present) * (high - low), 1.1 * high)
    )
