"""Plots of probes: their waveforms, their filters, their survival, and a plan for them."""

import numpy as np
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.filters import FilterFunctions
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import PlannedTable, Waveforms, is_check, peak_rates
from qcns.plotting import style

_AXIS_COLORS = (style.VERMILION, style.GREEN, style.BLUE)


def _examples(probes: int) -> Array:
    """A few positions, from the lowest probe to the highest."""
    return np.unique(np.rint(np.geomspace(1, probes, 4)).astype(int)) - 1


def draw_waveforms(table: Waveforms) -> Figure:
    table = table.without_checks()
    rows = _examples(len(table.probe))
    figure, axes = style.panels(len(rows), 1, style.PAGE, 0.8 + 1.1 * len(rows), sharex=True)
    second, time_unit = style.unit_for(table.duration, "s")
    hertz, rate_unit = style.unit_for(peak_rates(table.rabi_rate).max() / (2 * np.pi), "Hz")
    for position, (panel, row) in enumerate(zip(axes[:, 0], rows, strict=True)):
        for rates, color, name in (
            (table.rabi_rate, style.BLUE, "About x"),
            (table.quadrature, style.ORANGE, "About y"),
        ):
            if rates is not None:
                values = rates[row] / (2 * np.pi * hertz)
                panel.plot(
                    table.time / second, values, color=color, drawstyle="steps-post", label=name
                )
        panel.set(ylabel=rf"$\Omega/2\pi$ ({rate_unit})", xlim=(0, table.duration / second))
        style.title(
            panel,
            position,
            f"Probe {table.probe[row]}, at {style.quantity(table.modulation_frequency[row], 'Hz')}",
        )
    axes[-1, 0].set_xlabel(f"Time $t$ ({time_unit})")
    if table.quadrature is not None:
        figure.legend(handles=axes[0, 0].lines, loc="outside upper right", ncols=2)
    return figure


def draw_filters(filters: FilterFunctions) -> Figure:
    both = filters.amplitude_filter is not None  # sequences have only F_Z, on a logarithmic axis
    figure, axes = style.panels(1 + both, 1, style.PAGE, 2.8 + 1.2 * both, sharex=True)
    rows, lowest = _examples(len(filters.probe)), 0 if both else max(filters.frequency.min(), 0)
    hertz = style.frequency_axis(axes[-1, 0], filters.frequency.max(), lowest)
    second, unit = style.unit_for(10 * np.sqrt(filters.dephasing_filter.max()), "s")
    for row, color in zip(rows, style.sweep_colors(len(rows)), strict=True):
        frequency, name = filters.frequency / hertz, f"Probe {filters.probe[row]}"
        if filters.amplitude_filter is not None:
            axes[0, 0].plot(frequency, filters.amplitude_filter[row], color=color)
        axes[-1, 0].plot(
            frequency, filters.dephasing_filter[row] / second**2, color=color, label=name
        )
    for position, (name, label) in enumerate(
        (("Amplitude", r"$F_\Omega$ (rad$^2$)"), ("Dephasing", f"$F_Z$ ({unit}$^2$)"))[not both :]
    ):
        style.title(axes[position, 0], position, f"{name} filter")
        axes[position, 0].set(ylabel=label, ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def draw_survival(counts: Survival) -> Figure:
    has_idle = counts.idle_survival is not None and len(counts.idle_survival) > 0
    figure, axes = style.panels(1, 1 + has_idle, style.PAGE, 3, width_ratios=[2, 1][: 1 + has_idle])
    panel = axes[0, 0]
    frequency = counts.modulation_frequency / style.frequency_axis(
        panel, counts.modulation_frequency.max()
    )
    for column, (axis, color) in enumerate(zip(counts.axis, _AXIS_COLORS, strict=False)):
        values = counts.survival[:, column], counts.survival_stderr[:, column]
        panel.errorbar(frequency, *values, color=color, label=f"+{axis}", **style.DOTS)
        if has_idle:
            second, unit = style.unit_for(counts.idle_delay.max(), "s")
            panel.plot(
                frequency, counts.minus_survival[:, column], "x", color=color, label=f"−{axis}"
            )
            for sign, marker in ((1, "o"), (-1, "x")):
                rows = (counts.idle_axis == axis) & (counts.idle_sign == sign)
                axes[0, 1].plot(
                    counts.idle_delay[rows] / second,
                    counts.idle_survival[rows],
                    marker,
                    color=color,
                )
    panel.set_ylabel("Survival probability")
    style.title(panel, 0, "Probes")
    if has_idle:
        axes[0, 1].set_xlabel(f"Delay ({unit})")
        style.title(axes[0, 1], 1, "Idle rows")
    figure.legend(loc="outside upper center", ncols=6)
    return figure


def draw_plan(plan: PlannedTable) -> Figure:
    figure, axes = style.panels(2, 1, style.PAGE, 4, sharex=True)
    above, below = axes[:, 0]
    hertz = style.frequency_axis(below, plan.modulation_frequency.max())
    relative = 100 * plan.forecast_stderr / plan.settings["plan"]["level_per_hz"]
    above.plot(plan.frequency / hertz, relative, "o", color=style.BLUE)
    above.set(ylabel="Standard error (%)", ylim=(0, 1.15 * relative.max()))
    plan = plan.take("probe", ~is_check(plan.roles()))
    for axis, shots, color, marker in zip(
        plan.axis, plan.shots.T, _AXIS_COLORS, "ox+", strict=True
    ):
        below.plot(plan.modulation_frequency / hertz, shots, marker, color=color, label=f"±{axis}")
    below.set(ylabel="Shots of a row", ylim=(0, 1.15 * plan.shots.max()))
    style.title(above, 0, "Forecast for each bin, at the guessed level")
    style.title(below, 1, f"{len(plan.probe)} probes of {style.quantity(plan.duration, 's')}")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
