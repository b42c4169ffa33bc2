"""Take T1 from the T1 curves or from the user, and find the curves that contradict it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.coherence.own.decay_time import Outcome
from qcns.coherence.own.fit import OwnFit
from qcns.reconstruction.model.calibration import Source

T1_CONFLICT_SIGMAS = 3  # standard errors by which other data must differ from T1 to contradict it


class Relaxation(NamedTuple):
    """The qubit's relaxation `rate` 1/T1 in 1/s, with its `stderr`.

    The `origin` is "curves", "stated", or "" if T1 is unknown. `allowance` is the standard error of
    the rate that acted while the other curves were measured. It includes the drift of T1.
    """

    origin: Source = ""
    rate: float = 0.0
    stderr: float = 0.0
    allowance: float = 0.0


def relaxation_of(
    fits: Sequence[OwnFit], stated: float | None, stated_stderr: float, wander: float
) -> Relaxation:
    """The relaxation rate from the T1 curves among the `fits`, or else from the `stated` T1 in s.

    `stated_stderr` is the stated T1's error in s. `wander` is the drift of T1 from curve to curve,
    as a share of T1. A measured T1 is uncertain by both its error and that drift. The error of a
    stated T1 is commonly its scatter from run to run, which is the drift, so only the larger of the
    two counts.
    """
    t1_decays = [fit.decay for fit in fits if fit.curve.is_t1]
    measured = [decay for decay in t1_decays if decay.outcome is Outcome.MEASURED]
    decays = [decay for decay in measured if decay.stderr < decay.time]
    if decays:
        rates = np.array([1 / decay.time for decay in decays])
        errors = np.array([decay.stderr / decay.time**2 for decay in decays])
        return _mean_of_rates(rates, errors, wander)
    if not stated:
        return Relaxation()
    rate = 1 / stated
    stderr = stated_stderr * rate**2
    return Relaxation("stated", rate, stderr, max(stderr, wander * rate))


def _mean_of_rates(rates: Array, errors: Array, wander: float) -> Relaxation:
    """The weighted mean of the relaxation `rates` of several T1 curves, in 1/s.

    Any scatter of the rates beyond their `errors` counts as a drift of T1. The result allows for
    that drift, or for the assumed relative drift `wander` if that is larger.
    """
    drift_variance = 0.0
    if len(rates) > 1:
        drift_variance = max(rates.var(ddof=1) - np.mean(errors**2), 0)
    weights = 1 / (errors**2 + drift_variance)
    rate = float(np.average(rates, weights=weights))
    stderr = float(weights.sum() ** -0.5)
    wandering = max(wander * rate, math.sqrt(drift_variance))
    return Relaxation("curves", rate, stderr, math.hypot(stderr, wandering))


def outlasting(fits: Sequence[OwnFit], relaxation: Relaxation) -> list[OwnFit]:
    """The fits whose decay time is clearly longer than 2·T1, which is the limit for a coherence."""
    too_long = []
    for fit in fits:
        decay = fit.decay
        if fit.curve.is_t1 or decay.outcome not in (Outcome.MEASURED, Outcome.BOUNDED):
            continue
        rate_stderr = decay.stderr / decay.time**2 if decay.outcome is Outcome.MEASURED else 0
        shortfall = relaxation.rate / 2 - 1 / decay.time
        # T1 wanders by a share of itself, so the error is taken at the T1 that the curve needs.
        needed_share = min(2 / decay.time / (relaxation.rate or math.inf), 1)
        error = math.hypot(rate_stderr, needed_share * relaxation.allowance / 2)
        if shortfall > T1_CONFLICT_SIGMAS * error:
            too_long.append(fit)
    return too_long
