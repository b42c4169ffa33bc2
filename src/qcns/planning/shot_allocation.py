"""Share the shots of a planned experiment among its measurements, which are called rows."""

import math

import numpy as np

from qcns.arrays import Array
from qcns.config.options import Goal
from qcns.datasets.probabilities import SIGNS
from qcns.datasets.sheet import sheet_repeats
from qcns.errors import InputError
from qcns.planning.forecast import CROSS_ROWS, X_ROWS, Y_AND_Z_ROWS, Y_ROWS, Forecast
from qcns.qubit import ReadoutError
from qcns.qubit.readings import DRIVEN

# The share of 1/T1 at which each axis decays, under a drive about x
X_DECAY = DRIVEN[0]
YZ_DECAY = DRIVEN[1]

_LEVEL_MARGIN = 3  # the plan must work for a noise of this many times the guessed level
_SIGNAL_SIGMAS = 6  # the standard errors by which a probe's y and z signal must then exceed zero
_Y_AND_Z_ROWS_PER_PROBE = 2 * len(SIGNS)
_LARGEST_COUNT = 1e15  # of shots; it keeps the count within a 64-bit integer
_BISECTIONS = 50  # which reach about the precision of a float

# The values from here on are assumptions.
_FEWEST_SHOTS = 30  # in any row
_IDLE_ROWS = 40  # about as many as a sheet has
_MOST_RESERVED = 0.9  # the share of all shots that the rows' least shots may take
_ROUNDS = 3  # of the allocation
_CROSS_WEIGHT = 0.25  # of a cross row, over that of its probe's y row
_RABI_SHARE = 0.01  # of the shots, with the checks
_IDLE_SHARE = 0.03  # of the shots, with the checks


def driven_contrast(goal: Goal, duration: float, decay_share: float) -> Array:
    """The share of a qubit's signal that is left by readout errors and by relaxation in a drive.

    `goal` gives the readout errors and T1. The drive lasts `duration` seconds, and the measured
    axis decays at the rate `decay_share`/T1.
    """
    contrast = ReadoutError(**goal.readout_error.model_dump()).contrast
    return contrast * np.exp(-decay_share * duration * 1e6 / (goal.t1_us or math.inf))


def has_enough_shots(goal: Goal, duration: float, overlap: Array) -> bool:
    """Whether the total shots in the user's `goal` can give each planned measurement its minimum.

    A measurement with less signal needs more shots. `overlap` holds each drive waveform's I_Ω,
    where the guessed noise shrinks its signal by exp(−2 I_Ω). `duration` is their length in s.
    """
    y_and_z_shots = _Y_AND_Z_ROWS_PER_PROBE * _shots_against_saturation(goal, duration, overlap)
    x_shots = len(SIGNS) * _FEWEST_SHOTS
    needed = (y_and_z_shots + x_shots).sum() + _IDLE_ROWS * _FEWEST_SHOTS
    return bool(needed <= _MOST_RESERVED * goal.shots)


