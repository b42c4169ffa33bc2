"""How far faults of the qubit and the drive may have biased each probe's measurement, by cause.

docs/method.md derives each term, under "The systematic error". A probe is a drive waveform of
length T that turns the qubit by Θ(t). Its overlap I is the integral of its filter function times
the noise spectrum. L = (1 − R_xx)/2 is the probability that a state along x does not survive it,
after all known corrections. g = T/T1 is the decay during a probe. The excursion A, in s, is the RMS
of |∫₀ᵗ e^(iΘ)|.
"""

from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.filters.null import LARGEST_NULL
from qcns.reconstruction.model.bloch_map import DIAGONAL, XX, YY_AND_ZZ, BlochMap, Errors
from qcns.reconstruction.model.calibration import Calibration, Source
from qcns.reconstruction.response import Response

Biases = dict[str, Array]  # the possible bias of each probe's overlap, (probe,), for each cause

SIGNIFICANT = 2  # standard errors, which a measured effect must exceed before it counts
UNIFORM_SIGMA = 3**-0.5  # the standard deviation of a value that lies anywhere within ±1
TINY = 1e-300  # a floor that only keeps a division finite

# Assumptions about what nobody measured
ASSUMED_GAIN_ERROR = 0.01
# How often the − state may be misread beyond what is known, for each source of the readout error
_MOST_MISREAD: dict[Source, float] = {
    "": 0.1,
    "stated": 0.015,
    "simulated": 0.015,
    "references": 0.0,
}


class _Loss(NamedTuple):
    """Each probe's loss L = (1 − R_xx)/2: the probability that a state along x does not survive.

    `value` is L. `least` and `most` bound |L| from below and above, given its standard error.
    """

    value: Array
    least: Array
    most: Array


def amplitude_biases(
    bloch: BlochMap, probes: Response, qubit: Calibration, overlap: Array, present: Array
) -> Biases:
    """Estimate the systematic error of each probe's `overlap` with the amplitude noise, by cause.

    A probe's overlap is the integral of its filter function times the noise spectrum. `bloch` has
    the measured effect of each probe on the Bloch vector, `probes` their sensitivities, and `qubit`
    the calibration. `present` marks the probes that measured an overlap. The result maps each
    cause, such as "detuning", to a (probe,) standard deviation.
    """
    overlap = np.abs(overlap)
    has_x = bloch.present[:, XX] & present
    loss = _loss_on_x(bloch, probes, present)
    # Unknown decay and readout error cost all probes alike, so the median loss bounds them.
    shared_loss = 0.0
    if present.any() and not qubit.is_from_references:
        shared_loss = abs(np.median(loss.value[present]))

    # A loss L moves the overlap by up to L·max(1, e^(2I)/2).
    bias_per_loss = np.maximum(1, np.exp(2 * overlap) / 2)
    decay_and_readout = np.hypot(shared_loss * bias_per_loss, _misreading(bloch, qubit, overlap))

    overlap_and_decay = overlap + np.abs(bloch.decay) / 4  # I + g/4
    # Once one probe has been turned over, others may have been turned right round.
    is_any_turned_over = (has_x & (loss.value > 0.5)).any()
    if qubit.slow_variance >= 0 and not is_any_turned_over:
        squared_tilt = 4 * qubit.slow_variance * probes.excursion**2
        detuning = np.minimum(squared_tilt * overlap_and_decay, loss.most)
    else:
        detuning = np.maximum(loss.least - shared_loss, 0) * bias_per_loss

    return {
        "decay_and_readout": UNIFORM_SIGMA * decay_and_readout,
        "missing_rows": UNIFORM_SIGMA * _missing_rows(bloch, probes, overlap, loss.least, has_x),
        "detuning": UNIFORM_SIGMA * detuning,
        "dephasing": UNIFORM_SIGMA * loss.least * (loss.least / 4 + overlap_and_decay / 3),
        "rotation": _rotation_bias(bloch, probes),
    }


