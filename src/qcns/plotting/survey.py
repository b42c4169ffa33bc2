"""The plot of many data sets: any decay curves, the spectra of each qubit, and trends in time."""

import math
import re
import textwrap
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure, SubFigure

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.fit import result_of
from qcns.datasets.label_dates import moments_of
from qcns.datasets.survey import Survey, parameters_of
from qcns.plotting import style
from qcns.plotting.bins import LevelAxis, levels_of
from qcns.plotting.curves import curve_groups, draw_points, duration_axis

_TIME = re.compile(r"(?i)day|date|time|hour|minute|week|month|cooldown|run")
_COLUMNS, _MOST_PANELS, _MOST_TRENDS, _MOST_NAMED = 4, 32, 4, 10
_LONGEST_TITLE = 30  # characters in a line, which fit over a panel
_PANEL_HEIGHT = 1.9  # inches
_MOST_TICKS = 6  # labels of text, which fit under a trend
# For ticks that are years, months, days, hours, minutes or seconds apart. Matplotlib's own formats
# give a day without its month, and then name the last tick's month in the corner.
_TICK_FORMATS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"]
_ROUND_FORMATS = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]  # for a tick such as midnight
_CORNER_FORMATS = ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"]

Row = tuple[dict[str, Any], Any]  # the labels of a data set, and its result


