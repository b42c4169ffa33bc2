"""Sums over the realisations of a Monte Carlo run, in whole numbers that add exactly in any order.

The simulated *states* are +x, +y and +z. If Bloch vectors are propagated, −x, −y and −z follow. If
the drive's hardware is tested too, there are four more: +y read on z, +z read on y, and those two
for the − states.

Each state has a *control*: a function of the error angle that amplitude noise causes at first
order. Its mean is known to be zero. Subtracting the regression on it removes most of the sampling
error (a control variate).
"""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.survival import BATCHES, Simulated

# The three possible numbers of states.
PLUS_STATES = 3
SIGNED_STATES = 6
STATES_WITH_CROSS_ROWS = 10

_DIGIT = 2.0**38  # two such digits resolve 1e-23, and leave room for 5e8 realisations


def control_weight(states: int) -> Array:
    """The known factor with which each simulated state's 1 − P follows its control variate.

    P is the probability that the state survives a probe, and `states` is the number of states, in
    the order +x, +y, +z, −x, −y, −z. The control variate is sin² a minus its known mean, for the
    error angle a that amplitude noise causes. Without dephasing, 1 − P is sin² a on y and z, and
    zero on x. So the factor is 1 for ±y and ±z. It is 0 for ±x, and for any further state, which is
    measured along another axis than its own. The result is (state, 1, 1).
    """
    return np.array([0.0, 1, 1, 0, 1, 1, 0, 0, 0, 0])[:states, None, None]


def control_of(states: int) -> Array:
    """The index of the control variate that lowers each simulated state's sampling error: (state,).

    A control variate has a known mean of zero and follows the result, so subtracting it removes
    scatter. `states` is the number of prepared states. For the error angle a that amplitude noise
    causes, control 0 is sin² a − ⟨sin² a⟩. Control 1 is sin 2a, and serves the states that are
    prepared along y and measured along z, or the reverse.
    """
    return np.where(np.arange(states) < SIGNED_STATES, 0, 1)


def control_count(states: int) -> int:
    """The number of control variates that a Monte Carlo run of so many `states` needs.

    A control variate is a quantity with a known mean of zero that follows the result. Subtracting
    it lowers the sampling error. The number is two if some states are prepared along y and measured
    along z, or the reverse. Otherwise it is one.
    """
    return 2 if states > SIGNED_STATES else 1


class Statistics(NamedTuple):
    """Sums or means over a Monte Carlo run, of each state's loss L and its control variate c.

    L = 1 − P − weight·c, where P is the probability that the prepared state survives a probe. c has
    a known mean of zero, and follows 1 − P with the `weight` 0 or 1, so L has less sampling error
    than P. The first axis of each array is the state.
    """

    loss: Array
    loss_squared: Array
    loss_times_control: Array
    control: Array
    control_squared: Array


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Moments(Simulated):
    """The sums of a Monte Carlo run, from which survival probabilities and their errors follow.

    Each prepared state survives a probe with a probability P. Its control variate c has a known
    mean of zero and follows 1 − P, so L = 1 − P − weight·c has less sampling error, for a weight of
    0 or 1. `sums` holds, in this order: L, L² and L·c of each state, and then c and c² of each
    control. Each sum is stored as two whole-number digits, so that sums add exactly. The
    realisations are split into batches, whose sizes are in `count`.
    """

    title = "Monte Carlo sums"
    count: Array = variable("batch", "1", "realisations in the batch")
    sums: Array = variable("digit statistic probe batch", "1", "sums, in base 2^38 after the point")

    def totals(self) -> Array:
        """The Monte Carlo sums as floats, with shape (statistic, probe, batch).

        They are stored as whole numbers. A statistic is one of the summed quantities, and a batch
        is one of the groups of noise realisations whose scatter gives the sampling error.
        """
        return self.sums[0] / _DIGIT + self.sums[1] / _DIGIT**2


def by_state(statistics: Array) -> Statistics:
    """Split an array of Monte Carlo sums into its named parts, and return them as `Statistics`.

    The first axis of `statistics` holds L, L² and L·c of each prepared state, and then c and c² of
    each control variate c. L is the probability that the state is lost, less the part that follows
    c. In the result, each of the five parts has one row for each state.
    """
    # There are 3·states + 2·controls statistics.
    if len(statistics) > 3 * STATES_WITH_CROSS_ROWS:
        states = STATES_WITH_CROSS_ROWS
    else:
        states = len(statistics) // 3
    loss, loss_squared, loss_times_control = np.split(statistics[: 3 * states], 3)
    control, control_squared = np.split(statistics[3 * states :], 2)
    own = control_of(states)
    return Statistics(loss, loss_squared, loss_times_control, control[own], control_squared[own])


def zero_sums(states: int, probes: int) -> Array:
    """The zeros from which the Monte Carlo sums start, as (digit, statistic, probe, batch).

    `states` and `probes` are the numbers of prepared states and of waveforms. Each sum is kept as
    two whole-number digits, for each summed quantity (statistic) and each group of noise
    realisations (batch).
    """
    statistics = 3 * states + 2 * control_count(states)
    return np.zeros((2, statistics, probes, BATCHES), np.int64)


def block_sums(survival: Array, control: Array) -> Array:
    """Compute what one block of noise realisations adds to the Monte Carlo `sums` of `Moments`.

    The sums are kept in separate batches, and each realisation of the block goes to a different
    one. `survival` holds the probability that each prepared state survives, as
    (state, probe, realization). `control` holds the control variates, which lower the sampling
    error, as (control, probe, realization). The result has the shape of `sums`.
    """
    states, _, realizations = survival.shape
    own_control = control[control_of(states)]
    loss = 1 - survival - control_weight(states) * own_control
    scaled = _DIGIT * np.concatenate([loss, loss**2, loss * own_control, control, control**2])
    high_digit = np.rint(scaled)
    low_digit = np.rint((scaled - high_digit) * _DIGIT)
    digits = np.zeros((2, *scaled.shape[:-1], BATCHES), np.int64)
    digits[0, ..., :realizations] = high_digit
    digits[1, ..., :realizations] = low_digit
    return digits


def add_moments(parts: Iterable[Moments]) -> Moments:
    """Add the Monte Carlo sums of a run's parts, with no more than two in memory at a time."""
    remaining = iter(parts)
    total = next(remaining)
    for part in remaining:
        total = dataclasses.replace(
            total, count=total.count + part.count, sums=total.sums + part.sums
        )
    return total
