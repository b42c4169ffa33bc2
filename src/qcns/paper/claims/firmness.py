"""Whether a simulation's errors are small enough to decide a claim."""

from collections.abc import Callable

import numpy as np

from qcns.arrays import Array
from qcns.datasets.survival import Survival
from qcns.paper.claims.table import Finding
from qcns.paper.linear import sampling_factor, shot_stderr

_DECISIVE = 2  # standard errors between a value and its rule's limit
_REPLICAS = 400  # which gives a standard error to within 4%


def by_margin(reproduced: str, margin: float, stderr: float) -> Finding:
    """The finding of a rule that holds if the `margin` is positive."""
    return Finding(reproduced, margin > 0, is_firm=abs(margin) >= _DECISIVE * stderr)


def by_replicas(reproduced: str, margin: Callable[..., Array], *replicas: Array) -> Finding:
    """The finding of a rule that holds if `margin(*values)` is positive.

    Each of the `replicas` is (replica, bin). Its first row has the values, and the others add a
    draw of their errors. Errors also inflate a mean square, by as much as they inflate it once more
    in the replicas. A margin that owes its sign to that is not firm.
    """
    found, *drawn = margin(*replicas)
    without_inflation = 2 * found - np.mean(drawn)
    is_firm = np.sign(found) * without_inflation >= _DECISIVE * np.std(drawn)
    return Finding(reproduced, found > 0, is_firm)


def estimate_replicas(simulated: Survival, label: int) -> Array:
    """Draws of the errors of the paper's estimates: (replica, probe), with zeros in the first row.

    All simulations share their noise traces, so they share the draws for the sampling. Their shots
    are independent if their `label` differs.
    """
    factor = sampling_factor(simulated)
    of_sampling = np.random.default_rng(0).standard_normal((_REPLICAS, len(factor)))
    of_shots = np.random.default_rng([1, label]).standard_normal((_REPLICAS, factor.shape[1]))
    drawn = of_sampling @ factor + of_shots * shot_stderr(simulated)
    return np.vstack([np.zeros(factor.shape[1]), drawn])
