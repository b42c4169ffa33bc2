"""Survival probabilities as an estimator receives them, from a lab or from a simulation."""

import dataclasses

import numpy as np

from qcns.arrays import Array
from qcns.qubit import ReadoutError

AXES = ("x", "y", "z")
# The axis that is prepared, and then the one that is measured. The last two are the cross rows.
PAIRS = ("xx", "yy", "zz", "yz", "zy")
SIGNS = np.array([1, -1])

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_WAITS_ON_X = 12  # an assumed number, which reaches down to 1/200 of the probes' duration


@dataclasses.dataclass(frozen=True)
class IdleRows:
    """The reference measurements in a table of counts, in which the qubit waits with no drive.

    Each array has an entry for each such row of the table. `axis` is a position in `AXES`, `sign`
    is ±1 for the prepared state, and `delay` is the wait in s.
    """

    axis: Array
    sign: Array
    delay: Array


def idle_rows(duration: float, step: float) -> IdleRows:
    """Choose the reference measurements, which wait with no drive, for probes of `duration` s.

    `step` is the time step in s, of which each wait is a whole number.

    Every axis has a row with no wait, which gives the contrast. The waits on z give T1, and those
    on x give the detuning and T2. The waits on x fall by the golden ratio, so that no detuning
    turns the state by whole turns in all of them. Each wait has a row for both signs, + first.
    """
    waits_by_axis = {  # as multiples of the duration
        "x": _GOLDEN_RATIO ** -np.arange(float(_WAITS_ON_X)),
        "y": np.zeros(0),
        "z": np.array([0.5, 1, 2]),
    }
    axes = []
    signs = []
    delays = []
    for axis, waits in waits_by_axis.items():
        step_counts = np.rint(np.append(0, waits) * duration / step)
        for steps in np.unique(step_counts):
            delay = float(f"{steps * step:.12g}")  # to the digits that a sheet holds
            for sign in SIGNS:
                axes.append(AXES.index(axis))
                signs.append(sign)
                delays.append(delay)
    return IdleRows(np.array(axes), np.array(signs), np.array(delays))


@dataclasses.dataclass(frozen=True)
class References(IdleRows):
    """The survival probability and its standard error for each measurement with no drive.

    Each combination of an axis, a sign and a wait occurs only once.
    """

    survival: Array
    stderr: Array


@dataclasses.dataclass(frozen=True)
class Probabilities:
    """The measured survival probabilities from a table of counts, with their error bars.

    What was measured:

    - `survival`: (probe, pair, sign), with the readout error still in it, and NaN where nothing was
      measured. It has the first three of `PAIRS`, or all five if there are cross rows.
    - `references`: the idle rows, if there are any.
    - `passes`: if the rows were measured in many passes, each pass's weighted difference from the
      mean, as (pass, probe, pair, sign).

    The errors:

    - `stderr`: the independent errors, or None if they are unknown.
    - `shared_errors`: a (batch, probe, pair, sign) factor D of any further covariance DᵀD.
    - `widening`: the factor on the errors from D, if D was estimated from few realisations.
    - `source`: where the errors come from, in words for the user.

    What the user stated:

    - `readout`: the readout errors. If `is_readout_partial`, only one of the two rates was stated.
    - `t1`: the relaxation time, in s.

    What the reader of the counts found:

    - `inconsistent`: a mask of the probes whose rows disagree.
    - `warnings`: the sentences to show to the user.
    """

    survival: Array
    stderr: Array | None
    source: str = ""
    shared_errors: Array | None = None
    references: References | None = None
    readout: ReadoutError | None = None
    t1: float | None = None
    inconsistent: Array | None = None
    warnings: tuple[str, ...] = ()
    passes: Array | None = None
    is_readout_partial: bool = False
    widening: float = 1

    def propagate(self, gradient: Array) -> tuple[Array, Array]:
        """Propagate the errors of the survival probabilities to one derived value for each probe.

        `gradient` holds that value's derivatives by the survival, as (probe, pair, sign). Returns
        the independent variance (probe,), and the factor (batch, probe) of the shared covariance.
        """
        stderr = 0 if self.stderr is None else np.nan_to_num(self.stderr)
        shared_errors = self.shared_errors
        if shared_errors is None:
            shared_errors = np.zeros((0, *gradient.shape))
        variance = ((gradient * stderr) ** 2).sum(axis=(1, 2))
        shared_factor = (gradient * shared_errors).sum(axis=(2, 3))
        return variance, shared_factor


def binomial_stderr(survival: Array, shots: Array | int) -> Array:
    """The standard error √(p(1 − p)/n) of a survival probability p that was measured in n `shots`.

    Half a count is added to each outcome, so that the error is above zero when every shot survives.
    """
    survived = np.clip(survival, 0, 1) * shots
    probability = (survived + 0.5) / (shots + 1)
    return np.sqrt(probability * (1 - probability) / shots)
