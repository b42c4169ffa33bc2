"""The first loop of the pruning: in order, keep each row whose support exceeds a threshold.

The region only shrinks, so a waiting row whose support is already under the threshold would be
dropped in its turn. Each optimal basis proves this for many rows at once.
"""

import functools

import numpy as np

from qcns.arrays import Array
from qcns.compiling import CompiledLoop
from qcns.design.simplex import dual_simplex

_TURNS_IN_A_CALL = 200  # Ctrl-C is only heard between calls


def select_rows(rows: Array, threshold: float) -> Array:
    """The positions of the (row, variable) `rows` that cut into the region of those kept before."""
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
def _selector(size: int) -> CompiledLoop:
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

    return CompiledLoop(take_turns)


@CompiledLoop
def _is_off_the_box(basis: Array) -> bool:
    sides = 0
    for row in basis:
        sides += row < 0
    return sides == 0


@CompiledLoop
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
