"""Plots of a gate's error: a ranking, its causes as bars, and each noise against frequency."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.datasets.budget import BANDS_PER_DECADE, GATE_CAUSES, Budget
from qcns.datasets.budget_rows import BudgetRow, failures_of, lacking_causes, rows_of
from qcns.datasets.fit import GateError
from qcns.datasets.survey import Survey
from qcns.errors import listed
from qcns.plotting import style

_DARK_GREY = "#555555"
_TOTAL_COLOR = "#999999"
_COLORS = {
    "relaxation": _DARK_GREY,
    "dephasing": style.BLUE,
    "slow_dephasing": "#56B4E9",
    "amplitude_noise": style.VERMILION,
    "slow_amplitude_noise": style.ORANGE,
    "calibration": style.GREEN,
    "leakage": style.PURPLE,
}
_NOISE_COLORS = {"amplitude": _COLORS["amplitude_noise"], "dephasing": _COLORS["dephasing"]}
_ERROR_LABEL = "Average gate infidelity"
_BLANK = {"fc": "white", "ec": "none", "pad": 1}  # behind a text, which hides any line there
_WHISKER: dict[str, Any] = {"fmt": "none", "ecolor": "black", "elinewidth": 0.7}

_MOST_RANKED = 50
_MOST_FAILURES = 4  # that are named under the ranking
_LONGEST_NAME = 40  # characters, which leave room for the bars
_RANKING_MARGIN = 1.2  # inches, for the title, the axis and the legend
_RANK_HEIGHT = 0.2  # inches
_DETAIL_HEIGHT = 3.2  # inches
_AXIS_MARGIN = 5  # the factor on each side of a ranking, so that its axis has a labelled decade
_BAR_DECADES = 4  # under the total, that the axis of the causes shows
_NOISE_DECADES = 5  # under the largest band, that the axis of the noises shows
_VISIBLY_MORE = 1.1  # the ratio from which an extrapolation gets a bar of its own
_DEFAULT_TOP = 1e-3  # of the axis of the causes, if the gate has no error; any range will do


def draw_budget(budgets: Budget | Survey) -> Figure:
    """Plot a gate's infidelity by cause and by frequency, below a ranking if there are several.

    `budgets` holds each gate's infidelity, split into causes such as relaxation and dephasing.
    Gates on one qubit are ranked from the best. Many data sets, such as the qubits of a chip, are
    ranked from the worst. The lower panels are for the first in the ranking.
    """
    is_survey = isinstance(budgets, Survey)
    rows = sorted(rows_of(budgets), key=lambda row: row.error, reverse=is_survey)
    if not rows:
        return style.message_figure("No gate in this selection has a budget.")
    failures = list(failures_of(budgets))
    has_ranking = len(rows) + len(failures) > 1
    if has_ranking:
        ranking_height = _RANKING_MARGIN + _RANK_HEIGHT * min(len(rows), _MOST_RANKED)
        figure = style.empty_figure(style.PAGE, ranking_height + _DETAIL_HEIGHT)
        subfigures: Any = figure.subfigures(2, height_ratios=[ranking_height, _DETAIL_HEIGHT])
        ranking = subfigures[0].subplots()
        _draw_ranking(ranking, rows[:_MOST_RANKED])
        style.title(ranking, 0, _ranking_title(len(rows), failures, is_survey))
        causes_panel, frequency_panel = subfigures[1].subplots(1, 2)
    else:
        figure, axes = style.panels(1, 2, style.PAGE, _DETAIL_HEIGHT)
        causes_panel, frequency_panel = axes[0]

    first = rows[0]
    position = 1 if has_ranking else 0
    _draw_causes(causes_panel, first)
    _draw_by_frequency(frequency_panel, first)
    style.title(causes_panel, position, f"{_short_label(first.name)}, against {first.target}")
    style.title(frequency_panel, position + 1, "Noise, by frequency")
    return figure


def _short_label(name: str) -> str:
    """A gate's name for a plot, with its middle cut out if the name is too long."""
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME // 2]}…{name[-_LONGEST_NAME // 2 :]}"
    return style.plain_text(name)


def _ranking_title(count: int, failures: Sequence[str], is_survey: bool) -> str:
    """The title of a bar chart that ranks `count` gates or data sets by their gate error.

    `is_survey` is true for data sets, such as the qubits of a chip. `failures` holds the names of
    those whose error could not be computed, which the title lists or counts.
    """
    title = "Data sets, from the worst" if is_survey else "Gates, from the best"
    if count > _MOST_RANKED:
        title += f": the first {_MOST_RANKED} of {count}"
    if failures:
        names = listed(map(_short_label, failures), _MOST_FAILURES)
        if len(names) < _LONGEST_NAME:
            title += f". No budget for {names}"
        else:
            title += f". No budget for {len(failures)}"
    return title


