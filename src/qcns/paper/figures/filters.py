"""Figures 2 to 4: the example waveforms and their filter functions."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.paper.examples import FirstOrderFilters, HigherOrderFilters, RootFilters
from qcns.plotting import style

_LABELS = [
    ("Time $t$ (µs)", r"$\Omega/2\pi$ (MHz)"),
    (style.FREQUENCY_LABEL, r"$F_\Omega$ (rad$^2$)"),
    (style.FREQUENCY_LABEL, r"$F_Z$ (µs$^2$)"),
]


def draw_comparison(filters: FirstOrderFilters) -> Figure:
    figure, axes = style.panels(2, 3, style.PAGE, 3.9, sharex="col", sharey="col")
    circles = {"linestyle": "none", "marker": "o", "markerfacecolor": "none", "color": style.ORANGE}
    if np.isfinite(filters.rabi_rate[filters.row("optimized")]).all():
        _draw_row(axes[0], filters, "optimized", label="Optimised", markevery=0.07, **circles)
    else:
        _draw_row(axes[0], filters, "optimized", label="Optimised: no solution", **circles)
    _draw_row(axes[0], filters, "dephasing_robust", color=style.BLUE, label="Dephasing-robust")
    _draw_row(axes[1], filters, "dpss", color=style.GREEN, label="DPSS")
    _finish(axes, filters, harmonics=(2, 4))
    handles = [line for row in axes for line in row[0].lines]
    figure.legend(handles=handles, loc="outside upper center", ncols=3)
    return figure


def draw_roots(filters: RootFilters) -> Figure:
    figure, axes = style.panels(3, 3, style.PAGE, 5.2, sharex="col")
    for row, name, color in zip(axes, filters.waveform, style.sweep_colors(4), strict=False):
        _draw_row(row, filters, name, color=color)
    _finish(axes, filters, harmonics=(2, 10))
    for position, root in enumerate(filters.root):
        style.title(axes[position, 0], 3 * position, rf"$\Omega_0/\lambda = {root:.2f}$")
    return figure


def draw_higher_order(filters: HigherOrderFilters) -> Figure:
    figure, axes = style.panels(1, 2, 6.2, 2.95, sharey=True)
    for position, (panel, name) in enumerate(zip(axes[0], filters.waveform, strict=True)):
        image = panel.pcolormesh(
            filters.frequency / 1e6,
            filters.frequency_prime / 1e6,
            filters.magnitude[position].T,
            vmin=0,
            vmax=filters.magnitude.max(),
            cmap="Blues",
            rasterized=True,
        )
        # A margin keeps the peaks on the axes clear of the frame.
        limits = np.array([-0.03, 1]) * filters.frequency[-1] / 1e6
        panel.set(xlim=limits, ylim=limits, aspect="equal", xlabel=style.FREQUENCY_LABEL)
        panel.locator_params(nbins=4)
        panel.set_facecolor(image.cmap(0.0))
        style.title(panel, position, style.family_name(name))
    axes[0, 0].set_ylabel(r"Frequency $\omega$′$/2\pi$ (MHz)")
    figure.colorbar(image, ax=axes, label=r"$|G_Z|/T^4$", shrink=0.9)
    return figure


def _draw_row(axes: Array, filters: FirstOrderFilters, name: str, **look: Any) -> None:
    row, frequency = filters.row(name), filters.frequency / 1e6
    axes[0].plot(filters.time * 1e6, filters.rabi_rate[row] / (2e6 * np.pi), **look)
    axes[1].plot(frequency, filters.amplitude_filter[row], **look)
    axes[2].plot(frequency, filters.dephasing_filter[row] * 1e12, **look)


def _finish(axes: Array, filters: FirstOrderFilters, harmonics: tuple[int, int]) -> None:
    spans = [filters.duration * 1e6, *(n * filters.modulation_frequency / 1e6 for n in harmonics)]
    for position, panel in enumerate(axes.flat):
        span = spans[position % 3]  # with a margin, so that the frame hides no peak at zero
        panel.set(xlim=(-0.025 * span, 1.025 * span), ylabel=_LABELS[position % 3][1])
        style.title(panel, position)
    for panel, (label, _) in zip(axes[-1], _LABELS, strict=True):
        panel.set_xlabel(label)
