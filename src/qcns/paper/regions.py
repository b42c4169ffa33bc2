"""The data of the paper's figure 1: which drive waveforms stay under the largest Rabi rate.

Each waveform is a Slepian (DPSS) envelope times a cosine and a sine. So it has two coefficients,
and the allowed ones form a polygon in the plane.
"""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record
from qcns.design.bases import Bases
from qcns.design.constraints import box_half_widths, rabi_limit_rows, shuffle_seed

_UNIT_SQUARE = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])


@dataclass(frozen=True, kw_only=True, eq=False)
class FeasibleRegions(Record):
    """The polygon of drives that stay under the largest Rabi rate, and two approximations to it.

    One approximation is a box, which bounds each of a drive's two amplitudes alone. The other drops
    the constraints that are nearly redundant.

    A drive is a Slepian (DPSS) envelope with a peak of 1, times a cosine and a sine. Each corner is
    the pair of (cosine, sine) amplitudes, over the largest Rabi rate. The corners are in order.
    """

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
    """Find the polygon of drives that stay under the largest Rabi rate, and two approximations.

    A drive is the first Slepian envelope of `bases`, times a cosine and a sine of `cycles` whole
    cycles. The polygon lies in the plane of those two amplitudes. One approximation is a box, which
    bounds each amplitude alone. The other drops the constraints that are redundant to within the
    share `epsilon` of the limit, in a random order that `seed` sets.
    """
    # Both are slow to import, and the figure never needs them.
    from scipy.spatial import ConvexHull

    from qcns.design.pruning import prune_constraints

    peak = np.abs(bases.dpss[0]).max()
    cosine_and_sine = bases.modulated(cycles)[[0, len(bases.order)]]
    rows = rabi_limit_rows(cosine_and_sine / peak)
    pruned = prune_constraints(rows, epsilon, shuffle_seed(seed, cycles))
    true_corners = _corners(ConvexHull(rows).equations)
    pruned_corners = _corners(ConvexHull(pruned).equations)
    box = box_half_widths(bases.dpss[:1] / peak) * _UNIT_SQUARE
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
    """The corners of the polygon Ax ≤ 1 in anticlockwise order, from the convex hull of A's rows.

    Each of the hull's `edges` is (n₁, n₂, c), with n·x + c = 0. By polar duality, −n/c is a corner.
    """
    corners = edges[:, :2] / -edges[:, 2:]
    angle = np.arctan2(corners[:, 1], corners[:, 0])
    return corners[np.argsort(angle)]