def _draw_ranking(panel: Axes, rows: Sequence[BudgetRow]) -> None:
    """Draw a bar for each gate's total infidelity, coloured by its largest cause.

    Each of the `rows` holds one gate's infidelity, split by cause. A diamond marks the coherence
    limit T/6T1 + T/3T2, for a gate of length T.
    """
    places = np.arange(len(rows))
    errors = np.array([row.error for row in rows])
    leading = np.array([row.leading_cause for row in rows])
    for cause, about in GATE_CAUSES.items():
        is_led = leading == cause
        if is_led.any():
            label = f"Led by {about.description}"
            panel.barh(places[is_led], errors[is_led], color=_COLORS[cause], label=label)
    stderrs = np.nan_to_num([row.stderr for row in rows], posinf=0)
    panel.errorbar(errors, places, xerr=stderrs, **_WHISKER)

    limits = np.array([row.coherence_limit for row in rows])
    if (limits > 0).any():
        panel.plot(limits, places, "D", color="black", mfc="white", label="Coherence limit")
    incomplete = {name for names in lacking_causes(rows).values() for name in names}
    labels = []
    for row in rows:
        mark = " *" if row.name in incomplete else ""
        labels.append(_short_label(row.name) + mark)
    panel.set_yticks(places, labels)
    note = " (* lacks a cause that was measured for others)" if incomplete else ""
    panel.set(xlabel=_ERROR_LABEL + note, ylim=(len(rows) - 0.4, -0.6))
    if errors.min() > 0:
        shown = np.append(errors, limits[limits > 0])
        panel.set(xscale="log", xlim=(shown.min() / _AXIS_MARGIN, shown.max() * _AXIS_MARGIN))
    if panel.get_legend_handles_labels()[0]:
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw_causes(panel: Axes, row: BudgetRow) -> None:
    """Draw bars for one gate's total infidelity and for each of its causes, such as relaxation.

    `row` holds those values. The part of a bar that rests on noise extrapolated beyond the measured
    frequencies is hatched.
    """
    known = row.known_causes()
    causes = known + [str(cause) for cause in row.budget.cause if cause not in known]
    extrapolations = [row.of_cause("extrapolation", cause) for cause in known]
    sizes = np.array([row.error, row.coherence_limit, *extrapolations])
    top = sizes[np.isfinite(sizes)].max() or _DEFAULT_TOP
    contributions = [row.contribution(cause) for cause in known]
    smallest = min((value for value in contributions if value > 0), default=top)
    low = max(top / 10**_BAR_DECADES, smallest / 10)

    _draw_bar(panel, 0, row.lower_bound, row.error, _TOTAL_COLOR)
    _draw_whisker(panel, 0, row.error, row.stderr)
    for place, cause in enumerate(causes, 1):
        _draw_cause(panel, place, row, cause, low)
    if row.coherence_limit > 0:
        panel.axvline(row.coherence_limit, color="black", ls=":", label="Coherence limit")

    names = [GATE_CAUSES[cause].description.capitalize() for cause in causes]
    panel.set_yticks(range(len(causes) + 1), [f"Total: {row.error:.1e}", *names])
    panel.set(xscale="log", xlim=(low, 2.5 * top), ylim=(len(causes) + 0.6, -0.6))
    panel.set_xlabel(_ERROR_LABEL)
    _legend_below(panel)


def _legend_below(panel: Axes) -> None:
    """Add a legend under a panel, where it hides no data, with one entry for each label."""
    entries: dict[str, Any] = {}
    for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
        entries.setdefault(label, handle)
    if entries:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": 2}
        panel.legend(entries.values(), entries.keys(), columnspacing=1, **place)


