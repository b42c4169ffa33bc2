"""Figure 9: a map of a reconstructed noise spectrum's median error, against detuning and T2."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from qcns.arrays import Array
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.plotting import style

_MOST_LABELLED = 6  # cells along an axis that have room for their numbers
_MOST_DETUNING_TICKS = 10  # across the whole figure
_MOST_T2_TICKS = 8
_ESTIMATORS = 2  # the figure has a row for each of the first two: linear and log-ratio
_COLOR_RANGE = (0.1, 100)  # percent
_LIGHT_CELL = 5  # percent: above this a cell's colour is light, so its text is black
_SMALLEST_PERCENT = 1e-9  # stands for an error of zero, which a logarithmic scale cannot show
_UNDEFINED_HATCH = "///"


def draw_error_map(spectra: Mapping[str, Sequence[SimulatedSpectrum]]) -> Figure:
    """Figure 9: a colour map of the reconstructed spectrum's median error, by detuning and T2.

    `spectra` has the simulated spectra of each kind of probe pulse. Each kind gets a column, and
    each of two formulas of the analysis gets a row. Grey cells were not simulated. Hatched cells
    were, but have no true noise to compare with.
    """
    cases = next(iter(spectra.values()))
    detunings = sorted({case.detuning for case in cases})
    times = sorted({case.t2 for case in cases}, reverse=True)
    columns = len(spectra)
    width = min(style.PAGE, 1.2 + 2.5 * columns)
    figure, axes = style.panels(_ESTIMATORS, columns, width, 4.3, sharex=True, sharey=True)
    norm = LogNorm(*_COLOR_RANGE, clip=True)
    narrowing = max(1, columns / 2)  # more than two columns make each panel narrower
    has_room_for_numbers = max(len(detunings) * narrowing, len(times)) <= _MOST_LABELLED
    separator = "\n" if columns > 2 else " "

    has_gaps = False
    has_undefined = False
    for column, (family, results) in enumerate(spectra.items()):
        percent, is_simulated = _error_grid(results, times, detunings)
        is_undefined = is_simulated & np.isnan(percent[0])
        has_gaps |= not is_simulated.all()
        has_undefined |= bool(is_undefined.any())
        for row, estimator in enumerate(cases[0].estimator[:_ESTIMATORS]):
            panel = axes[row, column]
            image = _draw_cells(panel, percent[row], is_undefined, norm)
            if has_room_for_numbers:
                _write_cells(panel, percent[row])
            name = f"{style.family_name(family)},{separator}{style.ESTIMATOR_NAMES[estimator]}"
            style.title(panel, row * columns + column, name)

    _label_axes(axes, times, detunings)
    label = "Median error of the spectrum (%)"
    figure.colorbar(image, ax=axes, label=label, extend="both", format="%g", aspect=35)
    _add_legend(figure, has_undefined=has_undefined, has_gaps=has_gaps)
    return figure


def _error_grid(
    spectra: Sequence[SimulatedSpectrum], times: list[float], detunings: list[float]
) -> tuple[Array, Array]:
    """Arrange the median errors of simulated `spectra` on a grid of T2 `times` and `detunings`.

    Returns the errors in percent, as (formula of the analysis, T2, detuning), and a mask of the
    cells that were simulated.
    """
    percent = np.full((_ESTIMATORS, len(times), len(detunings)), np.nan)
    is_simulated = np.zeros((len(times), len(detunings)), bool)
    for spectrum in spectra:
        row = times.index(spectrum.t2)
        column = detunings.index(spectrum.detuning)
        errors = 100 * spectrum.median_error[:_ESTIMATORS]
        percent[:, row, column] = np.maximum(errors, _SMALLEST_PERCENT)
        is_simulated[row, column] = True
    return percent, is_simulated


def _draw_cells(panel: Axes, percent: Array, is_undefined: Array, norm: LogNorm) -> AxesImage:
    """Draw the errors `percent`, (T2, detuning), as a colour map in `panel`, and return the image.

    `norm` is the colour scale. The cells that `is_undefined` marks are hatched.
    """
    image = panel.imshow(percent, norm=norm, cmap="cividis", aspect="auto", origin="lower")
    panel.set_facecolor(style.GREY)
    if is_undefined.any():
        _hatch_cells(panel, is_undefined)
    return image


def _hatch_cells(panel: Axes, chosen: Array) -> None:
    """Hatch the cells of the colour map in `panel` for which the 2-D mask `chosen` is true."""
    rows, columns = chosen.shape
    row_edges = np.arange(rows + 1) - 0.5
    column_edges = np.arange(columns + 1) - 0.5
    cells = np.ma.masked_array(np.zeros(chosen.shape), ~chosen)
    white = ListedColormap(["white"])
    panel.pcolor(
        column_edges, row_edges, cells, cmap=white, edgecolor="grey", hatch=_UNDEFINED_HATCH
    )


def _write_cells(panel: Axes, percent: Array) -> None:
    """Write each finite value of the 2-D array `percent` into its cell of a colour map."""
    for row, column in np.argwhere(np.isfinite(percent)):
        value = percent[row, column]
        color = "black" if value > _LIGHT_CELL else "white"
        text = _cell_text(value)
        panel.text(column, row, text, ha="center", va="center", color=color, fontsize=8)


def _cell_text(percent: float) -> str:
    """Format an error in percent with about two significant digits."""
    if percent >= 10:
        return f"{percent:.0f}"
    if percent >= 1:
        return f"{percent:.1f}"
    return f"{percent:.2f}"


def _label_axes(axes: Array, times: list[float], detunings: list[float]) -> None:
    """Label the error map's axes with the T2 `times`, in s, and the `detunings`, in rad/s."""
    columns = axes.shape[1]
    detuning_labels = [f"{detuning / 1e6:.3g}" for detuning in detunings]
    t2_labels = [f"{t2 * 1e6:.3g}" if np.isfinite(t2) else "∞" for t2 in times]
    _set_ticks(axes[0, 0].xaxis, detuning_labels, _MOST_DETUNING_TICKS // max(2, columns))
    _set_ticks(axes[0, 0].yaxis, t2_labels, _MOST_T2_TICKS)
    for panel in axes[-1]:
        panel.set_xlabel(style.DETUNING_LABEL)
    for panel in axes[:, 0]:
        panel.set_ylabel("$T_2$ (µs)")


def _set_ticks(axis: Axis, labels: list[str], most: int) -> None:
    """Put at most `most` evenly spaced ticks on an axis whose cells have these `labels`."""
    step = math.ceil(len(labels) / most)
    axis.set_ticks(range(0, len(labels), step), labels[::step])


def _add_legend(figure: Figure, *, has_undefined: bool, has_gaps: bool) -> None:
    """Add a legend to a `figure` of colour maps, for the cells that show no error value.

    `has_undefined` says that some are hatched, as the true spectrum is zero. `has_gaps` says that
    some are grey, as they were not simulated.
    """
    handles = []
    if has_undefined:
        label = "No relative error: the true spectrum is zero"
        handles.append(
            Patch(facecolor="white", edgecolor="grey", hatch=_UNDEFINED_HATCH, label=label)
        )
    if has_gaps:
        handles.append(Patch(facecolor=style.GREY, edgecolor="grey", label="Not simulated"))
    if handles:
        figure.legend(handles=handles, loc="outside lower right")
