"""The paper's Algorithm 1: prune the approximately redundant rows of A·x ≤ 1."""

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, positive_number, real_array
from qcns.design.simplex import dual_simplex, select_rows


def prune_constraints(normals: ArrayLike, epsilon: float, seed: int) -> Array:
    """Fewer, tightened rows (row, variable) for the system `normals`·x ≤ 1.

    The region of the result lies inside the given one, and contains the given one shrunk by
    1 + `epsilon`. The rows are those of Algorithm 1 with both of its shuffles drawn from
    `numpy.random.default_rng(seed)`, but most of its linear programs are never solved.

    >>> prune_constraints([[1.0], [0.5], [-1.0]], 0.1, seed=0).shape
    (2, 1)
    """
    rows = real_array("normals", normals, "row variable")
    tightening = 1 + positive_number("epsilon", epsilon)
    rng = np.random.default_rng(seed)
    if not rows.any():
        return rows[:0]
    scaled = _whiten(rows)
    order = rng.permutation(len(rows))
    active = order[select_rows(scaled[order], tightening)]
    active = active[rng.permutation(len(active))]
    return tightening * rows[active[_drop_redundant(scaled[active])]]


def _whiten(rows: Array) -> Array:
    """The rows in well-scaled variables. No violation depends on the choice of variables."""
    scale = np.abs(rows).max(axis=0)
    left, singular, _ = np.linalg.svd(rows / np.where(scale, scale, 1), full_matrices=False)
    return np.ascontiguousarray(left[:, singular > 1e-13 * singular[0]] * np.sqrt(len(rows)))


def _drop_redundant(rows: Array) -> list[int]:
    """The second loop: in order, drop each row that the remaining ones imply."""
    count, size = rows.shape
    region, kept = rows.T.copy(), []
    room = np.empty(size, np.int64), np.empty((size, size)), np.empty((3, max(size, count)))
    for position, row in enumerate(rows):
        region[:, position] = 0
        if dual_simplex(row, region, count, *room, size) > 1:
            region[:, position] = row
            kept.append(position)
    return kept
