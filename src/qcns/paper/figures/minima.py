"""Figure 10: the drives that result from optimising against dephasing from random starts.

They are shown beside the paper's drive, Ω₀ sin λt with Ω₀/λ at the first root of the Bessel
function J₀, which is called the first-root sine.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from qcns.arrays import Array
from qcns.datasets.minima import Minima
from qcns.plotting import style

_MOST_WAVEFORMS = 8  # more would be too thin to read
_MOST_DRAWN_CYCLES = 25  # a carrier with more cycles would be a blur, so its envelope is drawn
_ROW_SPACING = 2.4  # between waveforms whose peaks are scaled to 1
_ROW_MARGIN = 0.6  # of a row's height, beyond the first row and the last
_OBJECTIVE_MARGIN = 1.5  # the factor by which the axis of objectives reaches past its values
_NARROW_RANGE = 50  # on a narrower logarithmic axis, the powers of ten are too few labels
_MEGAHERTZ = 2e6 * np.pi  # in rad/s

# Each outcome has its own marker and its own kind of line, so that colour is never needed.
_MINIMUM = "Minimum"
_STATIONARY = "Stationary, but flat or a saddle"
_UNCONVERGED = "Not converged"
_MARKERS: dict[str, dict[str, Any]] = {
    _MINIMUM: {"color": style.BLUE, "marker": "o"},
    _STATIONARY: {"color": style.GREEN, "marker": "s", "markerfacecolor": "none"},
    _UNCONVERGED: {"color": style.VERMILION, "marker": "x", "markeredgewidth": 1.2},
}
_LINES: dict[str, Any] = {_MINIMUM: "-", _STATIONARY: "-.", _UNCONVERGED: ":"}
_SINE: dict[str, Any] = {"color": "black", "label": "First-root sine"}


def draw_minima(minima: Minima) -> Figure:
    """Draw figure 10: the drives that were optimised against dephasing from random starts.

    Each modulation frequency in `minima` has a row. The left panel has the waveforms, and the right
    their sensitivity to dephasing. Both show the paper's sine drive for comparison.
    """
    rows = len(minima.modulation_frequency)
    figure, axes = style.panels(rows, 2, style.PAGE, 0.4 + 2.9 * rows, width_ratios=[2.2, 1])
    outcomes = _outcomes(minima)
    for row, frequency in enumerate(minima.modulation_frequency):
        _draw_waveforms(axes[row, 0], minima, row, outcomes[row])
        _draw_objectives(axes[row, 1], minima, row, outcomes[row])
        heading = f"Waveforms at {style.quantity(frequency, 'Hz')}"
        if _cycles(minima, row) > _MOST_DRAWN_CYCLES:
            heading += ", as the extremes of each cycle"
        if len(minima.start) > _MOST_WAVEFORMS:
            heading += f" (first {_MOST_WAVEFORMS})"
        style.title(axes[row, 0], 2 * row, heading)
        converged = np.count_nonzero(minima.converged[row])
        style.title(axes[row, 1], 2 * row + 1, f"{converged} of {len(minima.start)} converged")

    handles = [Line2D([], [], **_SINE)]
    for outcome, marker in _MARKERS.items():
        if outcome in outcomes:
            handles.append(Line2D([], [], label=outcome, linestyle=_LINES[outcome], **marker))
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    return figure


def _outcomes(minima: Minima) -> Array:
    """The legend's label for how each optimisation of a drive ended: (frequency, random start).

    It ended on a minimum, ended on a flat or a saddle point, or did not converge.
    """
    if_converged = np.where(minima.is_minimum, _MINIMUM, _STATIONARY)
    return np.where(minima.converged, if_converged, _UNCONVERGED)


def _cycles(minima: Minima, row: int) -> int:
    """The number of modulation cycles in the optimised drives at index `row` of `minima`."""
    duration = len(minima.time) * (minima.time[1] - minima.time[0])
    return round(minima.modulation_frequency[row] * duration)


def _draw_waveforms(panel: Axes, minima: Minima, row: int, outcomes: Array) -> None:
    """Plot the paper's sine drive and, below it, the first few drives optimised from random starts.

    `row` is the index of their modulation frequency in `minima`. `outcomes` says how each
    optimisation ended, which sets the line's style. Each waveform is scaled to its own peak, which
    the right axis gives in MHz.
    """
    seconds_per_unit, unit = style.unit_for(minima.time[-1], "s")
    time = minima.time / seconds_per_unit
    shown = slice(_MOST_WAVEFORMS)
    rates = [minima.sine_rabi_rate[row], *minima.rabi_rate[row, shown]]
    looks: list[dict[str, Any]] = [{"color": _SINE["color"]}]
    for outcome in outcomes[shown]:
        looks.append({"color": _MARKERS[outcome]["color"], "linestyle": _LINES[outcome]})

    levels = -_ROW_SPACING * np.arange(len(rates))
    peaks = np.abs(rates).max(axis=1)
    for rate, peak, level, look in zip(rates, peaks, levels, looks, strict=True):
        _draw_waveform(panel, time, level + rate / peak, _cycles(minima, row), look)

    panel.set_yticks(levels, ["Sine", *map(str, minima.start[shown])])
    panel.set(xlim=(0, time[-1]), xlabel=f"Time $t$ ({unit})", ylabel="Start")
    panel.set_ylim(levels[-1] - _ROW_MARGIN * _ROW_SPACING, _ROW_MARGIN * _ROW_SPACING)
    right = panel.secondary_yaxis("right")
    right.set_yticks(levels, [f"{peak / _MEGAHERTZ:.3g}" for peak in peaks])
    right.set_ylabel(r"Peak of $|\Omega|/2\pi$ (MHz)")


def _draw_waveform(
    panel: Axes, time: Array, height: Array, cycles: int, look: dict[str, Any]
) -> None:
    """Plot a waveform's `height` against `time`, or only its envelope if it has many `cycles`.

    `look` has Matplotlib's line options.
    """
    if cycles <= _MOST_DRAWN_CYCLES:
        panel.plot(time, height, linewidth=0.8, **look)
        return
    firsts = np.arange(cycles) * len(time) // cycles
    middles = time[firsts] + time[-1] / (2 * cycles)
    top = np.maximum.reduceat(height, firsts)
    bottom = np.minimum.reduceat(height, firsts)
    panel.fill_between(middles, bottom, top, color=look["color"], alpha=0.15, linewidth=0)
    panel.plot(middles, top, middles, bottom, linewidth=0.8, **look)


def _draw_objectives(panel: Axes, minima: Minima, row: int, outcomes: Array) -> None:
    """Plot the sensitivity to dephasing of each drive that was optimised from a random start.

    It is divided by that of the paper's sine drive. `row` is the index of the modulation frequency
    in `minima`. `outcomes` says how each optimisation ended, which sets its marker.
    """
    ratios = minima.objective_ratio[row]
    panel.axvline(1, linewidth=0.8, **_SINE)
    for outcome, marker in _MARKERS.items():
        chosen = outcomes == outcome
        panel.plot(ratios[chosen], minima.start[chosen], linestyle="none", markersize=5, **marker)

    lowest = np.nanmin([*ratios, 1]) / _OBJECTIVE_MARGIN
    highest = np.nanmax([*ratios, 1]) * _OBJECTIVE_MARGIN
    panel.set(xscale="log", xlim=(lowest, highest), xlabel="Objective over the sine's")
    is_narrow = highest / lowest < _NARROW_RANGE
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,)))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    panel.xaxis.set_minor_formatter(NullFormatter())

    count = len(minima.start)
    margin = _ROW_MARGIN * max(1, count / _MOST_WAVEFORMS)
    panel.set(ylim=(count + margin, -margin), ylabel="Start")
    ticks = MaxNLocator(_MOST_WAVEFORMS, integer=True).tick_values(0, count)
    panel.set_yticks([tick for tick in ticks if 1 <= tick <= count])
    panel.grid(axis="y", color=style.GREY, linewidth=0.5)
