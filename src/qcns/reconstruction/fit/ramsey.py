"""Fit the detuning Δ and the coherence time T2 to the Ramsey curve measured beside the probes.

    signal = envelope · exp(−(t/T2)ⁿ) · cos 2Δt

The envelope is known: it is the readout's contrast times the relaxation e^(−t/2T1).
"""

import math
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.fitting.fitter import Estimate, Parameter
from qcns.fitting.whitening import Whitening
from qcns.qubit.readings import Model, fringes, stretched_decay

_LEAST_FRINGE = 0.7  # Δ·T2, under which the coherence is gone before it can oscillate
_STRETCHES = np.array([1, 1.5, 1.75, 2])  # n for white, mixed, 1/f and static noise
_LONGEST_T2 = 20  # times the longest delay, past which no decay is seen
_TOLERANCE = 1e-8  # the share of χ² that a step of the fit must gain

# The grid from which the fit starts. Its sizes are a choice between speed and a close start.
_PHASE_STEP = 0.1  # rad, of the fringe's phase 2Δt at the longest delay
_LARGEST_PHASE = 2000  # rad
_SLOWEST_RATE = 0.02  # 1/T2, times the longest delay
_RATE_COUNT = 60


class _RamseyFit(NamedTuple):
    """The size of the `detuning` in rad/s, and `t2` with its standard error in s."""

    detuning: float
    t2: float
    t2_stderr: float


def fit_detuning_and_t2(time: Array, signal: Array, envelope: Array) -> Array:
    """Fit a Ramsey curve, and return the array [|Δ| in rad/s, T2 in s, standard error of T2].

    The model is signal = envelope·exp(−(time/T2)ⁿ)·cos(2Δ·time). T2 is infinite if the curve shows
    no decay. Δ is 0 if it shows no fringe. A detuning too small for a fringe then shortens T2, and
    the standard error does not cover that.
    """
    fit = _fit_ramsey(time, signal, envelope, with_fringe=True)
    if fit.detuning * min(fit.t2, time.max()) < _LEAST_FRINGE:  # so slow a cosine looks like decay
        fit = _fit_ramsey(time, signal, envelope, with_fringe=False)
    return np.array(fit)


def _fit_ramsey(time: Array, signal: Array, envelope: Array, *, with_fringe: bool) -> _RamseyFit:
    """Fit T2 to the Ramsey curve `signal` at the delays `time` in s, and return it with its error.

    The detuning is fitted too if `with_fringe`, and is otherwise 0. `envelope` is the signal that
    would be left with no dephasing. The points have equal weights, and the error of T2 comes from
    their scatter about the fit.
    """
    starts = _grid_starts(time, signal, envelope, with_fringe=with_fringe)
    fit = min(starts, key=_chi_square_after_one_step).optimum(_TOLERANCE)
    rate = fit.values["stretched_rate"][0]
    detuning = np.pi * fit.values["fringe_frequency"][0]
    if rate * _LONGEST_T2 < 1 / time.max():
        return _RamseyFit(detuning, math.inf, math.inf)
    scatter = math.sqrt(fit.chi_square / fit.freedom)
    rate_stderr = scatter * fit.stderr["stretched_rate"][0]
    return _RamseyFit(detuning, 1 / rate, rate_stderr / rate**2)


def _grid_starts(
    time: Array, signal: Array, envelope: Array, *, with_fringe: bool
) -> list[Estimate]:
    """Find starting values for a Ramsey fit by a grid search, one for each trial exponent n.

    The model is `signal` = `envelope`·exp(−(`time`/T2)ⁿ)·cos(2Δ·`time`), with Δ = 0 unless
    `with_fringe`. The grid spans all the T2 and Δ that the delays can tell apart.
    """
    unit_rate = 1 / time.max()
    shortest_delay = unit_rate * time.min()  # as a share of the longest
    rates = unit_rate * np.append(0, np.geomspace(_SLOWEST_RATE, 1 / shortest_delay, _RATE_COUNT))
    largest_phase = min(np.pi / shortest_delay, _LARGEST_PHASE) if with_fringe else 0
    phases = np.arange(0, largest_phase + _PHASE_STEP / 2, _PHASE_STEP)

    exponents = np.outer(rates, time) ** _STRETCHES[:, None, None]
    decays = envelope * np.exp(-exponents)  # (stretch, rate, time)
    waves = np.cos(np.outer(unit_rate * time, phases))  # (time, phase)
    # χ² = Σ (decay·wave − signal)². Without its constant Σ signal², that is one matrix product.
    misfits = np.dstack([decays**2, -2 * decays * signal]) @ np.vstack([waves**2, waves])

    in_one_curve = np.ones((len(time), 1))
    model = Model([stretched_decay(time)], fringes(time, in_one_curve), [envelope])
    equal_errors = Whitening(np.ones(len(time)))
    starts = []
    for stretch, misfit in zip(_STRETCHES, misfits, strict=True):
        best_rate, best_phase = np.unravel_index(misfit.argmin(), misfit.shape)
        hertz = phases[best_phase] * unit_rate / (2 * np.pi)
        parameters = [
            Parameter("stretched_rate", "1/s", rates[best_rate], 0, rates[-1], scale=unit_rate),
            Parameter("stretch", "1", stretch, free=False),
            Parameter("fringe_frequency", "Hz", hertz, 0, scale=unit_rate / 10, free=with_fringe),
            Parameter("fringe_phase", "rad", 0, free=False),
        ]
        starts.append(Estimate(model, parameters, signal, equal_errors))
    return starts


def _chi_square_after_one_step(start: Estimate) -> float:
    """The χ² that one Gauss–Newton step from this start of a fit is expected to reach."""
    return start.chi_square - np.sum((start.residual @ start.fitted_modes) ** 2)
