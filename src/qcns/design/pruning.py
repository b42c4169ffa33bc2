"""The paper's Algorithm 1: prune the approximately redundant rows of A·x ≤ 1."""

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, positive_number, real_array
from qcns.design.simplex import discarder, dual_simplex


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
    active = order[_select(scaled[order], tightening)]
    active = active[rng.permutation(len(active))]
    return tightening * rows[active[_drop_redundant(scaled[active])]]


def _whiten(rows: Array) -> Array:
    """The rows in well-scaled variables. No violation depends on the choice of variables."""
    scale = np.abs(rows).max(axis=0)
    left, singular, _ = np.linalg.svd(rows / np.where(scale, scale, 1), full_matrices=False)
    return np.ascontiguousarray(left[:, singular > 1e-13 * singular[0]] * np.sqrt(len(rows)))


class _Region:
    """The region B·x ≤ 1 of up to `capacity` rows B, which are the columns of `rows`."""

    def __init__(self, variables: int, capacity: int) -> None:
        self.rows, self.count = np.zeros((variables, capacity)), 0
        self.basis, self.inverse = np.empty(variables, np.int64), np.empty((variables, variables))
        self._work = np.empty((3, max(variables, capacity)))

    def add(self, row: Array) -> None:
        self.rows[:, self.count] = row
        self.count += 1

    def support(self, direction: Array) -> float:
        return float(
            dual_simplex(direction, self.rows, self.count, self.basis, self.inverse, self._work)
        )


def _select(rows: Array, threshold: float) -> list[int]:
    """The first loop: in order, keep each row whose support exceeds `threshold`.

    The region only shrinks, so a waiting row whose support is already under the threshold would
    be dropped in its turn. Each optimal basis proves this for many rows at once.
    """
    region, kept = _Region(rows.shape[1], len(rows)), list[int]()
    waiting, turn, undecided = rows.T.copy(), np.arange(len(rows)), np.ones(len(rows), bool)
    opposite, expires = np.empty(len(rows)), np.zeros(len(rows))  # h(−b) of each kept row b
    discard_bounded, limit = discarder(rows.shape[1]), threshold * (1 - 1e-6)
    while len(undecided) and undecided[first := undecided.argmax()]:
        position, undecided[first] = turn[first], False
        if region.support(rows[position]) > threshold:
            region.add(rows[position])
            kept.append(position)
        elif region.basis.min() >= 0:
            basis, inverse = region.basis.copy(), region.inverse.copy()
            for row in basis[expires[basis] < len(kept)]:  # an old value is too high, which is safe
                opposite[row], expires[row] = (
                    min(region.support(-rows[kept[row]]), 1e30),
                    1.2 * len(kept),
                )
            left = discard_bounded(waiting, undecided, inverse, opposite[basis], limit)
            if left < 0.7 * len(undecided):
                waiting, turn = waiting.compress(undecided, axis=1), turn[undecided]
                undecided = np.ones(len(turn), bool)
    return kept


def _drop_redundant(rows: Array) -> list[int]:
    """The second loop: in order, drop each row that the remaining ones imply."""
    region, kept = _Region(rows.shape[1], len(rows)), []
    for row in rows:
        region.add(row)
    for position, row in enumerate(rows):
        region.rows[:, position] = 0
        if region.support(row) > 1:
            region.rows[:, position] = row
            kept.append(position)
    return kept
