"""A chart that shows for which settings each claim of the reproduced paper still holds.

The settings are those of a sweep, which repeats the simulation for every combination of some config
keys' values.
"""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from qcns.arrays import Array
from qcns.datasets.sweep_table import SweepTable
from qcns.plotting import style
from qcns.plotting.sweep_view import SweepView

# A dark and a light colour, which also differ in greyscale
_HOLDS = "#333333"
_FAILS = "#F0E442"
_FONTS = ["STIXGeneral", "DejaVu Sans"]  # the first has no subscript for J₀
_MOST_NAMED_POINTS = 24
_ROW_HEIGHT = 0.15  # in inches
_MARGIN_HEIGHT = 1.3  # in inches, for the title and the labels of the points


def claim_map_height(sweep: SweepTable) -> float:
    """The height in inches of the chart of the paper's claims that fail in a `sweep`, or 0.

    A sweep repeats the simulation for every combination of some config keys' values. The chart has
    a row for each claim of the reproduced paper that fails for some combination.
    """
    rows = len(_failing_claims(sweep))
    return _MARGIN_HEIGHT + _ROW_HEIGHT * rows if rows else 0


def draw_claim_map(panel: Axes, view: SweepView) -> None:
    """Draw a grid that shows for which settings each claim of the reproduced paper holds.

    `view` holds the results of a sweep, which repeats the simulation for every combination of some
    config keys' values. Each combination gets a column, and each claim that fails for any of them
    gets a row.
    """
    sweep = view.sweep
    claims = _failing_claims(sweep)
    holds = np.array([values.ravel() for values in claims.values()])
    colors = ListedColormap([_FAILS, _HOLDS]).with_extremes(bad="white")
    panel.imshow(holds, cmap=colors, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    panel.set_yticks(range(len(claims)), list(claims), fontsize=7, fontfamily=_FONTS)
    for edge in np.arange(0.5, len(claims) - 1):
        panel.axhline(edge, color="white", linewidth=0.8)
    panel.set_title("Claims whose rule fails at some point")

    shape = [len(values) for values in sweep.swept.values()]
    points = list(np.ndindex(*shape))
    ticks = range(0, len(points), math.ceil(len(points) / _MOST_NAMED_POINTS))
    labels = [_point_label(view, points[tick]) for tick in ticks]
    panel.set_xticks(ticks, labels, rotation=90, fontsize=7)
    panel.set_xlabel(",\n".join(sweep.swept), fontsize=8)

    meanings = {"The rule holds": _HOLDS, "The rule fails": _FAILS}
    if np.isnan(holds).any():
        meanings["The claim has no value"] = "white"
    for label, color in meanings.items():
        panel.plot([], [], "s", markersize=6, color=color, markeredgecolor="black", label=label)


def _point_label(view: SweepView, point: tuple[int, ...]) -> str:
    """A tick label with the values that the varied config keys have in one run of a sweep.

    `view` holds the sweep, and `point` has the index of each key's value.
    """
    keys = view.sweep.swept
    values = [view.label(key, position) for key, position in zip(keys, point, strict=True)]
    return style.plain_text(", ".join(values))


def _failing_claims(sweep: SweepTable) -> dict[str, Array]:
    """The claims of the reproduced paper that fail in at least one run of a `sweep`.

    A sweep repeats the simulation for every combination of some config keys' values. The result
    maps each claim to an array over those runs: 1 where it holds, 0 where it fails, and NaN where
    it could not be tested.
    """
    claims = sweep.claim_holds.items()
    return {claim: holds for claim, holds in claims if (holds == 0).any()}
