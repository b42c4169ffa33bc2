"""Plots of decay curves, alone and beside the spectrum that they give."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.dephasing_parts import CurveFits, CurvePoints
from qcns.datasets.fit import Fit
from qcns.datasets.sequences import Curves, Sequences
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.noise.spectrum import NoiseSpectrum
from qcns.plotting import style
from qcns.plotting.bins import SUSPECT_LABEL, draw_bins

_MOST_NAMED = 12  # curves in the legend
_LONGEST_LABEL = 75  # characters in a line of the legend, which shares the page with another
_FARTHEST_CROSS = 1.5  # the coherence at which a wild outlier is drawn, so that it sets no axis
_PALE = 0.4  # the opacity of points, so that a fit of their colour shows through them
_MOST_BARS = 1000  # points, past which error bars would only hide the curves

Groups = list[tuple[Array, dict[str, Any]]]  # the rows of each curve, and how to draw them


def draw_curves(spectrum: Spectrum, points: CurvePoints, convention: str) -> Figure:
    """The curves with their own fits, the residuals of the joint fit, and the spectrum."""
    groups = curve_groups(points, spectrum.curves)
    kinds = _by_kind(points, spectrum.curves, groups)
    legend_lines = min(len(groups), _MOST_NAMED)
    height = 2.2 + 1.15 * len(kinds) + 0.16 * max(legend_lines, 4)
    figure = style.empty_figure(style.PAGE + 0.6, height)
    grid = figure.add_gridspec(len(kinds) + 1, 2, height_ratios=[*[2] * len(kinds), 1])

    handles = []
    for row, (heading, of_kind) in enumerate(kinds.items()):
        panel = figure.add_subplot(grid[row, 0])
        durations = np.concatenate([points.duration[rows] for rows, _ in of_kind])
        draw_points(panel, points, of_kind, points.duration / duration_axis(panel, durations))
        style.title(panel, row, heading)
        handles += panel.get_legend_handles_labels()[0]
    _draw_residuals(figure.add_subplot(grid[-1, 0]), spectrum, points, groups, len(kinds))
    right = figure.add_subplot(grid[:, 1])
    _draw_spectrum(right, spectrum, convention, len(kinds) + 1)

    figure.legend(handles=handles, loc="outside lower left")
    marks, labels = right.get_legend_handles_labels()
    labels = ["No spectrum fits" if label == SUSPECT_LABEL else label for label in labels]
    figure.legend(marks, labels, loc="outside lower right")
    return figure


def curve_groups(points: CurvePoints, curves: CurveFits | None) -> Groups:
    """The rows of each curve, with its colour and with a label that gives its time and fringes."""
    if curves is None or points.curve is None:  # format version 3
        numbers, curve = np.unique(points.pulses, return_inverse=True)
        return _groups(curve, points.duration, [f"{n} pulses" for n in numbers])
    labels = []
    for position, name in enumerate(curves.labels()):
        label = f"{name}: {curves.decay_text(position)}"
        if fringes := curves.fringe_text(position):
            label += f", fringes at {fringes}"
        labels.append(textwrap.fill(label, _LONGEST_LABEL))
    curve = np.searchsorted(curves.number, points.curve)
    curve[~np.isin(points.curve, curves.number)] = -1  # which a user has deselected
    return _groups(curve, points.duration, labels)


def _by_kind(points: CurvePoints, curves: CurveFits | None, groups: Groups) -> dict[str, Groups]:
    """The curves of each panel, by its heading. Their times often differ tenfold."""
    lines = "their joint fit" if points.own_fit is None else "each curve's own fit"
    kinds: dict[str, Groups] = {"$T_1$": [], "Ramsey": [], "With π pulses": []}
    for position, group in enumerate(groups):
        rows = group[0]
        if curves is not None and curves.sequence[position] == "t1":
            kinds["$T_1$"].append(group)
        elif len(rows):
            kinds["With π pulses" if points.pulses[rows[0]] else "Ramsey"].append(group)
    return {f"{kind}: the points, and {lines}": found for kind, found in kinds.items() if found}


def draw_points(panel: Axes, points: CurvePoints, groups: Groups, time: Array) -> None:
    """Some curves at these times, with each one's own fit. Older results have the joint fit."""
    line = points.joint_fit if points.own_fit is None else points.own_fit
    _draw_coherence(panel, groups, time, points.coherence, points.stderr, line)


