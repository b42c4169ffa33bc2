"""The plot of a result for many qubits or days: decay curves, spectra, and trends in time."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from qcns.datasets.bins import Bins
from qcns.datasets.dephasing_parts import CurveFits, CurvePoints
from qcns.datasets.survey import Survey
from qcns.plotting import style
from qcns.plotting.bins import LevelAxis, levels_to_show
from qcns.plotting.curves import CurveLine, curve_lines, draw_points, duration_axis
from qcns.plotting.data_sets import DataSet, Look, data_sets_of, grouped_by, looks_of
from qcns.plotting.trends import draw_trend, time_dimension, trend_names

_MOST_COLUMNS = 4
_MOST_PANELS = 32  # of decay curves, and likewise of spectra
_LONGEST_TITLE = 30  # characters in a line, which fit over a panel
_PANEL_WIDTH = 2.3  # inches
_PANEL_HEIGHT = 1.9  # inches
_TRENDS_HEIGHT = 2.6  # inches


class _CurveSet(NamedTuple):
    """The decay curves of one qubit or one day: a panel's title, the points and their fits."""

    title: str
    points: CurvePoints
    fits: CurveFits


def draw_survey(survey: Survey, convention: str) -> Figure:
    """Plot a result of many data sets: any decay curves, the spectra, and any trends in time.

    A data set is the data of one qubit, one day or the like. In the `survey`, the data sets are
    told apart by dimensions such as "qubit" and "day". The spectra have a panel for each value of
    the first dimension that is not a time, and the other dimensions give the colours. `convention`
    names the form in which spectra are shown, such as "one-sided" or "dBc/Hz".
    """
    data_sets = data_sets_of(survey)
    time = time_dimension(survey)
    panel_dimensions = [dimension for dimension in survey.by if dimension != time][:1]
    color_dimensions = [dimension for dimension in survey.by if dimension not in panel_dimensions]
    curve_sets = _curve_sets(data_sets[:_MOST_PANELS])
    groups = grouped_by(data_sets, panel_dimensions)
    trends = trend_names(data_sets) if time else []

    columns = min(max(len(curve_sets), len(groups), len(trends)), _MOST_COLUMNS)
    heights = {}
    if curve_sets:
        heights["curves"] = 0.7 + _PANEL_HEIGHT * _rows_for(len(curve_sets), columns)
    heights["spectra"] = 0.6 + _PANEL_HEIGHT * _rows_for(len(groups), columns)
    if trends:
        heights["trends"] = _TRENDS_HEIGHT
    width = max(style.PAGE, _PANEL_WIDTH * columns)
    figure = style.empty_figure(width, 0.3 + sum(heights.values()))
    grid: Any = figure.subfigures(len(heights), height_ratios=[*heights.values()], squeeze=False)
    subfigures = dict(zip(heights, grid[:, 0], strict=True))

    if curve_sets:
        _draw_curves(subfigures["curves"], curve_sets, len(data_sets), columns)
    _draw_spectra(subfigures["spectra"], groups, color_dimensions, convention, columns)
    if time and trends:
        panels = subfigures["trends"].subplots(1, len(trends), squeeze=False)[0]
        for panel, parameter in zip(panels, trends, strict=True):
            draw_trend(panel, survey, data_sets, time, parameter)
        if panel_dimensions:
            handles, _ = panels[0].get_legend_handles_labels()
            style.fitted_legend(figure, handles, "outside lower center", 6)
    return figure


def _rows_for(panels: int, columns: int) -> int:
    """The number of rows that a grid needs, to show a number of `panels` in `columns` columns.

    No more than 32 panels are shown.
    """
    return math.ceil(min(panels, _MOST_PANELS) / columns)


def _panel_grid(subfigure: SubFigure, panels: int, columns: int, **shared: Any) -> list[Axes]:
    """Make a grid for a number of panels, and return its axes row by row. Some may be spare.

    The grid lies in the `subfigure`, and has at most `columns` columns. `shared` holds Matplotlib's
    options, such as `sharex`.
    """
    rows = _rows_for(panels, columns)
    return list(subfigure.subplots(rows, min(panels, columns), squeeze=False, **shared).ravel())


def _curve_sets(data_sets: Sequence[DataSet]) -> list[_CurveSet]:
    """Collect the decay curves to plot from each data set, such as each qubit's data.

    Each result has a title, the measured points, and a fit to each curve. A data set with no such
    fits is left out.
    """
    curve_sets = []
    for data_set in data_sets:
        points = data_set.result.points
        fits = data_set.result.curves
        if points is not None and points.own_fit is not None and fits is not None:
            curve_sets.append(_CurveSet(data_set.name(list(data_set.labels)), points, fits))
    return curve_sets


