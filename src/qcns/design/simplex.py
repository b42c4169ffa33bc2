"""The linear programs of the pruning.

It asks thousands of linear programs in a few variables for the support h(a) = max a·x of a region.
Each takes microseconds here, and far longer to hand to a general solver.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from qcns.arrays import Array
from qcns.jit import compiled

_BOX = 1e6  # on each whitened variable, so that every linear program has a vertex to start from
_TOLERANCE = 1e-9
_TURNS_IN_A_CALL = 200  # Ctrl-C is only heard between calls


@compiled
def dual_simplex(
    direction: Array,
    region: Array,
    count: int,
    basis: Array,
    inverse: Array,
    work: Array,
    size: int,
) -> float:
    """h(`direction`) under the first `count` rows of the (variable, row) `region`, or infinity.

    The direction is always Σ yᵢbᵢ over the basis rows with y ≥ 0, so Σy bounds h from above. Each
    step brings in the row that their vertex violates most. It leaves the rows' positions in
    `basis`, with −1 for a side of the box, and in `inverse` the matrix that takes a row to its y.
    `size` is the number of variables: a compiled caller that knows it gets the loops unrolled.
    """
    weights, entering, reach = work[0], work[1], work[2]
    for i in range(size):
        basis[i] = -1
        for j in range(size):
            inverse[i, j] = math.copysign(_BOX, direction[i]) if i == j else 0.0
    for _ in range(200 + 50 * size):
        excess, total, astray = 1 + _TOLERANCE, 0.0, 0.0
        for i in range(size):
            weights[i] = 0
            for j in range(size):
                weights[i] += inverse[i, j] * direction[j]
            total, astray = total + weights[i], min(astray, weights[i])
        for row in range(count):
            reach[row] = 0
        for j in range(size):
            vertex = 0.0
            for i in range(size):
                vertex += inverse[i, j]
            excess += 1e-15 * abs(vertex)
            for row in range(count):
                reach[row] += vertex * region[j, row]
        for i in range(size):  # rounding error must not bring a row of the basis in again
            if basis[i] >= 0:
                reach[basis[i]] = 0
        worst = -1
        for row in range(count):
            if reach[row] > excess:
                worst, excess = row, reach[row]
        if worst < 0:
            return total if astray > -1e-7 else math.inf
        leaving, step = -1, math.inf
        for i in range(size):
            entering[i] = scale = 0.0
            for j in range(size):
                entering[i] += inverse[i, j] * region[j, worst]
                scale += abs(inverse[i, j])
            if entering[i] > _TOLERANCE * scale and weights[i] < step * entering[i]:
                leaving, step = i, weights[i] / entering[i]
        if leaving < 0:
            break
        for j in range(size):
            inverse[leaving, j] /= entering[leaving]
        for i in range(size):
            if i != leaving:
                for j in range(size):
                    inverse[i, j] -= entering[i] * inverse[leaving, j]
        basis[leaving] = worst
    return math.inf  # a failed solve keeps its row, which is safe


def select_rows(rows: Array, threshold: float) -> Array:
    """The positions of the (row, variable) `rows` that cut into the region of those kept before.

    A row is kept if its support exceeds the `threshold`. The region only shrinks, so a waiting row
    whose support is already under the threshold would be dropped in its turn. Each optimal basis
    proves this for many rows at once.
    """
    total, size = rows.shape
    waiting, turn = rows.T.copy(), np.arange(total)
    region, kept, count = np.empty((size, total)), np.empty(total, np.int64), 0
    room = np.empty((2, size), np.int64), np.empty((2, size, size)), np.zeros((7, max(size, total)))
    while len(turn):
        undecided = np.ones(len(turn), bool)
        count = _selector(size)(waiting, turn, undecided, threshold, region, kept, count, *room)
        waiting, turn = waiting.compress(undecided, axis=1), turn[undecided]
    return kept[:count]


@functools.cache
def _selector(size: int) -> Callable[..., int]:
    """`take_turns` for a known number of variables, which lets the compiler vectorise it."""

    def take_turns(
        waiting: Array,
        turn: Array,
        undecided: Array,
        threshold: float,
        region: Array,
        kept: Array,
        count: int,
        bases: Array,
        inverses: Array,
        work: Array,
    ) -> int:
        """Decide (variable, row) `waiting` rows, until it pays to leave out the decided ones. Those
        kept join the `count` rows of `region`, with their `turn` in `kept`. Return the new count.
        """
        basis, inverse = bases[0], inverses[0]
        row, reverse = work[3], work[4]
        opposite, expires = work[5], work[6]  # h(−b) of each kept row b, and until when it serves
        first, end = 0, len(undecided)
        for _ in range(_TURNS_IN_A_CALL):
            while first < end and not undecided[first]:
                first += 1
            if first == end:
                break
            undecided[first] = False
            for j in range(size):
                row[j] = waiting[j, first]
            if dual_simplex(row, region, count, basis, inverse, work, size) > threshold:
                for j in range(size):
                    region[j, count] = row[j]
                kept[count] = turn[first]
                count += 1
            elif _is_off_the_box(basis):
                for i in range(size):
                    if expires[basis[i]] < count:  # an old value is too high, which is safe
                        for j in range(size):
                            row[j] = -region[j, basis[i]]
                        value = dual_simplex(row, region, count, bases[1], inverses[1], work, size)
                        opposite[basis[i]], expires[basis[i]] = min(value, 1e30), 1.2 * count
                    reverse[i] = opposite[basis[i]]
                limit = threshold * (1 - 1e-6)
                if _discard(waiting, undecided, inverse, reverse, limit, size) < 0.7 * end:
                    break
        return count

    return compiled(take_turns, variant=size)


@compiled
def _is_off_the_box(basis: Array) -> bool:
    sides = 0
    for row in basis:
        sides += row < 0
    return sides == 0


@compiled
def _discard(
    waiting: Array, undecided: Array, inverse: Array, reverse: Array, limit: float, size: int
) -> int:
    """Clear `undecided` for the `waiting` rows whose support is under `limit`, and count the rest.

    For a row Σ yᵢbᵢ, a term with yᵢ ≥ 0 is at most yᵢ, and any other at most |yᵢ| times h(−bᵢ),
    which is `reverse`.
    """
    left = 0
    for row in range(len(undecided)):
        bound = 0.0
        for i in range(size):
            weight = 0.0
            for j in range(size):
                weight += inverse[i, j] * waiting[j, row]
            bound += max(weight, -reverse[i] * weight)
        undecided[row] &= bound >= limit
        left += undecided[row]
    return left
