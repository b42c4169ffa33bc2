"""The panels that show parameters, such as T1, against time, for data that span many days."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from qcns.arrays import Array
from qcns.datasets.fit import Fit
from qcns.datasets.label_dates import moments_of
from qcns.datasets.survey import Survey
from qcns.datasets.survey_parameters import parameters_of
from qcns.plotting import style
from qcns.plotting.data_sets import DataSet, grouped_by, looks_of

# A user's column is taken as a time if its name has one of these words.
_TIME_WORDS = re.compile(r"(?i)day|date|time|hour|minute|week|month|cooldown|run")
_MOST_TRENDS = 4  # which fit side by side
_MOST_TICKS = 6  # labels of text, which fit under a trend
# For ticks that are years, months, days, hours, minutes or seconds apart. Matplotlib's own formats
# give a day without its month, and then name the last tick's month in the corner.
_TICK_FORMATS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"]
_ROUND_FORMATS = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]  # for a tick such as midnight
_CORNER_FORMATS = ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"]


class _Point(NamedTuple):
    """One point of a plot of a parameter, such as T1, against time.

    `x` is its position on the time axis, and `error` is the error bar of its `value`. `unit` may be
    empty.
    """

    x: Any
    value: float
    error: float
    unit: str


def time_dimension(survey: Survey) -> str | None:
    """The dimension that stands for time in a result of many data sets, or None if none does.

    The data sets of the `survey` are told apart by dimensions such as "qubit" and "day". The result
    is the name of the first one that is named like a time, or whose values are dates.
    """
    for dimension in survey.by:
        if _TIME_WORDS.search(dimension) or _as_dates(survey.labels(dimension)):
            return dimension
    return None


def trend_names(data_sets: Sequence[DataSet]) -> list[str]:
    """The names of the few parameters, such as T1, to plot against time.

    Each of the `data_sets` is the result for one qubit, one day or the like. A parameter is plotted
    only if more than half of the data sets give it with an error bar. T1 and the parameters of a
    fitted noise model go before the others.
    """
    times_measured: Counter[str] = Counter()
    preferred = {"qubit_t1"}
    for _, result in data_sets:
        for name, (_, error, _) in parameters_of(result).items():
            # Adding zero still records the name, so the names keep the order of their first use.
            times_measured[name] += 1 if 0 < error < np.inf else 0
        if isinstance(result, Fit):
            preferred.update(result.parameter)
    times_measured.pop("t1_decay_time", None)  # which qubit_t1 shows already

    common = [name for name, count in times_measured.items() if count > len(data_sets) / 2]
    first = [name for name in common if name in preferred]
    others = [name for name in common if name not in preferred]
    return (first + others)[:_MOST_TRENDS]


def draw_trend(
    panel: Axes, survey: Survey, data_sets: Sequence[DataSet], time: str, parameter: str
) -> None:
    """Draw one parameter of many data sets, such as T1, against the dimension named by `time`.

    `data_sets` lists the results of the `survey`, one for each qubit, day or the like. `time` names
    a dimension such as "day". Each combination of values in the other dimensions, such as each
    qubit, gets its own line.
    """
    x_of_label = _set_up_time_axis(panel, survey.labels(time))
    groups = grouped_by(data_sets, [dimension for dimension in survey.by if dimension != time])
    lines: dict[str, list[_Point]] = {}
    for name, group in groups.items():
        for labels, result in group:
            parameters = parameters_of(result)
            if parameter in parameters:
                point = _Point(x_of_label[labels[time]], *parameters[parameter])
                lines.setdefault(name, []).append(point)

    first_point = next(iter(lines.values()))[0]
    title = parameter.replace("_", " ")
    unit_size = 1.0
    if first_point.unit:
        unit_size, unit = style.unit_for(abs(first_point.value), first_point.unit)
        title += f" ({unit})"

    looks = looks_of(list(groups))
    for name, points in lines.items():
        x = np.array([point.x for point in points])
        values = np.array([point.value for point in points]) / unit_size
        errors = np.array([point.error for point in points]) / unit_size
        has_no_error = ~np.isfinite(errors)  # such as a bound, which leaves a gap in the line
        values[has_no_error] = np.nan
        errors[has_no_error] = np.nan
        color, label = looks[name]
        panel.errorbar(x, values, errors, fmt=".-", lw=0.7, color=color, label=label)
    panel.set(xlabel=style.plain_text(time), title=title)


def _set_up_time_axis(panel: Axes, labels: Array) -> dict[Any, Any]:
    """Set the ticks of a panel's time axis, and return the x position of each of the `labels`.

    The labels say when each set of data was taken, such as 3, "2024-05-01" or "cooldown B". Numbers
    and dates lie at their values. Other labels lie at even steps, in their stored order.
    """
    names = labels.tolist()
    is_text = labels.dtype.kind in "UO"
    if not is_text:
        return dict(zip(names, names, strict=True))
    if dates := _as_dates(labels):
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
    return {name: position for position, name in enumerate(names)}


def _as_dates(labels: Array) -> list[datetime] | None:
    """Read `labels` such as "2024-05-01" as dates, or return None if any is not a clear date."""
    return moments_of([str(label) for label in labels])
