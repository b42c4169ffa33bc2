"""What is known of the readout's offset and contrast before any decay curve is fitted.

A point reads offset + contrast·W, for the coherence W. The offset changes its sign with the
prepared state. An offset and a contrast together are called a *scale*.

Analog readings, such as voltages, share one scale if their file has calibration readings of the
qubit's states. Any other analog curve, and any other T1 curve, has an unknown scale of its own. The
remaining counts share one scale, and so do the remaining data that are given as coherences.
"""

import enum
import math
from dataclasses import dataclass, replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.points import Points
from qcns.qubit import ReadoutError

# The assumed standard errors of an offset and of a contrast, as shares of the contrast
READOUT_DRIFT = (
    0.01  # of one that is stated or was measured apart, as a readout drifts by this much
)
LOOSE_SCALE = 0.5  # of counts with unknown readout errors, which this barely restricts


class Origin(enum.Enum):
    """Where the knowledge of a readout's offset and contrast comes from."""

    NOWHERE = enum.auto()
    COUNTS = enum.auto()  # whose readout errors are unknown
    STATED = enum.auto()
    REFERENCES = enum.auto()
    OTHER_CURVES = enum.auto()


@dataclass(frozen=True, eq=False)
class Scale:
    """The `offset` and `contrast` of a readout, which turn a coherence into a reading.

    Both are in the unit of the readings. The standard error of either is √(`stderr`² +
    (`scatter_share`·σ)²), where σ is the scatter of one reading. The share is zero unless the
    values come from calibration points that have no error bars. `reference_rows` holds the
    positions of the calibration points among all the points.
    """

    origin: Origin
    offset: float = 0.0
    contrast: float = 1.0
    stderr: float = math.inf
    scatter_share: float = 0.0
    reference_rows: tuple[int, ...] = ()

    @property
    def is_known(self) -> bool:
        """Whether anything is known of the readout's offset and contrast, even roughly."""
        return self.origin is not Origin.NOWHERE

    @property
    def is_precise(self) -> bool:
        """Whether the offset and contrast are known well enough to tell where a decay must end."""
        return self.origin not in (Origin.NOWHERE, Origin.COUNTS)


def scales_of(points: Points) -> tuple[list[Scale], Array]:
    """Group the points of decay curves by the readout offset and contrast that they share.

    Returns a list with one `Scale` for each group, and each point's position in that list.
    """
    is_analog = points.kind == "analog"
    has_references = np.isin(points.file, points.file[points.is_reference])
    # Labs count either state in a T1 curve, so only analog references can give its scale.
    is_unknown = np.where(is_analog, ~has_references, ~points.sequences.dephases())
    is_unknown &= ~points.is_reference
    analog_file = np.where(is_analog, points.file, 0)
    owner = np.where(is_unknown, points.curve, analog_file)
    keys = np.stack([is_unknown, is_analog, points.kind == "coherence", owner])
    _, first_rows, of_row = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    of_row = of_row.ravel()

    scales = []
    for number, first in enumerate(first_rows):
        references = points.is_reference & (of_row == number)
        scale = Scale(Origin.NOWHERE)
        if not is_unknown[first]:
            scale = _known_scale(points, points.kind[first], references)
        scales.append(replace(scale, reference_rows=tuple(np.flatnonzero(references))))
    return scales, of_row


def _known_scale(points: Points, kind: str, references: Array) -> Scale:
    """The readout offset and contrast, from calibration points, or else as stated or assumed.

    `points` holds all the measured readings, and `kind` is "counts", "coherence" or "analog".
    `references` is the mask of the calibration points for that kind, which are readings of a state
    just after it was prepared.
    """
    if len(set(points.mean_sign[references])) > 1:
        return _from_references(points, references)
    if kind == "coherence":
        return Scale(Origin.STATED, stderr=READOUT_DRIFT)
    if kind == "analog":
        return _from_one_state(points.value[references])
    if points.readout:
        return _from_readout(points.readout)
    return Scale(Origin.COUNTS, stderr=LOOSE_SCALE)


def _from_readout(readout: ReadoutError) -> Scale:
    """The offset and contrast in 2P − 1 = offset + contrast × coherence, from the readout errors.

    P is the measured probability, and `readout` holds the user's chances of misreading each state.
    """
    stderr = READOUT_DRIFT * readout.contrast
    return Scale(Origin.STATED, 2 * readout.offset, readout.contrast, stderr)


def _from_one_state(readings: Array) -> Scale:
    """A rough readout offset and contrast, from calibration `readings` of only one prepared state.

    Such readings give the size of the contrast, but hardly the reading at zero coherence.
    """
    contrast = float(readings.mean()) or 1.0
    return Scale(Origin.COUNTS, 0.0, contrast, LOOSE_SCALE * abs(contrast))


def _from_references(points: Points, references: Array) -> Scale:
    """The readout offset and contrast, from calibration readings of both of the qubit's states.

    `references` is the mask of those readings among the `points`. They are stored so that one state
    reads contrast + offset, and the opposite state reads contrast − offset.
    """
    plus = points.value[references & (points.mean_sign > 0)].mean()
    minus = points.value[references & (points.mean_sign <= 0)].mean()
    offset = float(plus - minus) / 2
    contrast = float(plus + minus) / 2 or 1.0

    count = references.sum()
    stated = np.linalg.norm(np.nan_to_num(points.stderr[references], posinf=0)) / count
    lacks_error = references & np.isnan(points.stderr)
    scatter_share = np.linalg.norm(points.repeats[lacks_error] ** -0.5) / count
    stderr = math.hypot(stated, READOUT_DRIFT * contrast)
    return Scale(Origin.REFERENCES, offset, contrast, stderr, float(scatter_share))
