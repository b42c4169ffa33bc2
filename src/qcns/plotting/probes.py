"""Plots of the probes, which are the drive waveforms that measure the noise.

They show the waveforms, their filter functions, the probability that a state survives each, and the
forecast for a planned experiment.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.filters import FilterFunctions
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import PlannedTable, Waveforms, is_check, peak_rates
from qcns.plotting import style

_AXIS_COLORS = (style.VERMILION, style.GREEN, style.BLUE)  # for the qubit's axes x, y and z
_AXIS_MARKERS = ("o", "x", "+")
_MOST_EXAMPLES = 4  # probes whose waveform or filter is drawn


def _example_positions(probes: int) -> Array:
    """The indices of up to four probe waveforms to draw as examples, out of `probes` in all.

    They are evenly spaced on a logarithmic scale, from the first to the last.
    """
    numbers = np.rint(np.geomspace(1, probes, _MOST_EXAMPLES)).astype(int)
    return np.unique(numbers) - 1


def draw_waveforms(table: Waveforms) -> Figure:
    """Plot the Rabi rate against time for a few of the probes, with a panel for each."""
    table = table.without_checks()
    rows = _example_positions(len(table.probe))
    figure, axes = style.panels(len(rows), 1, style.PAGE, 0.8 + 1.1 * len(rows), sharex=True)
    second, time_unit = style.unit_for(table.duration, "s")
    hertz, rate_unit = style.unit_for(peak_rates(table.rabi_rate).max() / (2 * np.pi), "Hz")
    time = table.time / second
    drives = [(table.rabi_rate, style.BLUE, "About x")]
    if table.quadrature is not None:
        drives.append((table.quadrature, style.ORANGE, "About y"))

    for position, (panel, row) in enumerate(zip(axes[:, 0], rows, strict=True)):
        for rates, color, label in drives:
            rate = rates[row] / (2 * np.pi * hertz)
            panel.plot(time, rate, color=color, drawstyle="steps-post", label=label)
        panel.set(ylabel=rf"$\Omega/2\pi$ ({rate_unit})", xlim=(0, table.duration / second))
        frequency = style.quantity(table.modulation_frequency[row], "Hz")
        style.title(panel, position, f"Probe {table.probe[row]}, at {frequency}")
    axes[-1, 0].set_xlabel(f"Time $t$ ({time_unit})")
    if table.quadrature is not None:
        figure.legend(handles=axes[0, 0].lines, loc="outside upper right", ncols=2)
    return figure


def draw_filters(filters: FilterFunctions) -> Figure:
    """Plot the amplitude and the dephasing filter function of a few probes against frequency.

    Pulse sequences, such as CPMG, have only the dephasing filter, which is drawn on a logarithmic
    frequency axis.
    """
    if filters.amplitude_filter is None:
        figure, axes = style.panels(1, 1, style.PAGE, 2.8, sharex=True)
        lowest = max(filters.frequency.min(), 0)
    else:
        figure, axes = style.panels(2, 1, style.PAGE, 4.0, sharex=True)
        lowest = 0
    panels = axes[:, 0]
    hertz = style.frequency_axis(panels[-1], filters.frequency.max(), lowest)
    frequency = filters.frequency / hertz
    rows = _example_positions(len(filters.probe))
    colors = style.sweep_colors(len(rows))

    if filters.amplitude_filter is not None:
        for row, color in zip(rows, colors, strict=True):
            panels[0].plot(frequency, filters.amplitude_filter[row], color=color)
        style.title(panels[0], 0, "Amplitude filter")
        panels[0].set(ylabel=r"$F_\Omega$ (rad$^2$)", ylim=(0, None))

    # F_Z is in s². The factor of 10 keeps its largest value between 0.01 and 10⁴ in the unit.
    second, unit = style.unit_for(10 * np.sqrt(filters.dephasing_filter.max()), "s")
    for row, color in zip(rows, colors, strict=True):
        values = filters.dephasing_filter[row] / second**2
        panels[-1].plot(frequency, values, color=color, label=f"Probe {filters.probe[row]}")
    style.title(panels[-1], len(panels) - 1, "Dephasing filter")
    panels[-1].set(ylabel=f"$F_Z$ ({unit}$^2$)", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=_MOST_EXAMPLES)
    return figure


def draw_survival(counts: Survival) -> Figure:
    """Plot the probability that a state along x, y or z survives each probe, against frequency.

    `counts` holds the measured or simulated probabilities. If it has measurements in which the
    qubit only waits, they get a second panel.
    """
    has_idle_rows = counts.idle_survival is not None and len(counts.idle_survival) > 0
    widths = [2, 1] if has_idle_rows else [2]
    figure, axes = style.panels(1, len(widths), style.PAGE, 3, width_ratios=widths)
    panel = axes[0, 0]
    hertz = style.frequency_axis(panel, counts.modulation_frequency.max())
    frequency = counts.modulation_frequency / hertz
    for column, (axis, color) in enumerate(zip(counts.axis, _AXIS_COLORS, strict=False)):
        survival = counts.survival[:, column]
        stderr = counts.survival_stderr[:, column]
        panel.errorbar(frequency, survival, stderr, color=color, label=f"+{axis}", **style.DOTS)
        if has_idle_rows:
            minus_survival = counts.minus_survival[:, column]
            panel.plot(frequency, minus_survival, "x", color=color, label=f"−{axis}")
    panel.set_ylabel("Survival probability")
    style.title(panel, 0, "Probes")
    if has_idle_rows:
        _draw_idle_rows(axes[0, 1], counts)
        style.title(axes[0, 1], 1, "Idle rows")
    figure.legend(loc="outside upper center", ncols=6)
    return figure


def _draw_idle_rows(panel: Axes, counts: Survival) -> None:
    """Draw the survival probability after a wait with no drive, against the length of the wait.

    `counts` holds the probabilities that the qubit is still found in the prepared state. Each of
    the states ±x, ±y and ±z has its own colour and marker.
    """
    second, unit = style.unit_for(counts.idle_delay.max(), "s")
    for axis, color in zip(counts.axis, _AXIS_COLORS, strict=False):
        for sign, marker in ((1, "o"), (-1, "x")):
            rows = (counts.idle_axis == axis) & (counts.idle_sign == sign)
            delay = counts.idle_delay[rows] / second
            panel.plot(delay, counts.idle_survival[rows], marker, color=color)
    panel.set_xlabel(f"Delay ({unit})")


def draw_plan(plan: PlannedTable) -> Figure:
    """Plot the forecast for a planned noise measurement.

    One panel has the spectrum's expected standard error in each frequency bin, in percent. The
    other has the number of shots to take with each probe waveform.
    """
    figure, axes = style.panels(2, 1, style.PAGE, 4, sharex=True)
    error_panel, shots_panel = axes[:, 0]
    hertz = style.frequency_axis(shots_panel, plan.modulation_frequency.max())

    percent = 100 * plan.forecast_stderr / plan.settings["plan"]["level_per_hz"]
    error_panel.plot(plan.frequency / hertz, percent, "o", color=style.BLUE)
    error_panel.set(ylabel="Standard error (%)", ylim=(0, style.HEADROOM * percent.max()))
    style.title(error_panel, 0, "Forecast for each bin, at the guessed level")

    probes = plan.take("probe", ~is_check(plan.roles()))
    frequency = probes.modulation_frequency / hertz
    for axis, shots, color, marker in zip(
        probes.axis, probes.shots.T, _AXIS_COLORS, _AXIS_MARKERS, strict=True
    ):
        shots_panel.plot(frequency, shots, marker, color=color, label=f"±{axis}")
    shots_panel.set(ylabel="Shots of a row", ylim=(0, style.HEADROOM * probes.shots.max()))
    duration = style.quantity(probes.duration, "s")
    style.title(shots_panel, 1, f"{len(probes.probe)} probes of {duration}")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
