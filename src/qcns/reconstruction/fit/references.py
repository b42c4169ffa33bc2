"""The qubit and its readout, from the reference rows of a sheet.

The two signs of an idle row give P⁺ + P⁻ − 1 = c·R(t), for the contrast c of its axis. The rows on
z are a T1 curve, with R = e^(−t/T1). The rows on x are a Ramsey curve, with
R = e^(−t/2T1) e^(−(t/T2)ⁿ) cos 2Δt.
"""

import math
from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES, Probabilities, References
from qcns.datasets.scratch import NO_SCRATCH, Scratch
from qcns.errors import InputError
from qcns.fitting.fitter import Estimate, Parameter, Whitening
from qcns.qubit.readings import AT_REST, Linear, Model, fringes, relaxation, stretched_decay
from qcns.reconstruction.model.calibration import Calibration, stated_calibration

_LOW_CONTRAST = 0.15  # under which a sheet may have one sign turned round, and is checked for it
_FEWEST_RAMSEY_DELAYS = 4
_LEAST_FRINGE = 0.7  # Δ·T2, under which the coherence is gone before it can oscillate
_STRETCHES = np.array([1, 1.5, 1.75, 2])  # n for white, mixed, 1/f and static noise
_LONGEST_T2 = 20  # times the longest delay, past which no decay is seen


class ContrastError(InputError):
    """The reference rows do not show that the readout tells the two states apart."""


def calibrate(measured: Probabilities, scratch: Scratch = NO_SCRATCH) -> Calibration:
    """Fit the reference rows that have both signs. Stated values fill in what they leave open.

    The families of one scenario have the same Ramsey rows, and share their fit through `scratch`.
    """
    qubit = stated_calibration(measured.readout, measured.t1)
    if measured.is_readout_partial:
        qubit = replace(qubit, readout="")
    if (rows := measured.references) is None:
        return qubit
    sums, differences, axis, delay = _pairs(rows)
    signal, signal_shifts = sums @ rows.survival - 1, sums * rows.stderr
    stderr, values = np.linalg.norm(signal_shifts, axis=1), dict(qubit.parameters)
    shifts = {name: np.zeros((len(rows.axis), len(value))) for name, value in values.items()}

    if (instant := delay == 0).any():
        _check_contrast(measured, axis[instant], signal[instant], stderr[instant])
        # An axis without its own pair takes the mean of the others.
        own = (axis == np.arange(3)[:, None]) & instant
        share = np.where(own.any(axis=1, keepdims=True), own, instant / instant.sum())
        values["contrast"], shifts["contrast"] = share @ signal, (share @ signal_shifts).T
        values["offset"] = share @ differences @ rows.survival / 2
        shifts["offset"] = (share @ differences * rows.stderr).T / 2
        qubit = replace(qubit, readout="references")
    if np.count_nonzero(on_z := axis == 2) > 1:
        values["decay_rate"], gain = _decay_rate(delay[on_z], signal[on_z], stderr[on_z])
        shifts["decay_rate"] = (gain @ signal_shifts[on_z]).T
        qubit = replace(qubit, decay="references")
    qubit = replace(qubit, parameters=values, shifts=shifts)
    if np.count_nonzero(ramsey := (axis < 2) & (delay > 0)) < _FEWEST_RAMSEY_DELAYS:
        return qubit
    time, contrast = delay[ramsey], values["contrast"][axis[ramsey]]
    envelope = Model([relaxation(time, AT_REST[0])], contrast=[contrast])(values)[0]
    curve = time, signal[ramsey], envelope
    detuning, t2, t2_stderr = scratch.get(lambda: _detuning_and_t2(*curve), *curve)
    return replace(qubit, detuning=detuning, t2=t2, t2_stderr=t2_stderr)


def _pairs(rows: References) -> tuple[Array, Array, Array, Array]:
    """The (pair, row) matrices that add and subtract the two signs; each pair's axis and delay."""
    keys, pair = np.unique(np.stack([rows.axis, rows.delay]), axis=1, return_inverse=True)
    sums = (pair.ravel() == np.arange(keys.shape[1])[:, None]).astype(float)
    whole = sums.sum(axis=1) == 2
    return sums[whole], sums[whole] * rows.sign, keys[0, whole].astype(int), keys[1, whole]


