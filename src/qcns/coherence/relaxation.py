"""T1, from the T1 curves or as it was stated, and how far it may have been off in other curves."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.coherence.own.decay_time import Outcome
from qcns.coherence.own.fit import OwnFit

OUTLASTING = 3  # errors by which a curve must decay more slowly than relaxation alone allows


class Relaxation(NamedTuple):
    """The `rate` 1/T1 in 1/s, with its `stderr`. The `origin` is "curves", "stated" or "".

    `allowance` is the error of the rate that acted during the other curves, as T1 wanders.
    """

    origin: str = ""
    rate: float = 0.0
    stderr: float = 0.0
    allowance: float = 0.0


def relaxation_of(
    fits: Sequence[OwnFit], stated: float | None, stated_stderr: float, wander: float
) -> Relaxation:
    """T1 from the curves or else as `stated`, in s. `wander` is a share of it.

    A measured T1 has both its error and the wander. The error of a stated T1 is commonly its
    scatter from run to run, which is the wander, so only the larger of the two counts.
    """
    decays = [fit.decay for fit in fits if fit.curve.is_t1]
    decays = [x for x in decays if x.outcome is Outcome.MEASURED and x.stderr < x.time]
    if decays:
        rates = np.array([1 / decay.time for decay in decays])
        errors = np.array([decay.stderr / decay.time**2 for decay in decays])
        return _measured(rates, errors, wander)
    if not stated:
        return Relaxation()
    rate = 1 / stated
    stderr = stated_stderr * rate**2
    return Relaxation("stated", rate, stderr, max(stderr, wander * rate))


def _measured(rates: Array, errors: Array, wander: float) -> Relaxation:
    """The mean of the rates. If they differ by more than their errors, T1 is seen to wander."""
    seen_variance = 0.0
    if len(rates) > 1:
        seen_variance = max(rates.var(ddof=1) - np.mean(errors**2), 0)
    weights = 1 / (errors**2 + seen_variance)
    rate = float(np.average(rates, weights=weights))
    stderr = float(weights.sum() ** -0.5)
    wandering = max(wander * rate, math.sqrt(seen_variance))
    return Relaxation("curves", rate, stderr, math.hypot(stderr, wandering))


def outlasting(fits: Sequence[OwnFit], relaxation: Relaxation) -> list[OwnFit]:
    """The curves that last longer than twice T1, which no coherence can."""
    found = []
    for fit in fits:
        decay = fit.decay
        if fit.curve.is_t1 or decay.outcome not in (Outcome.MEASURED, Outcome.BOUNDED):
            continue
        rate_stderr = decay.stderr / decay.time**2 if decay.outcome is Outcome.MEASURED else 0
        shortfall = relaxation.rate / 2 - 1 / decay.time
        # T1 wanders by a share of itself, so the error is taken at the T1 that the curve needs.
        needed_share = min(2 / decay.time / (relaxation.rate or math.inf), 1)
        error = math.hypot(rate_stderr, needed_share * relaxation.allowance / 2)
        if shortfall > OUTLASTING * error:
            found.append(fit)
    return found
