"""Survival probabilities as an estimator receives them, from a lab or from a simulation."""

import dataclasses

import numpy as np

from qcns.arrays import Array
from qcns.qubit import ReadoutError

AXES = ("x", "y", "z")
# The axis that is prepared, and then the one that is measured. The last two are the cross rows.
PAIRS = ("xx", "yy", "zz", "yz", "zy")
SIGNS = np.array([1, -1])


@dataclasses.dataclass(frozen=True)
class IdleRows:
    """Reference rows, with no drive: the position of each one's axis, its sign ±1, and its wait
    in seconds. All are (row,).
    """

    axis: Array
    sign: Array
    delay: Array


def idle_rows(duration: float, step: float) -> IdleRows:
    """The references for probes of `duration` seconds, with delays in whole `step`s.

    No wait gives the contrast, z gives T1, and x gives the detuning and T2. The delays on x fall
    by the golden ratio, so that no detuning turns them all by whole circles.
    """
    shares = [((1 + 5**0.5) / 2) ** -np.arange(12.0), np.zeros(0), np.array([0.5, 1, 2])]
    rows = [
        (axis, sign, float(f"{steps * step:.12g}"))
        for axis, share in enumerate(shares)
        for steps in np.unique(np.rint(np.append(0, share) * duration / step))
        for sign in SIGNS
    ]
    return IdleRows(*map(np.array, zip(*rows, strict=True)))


@dataclasses.dataclass(frozen=True)
class References(IdleRows):
    """Idle rows with the survival that was read, and its error. No row is there twice."""

    survival: Array
    stderr: Array


@dataclasses.dataclass(frozen=True)
class Probabilities:
    """The measured survival probabilities of a sheet's rows, with their errors.

    `survival` is (probe, pair, sign) as it was read, and NaN where nothing was measured. It has the
    first three of `PAIRS`, or all five if there are cross rows.

    `stderr` holds the independent errors, or is None if they are unknown. `shared_errors` is a
    (batch, probe, pair, sign) factor D of any further covariance DᵀD. `source` names both for the
    user. `readout` and `t1`, in s, are what the user stated. `inconsistent` marks the probes whose
    rows disagree, and `warnings` is what the reader of the counts found. If the rows came in many
    `passes`, that holds each pass's weighted difference from the mean, (pass, probe, pair, sign).
    If `is_readout_partial`, only one of the two rates of `readout` was stated. If D was estimated
    from few realisations, the errors that it gives must be multiplied by `widening`.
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
        """The errors of a function of each probe, whose `gradient` has the shape of `survival`.

        Returns the independent variance (probe,), and the factor (batch, probe) of the shared
        covariance.
        """
        stderr = 0 if self.stderr is None else np.nan_to_num(self.stderr)
        shared = self.shared_errors
        shared = np.zeros((0, *gradient.shape)) if shared is None else shared
        return ((gradient * stderr) ** 2).sum(axis=(1, 2)), (gradient * shared).sum(axis=(2, 3))


def binomial_stderr(survival: Array, shots: Array | int) -> Array:
    """The standard error of a probability that was estimated from so many shots.

    Half a count each way keeps the error above zero when every shot survives.
    """
    softened = (np.clip(survival, 0, 1) * shots + 0.5) / (shots + 1)
    return np.sqrt(softened * (1 - softened) / shots)