def _check_contrast(measured: Probabilities, axis: Array, contrast: Array, stderr: Array) -> None:
    """Refuse references that show no contrast, or in which one sign holds 1 − P.

    A low contrast is no fault in itself. But if one sign holds 1 − P, the contrast is near zero,
    and the signal is in the difference of the signs and not in their sum.
    """
    lowest = (contrast - 5 * stderr).argmin()
    found = (
        f"the idle rows of no length give the {AXES[axis[lowest]]} axis a contrast of "
        f"{contrast[lowest]:.2g}"
    )
    rule = (
        "'survived' must count the shots found in the prepared state, which for the sign - is the "
        "other outcome."
    )
    if contrast[lowest] < -_LOW_CONTRAST:
        raise ContrastError(f"{found}. It looks as if both signs hold 1 − P: {rule}")
    if contrast[lowest] < _LOW_CONTRAST and measured.references is not None:
        rows = measured.references
        sums, differences, of_axis, _ = _pairs(rows)
        pairs = np.stack([sums @ rows.survival, differences @ rows.survival], axis=1)[of_axis < 2]
        pairs = np.vstack([pairs, measured.survival.reshape(-1, 2) @ [[1, 1], [1, -1]]])
        of_sum, of_difference = np.nanstd(pairs, axis=0)
        if of_difference > 2 * of_sum:
            raise ContrastError(f"{found}. It looks as if one sign holds 1 − P: {rule}")
    if not contrast[lowest] > 5 * stderr[lowest] + 1e-9:
        raise ContrastError(
            f"{found} ± {stderr[lowest]:.2g}, so the readout does not tell the two states apart. "
            f"Give those rows more shots, and check the signs: {rule}"
        )


def _decay_rate(time: Array, signal: Array, stderr: Array) -> tuple[Array, Array]:
    """Γ in signal = c·e^(−Γt), and its change with each value. Noise may make it negative."""
    sigma, unit = np.maximum(stderr, 1e-9), 1 / time.max()
    rates = unit * np.append(0, np.geomspace(1e-3, 30, 100))
    curves = np.exp(-np.outer(rates, time)) / sigma
    projections, sizes = curves @ (signal / sigma), np.linalg.norm(curves, axis=1)
    best = np.argmax(projections / sizes)
    parameters = [
        Parameter("contrast", "1", projections[best] / sizes[best] ** 2),
        Parameter("decay_rate", "1/s", rates[best], -unit, 30 * unit, scale=unit),
    ]
    model = Model([relaxation(time, AT_REST[2])], contrast=[Linear("contrast", _column(time))])
    fit = Estimate(model, parameters, signal, Whitening(sigma)).optimum(1e-14)
    # A decay that is no exponential, as when T1 wanders, is known less well than the shots say.
    misfit = fit.chi_square if stderr.any() else 0
    widening = math.sqrt(misfit / max(1, len(time) - 2)) if misfit > 12 + len(time) else 1
    return fit.values["decay_rate"], widening * fit.gain({"decay_rate": np.eye(1)})


def _detuning_and_t2(time: Array, signal: Array, envelope: Array) -> Array:
    """|Δ| in rad/s, T2 in s and its standard error. Δ is 0 if the Ramsey curve shows no fringe."""
    detuning, t2, t2_stderr = _ramsey(time, signal, envelope, math.inf)
    if detuning * min(t2, time.max()) < _LEAST_FRINGE:  # its cosine then passes for decay
        detuning, t2, t2_stderr = _ramsey(time, signal, envelope, 0)
    return np.array([detuning, t2, t2_stderr])


def _ramsey(time: Array, signal: Array, envelope: Array, most: float) -> tuple[float, float, float]:
    """|Δ| up to `most` in rad/s, T2 in s, and the standard error of T2 from the scatter.

    The fit starts from the best point of a grid that spans all that the delays tell apart.
    """
    unit = 1 / time.max()
    turns = np.arange(0, min(np.pi / (unit * time.min()), 2000, 2 * most / unit) + 0.05, 0.1)
    rates = unit * np.append(0, np.geomspace(0.02, 1 / (unit * time.min()), 60))
    shapes = envelope * np.exp(-(np.outer(rates, time) ** _STRETCHES[:, None, None]))
    waves = np.cos(np.outer(unit * time, turns))
    misfits = np.dstack([shapes**2, -2 * shapes * signal]) @ np.vstack([waves**2, waves])
    model = Model([stretched_decay(time)], fringes(time, _column(time)), [envelope])

    def started(stretch: float, misfit: Array) -> Estimate:
        row, column = np.unravel_index(misfit.argmin(), misfit.shape)
        hertz = turns[column] * unit / (2 * np.pi)
        parameters = [
            Parameter("stretched_rate", "1/s", rates[row], 0, rates[-1], scale=unit),
            Parameter("stretch", "1", stretch, free=False),
            Parameter("fringe_frequency", "Hz", hertz, 0, scale=unit / 10, free=most > 0),
            Parameter("fringe_phase", "rad", 0, free=False),
        ]
        return Estimate(model, parameters, signal, Whitening(np.ones(len(time))))

    # The stretch is the one that promises the least χ² after one step of Gauss and Newton.
    starts = map(started, _STRETCHES, misfits)
    fit = min(starts, key=lambda x: x.chi_square - np.sum((x.residual @ x.fitted_modes) ** 2))
    fit = fit.optimum(1e-8)
    rate, detuning = fit.values["stretched_rate"][0], np.pi * fit.values["fringe_frequency"][0]
    if rate * _LONGEST_T2 < unit:
        return detuning, math.inf, math.inf
    scatter = math.sqrt(fit.chi_square / fit.freedom)
    return detuning, 1 / rate, scatter * fit.stderr["stretched_rate"][0] / rate**2


def _column(time: Array) -> Array:
    return np.ones((len(time), 1))
