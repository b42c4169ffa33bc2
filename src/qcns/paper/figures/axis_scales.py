"""The limits and scales of the y axes in the paper's figures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from qcns.arrays import Array
from qcns.paper.figures import marks

_DECADES = 5  # below a filter's peak: enough for the sidelobes of a DPSS
_HEADROOM = 1.15  # over the highest curve, for the notes at the top of a panel
_LOG_HEADROOM = 6  # the same room on a logarithmic scale
_MARGIN = 0.05  # of a range, between the curves and the frame
_LINEAR_REACH = 1.4  # times the true peak: an estimate above that has plainly failed
_LINEAR_OVER_LOG = 2  # the ratio of the heights of the two parts of a split scale
_SYMLOG_DECADE = 0.9  # Matplotlib makes the linear part of a scale linscale/0.9 decades high
_LABEL_HEIGHT = 0.22  # of a tick label, as a share of the height of the logarithmic part


def show_sidelobes(panel: Axes, peak: float) -> None:
    """Give a plot `panel` a logarithmic y axis that reaches five decades below `peak`.

    `peak` is a filter function's highest value, so the range also shows its sidelobes.
    """
    panel.set(yscale="log", ylim=(peak / 10**_DECADES, peak * _LOG_HEADROOM))
    panel.yaxis.set_major_locator(LogLocator(base=10, numticks=4))
    panel.yaxis.set_minor_locator(NullLocator())


def leave_headroom(panel: Axes) -> None:
    """Raise the top of a panel's linear y axis, so that notes fit above the curves."""
    panel.set_ylim(top=_HEADROOM * panel.get_ylim()[1])


def fit_range(panel: Axes, values: Array, *, from_zero: bool) -> None:
    """Set a panel's linear y axis to cover the finite `values`, with a small margin.

    With `from_zero`, the axis starts at zero. It never goes below zero.
    """
    finite = values[np.isfinite(values)]
    highest = finite.max(initial=0) or 1
    lowest = 0 if from_zero else finite.min(initial=highest)
    span = highest - lowest
    if span == 0:
        span = highest
    margin = _MARGIN * span
    panel.set_ylim(max(lowest - margin, 0), highest + margin)


def split_scale(panels: Array, true_peak: float, values: Array) -> None:
    """Give plot `panels` a shared y axis that is linear up to a little above `true_peak`.

    `true_peak` is the highest level of the true spectrum. If some plotted `values` lie far above
    it, the axis continues logarithmically above a dotted line. So outliers stay in the figure, and
    do not flatten the rest.
    """
    first = panels.flat[0]
    if true_peak == 0:
        fit_range(first, values, from_zero=True)
        return
    locator = MaxNLocator(nbins=4, steps=[1, 2, 5, 10])
    linear_ticks = np.asarray(locator.tick_values(0, _LINEAR_REACH * true_peak))
    threshold = linear_ticks[-1]
    highest = values[np.isfinite(values)].max(initial=true_peak)
    if highest <= _HEADROOM * threshold:
        fit_range(first, np.array([highest]), from_zero=True)
        return
    # At least one decade is shown, since less would stretch the outliers.
    decades = max(np.log10(_HEADROOM * highest / threshold), 1)
    top = threshold * 10**decades
    linscale = _SYMLOG_DECADE * _LINEAR_OVER_LOG * decades
    first.set_yscale("symlog", linthresh=threshold, linscale=linscale)
    ticks = [*linear_ticks, *_logarithmic_ticks(threshold, top)]
    first.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    first.yaxis.set_minor_locator(NullLocator())
    first.set_ylim(0, top)
    for panel in panels.flat:
        panel.axhline(threshold, color="black", linestyle=":", linewidth=0.6, zorder=1)
    first.annotate(
        "Log scale above",
        xy=(0.02, threshold),
        xycoords=first.get_yaxis_transform(),
        xytext=(0, 3),
        textcoords="offset points",
        **marks.NOTE,
    )


def _logarithmic_ticks(threshold: float, top: float) -> list[float]:
    """Round tick values between `threshold` and `top`, far enough apart for their labels.

    >>> _logarithmic_ticks(1.5, 25)
    [5.0, 10.0, 20.0]
    """
    least_ratio = (top / threshold) ** _LABEL_HEIGHT
    ticks = [threshold]
    lowest_power = int(np.floor(np.log10(threshold)))
    highest_power = int(np.log10(top))
    for power in range(lowest_power, highest_power + 1):
        for tick in (10.0**power, 2 * 10.0**power, 5 * 10.0**power):
            if least_ratio * ticks[-1] <= tick <= top:
                ticks.append(tick)
    return ticks[1:]