def _draw_residuals(
    panel: Axes, spectrum: Spectrum, points: CurvePoints, groups: Groups, position: int
) -> None:
    time = points.duration / duration_axis(panel, points.duration)
    stderr = np.where(np.isfinite(points.stderr), points.stderr, np.nan)
    model = points.joint_fit
    heading = "Residuals of the joint fit"
    if isinstance(spectrum, Fit):
        heading = f"The model has {style.fit_quality(spectrum)}"
    elif points.own_fit is not None and not Bins.dephasing(spectrum).psd.any():  # with no joint fit
        model = points.own_fit
        heading = "Residuals of each curve's own fit"
    residual = (points.coherence - model) / stderr
    panel.axhspan(-1, 1, color=style.GREY, linewidth=0)
    for rows, look in groups:
        panel.plot(time[rows], residual[rows], ".", color=look["color"], markersize=2)
    panel.set_ylabel("Residual\n(errors)")
    style.title(panel, position, heading)


def _draw_spectrum(panel: Axes, spectrum: Spectrum, convention: str, position: int) -> None:
    hertz = style.frequency_axis(panel, spectrum.edge[-1], spectrum.edge[0])
    truth = spectrum.true_dephasing_psd if isinstance(spectrum, SimulatedSpectrum) else None
    axis = draw_bins(panel, Bins.dephasing(spectrum), hertz, "dephasing", convention, truth)
    if isinstance(spectrum, Fit):
        model = NoiseSpectrum.from_settings(spectrum.noises()["dephasing_noise"])
        edges = np.geomspace(spectrum.edge[0], spectrum.edge[-1], 3000)
        levels = axis(model.band_average(edges))
        panel.plot(edges[1:] / hertz, levels, color="black", linewidth=0.8, label="Model")
        if panel.get_yscale() == "log":
            panel.set_ylim(top=max(panel.get_ylim()[1], 2 * levels.max()))
    style.title(panel, position, axis.title)


def draw_sequences(sequences: Sequences) -> Figure:
    """Simulated curves or, for sequences alone, the frequency that each one probes."""
    figure, axes = style.panels(1, 1, 5.5, 3.4)
    panel = axes[0, 0]
    curve = np.zeros(len(sequences.probe), int)
    names = []
    for number, (_, pulses, rows) in enumerate(sequences.patterns()):
        curve[rows] = number
        names.append(f"{sequences.names()[rows][0]} n={pulses}")
    groups = _groups(curve, sequences.duration, names)
    time = sequences.duration / duration_axis(panel, sequences.duration)
    if isinstance(sequences, Curves):
        _draw_coherence(panel, groups, time, sequences.coherence, sequences.stderr, None)
    else:
        for rows, look in groups:
            panel.plot(time[rows], sequences.peaks()[rows], "o", **look)
        panel.set(yscale="log", ylabel="Main peak of the filter (Hz)")
    figure.legend(loc="outside right center", title="Sequence")
    return figure


def _draw_coherence(
    panel: Axes, groups: Groups, time: Array, coherence: Array, stderr: Array, model: Array | None
) -> None:
    """The points, with a cross for each that is left out, and any `model` through them."""
    is_dense = sum(len(rows) for rows, _ in groups) > _MOST_BARS
    for rows, look in groups:
        used = rows[np.isfinite(stderr[rows])]
        unused = rows[~np.isfinite(stderr[rows])]
        bars = None if is_dense else stderr[used]
        opacity = 1 if model is None else _PALE
        panel.errorbar(time[used], coherence[used], bars, alpha=opacity, **look, **style.DOTS)
        left_out = coherence[unused].clip(-_FARTHEST_CROSS, _FARTHEST_CROSS)
        panel.plot(time[unused], left_out, "x", color=look["color"])
        if model is not None:
            color = "black" if is_dense else look["color"]
            panel.plot(time[rows], model[rows], color=color, linewidth=0.9, zorder=3)
    panel.set_ylabel("Coherence")


def duration_axis(panel: Axes, duration: Array) -> float:
    """Label the x axis, and return its unit in s. It is logarithmic if the points crowd near 0."""
    second, unit = style.unit_for(float(np.median(duration)), "s")
    is_crowded = np.quantile(duration, 0.25) < duration.max() / 15
    panel.set(xlabel=f"Duration $T$ ({unit})", xscale="log" if is_crowded else "linear")
    return second


def _groups(curve: Array, duration: Array, names: list[str]) -> Groups:
    order = np.argsort(duration)
    step = -(-len(names) // _MOST_NAMED)
    groups: Groups = []
    for number, color in enumerate(style.colors_for(len(names))):
        label = f"_{names[number]}" if number % step else names[number]  # "_" hides a label
        groups.append((order[curve[order] == number], {"color": color, "label": label}))
    return groups