def _draw_curves(
    subfigure: SubFigure, curve_sets: Sequence[_CurveSet], total: int, columns: int
) -> None:
    """Draw a panel of decay curves for each data set shown, out of `total` data sets in all.

    A data set is the data of one qubit, one day or the like. `curve_sets` holds the title, the
    points and the fits of each one shown. The panels fill the `subfigure`, in up to `columns`
    columns.
    """
    names = [name for curve_set in curve_sets for name in curve_set.fits.names()]
    looks = looks_of(list(dict.fromkeys(names)))  # so that a sequence has one colour in all panels
    panels = _panel_grid(subfigure, len(curve_sets), columns)
    for panel, (title, points, fits) in zip(panels, curve_sets, strict=False):
        lines = [
            CurveLine(line.rows, looks[name].color, looks[name].label)
            for line, name in zip(curve_lines(points, fits), fits.names(), strict=True)
        ]
        second = duration_axis(panel, points.duration)
        draw_points(panel, points, lines, points.duration / second)
        panel.set_title(style.plain_text(textwrap.fill(title, _LONGEST_TITLE)))
    for panel in panels[len(curve_sets) :]:
        panel.set_axis_off()

    heading = "The points, and each curve's own fit. A cross is a point that is left out."
    if total > len(curve_sets):
        heading += f" Only the first {len(curve_sets)} of {total} data sets are shown."
    subfigure.suptitle(heading, x=0.01, ha="left", size=9)
    handles = style.legend_handles(panels)
    subfigure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=6)


def _draw_spectra(
    subfigure: SubFigure,
    groups: dict[str, list[DataSet]],
    color_dimensions: Sequence[str],
    convention: str,
    columns: int,
) -> None:
    """Draw a panel of spectra for each group of data sets, with the same axes in all panels.

    A data set is the data of one qubit, one day or the like. `groups` maps each panel's title to
    its data sets, and the `color_dimensions`, such as the day, set the lines' colours. The panels
    show the amplitude noise if it was measured, and otherwise the dephasing. They fill up to
    `columns` columns. `convention` names the form in which spectra are shown, such as "one-sided"
    or "dBc/Hz".
    """
    data_sets = [data_set for group in groups.values() for data_set in group]
    kind = next(iter(Bins.of(data_sets[0].result)))
    all_bins = [Bins.of(data_set.result)[kind] for data_set in data_sets]
    lowest, highest = _frequency_range(all_bins)
    levels = np.concatenate([levels_to_show(bins) for bins in all_bins])
    looks = looks_of(list(grouped_by(data_sets, color_dimensions)))

    panels = _panel_grid(subfigure, len(groups), columns, sharex=True, sharey=True)
    for panel, (title, group) in zip(panels, groups.items(), strict=False):
        hertz = style.frequency_axis(panel, highest, lowest)
        axis = LevelAxis.set_up(panel, kind, convention, levels, log=True)
        for name, of_color in grouped_by(group, color_dimensions).items():
            _draw_one_spectrum(axis, Bins.of(of_color[0].result)[kind], hertz, looks[name])
        group_bins = [Bins.of(data_set.result)[kind] for data_set in group]
        if not any(np.isfinite(bins.stderr).any() for bins in group_bins):
            style.write_in_centre(panel, "No bin is constrained.")
        panel.set_title(title)
        panel.label_outer()
    for panel in panels[len(groups) :]:
        panel.set_axis_off()

    subfigure.suptitle(f"{axis.title}. A cross is a bin with a flag.", x=0.01, ha="left", size=9)
    if color_dimensions:
        handles = list(style.legend_handles(panels).values())
        subfigure.legend(handles=handles, loc="outside right center")
    if len(groups) > _MOST_PANELS:
        subfigure.supxlabel(f"Only the first {_MOST_PANELS} of {len(groups)} are shown.", size=9)


def _frequency_range(all_bins: Sequence[Bins]) -> tuple[float, float]:
    """The lowest and the highest frequency in Hz at which any of several spectra is measured.

    If the bins start at 0 Hz, the range does too, so that the frequency axis is linear.
    """
    edge = all_bins[0].edge
    is_constrained = np.any([np.isfinite(bins.stderr) for bins in all_bins], axis=0)
    constrained = np.flatnonzero(is_constrained)
    if not len(constrained):
        return edge[0], edge[-1]
    lowest = edge[constrained[0]] if edge[0] else 0.0
    return lowest, edge[constrained[-1] + 1]


def _draw_one_spectrum(axis: LevelAxis, bins: Bins, hertz: float, look: Look) -> None:
    """Draw a spectrum's frequency bins as a thin line, with a pale cross for each doubtful bin.

    `axis` is the panel's y axis, and `look` has the line's colour and label. `hertz` is the unit of
    the frequency axis in Hz, such as 1e6 for MHz.
    """
    axis.draw_thin_line(bins, hertz, look.color, look.label)
    is_flagged = np.isfinite(bins.stderr) & (bins.flags > 0)
    x = bins.frequency[is_flagged] / hertz
    y = axis.to_y(bins.psd[is_flagged])
    axis.panel.plot(x, y, "x", color=look.color, ms=2, alpha=0.5)
