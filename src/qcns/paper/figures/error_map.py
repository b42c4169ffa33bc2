"""Figure 9: the median error of the spectrum, against the detuning and T2 together."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from qcns.arrays import Array
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.plotting import style

_MOST_LABELLED = 6  # cells along an axis that have room for their numbers
_UNDEFINED_HATCH = "///"


def draw_error_map(spectra: Mapping[str, Sequence[SimulatedSpectrum]]) -> Figure:
    """A column for each family and a row for each estimator.

    Grey cells were not simulated. Hatched cells were, but have no true noise to compare with.
    """
    cases = next(iter(spectra.values()))
    detunings = sorted({case.detuning for case in cases})
    times = sorted({case.t2 for case in cases}, reverse=True)
    columns = len(spectra)
    width = min(style.PAGE, 1.2 + 2.5 * columns)
    figure, axes = style.panels(2, columns, width, 4.3, sharex=True, sharey=True)
    norm = LogNorm(0.1, 100, clip=True)
    has_gaps = has_undefined = False
    for column, (family, results) in enumerate(spectra.items()):
        percent = np.full((2, len(times), len(detunings)), np.nan)
        is_simulated = np.zeros(percent.shape[1:], bool)
        for result in results:
            cell = times.index(result.t2), detunings.index(result.detuning)
            percent[:, *cell] = np.maximum(100 * result.median_error[:2], 1e-9)
            is_simulated[cell] = True
        is_undefined = is_simulated & np.isnan(percent[0])
        has_gaps |= not is_simulated.all()
        has_undefined |= bool(is_undefined.any())
        for row, estimator in enumerate(cases[0].estimator[:2]):
            panel = axes[row, column]
            image = panel.imshow(
                percent[row], norm=norm, cmap="cividis", aspect="auto", origin="lower"
            )
            panel.set_facecolor(style.GREY)
            if is_undefined.any():
                _hatch_cells(panel, is_undefined)
            if max(len(detunings) * max(1, columns / 2), len(times)) <= _MOST_LABELLED:
                _write_cells(panel, percent[row])
            separator = "\n" if columns > 2 else " "
            name = f"{style.family_name(family)},{separator}{style.ESTIMATOR_NAMES[estimator]}"
            style.title(panel, row * columns + column, name)
        axes[1, column].set_xlabel(style.DETUNING_LABEL)
    _label(axes[0, 0].xaxis, [f"{d / 1e6:.3g}" for d in detunings], 10 // max(2, columns))
    _label(axes[0, 0].yaxis, [f"{t * 1e6:.3g}" if np.isfinite(t) else "∞" for t in times], 8)
    for panel in axes[:, 0]:
        panel.set_ylabel("$T_2$ (µs)")
    label = "Median error of the spectrum (%)"
    figure.colorbar(image, ax=axes, label=label, extend="both", format="%g", aspect=35)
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
    return figure


def _hatch_cells(panel: Axes, chosen: Array) -> None:
    """Cover the `chosen` cells, (T2, detuning), with hatching on white."""
    row_edges, column_edges = (np.arange(count + 1) - 0.5 for count in chosen.shape)
    cells = np.ma.masked_array(np.zeros(chosen.shape), ~chosen)
    white = ListedColormap(["white"])
    panel.pcolor(
        column_edges, row_edges, cells, cmap=white, edgecolor="grey", hatch=_UNDEFINED_HATCH
    )


def _write_cells(panel: Axes, percent: Array) -> None:
    for row, column in np.argwhere(np.isfinite(percent)):
        value = percent[row, column]
        text = f"{value:.0f}" if value >= 10 else f"{value:.2f}" if value < 1 else f"{value:.1f}"
        color = "black" if value > 5 else "white"
        panel.text(column, row, text, ha="center", va="center", color=color, fontsize=8)


def _label(axis: Axis, labels: list[str], most: int) -> None:
    step = -(-len(labels) // most)
    axis.set_ticks(range(0, len(labels), step), labels[::step])