def _draw_cause(panel: Axes, place: int, row: BudgetRow, cause: str, low: float) -> None:
    """Draw the bar of one cause of a gate's error, at the y position `place`.

    `row` holds the gate's infidelity, split by cause. A `cause` that is unknown, or under the x
    axis's `low` end, gets a short text instead.
    """
    value = row.contribution(cause)
    stderr = row.of_cause("contribution_stderr", cause)
    extrapolation = row.of_cause("extrapolation", cause)
    has_bound = max(_VISIBLY_MORE * value, low) < extrapolation < math.inf
    if has_bound:
        outline: dict[str, Any] = {"fc": "none", "ec": _COLORS[cause], "ls": "--", "lw": 0.7}
        panel.barh(place, extrapolation, label="Bound, not counted", **outline)
    if value > low:
        _draw_bar(panel, place, row.of_cause("lower_bound", cause), value, _COLORS[cause])
        _draw_whisker(panel, place, value, stderr)
    elif not has_bound:
        text = _text_for_no_bar(value, stderr)
        panel.text(1.2 * low, place, text, va="center", fontsize=8, color=_DARK_GREY, bbox=_BLANK)


def _text_for_no_bar(value: float, stderr: float) -> str:
    """The text to show in place of a bar, for a cause of infidelity that is unknown or tiny.

    `value` is that cause's part of a gate's infidelity, or NaN if it was not measured. If the value
    is under its standard error `stderr`, the text gives an upper limit.
    """
    if math.isnan(value):
        return "not measured"
    if value < stderr < math.inf:
        return f"under {value + 2 * stderr:.1g}"
    return f"{value:.1g}"


def _draw_bar(panel: Axes, place: int, measured: float, estimate: float, color: str) -> None:
    """Draw a horizontal bar: solid up to `measured`, and hatched from there to `estimate`.

    The bar lies at the y position `place`, and shows a gate's infidelity. `measured` comes from the
    measured noise alone, and `estimate` adds the noise that is extrapolated to other frequencies.
    """
    if estimate > measured:
        hatching: dict[str, Any] = {"fc": "none", "ec": color, "hatch": "////", "lw": 0.5}
        panel.barh(place, estimate, label="Extrapolated part", **hatching)
    panel.barh(place, measured, color=color)


def _draw_whisker(panel: Axes, place: int, value: float, stderr: float) -> None:
    """Draw a horizontal error bar about `value`, unless the error is zero or not finite."""
    if 0 < stderr < math.inf:
        panel.errorbar(value, place, xerr=stderr, **_WHISKER)


def _draw_by_frequency(panel: Axes, row: BudgetRow) -> None:
    """Draw the gate infidelity per decade of frequency from each noise.

    `row` holds the gate's infidelity, split by cause. The noises are the amplitude noise and the
    dephasing. A line is dashed above the highest measured frequency, where the noise is
    extrapolated.
    """
    budget = row.budget
    frequency = budget.frequency
    unit = style.frequency_axis(panel, frequency[-1], frequency[0])
    panel.set_ylabel("Infidelity per decade")
    by_noise = budget.error_per_decade[row.place]
    if not by_noise.any():
        style.write_in_centre(panel, "No spectrum was given.")
        return

    half_band = 10 ** (0.5 / BANDS_PER_DECADE)
    edges = np.append(frequency / half_band, frequency[-1] * half_band) / unit
    for number, noise in enumerate(budget.noise):
        band_end = math.inf if budget.band_end is None else budget.band_end[row.place, number]
        is_above = frequency > band_end
        pieces = [
            (~is_above, "-", noise.capitalize()),
            (is_above, "--", f"{noise.capitalize()}, above the band"),
        ]
        for is_in_piece, dashes, label in pieces:
            is_drawn = is_in_piece & (by_noise[number] > 0)
            if is_drawn.any():
                values = np.where(is_drawn, by_noise[number], np.nan)
                color = _NOISE_COLORS[noise]
                panel.stairs(values, edges, baseline=None, color=color, ls=dashes, label=label)
    largest = by_noise.max()
    lowest = max(largest / 10**_NOISE_DECADES, by_noise[by_noise > 0].min() / 2)
    panel.set(yscale="log", ylim=(lowest, 3 * largest))
    _legend_below(panel)


def draw_gate_error(error: GateError) -> Figure:
    """Plot a pulse's entanglement infidelity as bars: one for each noise, and one for the total."""
    figure, axes = style.panels(1, 1, 5, 2)
    panel = axes[0, 0]
    names = [
        f"{noise.capitalize()}\n{1 - share:.0%} of the filter measured"
        for noise, share in zip(error.noise, error.outside_share, strict=True)
    ]
    panel.barh(names, error.contribution, color=style.BLUE)
    total_error = np.hypot(error.infidelity_stderr, error.infidelity_systematic)
    panel.barh("Total", error.infidelity, xerr=total_error, color=style.GREY)
    panel.ticklabel_format(axis="x", scilimits=(0, 0), useMathText=True)
    panel.set_xlabel("Entanglement infidelity")
    panel.invert_yaxis()
    return figure
