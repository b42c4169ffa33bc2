"""The plot of a sweep, which repeats the simulation for many values of some config keys.

It shows how far the reconstructed spectrum is from the true one, for each kind of probe.
"""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.sweep_table import SweepTable
from qcns.plotting import style
from qcns.plotting.claim_map import claim_map_height, draw_claim_map
from qcns.plotting.error_panels import (
    ERROR_LABEL,
    MARKERS,
    draw_error_table,
    estimator_title,
    family_looks,
    mark_errors,
    scale_errors,
    scenario_title,
)
from qcns.plotting.sweep_view import SweepView

_DASHES = ["-", "--", ":", "-.", (0, (6, 2)), (0, (3, 1, 1, 1, 1, 1))]
_MOST_TICKS = 6
_MOST_UPRIGHT_CHARACTERS = 16  # of a panel's tick labels together; more are slanted
_MARKER_SIZE = 4
_MOST_LARGE_MARKERS = 25  # along a curve
_WIDEST_LINEAR_RANGE = 12  # largest value over smallest
_NOTE_WIDTH = 120  # characters
_NOTE_HEIGHT = 0.14  # of a line, in inches
_ROW_HEIGHT = 1.75  # in inches


def draw_errors(sweep: SweepTable) -> Figure:
    """Plot how far the reconstructed spectra are from the true one, in each run of a `sweep`.

    A sweep repeats the simulation for every combination of some config keys' values. There is a row
    of panels for each simulated detuning or T2, and a column for each formula (estimator) by which
    the spectrum was reconstructed. A chart below shows where claims of the reproduced paper fail.
    """
    has_errors = bool(np.isfinite(sweep.errors.rms_error).any())
    if has_errors and not sweep.swept:
        figure = draw_error_table(sweep.errors)
        if sweep.name:
            figure.supxlabel("\n".join(_wrapped([_title(sweep)])), fontsize=8)
        return figure
    view = SweepView(sweep)
    errors_height = 0.3 + _ROW_HEIGHT * len(view.scenarios) if has_errors else 0
    claims_height = claim_map_height(sweep) if sweep.swept else 0
    heights = [height for height in (errors_height, claims_height) if height]
    if not heights:
        return style.message_figure("No simulated spectrum has a true one to be compared with.")

    heading = _wrapped([_title(sweep), *view.notes()])
    figure = style.empty_figure(style.PAGE, sum(heights) + 0.5 + _NOTE_HEIGHT * len(heading))
    figure.suptitle("\n".join(heading), fontsize=8, x=0.01, ha="left")
    subfigures = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if has_errors:
        shape = len(view.scenarios), len(sweep.errors.estimator)
        _draw_panels(subfigures[0].subplots(*shape, squeeze=False, sharex=True), view)
    if claims_height:
        draw_claim_map(subfigures[-1].subplots(), view)
    style.shared_legend(figure, "outside lower center")
    return figure


def _title(sweep: SweepTable) -> str:
    """The title of a sweep's plot: the sweep's name, and any values that the user selected.

    A sweep repeats the simulation for every combination of some config keys' values. If the user
    has narrowed the results to one value of a key, the title says so.
    """
    name = f"The sweep “{sweep.name}”" if sweep.name else "A sweep"
    selections = [f"at {key} = {sweep.label(key, 0)}" for key in sweep.selected]
    return ", ".join([name, *selections])


def _wrapped(texts: list[str]) -> list[str]:
    """Wrap texts into lines that fit the figure, with each $ escaped so that it prints as is."""
    lines = (line for text in texts for line in textwrap.wrap(text, _NOTE_WIDTH))
    return [line.replace("$", r"\$") for line in lines]


def _draw_panels(axes: Array, view: SweepView) -> None:
    """Fill and label a grid of panels with the errors of a sweep's reconstructed spectra.

    A sweep repeats the simulation for every combination of some config keys' values. `view` holds
    the sweep's results and the layout of its plot. `axes` has a row for each simulated detuning or
    T2, and a column for each formula (estimator) by which the spectrum was reconstructed.
    """
    errors = view.sweep.errors
    _add_legend_entries(axes[0, 0], view)
    for (row, estimator), panel in np.ndenumerate(axes):
        scenario = view.scenarios[row]
        _draw_panel(panel, view, scenario, estimator)
        title = f"{estimator_title(errors, estimator)}\n{scenario_title(errors, scenario)}"
        style.title(panel, row * axes.shape[1] + estimator, title)
    for panel in axes[:, 0]:
        panel.set_ylabel(ERROR_LABEL)
    for panel in axes[-1]:
        _label_x_axis(panel, view)


