"""Whether a simulation's statistical errors are small enough to decide a claim of the paper."""

from collections.abc import Callable

import numpy as np

from qcns.arrays import Array
from qcns.datasets.survival import Survival
from qcns.paper.claims.table import Finding
from qcns.paper.linear import sampling_factor, shot_stderr

_DECISIVE = 2  # a finding is firm if its value is this many standard errors from the rule's limit
_REPLICAS = 400  # which gives a standard error to within 4%


def by_margin(reproduced: str, margin: float, stderr: float) -> Finding:
    """Return the outcome of checking a claim of the paper, which holds if `margin` is positive.

    `reproduced` is the simulated value in words. The outcome is firm, which means that chance is
    unlikely to have reversed it, if the margin is at least two standard errors, `stderr`, from
    zero.
    """
    return Finding(reproduced, margin > 0, is_firm=abs(margin) >= _DECISIVE * stderr)


def by_replicas(reproduced: str, margin: Callable[..., Array], *replicas: Array) -> Finding:
    """Return the outcome of checking a claim, which holds if `margin(*replicas)` is positive.

    Each of the `replicas` is an array (replica, bin). Its first row has the simulated values, and
    decides whether the claim holds. Each other row adds a random draw of their statistical errors.
    The scatter of the margin over those rows decides whether the outcome is firm, or may be chance.
    `reproduced` is the simulated value in words.
    """
    observed, *drawn = margin(*replicas)
    # Errors inflate a mean square, and the replicas inflate it once more by the same amount. A
    # margin that owes its sign to that bias is not firm.
    unbiased = 2 * observed - np.mean(drawn)
    is_firm = np.sign(observed) * unbiased >= _DECISIVE * np.std(drawn)
    return Finding(reproduced, observed > 0, is_firm)


def estimate_replicas(simulated: Survival, label: int) -> Array:
    """Draw random statistical errors of each probe pulse's `simulated` signal, as (draw, probe).

    They show whether chance could reverse the check of a claim. The first row is zero, and stands
    for the simulation itself. All simulations use the same noise traces, so they get the same draws
    of the Monte Carlo error. The integer `label` seeds the draws of the shot noise, which are
    independent for different labels.
    """
    factor = sampling_factor(simulated)
    batches, probes = factor.shape
    sampling_draws = np.random.default_rng(0).standard_normal((_REPLICAS, batches))
    shot_draws = np.random.default_rng([1, label]).standard_normal((_REPLICAS, probes))
    errors = sampling_draws @ factor + shot_draws * shot_stderr(simulated)
    return np.vstack([np.zeros(probes), errors])
