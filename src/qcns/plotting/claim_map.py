"""A map of the points of a sweep at which each of the paper's claims holds."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from qcns.arrays import Array
from qcns.datasets.sweep_table import SweepTable
from qcns.plotting import style
from qcns.plotting.sweep_view import SweepView

# Dark against light, so that they stay apart in grey
_HOLDS = "#333333"
_FAILS = "#F0E442"
_FONTS = ["STIXGeneral", "DejaVu Sans"]  # the first has no subscript for J₀
_MOST_NAMED_POINTS = 24
_ROW_HEIGHT = 0.15  # in inches


def claim_map_height(sweep: SweepTable) -> float:
    """The inches that the map needs, which are none if no claim fails at any point."""
    rows = len(_failing_claims(sweep))
    return 1.3 + _ROW_HEIGHT * rows if rows else 0


def draw_claim_map(panel: Axes, view: SweepView) -> None:
    """A row for each claim that fails at some point, and a column for each point."""
    sweep = view.sweep
    claims = _failing_claims(sweep)
    holds = np.array([values.ravel() for values in claims.values()])
    colors = ListedColormap([_FAILS, _HOLDS]).with_extremes(bad="white")
    panel.imshow(holds, cmap=colors, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    panel.set_yticks(range(len(claims)), list(claims), fontsize=7, fontfamily=_FONTS)
    for edge in np.arange(0.5, len(claims) - 1):
        panel.axhline(edge, color="white", linewidth=0.8)
    panel.set_title("Claims whose rule fails at some point")

    places = list(np.ndindex(*map(len, sweep.swept.values())))
    named = range(0, len(places), math.ceil(len(places) / _MOST_NAMED_POINTS))
    labels = [", ".join(map(view.label, sweep.swept, places[point])) for point in named]
    panel.set_xticks(named, map(style.plain_text, labels), rotation=90, fontsize=7)
    panel.set_xlabel(",\n".join(sweep.swept), fontsize=8)

    meanings = {"The rule holds": _HOLDS, "The rule fails": _FAILS}
    if np.isnan(holds).any():
        meanings["The claim has no value"] = "white"
    for label, color in meanings.items():
        panel.plot([], [], "s", markersize=6, color=color, markeredgecolor="black", label=label)


def _failing_claims(sweep: SweepTable) -> dict[str, Array]:
    claims = sweep.claim_holds.items()
    return {claim: holds for claim, holds in claims if (holds == 0).any()}
