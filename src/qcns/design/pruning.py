"""The paper's Algorithm 1: prune the approximately redundant rows of A·x ≤ 1."""

import highspy
import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, positive_number, real_array

_SOLVER_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_strategy": 4,  # primal, which measures fastest on these warm starts
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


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
    return left[:, singular > 1e-13 * singular[0]] * np.sqrt(len(rows))


class _Region:
    """The region B·x ≤ 1 of a growing set of rows B, and its support h(a) = max a·x.

    HiGHS solves the dual, min Σy with Bᵀy = a and y ≥ 0, whose basis is only as large as x.
    """

    def __init__(self, variables: int) -> None:
        self.rows: list[Array] = []
        self._index = np.arange(variables, dtype=np.int32)
        self._solver = highspy.Highs()
        for option, value in _SOLVER_OPTIONS.items():
            self._solver.setOptionValue(option, value)
        for _ in range(variables):
            self._solver.addRow(0, 0, 0, self._index[:0], np.zeros(0))

    def add(self, row: Array) -> None:
        self.rows.append(row)
        self._solver.addCol(1, 0, np.inf, len(row), self._index, row)

    def enforce(self, position: int, enforced: bool) -> None:
        self._solver.changeColBounds(position, 0, np.inf if enforced else 0)

    def support(self, direction: Array) -> float:
        """Infinite if the region is unbounded that way. A failed solve keeps its row, too."""
        self._solver.changeRowsBounds(len(direction), self._index, direction, direction)
        self._solver.run()
        if self._solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.inf
        return float(self._solver.getObjectiveValue())

    def basis(self) -> Array | None:
        """The rows that meet at the last optimum, if they make a vertex."""
        _, positions = self._solver.getBasicVariables()
        return np.array([self.rows[i] for i in positions]) if positions.min() >= 0 else None

    def bounding_box(self) -> Array:
        """The support along each axis and then against each, capped to stay finite."""
        axes = np.eye(len(self._index))
        return np.minimum([self.support(axis) for axis in (*axes, *-axes)], 1e13)


def _select(rows: Array, threshold: float) -> list[int]:
    """The first loop: in order, keep each row whose support exceeds `threshold`.

    The region only shrinks, so a waiting row whose support is already under the threshold would
    be dropped in its turn. Each optimal basis proves this for many rows at once.
    """
    region = _Region(rows.shape[1])
    kept: list[int] = []
    waiting, largest = np.arange(len(rows)), np.abs(rows).max(axis=0)
    columns = np.vstack([rows.T, np.ones(len(rows))]).astype(np.float32, order="C")
    undecided = np.ones(len(rows), bool)
    box, box_expires = np.zeros(0), 0.0
    while undecided.any():
        turn = int(undecided.argmax())
        undecided[turn] = False
        row = rows[waiting[turn]]
        if region.support(row) > threshold:
            region.add(row)
            kept.append(waiting[turn])
        elif (basis := region.basis()) is not None:
            if len(kept) > box_expires:
                box, box_expires = region.bounding_box(), 1.5 * len(kept)
            undecided &= ~(_support_bound(basis, box, columns, largest) < threshold * (1 - 1e-5))
            if np.count_nonzero(undecided) < 0.85 * len(undecided):
                waiting, columns = waiting[undecided], columns.compress(undecided, axis=1)
                undecided = np.ones(len(waiting), bool)
    return kept


def _support_bound(basis: Array, box: Array, columns: Array, largest: Array) -> Array:
    """An upper bound on the support of each column a = Σ yᵢbᵢ, for the rows bᵢ of `basis`.

    A term with yᵢ ≥ 0 is at most yᵢ. Any other is at most |yᵢ| times the box's support of −bᵢ.
    The columns end in a 1, and are in single precision for speed. Their other entries are at most
    `largest`, which bounds the rounding error, and the bound makes room for it.
    """
    opposite = np.maximum(-basis, 0) @ box[: len(basis)] + np.maximum(basis, 0) @ box[len(basis) :]
    to_weights = np.empty((len(basis) + 1, len(basis) + 1))  # and, in the last row, to their sum
    to_weights[:-1, :-1] = np.linalg.inv(basis).T
    to_weights[:-1, -1] = np.abs(to_weights[:-1, :-1]) @ largest * (-2e-7 * len(to_weights))
    to_weights[-1] = to_weights[:-1].sum(axis=0)
    to_weights[-1, -1] *= -1
    weights = to_weights.astype(np.float32) @ columns
    negative = np.minimum(weights[:-1], 0, out=weights[:-1])
    return weights[-1] - (1 + opposite).astype(np.float32) @ negative


def _drop_redundant(rows: Array) -> list[int]:
    """The second loop: in order, drop each row that the remaining ones imply."""
    region = _Region(rows.shape[1])
    for row in rows:
        region.add(row)
    kept = []
    for position, row in enumerate(rows):
        region.enforce(position, False)
        # A row that is the first to be met along its own direction needs no linear program.
        is_first = np.count_nonzero(rows @ row > (1 - 1e-9) * (row @ row)) == 1
        if is_first or region.support(row) > 1:
            region.enforce(position, True)
            kept.append(position)
    return kept
