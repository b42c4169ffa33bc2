"""Whether a simulation's errors are small enough to decide a claim."""

from collections.abc import Callable

import numpy as np

from qcns.arrays import Array
from qcns.datasets.survival import Survival
from qcns.paper.claims.table import Finding
from qcns.paper.linear import sampling_factor, shot_stderr

_DECISIVE = 2  # a finding is firm if its value is this many standard errors from the rule's limit
_REPLICAS = 400  # which gives a standard error to within 4%


def by_margin(reproduced: str, margin: float, stderr: float) -> Finding:
    """Make the finding of a claim whose rule holds if `margin` is positive.

    The finding is firm if the margin is at least two standard errors, `stderr`, from zero.
    """
    return Finding(reproduced, margin > 0, is_firm=abs(margin) >= _DECISIVE * stderr)


def by_replicas(reproduced: str, margin: Callable[..., Array], *replicas: Array) -> Finding:
    """Make the finding of a claim whose rule holds if `margin(*values)` is positive.

    Each of the `replicas` is (replica, bin). Its first row has the simulated values, and each other
    row adds a random draw of their errors. The scatter of the margin over those rows decides
    whether the finding is firm.
    """
    observed, *drawn = margin(*replicas)
    # Errors inflate a mean square, and the replicas inflate it once more by the same amount. A
    # margin that owes its sign to that bias is not firm.
    unbiased = 2 * observed - np.mean(drawn)
    is_firm = np.sign(observed) * unbiased >= _DECISIVE * np.std(drawn)
    return Finding(reproduced, observed > 0, is_firm)


def estimate_replicas(simulated: Survival, label: int) -> Array:
    """Draw random errors of the paper's estimate 𝒫: (replica, probe). The first row is zero.

    All simulations share their noise traces, so they share the draws for the sampling. Their shots
    are independent if their `label` differs.
    """
    factor = sampling_factor(simulated)
    batches, probes = factor.shape
    sampling_draws = np.random.default_rng(0).standard_normal((_REPLICAS, batches))
    shot_draws = np.random.default_rng([1, label]).standard_normal((_REPLICAS, probes))
    errors = sampling_draws @ factor + shot_draws * shot_stderr(simulated)
    return np.vstack([np.zeros(probes), errors])
