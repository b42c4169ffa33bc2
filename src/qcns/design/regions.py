"""The feasible regions of the K = 1 example, which are polygons in the plane."""

import numpy as np
from scipy.spatial import ConvexHull

from qcns.arrays import Array
from qcns.design.bases import Bases
from qcns.design.constraints import box_half_widths, rabi_limit_rows, shuffle_seed
from qcns.design.pruning import prune_constraints
from qcns.design.region_table import FeasibleRegions


def feasible_regions(bases: Bases, frequency: float, epsilon: float, seed: int) -> FeasibleRegions:
    """The regions at the multiple of 1/T nearest to `frequency`, in Hz."""
    cycles = bases.nearest_cycles(frequency)
    peak = np.abs(bases.dpss[0]).max()
    rows = rabi_limit_rows(bases.modulated(cycles)[[0, len(bases.order)]] / peak)
    pruned = prune_constraints(rows, epsilon, shuffle_seed(seed, cycles))
    true_corners, pruned_corners = _corners(rows), _corners(pruned)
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


def _corners(rows: Array) -> Array:
    """By polar duality, each edge of the rows' hull is a corner of the region rows·x ≤ 1."""
    edges = ConvexHull(rows).equations
    corners = edges[:, :2] / -edges[:, 2:]
    return corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))]
