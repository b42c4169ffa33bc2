"""Plots of decay curves, such as Ramsey and echo, and of the noise spectrum that they give."""

import math
import textwrap
from typing import Any, NamedTuple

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
_MODEL_EDGES = 3000  # of the narrow bands in which a fitted spectrum is drawn
_WIDEST_LINEAR_RANGE = 15  # longest duration over the lower quartile, on a linear axis


class CurveLine(NamedTuple):
    """How to draw one decay curve: its colour, its legend label, and which points are its own.

    `rows` has the positions of the curve's points among all the points, sorted by duration.
    """

    rows: Array
    color: Any
    label: str


def draw_curves(spectrum: Spectrum, points: CurvePoints, convention: str) -> Figure:
    """Plot decay curves, the noise spectrum that they give, and the residuals from that spectrum.

    The line through each curve is a fit to that curve alone. The residuals are from the fit of one
    dephasing spectrum to all the curves together. `points` holds the coherence measured at each
    duration, for all the curves. `convention` names the form in which spectra are shown, such as
    "one-sided" or "dBc/Hz".
    """
    lines = curve_lines(points, spectrum.curves)
    lines_by_title = _split_into_panels(points, spectrum.curves, lines)
    curve_panels = len(lines_by_title)
    legend_lines = min(len(lines), _MOST_NAMED)
    height = 2.2 + 1.15 * curve_panels + 0.16 * max(legend_lines, 4)
    figure = style.empty_figure(style.PAGE + 0.6, height)
    grid = figure.add_gridspec(curve_panels + 1, 2, height_ratios=[2] * curve_panels + [1])

    curve_handles = []
    for row, (title, panel_lines) in enumerate(lines_by_title.items()):
        panel = figure.add_subplot(grid[row, 0])
        durations = np.concatenate([points.duration[line.rows] for line in panel_lines])
        second = duration_axis(panel, durations)
        draw_points(panel, points, panel_lines, points.duration / second)
        style.title(panel, row, title)
        curve_handles += panel.get_legend_handles_labels()[0]
    _draw_residuals(figure.add_subplot(grid[-1, 0]), spectrum, points, lines, curve_panels)
    spectrum_panel = figure.add_subplot(grid[:, 1])
    _draw_spectrum(spectrum_panel, spectrum, convention, curve_panels + 1)

    figure.legend(handles=curve_handles, loc="outside lower left")
    handles, labels = spectrum_panel.get_legend_handles_labels()
    labels = ["No spectrum fits" if label == SUSPECT_LABEL else label for label in labels]
    figure.legend(handles, labels, loc="outside lower right")
    return figure


def curve_lines(points: CurvePoints, fits: CurveFits | None) -> list[CurveLine]:
    """Group measured points into decay curves, and give each curve a colour and a legend label.

    `points` holds the coherence measured at each duration, for all the curves. `fits` holds a fit
    to each curve, from which the label takes the decay time and the frequency of any oscillation.
    Without fits, the label is the number of pulses.
    """
    if fits is None or points.curve is None:  # format version 3
        pulse_counts, curve = np.unique(points.pulses, return_inverse=True)
        return _lines_of(curve, points.duration, [f"{count} pulses" for count in pulse_counts])
    labels = []
    for position, name in enumerate(fits.labels()):
        label = f"{name}: {fits.decay_text(position)}"
        if fringes := fits.fringe_text(position):
            label += f", fringes at {fringes}"
        labels.append(textwrap.fill(label, _LONGEST_LABEL))
    curve = np.searchsorted(fits.number, points.curve)
    curve[~np.isin(points.curve, fits.number)] = -1  # for the curves that a user has deselected
    return _lines_of(curve, points.duration, labels)


def _lines_of(curve: Array, duration: Array, labels: list[str]) -> list[CurveLine]:
    """Group the points into decay curves, and return a `CurveLine` for each of the `labels`.

    A `CurveLine` holds a curve's colour, its legend label, and its points in the order of their
    `duration`. `curve` gives, for each point, the position of its curve in `labels`.
    """
    order = np.argsort(duration)
    step = math.ceil(len(labels) / _MOST_NAMED)
    lines = []
    for number, color in enumerate(style.colors_for(len(labels))):
        label = labels[number] if number % step == 0 else style.hidden_label(labels[number])
        lines.append(CurveLine(order[curve[order] == number], color, label))
    return lines


def _split_into_panels(
    points: CurvePoints, fits: CurveFits | None, lines: list[CurveLine]
) -> dict[str, list[CurveLine]]:
    """Sort decay curves into T1, Ramsey and those with π pulses, under each panel's title.

    `lines` says which of the measured `points` belong to each curve, and `fits` names each curve's
    sequence. The result maps a title to the panel's lines. The three kinds need their own panels,
    because their times often differ tenfold.
    """
    by_kind: dict[str, list[CurveLine]] = {"$T_1$": [], "Ramsey": [], "With π pulses": []}
    for position, line in enumerate(lines):
        if fits is not None and fits.sequence[position] == "t1":
            by_kind["$T_1$"].append(line)
        elif len(line.rows):
            has_pulses = points.pulses[line.rows[0]] != 0
            by_kind["With π pulses" if has_pulses else "Ramsey"].append(line)
    fit_name = "their joint fit" if points.own_fit is None else "each curve's own fit"
    return {
        f"{kind}: the points, and {fit_name}": of_kind
        for kind, of_kind in by_kind.items()
        if of_kind
    }


