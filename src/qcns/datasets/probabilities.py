"""Measured or simulated probabilities that the qubit is found in the state that was prepared."""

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
    """The calibration measurements of an experiment, in which the qubit waits with no drive.

    Each array has an entry for each measurement. `axis` is 0, 1 or 2 for a state prepared and
    measured along x, y or z. `sign` is ±1 for the prepared state, and `delay` is the wait in s.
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
    """The measured probabilities that a prepared state survives each probe waveform, with errors.

    `survival` is (probe, pair, sign), with the readout error still in it, and NaN where nothing was
    measured. A pair is a prepared and a measured axis: xx, yy, zz and, if measured, yz and zy. The
    sign is that of the prepared state. `references` has any measurements with no drive. If the
    experiment ran through all its measurements many times, `passes` has each run's weighted
    difference from the mean, as (pass, probe, pair, sign).

    `stderr` has the independent errors, or None if they are unknown. `shared_errors` is a
    (batch, probe, pair, sign) factor D of any further covariance DᵀD, as from batches of Monte
    Carlo samples. `widening` multiplies those errors if the samples were few. `source` says in
    words where the errors come from.

    The user may have stated the `readout` errors, and `t1` in s. If `is_readout_partial`, only one
    of the two error rates was stated. `inconsistent` marks the probes whose measurements disagree,
    and `warnings` are sentences to show to the user.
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

        `gradient` holds that value's derivatives by the probabilities, as (probe, pair of prepared
        and measured axes, sign of the state). Returns the independent variance (probe,), and a
        matrix D (source of error, probe) for which DᵀD is the covariance that the probes share.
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