def draw_survey(survey: Survey, convention: str) -> Figure:
    """The first dimension that is no time gives the panels. The others give the colours."""
    rows = [(labels, result_of(x)) for labels, x in survey.results() if not isinstance(x, str)]
    time = next((x for x in survey.by if _TIME.search(x) or _dates(survey.labels(x))), None)
    across = next((name for name in survey.by if name != time), None)
    groups = _grouped(rows, [across] if across else [])
    trends = _trend_names(rows) if time else []
    columns = min(max(len(groups), len(trends)), _COLUMNS)
    first_points = rows[0][1].points
    has_curves = first_points is not None and first_points.own_fit is not None
    curve_sets = rows[:_MOST_PANELS] if has_curves else []
    if curve_sets:
        columns = min(max(columns, len(curve_sets)), _COLUMNS)
    lines = -(-min(len(groups), _MOST_PANELS) // columns)

    heights = {"spectra": 0.6 + _PANEL_HEIGHT * lines}
    if curve_sets:
        heights = {"curves": 0.7 + _PANEL_HEIGHT * -(-len(curve_sets) // columns), **heights}
    if trends:
        heights["trends"] = 2.6
    figure = style.empty_figure(max(style.PAGE, 2.3 * columns), 0.3 + sum(heights.values()))
    pieces: Any = figure.subfigures(len(heights), height_ratios=[*heights.values()], squeeze=False)
    parts = dict(zip(heights, pieces[:, 0], strict=True))

    if curve_sets:
        _draw_curves(parts["curves"], curve_sets, len(rows), columns)
    axes = parts["spectra"].subplots(
        lines, min(len(groups), columns), sharex=True, sharey=True, squeeze=False
    )
    _draw_spectra(axes, groups, [name for name in survey.by if name != across], convention)
    if len(groups) > _MOST_PANELS:
        note = f"Only the first {_MOST_PANELS} of {len(groups)} are shown."
        parts["spectra"].supxlabel(note, size=9)
    if time and trends:
        panels = parts["trends"].subplots(1, len(trends), squeeze=False)[0]
        for panel, name in zip(panels, trends, strict=True):
            places = _time_axis(panel, survey.labels(time))
            series = _grouped(rows, [x for x in survey.by if x != time])
            _draw_trend(panel, series, time, places, name)
        if across:
            handles, _ = panels[0].get_legend_handles_labels()
            style.fitted_legend(figure, handles, "outside lower center", 6)
    return figure


def _draw_curves(part: SubFigure, rows: list[Row], count: int, columns: int) -> None:
    """A panel for each of these data sets, which are the first of `count`, with its curves."""
    names = [name for _, result in rows if result.curves for name in result.curves.names()]
    looks = _looks(list(dict.fromkeys(names)))
    axes = part.subplots(-(-len(rows) // columns), min(len(rows), columns), squeeze=False)
    handles: dict[Any, Any] = {}
    for panel, (labels, result) in zip(axes.ravel(), rows, strict=False):
        points = result.points
        curves = result.curves
        assert points is not None
        assert curves is not None
        groups = [
            (own_rows, {"color": looks[name][0], "label": looks[name][1]})
            for (own_rows, _), name in zip(
                curve_groups(points, curves), curves.names(), strict=True
            )
        ]
        draw_points(panel, points, groups, points.duration / duration_axis(panel, points.duration))
        title = ", ".join(f"{dimension} {label}" for dimension, label in labels.items())
        panel.set_title(style.plain_text(textwrap.fill(title, _LONGEST_TITLE)))
        handles |= {handle.get_label(): handle for handle in panel.get_legend_handles_labels()[0]}
    for panel in axes.ravel()[len(rows) :]:
        panel.set_axis_off()
    heading = "The points, and each curve's own fit. A cross is a point that is left out."
    if count > len(rows):
        heading += f" Only the first {len(rows)} of {count} data sets are shown."
    part.suptitle(heading, x=0.01, ha="left", size=9)
    part.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=6)


def _grouped(rows: list[Row], names: list[str]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        name = ", ".join(f"{name} {row[0][name]}" for name in names)
        groups.setdefault(style.plain_text(name), []).append(row)
    return groups


def _looks(names: list[str]) -> dict[str, tuple[Any, str]]:
    """The colour of each name, and its label, which is hidden for most of a long list."""
    step, colors = -(-len(names) // _MOST_NAMED), style.colors_for(len(names))
    return {name: (colors[n], "_" * bool(n % step) + name) for n, name in enumerate(names)}


def _draw_spectra(
    axes: Array, groups: dict[str, list[Row]], others: list[str], convention: str
) -> None:
    rows = [row for group in groups.values() for row in group]
    kind, looks = next(iter(Bins.of(rows[0][1]))), _looks(list(_grouped(rows, others)))
    every = [Bins.of(result)[kind] for _, result in rows]
    edge, known = (
        every[0].edge,
        np.flatnonzero(np.any([np.isfinite(x.stderr) for x in every], axis=0)),
    )
    low, high = edge[[known[0], known[-1] + 1]] if len(known) else edge[[0, -1]]
    levels = np.concatenate([levels_of(bins) for bins in every])
    for panel, (name, group) in zip(axes.ravel(), groups.items(), strict=False):
        hertz = style.frequency_axis(panel, high, low * bool(edge[0]))
        axis = LevelAxis.fitted(panel, kind, convention, levels, log=True)
        for label, own in _grouped(group, others).items():
            bins, (color, shown) = Bins.of(own[0][1])[kind], looks[label]
            axis.trace(bins, hertz, color, shown)
            flagged = np.isfinite(bins.stderr) & (bins.flags > 0)
            panel.plot(
                bins.frequency[flagged] / hertz,
                axis(bins.psd[flagged]),
                "x",
                color=color,
                ms=2,
                alpha=0.5,
            )
        if not any(np.isfinite(Bins.of(result)[kind].stderr).any() for _, result in group):
            panel.text(0.5, 0.5, "No bin is constrained.", ha="center", transform=panel.transAxes)
        panel.set_title(name)
        panel.label_outer()
    for panel in axes.ravel()[len(groups) :]:
        panel.set_axis_off()
    figure = axes[0, 0].get_figure(root=False)
    figure.suptitle(f"{axis.title}. A cross is a bin with a flag.", x=0.01, ha="left", size=9)
    named = {
        x.get_label(): x for panel in axes.ravel() for x in panel.get_legend_handles_labels()[0]
    }
    if others:
        figure.legend(handles=list(named.values()), loc="outside right center")


def _trend_names(rows: list[Row]) -> list[str]:
    """The parameters that most data sets have, with a fit's own before the curves'."""
    every = [parameters_of(result) for _, result in rows]
    names = dict.fromkeys(name for found in every for name in found if name != "t1_decay_time")
    usual = [
        x for x in names if sum(0 < f.get(x, (0, 0))[1] < np.inf for f in every) > len(every) / 2
    ]
    return sorted(usual, key=lambda name: name != "qubit_t1" and "[" not in name)[:_MOST_TRENDS]


def _draw_trend(
    panel: Axes, groups: dict[str, list[Row]], time: str, places: dict[Any, Any], name: str
) -> None:
    series = {
        label: [
            (places[labels[time]], *found[name])
            for labels, x in rows
            if name in (found := parameters_of(x))
        ]
        for label, rows in groups.items()
    }
    _, value, _, unit = next(point for points in series.values() for point in points)
    size, unit = style.unit_for(abs(value), unit) if unit else (1, "")
    for (color, label), points in zip(_looks(list(groups)).values(), series.values(), strict=True):
        if points:
            times, values, errors, _ = map(np.array, zip(*points, strict=True))
            values, errors = np.where(np.isfinite(errors), [values, errors], np.nan) / size
            panel.errorbar(times, values, errors, fmt=".-", lw=0.7, color=color, label=label)
    panel.set(
        xlabel=style.plain_text(time), title=name.replace("_", " ") + f" ({unit})" * bool(unit)
    )


def _time_axis(panel: Axes, labels: Array) -> dict[Any, Any]:
    """Mark the axis of a trend, and give the place of each label on it.

    Numbers and dates lie at their values. Other labels lie at even steps, in their stored order.
    """
    names = labels.tolist()
    if labels.dtype.kind not in "UO":
        return dict(zip(names, names, strict=True))
    if dates := _dates(labels):
        locator = AutoDateLocator(minticks=2, maxticks=5)
        panel.xaxis.set_major_locator(locator)
        formatter = ConciseDateFormatter(
            locator,
            formats=_TICK_FORMATS,
            zero_formats=_ROUND_FORMATS,
            offset_formats=_CORNER_FORMATS,
        )
        panel.xaxis.set_major_formatter(formatter)
        return dict(zip(names, dates, strict=True))
    ticks = range(0, len(names), math.ceil(len(names) / _MOST_TICKS))
    texts = [style.plain_text(names[tick]) for tick in ticks]
    panel.set_xticks(ticks, texts, rotation=30, ha="right", rotation_mode="anchor")
    return {name: place for place, name in enumerate(names)}


def _dates(labels: Array) -> list[datetime] | None:
    return moments_of([str(label) for label in labels])
