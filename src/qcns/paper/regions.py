"""The feasible regions of the K = 1 example, which are polygons in the plane."""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.records import Record, variable
from qcns.design.bases import Bases
from qcns.design.constraints import box_half_widths, rabi_limit_rows, shuffle_seed


@dataclass(frozen=True, kw_only=True, eq=False)
class FeasibleRegions(Record):
    """Corners in order, as (cosine, sine) amplitudes over Ω_max, for a DPSS with a peak of 1."""

    title = "Feasible regions for one DPSS order"
    true_corners: Array = variable("true_corner coefficient", "1", "corners of the true region")
    pruned_corners: Array = variable("constraint coefficient", "1", "corners of the pruned region")
    box_corners: Array = variable("box_corner coefficient", "1", "corners of the box")
    normal: Array = variable("constraint coefficient", "1", "pruned rows, normal.x <= 1")
    full_count: int = variable("", "1", "rows before pruning")
    pruned_share: float = variable("", "1", "area of the pruned region over the true one")
    box_share: float = variable("", "1", "area of the box over the true region")
    box_peak: float = variable("", "1", "largest Rabi rate in the box, over the limit")
    modulation_frequency: float = variable("", "Hz", "modulation frequency")


def feasible_regions(bases: Bases, cycles: int, epsilon: float, seed: int) -> FeasibleRegions:
    """The regions for a modulation of so many whole `cycles`."""
    # Both are slow to import, and the figure never needs them.
    from scipy.spatial import ConvexHull

    from qcns.design.pruning import prune_constraints

    peak = np.abs(bases.dpss[0]).max()
    rows = rabi_limit_rows(bases.modulated(cycles)[[0, len(bases.order)]] / peak)
    pruned = prune_constraints(rows, epsilon, shuffle_seed(seed, cycles))
    true_corners, pruned_corners = (_corners(ConvexHull(x).equations) for x in (rows, pruned))
    box = box_half_widths(bases.dpss[:1] / peak) * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    true_area = ConvexHull(true_corners).volume
    return FeasibleRegions(
        true_corners=true_corners,
        pruned_corners=pruned_corners,
        box_corners=box,
        normal=pruned,
        full_count=len(rows),
        pruned_share=ConvexHull(pruned_corners).volume / true_area,
        box_share=ConvexHull(box).volume / true_area,
        box_peak=(rows @ box.T).max(),
        modulation_frequency=cycles / (bases.dt * len(bases.time)),
    )


def _corners(edges: Array) -> Array:
    """By polar duality, each edge of the rows' hull is a corner of the region rows·x ≤ 1."""
    corners = edges[:, :2] / -edges[:, 2:]
    return corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))]