def _loss_on_x(bloch: BlochMap, probes: Response, present: Array) -> _Loss:
    """The probability L that a state along x does not survive each probe, with bounds on |L|.

    L = (1 − R_xx)/2 comes from the measured map of the Bloch vector, `bloch`, for the probes that
    are marked `present`. Where x was not measured, an upper bound takes its place, which is scaled
    from the other axes by the sensitivities in `probes`.
    """
    is_measured = bloch.present & present[:, None]
    losses = np.where(is_measured, (1 - bloch.value) / 2, np.inf)[:, DIAGONAL]
    bound = _loss_bound_without_x(losses.min(axis=1), probes)
    value = np.where(is_measured[:, XX], losses[:, XX], bound)
    _, errors = bloch.along_x()
    stderr = errors.stderr / 2
    return _Loss(
        value=value,
        least=np.maximum(np.abs(value) - stderr, 0),
        most=np.abs(value) + SIGNIFICANT * stderr,
    )


def _loss_bound_without_x(smallest_loss: Array, probes: Response) -> Array:
    """Bound each probe's loss L = (1 − R_xx)/2 from above, for when the x axis was not measured.

    L is the probability that a state along x does not survive. `smallest_loss` is each probe's
    least loss on any axis. The probe that lost least bounds the others, since L grows with the
    square of the excursion (the RMS of |∫ e^(iΘ) dt|), through detuning, and with the square of the
    power, through the Stark shift. A probe that is not blind to a static detuning may owe all its
    loss to dephasing.
    """
    best = smallest_loss.argmin()
    smallest_loss = np.minimum(smallest_loss, 1)
    power = probes.power
    excursion_ratio = probes.excursion / (probes.excursion[best] or 1)
    power_ratio = power / (power[best] or 1)
    exposure = np.maximum(1, np.maximum(excursion_ratio, power_ratio))
    scaled_loss = abs(smallest_loss[best]) * exposure**2
    has_null = probes.dephasing_dc < LARGEST_NULL
    return np.where(has_null, np.minimum(smallest_loss, scaled_loss), smallest_loss)


def _has_one_sign(bloch: BlochMap) -> Array:
    """Mark the probes that were measured from only one of the + and − states, on y or on z."""
    return np.asarray(bloch.mean_sign[:, YY_AND_ZZ].any(axis=1))


def _misreading(bloch: BlochMap, qubit: Calibration, overlap: Array) -> Array:
    """The most that misreading the − state as + may bias each probe's `overlap` I.

    A probe's overlap is the integral of its filter function times the noise spectrum. The bias is
    r·(e^(2I) − 1)/2, where r is the rate of that readout error which the calibration `qubit` may
    have missed. It is zero if the measurements `bloch` used both the + and the − states.
    """
    bias = _MOST_MISREAD[qubit.readout] * (np.exp(2 * overlap) - 1) / 2
    return np.where(_has_one_sign(bloch), bias, 0)


def _missing_rows(
    bloch: BlochMap, probes: Response, overlap: Array, loss: Array, has_x: Array
) -> Array:
    """The most that leaving out an axis, or a + or − state, may bias each probe's `overlap`.

    A probe's overlap is the integral of its filter function times the noise spectrum. `bloch` says
    which states were measured, and `has_x` marks the probes that were measured on x. `loss` is the
    probability that a state along x does not survive, and `probes` has the probes' sensitivities.
    """
    decay = np.abs(bloch.decay)
    growth = np.exp(2 * overlap)
    lacks_y_or_z = ~bloch.present[:, YY_AND_ZZ].all(axis=1)

    # L·e^(2I): without all three axes, nothing cancels the dephasing.
    dephasing = np.where(~has_x | lacks_y_or_z, loss * growth, 0)

    # g·s·e^(2I)/2: with one sign, the drift g·s to the ground state stays in. Here s bounds the
    # mean of e^(iΘ), weighted by what survives.
    from_fading = (0.75 * decay + 2 * overlap) * probes.excursion / probes.duration
    mean_phasor = np.sqrt(probes.dephasing_dc) + from_fading
    drift = np.where(_has_one_sign(bloch), decay * mean_phasor * growth / 2, 0)

    # κ/2 for κ = g·anisotropy/4: y and z relax by e^(±κ) about their mean.
    unequal_relaxation = np.where(lacks_y_or_z, decay * probes.anisotropy / 8, 0)
    return np.linalg.norm([dephasing, drift, unequal_relaxation], axis=0)


def _rotation_bias(bloch: BlochMap, probes: Response) -> Array:
    """The bias θ²/4 of each probe's measurement, from the net angle θ by which it turns the qubit.

    Such a rotation would be read as amplitude noise. θ comes from `probes`, with 1% allowed for a
    wrong gain. The bias is zero if the measurements `bloch` include y to z and z to y, since those
    separate a rotation from noise.
    """
    angle = leftover_rotation(probes) + ASSUMED_GAIN_ERROR * np.abs(probes.net_rotation)
    return np.where(bloch.has_cross_rows, 0, angle**2 / 4)


