"""Plots of spectra, with their error bars and flags, and of what is made from them."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.datasets.bins import Bins
from qcns.datasets.fit import Fit
from qcns.datasets.flags import BinFlag, ProbeFlag, flag_names
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.spectrum_warnings import largest_cause
from qcns.noise.spectrum import NoiseSpectrum
from qcns.plotting import style
from qcns.plotting.bins import LevelAxis, draw_bins, is_measured, levels_of
from qcns.plotting.curves import draw_curves

_MARKS = {
    ProbeFlag.MISSING: ("x", "grey"),
    ProbeFlag.SATURATED: ("^", style.VERMILION),
    ProbeFlag.DEPHASED: ("s", style.PURPLE),
    ProbeFlag.NET_ROTATION: ("D", style.GREEN),
    ProbeFlag.INCOMPLETE_AXES: ("+", style.ORANGE),
    ProbeFlag.INCONSISTENT: ("*", style.BLUE),
}
_MOST_NAMED = 11  # spectra in the legend of a comparison, beside the last
_MODEL = "Model, averaged over each bin"


def draw_spectrum(spectrum: Spectrum, convention: str = "two-sided") -> Figure:
    """The best estimate of each spectrum that was measured, with its model if it is a fit.

    A panel below has each probe's overlap or, for a fit, its distance from the model.
    """
    if spectrum.points is not None:
        return draw_curves(spectrum, spectrum.points, convention)
    is_fit, kinds = isinstance(spectrum, Fit), Bins.of(spectrum)
    heights = [2] * len(kinds) + [1] * (spectrum.has_amplitude or is_fit)
    figure, axes = style.panels(
        len(heights), 1, style.PAGE, 1.3 + 1.2 * sum(heights), sharex=True, height_ratios=heights
    )
    panels, hertz = axes[:, 0], style.frequency_axis(axes[-1, 0], spectrum.edge[-1])
    for position, (kind, bins) in enumerate(kinds.items()):
        name = (
            f"{'model' if is_fit else 'true'}_{'psd' if kind == 'amplitude' else 'dephasing_psd'}"
        )
        curve = getattr(spectrum, name, None)
        axis = draw_bins(
            panels[position], bins, hertz, kind, convention, curve, _MODEL if is_fit else "True"
        )
        estimator = f", by the {style.ESTIMATOR_NAMES[spectrum.estimator[-1]]} estimator" * (
            kind == "amplitude"
        )
        style.title(panels[position], position, axis.title + estimator)
    if isinstance(spectrum, Fit):
        panels[-1].axhspan(-1, 1, color=style.GREY, linewidth=0)
        frequency = spectrum.modulation_frequency / hertz
        panels[-1].plot(frequency, spectrum.residual, "o", color="black", markersize=2)
        panels[-1].set_ylabel("Residual (errors)")
        style.title(panels[-1], len(kinds), f"Probes: {style.fit_quality(spectrum)}")
    elif spectrum.has_amplitude:
        _draw_probes(panels[-1], spectrum, hertz)
        style.title(panels[-1], len(kinds), "Probes")
        if cause := largest_cause(spectrum):
            figure.suptitle(textwrap.fill(cause, 135), fontsize=8, x=0.01, ha="left")
    style.shared_legend(figure, "outside lower center")
    return figure


def draw_comparison(
    compared: Sequence[tuple[str, Spectrum | Mapping[str, NoiseSpectrum]]], convention: str
) -> Figure:
    """Named spectra, and models or tables by their kind of noise, in one panel for each kind."""
    noises = [(name, Bins.of(x) if isinstance(x, Spectrum) else x) for name, x in compared]
    kinds = [kind for kind in ("amplitude", "dephasing") if any(kind in x for _, x in noises)]
    figure, axes = style.panels(len(kinds), 1, style.PAGE, 1 + 2.6 * len(kinds))
    # Many spectra run through one scale of colours in their order, and only some are named.
    colors, step = style.colors_for(len(noises)), -(-len(noises) // _MOST_NAMED)
    hides_flagged = len(noises) > len(style.CYCLE)
    for position, (kind, panel) in enumerate(zip(kinds, axes[:, 0], strict=True)):
        found: list[Any] = [(n, name, x[kind]) for n, (name, x) in enumerate(noises) if kind in x]
        binned = [x for _, _, x in found if isinstance(x, Bins)]
        top = max([x.edge[-1] for x in binned] or [x.cutoff for _, _, x in found])
        low = min([x.frequency[0] / 1.5 for x in binned] or [top / 1e4])
        is_log = not binned or any(x.edge[0] > 0 and x.edge[-1] > 20 * x.edge[0] for x in binned)
        hertz, edges = style.frequency_axis(panel, top, low * is_log), np.geomspace(low, top, 1000)
        curves = {n: x.band_average(edges) for n, _, x in found if isinstance(x, NoiseSpectrum)}
        drawn = [x.psd[x.flags == 0] if hides_flagged else levels_of(x) for x in binned]
        levels = np.concatenate([*drawn, *curves.values()])
        axis = LevelAxis.fitted(panel, kind, convention, levels, log=True)
        for n, name, noise in found:
            color = colors[n]
            label = style.plain_text(textwrap.fill(name, style.LONGEST_LABEL))
            if n % step > 0 and n < len(noises) - 1:
                label = f"_{label}"  # which a legend leaves out
            if isinstance(noise, Bins) and hides_flagged:
                if noise.flags.all():
                    label += ", all flagged"
                axis.trace(noise, hertz, color, label)
            elif isinstance(noise, Bins):
                clear = noise._replace(
                    flags=np.where(noise.flags & ~BinFlag.UPPER_LIMIT.value, 1, 0)
                )
                axis.points(clear, hertz, color, label, f"{label}, 95% upper limit")
                if (doubtful := is_measured(noise) & (noise.flags > 0)).any():
                    values = noise.frequency[doubtful] / hertz, axis(noise.psd[doubtful])
                    panel.plot(*values, "x", color=color, label=f"{label}, flagged")
            else:
                line = np.where(curves[n] > 0, axis(curves[n]), np.nan)
                panel.plot(np.sqrt(edges[:-1] * edges[1:]) / hertz, line, color=color, label=label)
        heading = f"{axis.title}; bins with no flag" if hides_flagged else axis.title
        style.title(panel, position, heading)
    style.shared_legend(figure, "outside lower center")
    return figure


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
    panel.ticklabel_format(axis="y", scilimits=(-3, 3), useMathText=True)
    low, high = panel.get_ylim()
    low = min(low, 0)
    panel.set(
        ylabel=r"Overlap $I_\Omega$",
        ylim=(low - 0.14 * len(present) * (high - low), max(1.1 * high, 0)),
    )
