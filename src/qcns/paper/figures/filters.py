"""Draw the paper's figures 2 to 4, which show drive waveforms and their filter functions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from qcns.arrays import Array
from qcns.paper.examples import FirstOrderFilters, HigherOrderFilters, RootFilters
from qcns.paper.figures import axis_scales, marks
from qcns.plotting import style

_X_LABELS = ("Time $t$ (µs)", style.FREQUENCY_LABEL, style.FREQUENCY_LABEL)
_Y_LABELS = (r"$\Omega/2\pi$ (MHz)", r"$F_\Omega$ (rad$^2$)", r"$F_Z$ (µs$^2$)")
_WIDTHS = (1, 1, 1.45)  # of the columns: F_Z has the most teeth to keep apart
_X_INTERVALS = (3, 3, 6)  # the most between the ticks of each column
_MARGIN = 0.025  # of an x axis, so that the frame hides no peak at zero
_SQUARE_MICROSECONDS = 1e12  # in one s², the unit of F_Z
_MOST_CIRCLES = 20  # in a panel: more would touch each other in print

# A wide pale line stays visible on both sides of a thin one that lies on it.
_OPTIMIZED: dict[str, Any] = {
    "color": "#F3CF80",
    "linewidth": 2.2,
    "marker": "o",
    "markersize": 3.8,
    "markerfacecolor": "white",
    "markeredgecolor": style.VERMILION,
}

# The peaks of G_Z that the paper names, in units of λ.
_PEAKS = ((0, 1), (1, 0), (1, 2), (2, 1))
_RING_RADIUS = 0.24  # in units of λ: it encloses both lobes of a peak at the paper's ten cycles
_HARMONIC_NAMES = ("0", "λ", "2λ")


def draw_comparison(filters: FirstOrderFilters) -> Figure:
    """Draw figure 2: three drives, with their filter functions for amplitude noise and dephasing.

    The top row has the numerically optimised drive and a sine, and the bottom row a sine with a
    Slepian (DPSS) envelope. The filters have logarithmic axes, which show their sidelobes and their
    values near zero frequency.
    """
    figure, axes = _filter_panels(filters, rows=2, height=4.1, harmonics=(2, 3.5))
    _draw_optimized(axes[0], filters)
    thin = {"color": style.BLUE, "linewidth": 0.7}
    _draw_row(axes[0], filters, "dephasing_robust", label="Dephasing-robust", **thin)
    _draw_row(axes[1], filters, "dpss", color=style.GREEN, linewidth=0.9, label="DPSS")
    axis_scales.show_sidelobes(axes[0, 1], np.nanmax(filters.amplitude_filter))
    axis_scales.show_sidelobes(
        axes[0, 2], np.nanmax(filters.dephasing_filter) * _SQUARE_MICROSECONDS
    )
    for position, panel in enumerate(axes.flat):
        style.title(panel, position)
    style.title(axes[0, 0], 0, "Optimised, dephasing-robust")
    style.title(axes[0, 2], 2, _static_response(filters, ["optimized", "dephasing_robust"]))
    style.title(axes[1, 0], 3, "DPSS")
    style.title(axes[1, 2], 5, _static_response(filters, ["dpss"]))
    handles = [*axes[0, 0].lines, *axes[1, 0].lines]
    figure.legend(handles=handles, loc="outside upper center", ncols=3)
    return figure


def draw_roots(filters: RootFilters) -> Figure:
    """Draw figure 3: three sine drives, with their amplitude and dephasing filter functions.

    Each row has a drive Ω₀ sin λt with Ω₀/λ at one of the first roots of the Bessel function J₀.
    """
    figure, axes = _filter_panels(filters, rows=3, height=4.9, harmonics=(2, 10))
    for position, panel in enumerate(axes.flat):
        style.title(panel, position)
    for row, name in enumerate(filters.waveform):
        _draw_row(axes[row], filters, name, color=style.BLUE, linewidth=0.8)
        root = rf"Root {row + 1}: $\Omega_0/\lambda$ = {filters.root[row]:.2f}"
        style.title(axes[row, 0], 3 * row, root)
        _point_at_second_tooth(axes[row, 2], filters, row)
    axis_scales.leave_headroom(axes[0, 2])
    return figure


def draw_higher_order(filters: HigherOrderFilters) -> Figure:
    """Draw figure 4: a colour map of each drive's second-order dephasing filter, |G_Z(ω, ω′)|.

    A ring marks each pair of frequencies at which the paper says that there is a peak.
    """
    figure, axes = style.panels(1, 2, style.PAGE, 3.25, sharey=True)
    magnitude = filters.magnitude
    # The square root keeps the weaker peaks visible on paper.
    norm = PowerNorm(0.5, vmin=0, vmax=magnitude.max())
    # The margin leaves room for the rings on the axes.
    lowest = -1.2 * _RING_RADIUS * filters.modulation_frequency / 1e6
    limits = (lowest, filters.frequency[-1] / 1e6)
    for position, panel in enumerate(axes[0]):
        image = panel.pcolormesh(
            filters.frequency / 1e6,
            filters.frequency_prime / 1e6,
            magnitude[position].T,
            norm=norm,
            cmap="bone_r",
            rasterized=True,
        )
        panel.set(xlim=limits, ylim=limits, aspect="equal", xlabel=style.FREQUENCY_LABEL)
        panel.locator_params(nbins=4)
        for peak in _PEAKS:
            _ring_peak(panel, filters, magnitude[position] / magnitude.max(), peak)
        style.title(panel, position, style.family_name(filters.waveform[position]))
    axes[0, 0].set_ylabel(r"Frequency $\omega$′$/2\pi$ (MHz)")
    figure.colorbar(image, ax=axes, label=r"$|G_Z|/T^4$", shrink=0.9)
    return figure


def _filter_panels(
    filters: FirstOrderFilters, rows: int, height: float, harmonics: tuple[float, float]
) -> tuple[Figure, Array]:
    """Make a figure with empty panels, in `rows` rows and `height` inches high, and return both.

    The three columns are for a drive from `filters`, and for its amplitude and its dephasing filter
    function. `harmonics` has the highest frequency to show for each of the two filters, in units of
    the drive's modulation frequency.
    """
    figure, axes = style.panels(
        rows, 3, style.PAGE, height, sharex="col", sharey="col", width_ratios=_WIDTHS
    )
    modulation = filters.modulation_frequency / 1e6
    spans = (filters.duration * 1e6, harmonics[0] * modulation, harmonics[1] * modulation)
    for column, span in enumerate(spans):
        axes[-1, column].set_xlim(-_MARGIN * span, (1 + _MARGIN) * span)
        axes[-1, column].set_xlabel(_X_LABELS[column])
        axes[-1, column].locator_params(axis="x", nbins=_X_INTERVALS[column])
        axes[-1, column].locator_params(axis="y", nbins=4)
        for panel in axes[:, column]:
            panel.set_ylabel(_Y_LABELS[column])
    for _, amplitude_panel, dephasing_panel in axes:
        marks.modulation_line(amplitude_panel, modulation)
        marks.modulation_line(dephasing_panel, modulation)
        dephasing_panel.axvspan(0, modulation, facecolor=marks.SHADE, zorder=0)
    return figure, axes


def _draw_row(axes: Array, filters: FirstOrderFilters, name: str, **look: Any) -> None:
    """Plot a drive, its amplitude filter function and its dephasing one, in the three `axes`.

    `name` picks the drive from `filters`, and `look` has Matplotlib's line options.
    """
    row = filters.row(name)
    frequency = filters.frequency / 1e6
    axes[0].plot(filters.time * 1e6, filters.rabi_rate[row] / (2e6 * np.pi), **look)
    axes[1].plot(frequency, filters.amplitude_filter[row], **look)
    axes[2].plot(frequency, filters.dephasing_filter[row] * _SQUARE_MICROSECONDS, **look)


def _draw_optimized(axes: Array, filters: FirstOrderFilters) -> None:
    """Plot the numerically optimised drive and its two filter functions, in the three `axes`.

    Circles mark the curves' peaks, so that they stay visible under another drive's curves.
    """
    is_solved = np.isfinite(filters.rabi_rate[filters.row("optimized")]).all()
    label = "Optimised" if is_solved else "Optimised: no solution"
    _draw_row(axes, filters, "optimized", label=label, **_OPTIMIZED)
    for panel in axes:
        line = panel.lines[-1]
        shown = line.get_xdata() <= panel.get_xlim()[1]
        line.set_markevery(marks.crests(line.get_ydata()[shown], _MOST_CIRCLES))


def _static_response(filters: FirstOrderFilters, names: list[str]) -> str:
    """A panel's title that says how strongly the drives `names` in `filters` feel a detuning.

    It gives the dephasing filter function at 0 Hz as a share of its peak, for the worst of them.
    """
    curves = filters.dephasing_filter[[filters.row(name) for name in names]]
    share = np.nanmax(curves[:, 0] / curves.max(axis=1))
    return f"$F_Z(0)$: {marks.percent(share)} of the peak"


def _point_at_second_tooth(panel: Axes, filters: RootFilters, row: int) -> None:
    """Draw an arrow to the peak of a sine drive's dephasing filter function at twice its frequency.

    `row` is the drive's index in `filters`. For all but the first drive, the label gives the peak's
    area as a share of the first drive's.
    """
    frequency = 2 * filters.modulation_frequency
    height = (
        np.interp(frequency, filters.frequency, filters.dephasing_filter[row])
        * _SQUARE_MICROSECONDS
    )
    area = filters.tooth_area[:, list(filters.harmonic).index(2)]
    text = "2λ"
    if row > 0:
        text += f": {marks.percent(area[row] / area[0])} of root 1"
    panel.annotate(
        text,
        xy=(frequency / 1e6, height),
        xytext=(frequency / 1e6, 0.87),
        textcoords=panel.get_xaxis_transform(),
        horizontalalignment="left",
        arrowprops={"arrowstyle": "->", "linewidth": 0.6, "relpos": (0, 0), "patchA": None},
        **marks.NOTE,
    )


def _ring_peak(
    panel: Axes, filters: HigherOrderFilters, share: Array, peak: tuple[int, int]
) -> None:
    """Draw a ring around one peak in the colour map of a filter function of two frequencies.

    `peak` is the ring's centre, in units of the modulation frequency of `filters`. `share` is the
    plotted function over its maximum, and its largest value inside the ring becomes the label.
    """
    modulation = filters.modulation_frequency / 1e6
    x, y = np.multiply(peak, modulation)
    radius = _RING_RADIUS * modulation
    distance = np.hypot(filters.frequency[:, None] / 1e6 - x, filters.frequency_prime / 1e6 - y)
    height = share[distance <= radius].max()
    panel.add_patch(Circle((x, y), radius, fill=False, edgecolor=style.VERMILION, linewidth=0.8))
    names = [_HARMONIC_NAMES[multiple] for multiple in peak]
    panel.annotate(
        f"({names[0]}, {names[1]})\n{marks.percent(height)}",
        xy=(x + radius, y + 0.6 * radius),
        # With few cycles the peaks are broad, and a label may lie on a dark one.
        bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
        **marks.NOTE,
    )