def allocate_shots(forecast: Forecast, survival: Array) -> Array:
    """Share an experiment's shots among its measurements, for the least variance of the spectrum.

    This is Neyman's allocation: each measurement gets shots in proportion to the standard error
    that it would give the spectrum with one shot. `forecast` predicts those errors, and `survival`
    is each measurement's expected chance of reading the prepared state. Returns the shots of each.
    """
    goal = forecast.goal
    fewest = _fewest_shots(forecast, len(survival))
    shots = np.full(len(survival), max(_FEWEST_SHOTS, goal.shots // len(survival)))
    # One round is not enough: if a row is all but certain, its error falls faster than 1/√shots.
    for _ in range(_ROUNDS):
        _, variance = forecast.errors(survival, shots)
        weight = np.sqrt(variance * shots)
        if goal.checks:
            _set_weights_of_checks(weight, forecast)
        shots = _share_by_weight(goal.shots, weight, fewest)
    return shots


def _shots_against_saturation(goal: Goal, duration: float, overlap: Array) -> Array:
    """The shots that each drive waveform needs, in each y or z measurement, to show a signal.

    The signal is the distance of the measured probability from ½. Noise at the guessed level
    shrinks it by exp(−2 `overlap`). With these shots, it is still six standard errors at three
    times that level. `duration` is the waveforms' length in s, and `goal` gives T1 and the readout
    errors.
    """
    signal = driven_contrast(goal, duration, YZ_DECAY) * np.exp(-2 * _LEVEL_MARGIN * overlap)
    shots = _SIGNAL_SIGMAS**2 / _Y_AND_Z_ROWS_PER_PROBE / signal**2
    whole_shots = np.ceil(np.minimum(shots, _LARGEST_COUNT)).astype(int)
    return whole_shots.clip(_FEWEST_SHOTS)


def _fewest_shots(forecast: Forecast, rows: int) -> Array:
    """The least number of shots for each measurement of the planned experiment `forecast`.

    `rows` is the number of measurements, and so the length of the array. Each gets a fixed minimum,
    or more if it needs them to show a signal under strong noise.
    """
    table = forecast.table
    roles = table.roles()
    overlap = forecast.overlaps(forecast.goal.level_per_hz)
    y_and_z_shots = _shots_against_saturation(forecast.goal, table.duration, overlap)

    fewest = np.full(rows, _FEWEST_SHOTS)
    by_probe, _ = forecast.split_rows(fewest)  # a view, through which `fewest` is changed
    by_probe[:, Y_AND_Z_ROWS] = y_and_z_shots[:, None, None]
    by_probe[roles == "weak"] *= sheet_repeats(table).max()
    by_probe[roles == "rabi"] = _FEWEST_SHOTS
    by_probe[roles == "rabi", X_ROWS] = 0  # a Rabi pulse has no x rows
    return fewest


def _set_weights_of_checks(weight: Array, forecast: Forecast) -> None:
    """Set, in place, the `weight` of the measurements that test the hardware or have no drive.

    A planned experiment's shots are shared in proportion to these weights. Most come from the
    errors that `forecast` predicts. But these measurements guard against faults that it does not
    model, so they get fixed proportions of the others' weights.
    """
    by_probe, of_idle = forecast.split_rows(weight)
    roles = forecast.table.roles()
    by_probe[:, CROSS_ROWS] = _CROSS_WEIGHT * by_probe[:, [Y_ROWS]]
    # The weak probe's error enters all N bins, so it has the weight of √N bins' rows.
    bins = len(forecast.response.frequency)
    by_probe[roles == "weak"] = by_probe[roles == "amplitude"].sum(axis=0) / math.sqrt(bins)

    total = by_probe.sum()
    rabi_rows = (roles == "rabi", slice(Y_ROWS, None))  # a Rabi pulse has no x rows
    by_probe[rabi_rows] = _RABI_SHARE * total / by_probe[rabi_rows].size
    of_idle[:] = _IDLE_SHARE * total / len(of_idle)


def _share_by_weight(total: int, weight: Array, fewest: Array) -> Array:
    """Share `total` shots among measurements in proportion to `weight`, and return the shots.

    Each gets at least its entry of `fewest`. The measurements of the + and the − state of one axis
    are neighbours in the arrays, and get the same shots.
    """
    mean_square = (weight**2).reshape(-1, len(SIGNS)).mean(axis=1)
    weight = np.sqrt(mean_square).repeat(len(SIGNS))
    if fewest.sum() > total:
        raise InputError(
            f"shots: {total:,} are too few. This band needs {fewest.sum():,}, so that each "
            "measurement of each probe gets its minimum. Raise shots to at least that number."
        )

    # Find by bisection the most shots per unit of weight that keep to the total.
    low = 0.0
    high = total / weight.sum()
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if np.maximum(middle * weight, fewest).sum() > total:
            high = middle
        else:
            low = middle
    return np.maximum(low * weight, fewest).astype(int)