def leftover_rotation(probes: Response) -> Array:
    """The size of each probe's net rotation in rad, apart from whole turns, which do no harm."""
    return np.abs(np.angle(np.exp(1j * probes.net_rotation)))


def drift_bias(errors: Errors, passes: Array | None, usable: Array) -> Array:
    """Estimate the (probe,) error of each probe's measured value from drift during the experiment.

    The experiment goes through all its measurements several times, and each time is a *pass*.
    `passes` is each pass's weighted difference from the mean survival probability, as (pass, probe,
    pair of axes, sign). `errors` has the values' shot noise and their derivatives by those
    probabilities. The result is the scatter between passes that shot noise does not explain.

    A slow drift moves all probes alike, and cancels against the calibration. So the median shift of
    the `usable` probes is fitted and left out. So is its slope, because the probes of a pass are
    measured one after another.
    """
    if passes is None or not usable.any():
        return np.zeros(len(usable))
    overlap_shifts = np.einsum("npas,pas->np", passes, errors.gradient)  # (pass, probe)
    common_shift = np.median(overlap_shifts[:, usable], axis=1)
    constant = np.ones(len(passes))
    regressors = np.stack([common_shift, np.gradient(common_shift), constant], axis=1)
    residual = overlap_shifts - regressors @ np.linalg.lstsq(regressors, overlap_shifts)[0]

    freedom = len(passes) - regressors.shape[1]
    variance = (residual**2).sum(axis=0) * len(passes) / freedom
    # An estimate of a variance has the relative error √(2/freedom).
    most_from_shots = errors.variance * (1 + SIGNIFICANT * np.sqrt(2 / freedom))
    return np.sqrt(np.maximum(variance - most_from_shots, 0))


def spin_lock_biases(
    bloch: BlochMap, probes: Response, qubit: Calibration, overlap: Array, stderr: Array
) -> Biases:
    """The possible bias of each spin lock's measurement of the dephasing, as {cause: (probe,)}.

    That measurement is `overlap` = −½ ln R_xx, with its `stderr`, where R_xx is the share of the
    Bloch vector left along x. It is NaN for a probe that is no usable spin lock. `bloch` has the
    measured Bloch vectors, `probes` the drives' angles and length, and `qubit` the calibration.
    """
    usable = np.isfinite(overlap)
    size = np.abs(np.nan_to_num(overlap))
    if not usable.any():
        return {"dephasing": size}

    # Decay and readout error cost every probe the same, so the least overlap bounds them.
    floor = 0 if qubit.is_from_references else abs(np.nanmin(overlap))

    # A static β_z tilts the axis by 2β_z/Ω. Whole turns cancel that, as far as y and z return.
    # If y or z was not measured, their shortfall 1 − R takes its largest value, 2.
    has_y_and_z = bloch.present[:, YY_AND_ZZ].all(axis=1)
    measured_shortfall = np.clip(1 - bloch.value[:, YY_AND_ZZ].mean(axis=1), 0, 2)
    shortfall = np.where(has_y_and_z, measured_shortfall, 2)
    rabi_rate = np.where(usable, probes.net_rotation / probes.duration, 1)
    bias_per_variance = 4 / rabi_rate**2 * (shortfall / 2 + size)
    slow_variance = qubit.slow_variance
    if np.isnan(slow_variance):  # then take the largest that no lock's overlap rules out
        limits = (size + SIGNIFICANT * stderr) / np.maximum(bias_per_variance, TINY)
        slow_variance = limits[usable].min()

    return {
        "decay_and_readout": np.full(len(size), UNIFORM_SIGMA * floor),
        "detuning": bias_per_variance * slow_variance,
        "dephasing": size**2 / 3,  # by which the logarithm reads low for narrow-band noise
    }


def propagated_bias(slopes: Array, bias: Array) -> Array:
    """Propagate the possible `bias` of each probe's measured value to results such as a spectrum.

    The results are `slopes` · values, for the (result, probe) matrix `slopes`. The error of each is
    the larger of two: with the probes' biases fully correlated, and with them independent.
    """
    together = np.abs(slopes @ bias)
    independent = np.sqrt(slopes**2 @ bias**2)
    return np.maximum(together, independent)