def draw_points(panel: Axes, points: CurvePoints, lines: list[CurveLine], time: Array) -> None:
    """Draw the points of decay curves, each curve with the fit to that curve alone.

    `points` holds the coherence measured at each duration, for all the curves. `lines` gives each
    curve's colour, label and points. `time` is each point's duration in the unit of the x axis. A
    result from an older qcns has no separate fits, so the fit of one spectrum to all the curves is
    drawn instead.
    """
    model = points.joint_fit if points.own_fit is None else points.own_fit
    _draw_coherence(panel, lines, time, points.coherence, points.stderr, model)


def _draw_residuals(
    panel: Axes, spectrum: Spectrum, points: CurvePoints, lines: list[CurveLine], position: int
) -> None:
    """Draw the residual of each point of the decay curves, in standard errors.

    The residual is from the fit of one dephasing `spectrum` to all the curves or, if there is none,
    from the fit to each curve alone. `lines` gives each curve's colour, label and points.
    `position` is the panel's index, which sets the letter in its title.
    """
    time = points.duration / duration_axis(panel, points.duration)
    stderr = np.where(np.isfinite(points.stderr), points.stderr, np.nan)
    model = points.joint_fit
    title = "Residuals of the joint fit"
    if isinstance(spectrum, Fit):
        title = f"The model has {style.fit_quality(spectrum)}"
    elif points.own_fit is not None and not Bins.dephasing(spectrum).psd.any():  # with no joint fit
        model = points.own_fit
        title = "Residuals of each curve's own fit"
    residual = (points.coherence - model) / stderr
    panel.axhspan(-1, 1, color=style.GREY, linewidth=0)
    for line in lines:
        panel.plot(time[line.rows], residual[line.rows], ".", color=line.color, markersize=2)
    panel.set_ylabel("Residual\n(errors)")
    style.title(panel, position, title)


def _draw_spectrum(panel: Axes, spectrum: Spectrum, convention: str, position: int) -> None:
    """Draw the dephasing spectrum that decay curves gave, with any true or fitted spectrum.

    `convention` names the form in which spectra are shown, such as "one-sided" or "dBc/Hz".
    `position` is the panel's index, which sets the letter in its title.
    """
    hertz = style.frequency_axis(panel, spectrum.edge[-1], spectrum.edge[0])
    truth = spectrum.true_dephasing_psd if isinstance(spectrum, SimulatedSpectrum) else None
    axis = draw_bins(panel, Bins.dephasing(spectrum), hertz, "dephasing", convention, truth)
    if isinstance(spectrum, Fit):
        model = NoiseSpectrum.from_settings(spectrum.noises()["dephasing_noise"])
        edges = np.geomspace(spectrum.edge[0], spectrum.edge[-1], _MODEL_EDGES)
        y = axis.to_y(model.band_average(edges))
        panel.plot(edges[1:] / hertz, y, color="black", linewidth=0.8, label="Model")
        if panel.get_yscale() == "log":
            panel.set_ylim(top=max(panel.get_ylim()[1], 2 * y.max()))
    style.title(panel, position, axis.title)


def draw_sequences(sequences: Sequences) -> Figure:
    """Plot pulse sequences, such as CPMG, against their duration.

    The y axis shows the simulated coherence. For `sequences` with no data, it shows the frequency
    of the noise to which each is most sensitive.
    """
    figure, axes = style.panels(1, 1, 5.5, 3.4)
    panel = axes[0, 0]
    curve = np.zeros(len(sequences.probe), int)
    labels = []
    for number, (_, pulses, rows) in enumerate(sequences.patterns()):
        curve[rows] = number
        labels.append(f"{sequences.names()[rows][0]} n={pulses}")
    lines = _lines_of(curve, sequences.duration, labels)
    time = sequences.duration / duration_axis(panel, sequences.duration)
    if isinstance(sequences, Curves):
        _draw_coherence(panel, lines, time, sequences.coherence, sequences.stderr, None)
    else:
        for rows, color, label in lines:
            panel.plot(time[rows], sequences.peaks()[rows], "o", color=color, label=label)
        panel.set(yscale="log", ylabel="Main peak of the filter (Hz)")
    figure.legend(loc="outside right center", title="Sequence")
    return figure


def _draw_coherence(
    panel: Axes,
    lines: list[CurveLine],
    time: Array,
    coherence: Array,
    stderr: Array,
    model: Array | None,
) -> None:
    """Draw the points of decay curves, and any `model` through them.

    `time`, `coherence`, `stderr` and the fitted `model` have a value for each point. `lines` gives
    each curve's colour, label and points. A point with an infinite error was left out of the fit,
    and is drawn as a cross.
    """
    is_dense = sum(len(line.rows) for line in lines) > _MOST_BARS
    opacity = 1 if model is None else _PALE
    for rows, color, label in lines:
        used = rows[np.isfinite(stderr[rows])]
        unused = rows[~np.isfinite(stderr[rows])]
        bars = None if is_dense else stderr[used]
        panel.errorbar(
            time[used], coherence[used], bars, alpha=opacity, color=color, label=label, **style.DOTS
        )
        crosses = coherence[unused].clip(-_FARTHEST_CROSS, _FARTHEST_CROSS)
        panel.plot(time[unused], crosses, "x", color=color)
        if model is not None:
            model_color = "black" if is_dense else color
            panel.plot(time[rows], model[rows], color=model_color, linewidth=0.9, zorder=3)
    panel.set_ylabel("Coherence")


def duration_axis(panel: Axes, duration: Array) -> float:
    """Label a panel's x axis for durations in s, and return the axis's unit in s.

    The axis is logarithmic if the durations crowd near zero.
    """
    second, unit = style.unit_for(float(np.median(duration)), "s")
    is_crowded = np.quantile(duration, 0.25) < duration.max() / _WIDEST_LINEAR_RANGE
    panel.set(xlabel=f"Duration $T$ ({unit})", xscale="log" if is_crowded else "linear")
    return second
