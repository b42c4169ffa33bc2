"""Calibrate the qubit and its readout from the *reference rows*: measurements with no drive.

Such a row prepares the + or the − state of an axis, and waits for a time t. The survival
probabilities of the two states give the signal

    P⁺ + P⁻ − 1 = c·R(t),

where c is the contrast of the row's axis, and R(0) = 1. The rows on z are a T1 curve, with
R = e^(−t/T1). The rows on x are a Ramsey curve, with R = e^(−t/2T1) e^(−(t/T2)ⁿ) cos 2Δt.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES, Probabilities, References
from qcns.datasets.scratch import NO_SCRATCH, Scratch
from qcns.errors import InputError
from qcns.fitting.fitter import Estimate, Parameter
from qcns.fitting.whitening import Whitening
from qcns.qubit.readings import AT_REST, Linear, Model, relaxation
from qcns.reconstruction.fit.ramsey import fit_detuning_and_t2
from qcns.reconstruction.model.calibration import Calibration, stated_calibration

_X = AXES.index("x")
_Z = AXES.index("z")
_FEWEST_RAMSEY_DELAYS = 4  # assumed enough to fit T2, its exponent and the detuning
_LEAST_STDERR = 1e-9  # stands in for the zero errors of exact data

# The thresholds of the checks are assumptions.
_LOW_CONTRAST = 0.15  # under which a sheet may have one sign turned round, and is checked for it
_CLEAR_CONTRAST = 5  # standard errors by which a contrast must exceed zero
_TURNED_SIGN_RATIO = 2  # spread of P⁺ − P⁻ over that of P⁺ + P⁻, past which a sign is turned round
_POOR_FIT_MARGIN = 12  # χ² beyond the number of delays, past which a T1 curve is no exponential

# The grid of rates 1/T1 from which the fit starts, each times the longest delay
_FASTEST_RATE = 30
_START_RATES = np.append(0, np.geomspace(1e-3, _FASTEST_RATE, 100))
_TOLERANCE = 1e-14  # the share of χ² that a step of the fit must gain

_RULE_OF_SIGNS = (
    "'survived' must count the shots found in the prepared state. So in a row with the sign -, "
    "count the shots that gave the - outcome."
)


class ContrastError(InputError):
    """Raised if the measurements with no drive do not show that the readout tells + from −."""


@dataclass(frozen=True)
class _Pairs:
    """The measurements with no drive (rows), in pairs of + and − for one `axis` and `delay`.

    `sums` and `differences` are the (pair, row) matrices that give P⁺ + P⁻ and P⁺ − P⁻ from the
    survival probabilities. `signal` is P⁺ + P⁻ − 1, with its `stderr`. `shifts` is the change of
    the signal for one standard error of each row: (pair, row).
    """

    rows: References
    axis: Array
    delay: Array
    sums: Array
    differences: Array
    signal: Array
    stderr: Array
    shifts: Array

    @classmethod
    def of(cls, rows: References) -> Self:
        """Pair the undriven measurements of the + and the − state, for each axis and delay.

        A measurement with no partner is left out.
        """
        row_keys = np.stack([rows.axis, rows.delay])
        (axis, delay), pair_of_row = np.unique(row_keys, axis=1, return_inverse=True)
        is_member = pair_of_row.ravel() == np.arange(len(axis))[:, None]
        has_both_signs = is_member.sum(axis=1) == 2
        sums = is_member[has_both_signs].astype(float)
        shifts = sums * rows.stderr
        return cls(
            rows=rows,
            axis=axis[has_both_signs].astype(int),
            delay=delay[has_both_signs],
            sums=sums,
            differences=sums * rows.sign,
            signal=sums @ rows.survival - 1,
            stderr=np.linalg.norm(shifts, axis=1),
            shifts=shifts,
        )


def calibrate(measured: Probabilities, scratch: Scratch = NO_SCRATCH) -> Calibration:
    """Find the readout's contrast and offset, T1, T2 and the detuning, from the data with no drive.

    `measured` has the survival probabilities. A delay counts only if both its + and its − state
    were measured. The user's stated values fill in what the data do not give. `scratch` is a cache
    for the Ramsey fit, as several simulations share one Ramsey curve.
    """
    qubit = stated_calibration(measured.readout, measured.t1)
    if measured.is_readout_partial:
        qubit = replace(qubit, readout="")
    if measured.references is None:
        return qubit

    row_count = len(measured.references.axis)
    shifts = {name: np.zeros((row_count, len(value))) for name, value in qubit.parameters.items()}
    qubit = replace(qubit, shifts=shifts)
    pairs = _Pairs.of(measured.references)
    if (pairs.delay == 0).any():
        _check_contrast(pairs, measured.survival)
        qubit = _with_measured_readout(qubit, pairs)
    if np.count_nonzero(pairs.axis == _Z) > 1:
        qubit = _with_measured_decay(qubit, pairs)
    return _with_ramsey_fit(qubit, pairs, scratch)


def _with_measured_readout(qubit: Calibration, pairs: _Pairs) -> Calibration:
    """Return the calibration `qubit` with the readout's measured contrast and offset on each axis.

    They are P⁺ + P⁻ − 1 and (P⁺ − P⁻)/2, for the survival probabilities in `pairs` of the + and −
    states with no drive and no delay. An axis with no such measurement takes the mean of the
    others.
    """
    has_no_delay = pairs.delay == 0
    is_own_pair = (pairs.axis == np.arange(len(AXES))[:, None]) & has_no_delay  # (axis, pair)
    mean_weights = has_no_delay / has_no_delay.sum()
    weights = np.where(is_own_pair.any(axis=1, keepdims=True), is_own_pair, mean_weights)
    differences = weights @ pairs.differences  # (axis, row)
    parameters = {
        **qubit.parameters,
        "contrast": weights @ pairs.signal,
        "offset": differences @ pairs.rows.survival / 2,
    }
    shifts = {
        **qubit.shifts,
        "contrast": (weights @ pairs.shifts).T,
        "offset": (differences * pairs.rows.stderr).T / 2,
    }
    return replace(qubit, parameters=parameters, shifts=shifts, readout="references")


def _with_measured_decay(qubit: Calibration, pairs: _Pairs) -> Calibration:
    """Return the calibration `qubit` with the rate 1/T1, fitted to the undriven decay along z.

    `pairs` has the measurements with no drive, as pairs of the + and the − state at each delay.
    """
    on_z = pairs.axis == _Z
    rate, rate_by_signal = _fit_decay_rate(
        pairs.delay[on_z], pairs.signal[on_z], pairs.stderr[on_z]
    )
    parameters = {**qubit.parameters, "decay_rate": rate}
    shifts = {**qubit.shifts, "decay_rate": (rate_by_signal @ pairs.shifts[on_z]).T}
    return replace(qubit, parameters=parameters, shifts=shifts, decay="references")


def _with_ramsey_fit(qubit: Calibration, pairs: _Pairs, scratch: Scratch) -> Calibration:
    """Return the calibration `qubit` with the detuning and T2, fitted to the Ramsey curve.

    The curve is the measurements with no drive on x or y, among `pairs`. If too few have a delay,
    `qubit` is unchanged. `scratch` is a cache for the fit.
    """
    is_ramsey = (pairs.axis != _Z) & (pairs.delay > 0)
    if np.count_nonzero(is_ramsey) < _FEWEST_RAMSEY_DELAYS:
        return qubit
    time = pairs.delay[is_ramsey]
    contrast = qubit.parameters["contrast"][pairs.axis[is_ramsey]]
    without_dephasing = Model(decay=[relaxation(time, AT_REST[_X])], contrast=[contrast])
    envelope, _ = without_dephasing(qubit.parameters)
    curve = (time, pairs.signal[is_ramsey], envelope)
    detuning, t2, t2_stderr = scratch.get(lambda: fit_detuning_and_t2(*curve), *curve)
    return replace(qubit, detuning=detuning, t2=t2, t2_stderr=t2_stderr)


def _check_contrast(pairs: _Pairs, probe_survival: Array) -> None:
    """Raise a `ContrastError` if the measurements with no drive or delay show no readout contrast.

    `pairs` has those measurements. The error is also raised if they and the probes' probabilities,
    `probe_survival`, seem to give 1 − P in place of the survival probability P for the + or the −
    states. A low contrast is no fault in itself, if it is clearly above zero.
    """
    no_delay = np.flatnonzero(pairs.delay == 0)
    lower_bounds = pairs.signal[no_delay] - _CLEAR_CONTRAST * pairs.stderr[no_delay]
    worst = no_delay[lower_bounds.argmin()]
    contrast = pairs.signal[worst]
    stderr = pairs.stderr[worst]
    observation = (
        "the idle rows of no length, which measure the qubit straight after it is prepared, give "
        f"the {AXES[pairs.axis[worst]]} axis a contrast of {contrast:.2g}"
    )
    if contrast < -_LOW_CONTRAST:
        raise ContrastError(
            f"{observation}, where a perfect readout gives 1. It looks as if both signs hold 1 − P "
            f"in place of the survival probability P: {_RULE_OF_SIGNS}"
        )
    if contrast < _LOW_CONTRAST and _is_one_sign_turned(pairs, probe_survival):
        raise ContrastError(
            f"{observation}, where a perfect readout gives 1. It looks as if one sign holds 1 − P "
            f"in place of the survival probability P: {_RULE_OF_SIGNS}"
        )
    if not contrast > _CLEAR_CONTRAST * stderr + _LEAST_STDERR:
        raise ContrastError(
            f"{observation} ± {stderr:.2g}, so the readout does not tell the two states apart. "
            f"Give those rows more shots, and check the signs: {_RULE_OF_SIGNS}"
        )


def _is_one_sign_turned(pairs: _Pairs, probe_survival: Array) -> bool:
    """Whether the counts of either the + or the − states seem to give 1 − P in place of P.

    P is the survival probability, with no drive in `pairs` and after each probe in
    `probe_survival`. With that mistake, P⁺ − P⁻ varies between the measurements, where P⁺ + P⁻
    should. The undriven measurements on z are left out, as relaxation gives their two states a real
    difference.
    """
    survival = pairs.rows.survival
    of_references = np.stack([pairs.sums @ survival, pairs.differences @ survival], axis=1)
    plus, minus = probe_survival.reshape(-1, 2).T
    of_probes = np.stack([plus + minus, plus - minus], axis=1)
    sums_and_differences = np.vstack([of_references[pairs.axis != _Z], of_probes])
    spread_of_sums, spread_of_differences = np.nanstd(sums_and_differences, axis=0)
    return bool(spread_of_differences > _TURNED_SIGN_RATIO * spread_of_sums)


def _fit_decay_rate(time: Array, signal: Array, stderr: Array) -> tuple[Array, Array]:
    """Fit signal = c·e^(−Γt) to a T1 curve. Noise may make the rate Γ negative.

    Returns Γ in 1/s as a (1,) array, and its derivative by each point's signal, (1, point). If the
    curve is no exponential, as when T1 wanders, the derivative is scaled up to widen Γ's error.
    """
    sigma = np.maximum(stderr, _LEAST_STDERR)
    model = Model(
        decay=[relaxation(time, AT_REST[_Z])],
        contrast=[Linear("contrast", np.ones((len(time), 1)))],
    )
    start = Estimate(model, _decay_start(time, signal, sigma), signal, Whitening(sigma))
    fit = start.optimum(_TOLERANCE)

    widening = 1.0
    if stderr.any() and fit.chi_square > _POOR_FIT_MARGIN + len(time):
        freedom = max(1, len(time) - 2)
        widening = math.sqrt(fit.chi_square / freedom)
    return fit.values["decay_rate"], widening * fit.sensitivity_to_data({"decay_rate": np.eye(1)})


def _decay_start(time: Array, signal: Array, sigma: Array) -> list[Parameter]:
    """Starting values of c and Γ for a fit of `signal` = c·e^(−Γ·`time`) to a T1 curve.

    They are the best on a grid of rates Γ, for points with the standard errors `sigma`.
    """
    unit_rate = 1 / time.max()
    rates = unit_rate * _START_RATES
    curves = np.exp(-np.outer(rates, time)) / sigma
    projections = curves @ (signal / sigma)
    norms = np.linalg.norm(curves, axis=1)
    best = np.argmax(projections / norms)
    fastest = _FASTEST_RATE * unit_rate
    return [
        Parameter("contrast", "1", projections[best] / norms[best] ** 2),
        Parameter("decay_rate", "1/s", rates[best], -unit_rate, fastest, scale=unit_rate),
    ]
