"""The stored regions of the K = 1 example, apart from the pruning so that figures do not use it."""

from dataclasses import dataclass

from qcns.arrays import Array
from qcns.storage.records import Record, variable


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