def _draw_panel(panel: Axes, view: SweepView, scenario: int, estimator: int) -> None:
    """Draw one panel of the reconstructed spectrum's error, against a config key that was varied.

    Each kind of probe has its own colour. `view` holds the runs' results and the plot's layout.
    `scenario` is the index of the simulated detuning and T2, and `estimator` that of the formula by
    which the spectrum was reconstructed.
    """
    errors = view.sweep.errors
    shown = []
    for family, look in family_looks(errors).items():
        case = (..., family, scenario, estimator)
        for number, curve in enumerate(view.curves):
            percent = 100 * view.along(curve, errors.rms_error[case])
            flagged_share = view.along(curve, errors.flagged_share[case])
            _draw_curve(panel, view, percent, flagged_share, look["color"], number)
            shown.append(percent)
    scale_errors(panel, np.array(shown))


def _draw_curve(
    panel: Axes, view: SweepView, percent: Array, flagged_share: Array, color: Any, number: int
) -> None:
    """Draw one curve of the reconstructed spectrum's error, against a config key that was varied.

    The line is the median over the random seeds, and a band shows their range. `percent` is the RMS
    error, and `flagged_share` is the share of the spectrum's bins that are marked as doubtful,
    which makes a marker hollow if it is over a half. Both are (x, seed). `view` holds the plot's
    layout, and the curve's `number` picks its dashes and marker.
    """
    x = _x_positions(view)
    median = np.median(percent, axis=1)
    band: dict[str, Any] = {"color": color, "alpha": 0.25, "linewidth": 0}
    if view.x_key == "seed":  # whose values have no order for a line to follow
        panel.fill_between(x, percent.min(), percent.max(), **band)
    else:
        panel.plot(x, median, color=color, linestyle=_DASHES[number])
    if view.pools_seeds:
        panel.fill_between(x, percent.min(axis=1), percent.max(axis=1), **band)
    size = _MARKER_SIZE if len(x) <= _MOST_LARGE_MARKERS else _MARKER_SIZE / 2
    look = {"color": color, "marker": MARKERS[number], "markersize": size}
    mark_errors(panel, x, median, np.median(flagged_share, axis=1), **look)


def _add_legend_entries(panel: Axes, view: SweepView) -> None:
    """Add the legend's entries to a sweep's plot, by drawing lines that hold no data.

    A sweep repeats the simulation for every combination of some config keys' values. `view` holds
    the sweep's results and the layout of its plot. There is an entry for the colour of each kind of
    probe, and for the dashes and marker of each curve.
    """
    for look in family_looks(view.sweep.errors).values():
        panel.plot([], [], linewidth=2, **look)
    for number, curve in enumerate(view.curves):
        values = (f"{key} = {view.label(key, position)}" for key, position in curve.items())
        label = style.plain_text(textwrap.fill(", ".join(values), style.LONGEST_LABEL))
        panel.plot([], [], MARKERS[number], color="black", linestyle=_DASHES[number], label=label)


def _has_numeric_x(view: SweepView) -> bool:
    """Whether the config key on a plot's x axis has finite numbers as values, and is not the seed.

    `view` holds the results of the runs in which that key was varied, and the plot's layout.
    """
    values = view.sweep.swept[view.x_key]
    return view.x_key != "seed" and values.dtype.kind in "iuf" and bool(np.isfinite(values).all())


def _x_positions(view: SweepView) -> Array:
    """The x position of each value of the config key that a plot has on its x axis.

    A number lies at its value. Texts and random seeds lie at 0, 1, 2 and so on. `view` holds the
    results of the runs in which that key was varied, and the plot's layout.
    """
    values = view.sweep.swept[view.x_key]
    return values.astype(float) if _has_numeric_x(view) else np.arange(len(values))


def _label_x_axis(panel: Axes, view: SweepView) -> None:
    """Set the scale, the label and the ticks of the x axis in a panel of a sweep's plot.

    A sweep repeats the simulation for every combination of some config keys' values. `view` holds
    its results, and says which key is on the x axis.
    """
    x = _x_positions(view)
    is_numeric = _has_numeric_x(view)
    if is_numeric and 0 < _WIDEST_LINEAR_RANGE * x.min() < x.max():
        panel.set_xscale("log")
    panel.set_xlabel(view.x_key, fontsize=8)
    if is_numeric and len(x) > _MOST_TICKS:
        return
    named = range(0, len(x), math.ceil(len(x) / _MOST_TICKS))
    labels = [style.plain_text(view.label(view.x_key, position)) for position in named]
    is_crowded = sum(map(len, labels)) > _MOST_UPRIGHT_CHARACTERS
    panel.set_xticks(x[named], labels, rotation=45 if is_crowded else 0)
    panel.set_xticks([], minor=True)
