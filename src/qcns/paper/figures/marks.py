"""The markers and notes that let a figure be read without its colours."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from qcns.arrays import Array

SHADE = "#EBEBEB"  # pale enough for any curve to stand out on it in grey
# A note lies inside its panel, so the layout need not spend time on measuring it.
NOTE: dict[str, Any] = {"fontsize": 8, "in_layout": False}

_SHAPES = "os^Dv*"  # the most distinct in print; each is used filled and then open
_LIGHTEST = 0.8  # along viridis: a lighter line fades on white paper
_SEARCHED = 0.85  # of each stretch of a curve: the rest keeps two markers from touching
_SMALLEST_SHARE = 1e-3  # anything below it is invisible beside the whole


def percent(share: float) -> str:
    """Format a fraction as a percentage, for a note in a figure.

    >>> percent(0.591), percent(0.083), percent(1e-9)
    ('59%', '8.3%', '< 0.1%')
    """
    if share < _SMALLEST_SHARE:
        return f"< {_SMALLEST_SHARE:.1%}"
    decimals = 1 if round(share, 3) < 0.1 else 0
    return f"{share:.{decimals}%}"


def crests(values: Array, most: int) -> list[int]:
    """The positions of at most `most` local maxima of |values|, spread along the curve.

    If there are more, each stretch of the curve keeps its highest, so no main peak is lost.

    >>> crests(np.array([0, 1, 0, -3, 0, 2, 0, 1, 0]), most=2)
    [3, 5]
    """
    size = abs(values)
    is_crest = (size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:])
    positions = 1 + np.flatnonzero(is_crest)
    stretches = [stretch for stretch in np.array_split(positions, most) if len(stretch)]
    return [int(stretch[size[stretch].argmax()]) for stretch in stretches]


def modulation_line(panel: Axes, frequency: float) -> None:
    """Mark a drive's modulation `frequency` in a plot `panel`, with a dotted line labelled λ."""
    panel.axvline(frequency, color="black", linestyle=":", linewidth=0.6, zorder=1)
    panel.annotate(
        "λ",
        xy=(frequency, 1),
        xycoords=panel.get_xaxis_transform(),
        xytext=(-2, -3),
        textcoords="offset points",
        horizontalalignment="right",
        verticalalignment="top",
        **NOTE,
    )


def curve_look(rank: int, count: int) -> dict[str, Any]:
    """Matplotlib's colour and marker options for curve number `rank` out of `count` curves.

    Rank 0 is the darkest. Neighbours in rank have similar colours, so one has a filled marker and
    the other an open one.
    """
    color = mpl.colormaps["viridis"](_LIGHTEST * rank / max(count - 1, 1))
    repetition, shape = divmod(rank, len(_SHAPES))
    is_filled = (repetition + shape) % 2 == 0
    marker = _SHAPES[shape]
    return {
        "color": color,
        "marker": marker,
        "markersize": 5.5 if marker == "*" else 3.8,  # a star looks smaller than it is
        "markerfacecolor": color if is_filled else "white",
    }


def staggered(points: int, markers: int, rank: int, count: int) -> list[int]:
    """The positions of about `markers` evenly spaced markers, on a curve of so many `points`.

    The offset depends on the curve's `rank` among `count` curves, so that curves which coincide do
    not hide each other's markers.
    """
    step = max(points // markers, 1)
    return list(range(rank * step // count, points, step))


def clearest_points(curves: Array, row: int, markers: int) -> list[int]:
    """The indices at which to mark `curves[row]` in a plot: where it is farthest from the others.

    The curve is cut into `markers` stretches, and each gets one marker.

    >>> clearest_points(np.array([[1, 3, 1, 1], [1, 1, 2, 1]]), row=0, markers=2)
    [1, 2]
    """
    others = np.delete(curves, row, axis=0)
    clearance = abs(others - curves[row]).min(axis=0)
    stretches = np.array_split(np.arange(len(clearance)), min(markers, len(clearance)))
    positions = []
    for stretch in stretches:
        searched = stretch[: int(np.ceil(_SEARCHED * len(stretch)))]
        positions.append(int(searched[clearance[searched].argmax()]))
    return positions
