"""The compiled loops of the pruning.

It asks thousands of linear programs in a few variables for the support h(a) = max a·x of a region.
Each takes microseconds here, and far longer to hand to a general solver. The loops use no array
expressions, which would take ten times as long to compile.
"""

import math

import numpy as np

from qcns.arrays import Array
from qcns.compiling import compiled

_BOX = 1e6  # on each whitened variable, so that every linear program has a vertex to start from
_TOLERANCE = 1e-9
_BLOCK = 256  # rows side by side, for the compiler to vectorise


@compiled
def dual_simplex(
    direction: Array, region: Array, count: int, basis: Array, inverse: Array, work: Array
) -> float:
    """h(`direction`) under the first `count` rows of the (variable, row) `region`, or infinity.

    The direction is always Σ yᵢbᵢ over the basis rows with y ≥ 0, so Σy bounds h from above. Each
    step brings in the row that their vertex violates most. It leaves the rows' positions in
    `basis`, with −1 for a side of the box, and in `inverse` the matrix that takes a row to its y.
    """
    size, weights, entering, reach = len(direction), work[0], work[1], work[2]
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


@compiled
def discard_bounded(
    waiting: Array, undecided: Array, inverse: Array, opposite: Array, limit: float
) -> None:
    """Clear `undecided` for the (variable, row) `waiting` rows whose support is under `limit`.

    For a row Σ yᵢbᵢ, a term with yᵢ ≥ 0 is at most yᵢ, and any other at most |yᵢ| times h(−bᵢ),
    which is `opposite`.
    """
    size, weight, bound = len(inverse), np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, len(undecided), _BLOCK):
        length = min(_BLOCK, len(undecided) - start)
        for row in range(length):
            bound[row] = 0
        for i in range(size):
            for row in range(length):
                weight[row] = 0
            for j in range(size):
                factor, column = inverse[i, j], waiting[j][start:]
                for row in range(length):
                    weight[row] += factor * column[row]
            against = -opposite[i]
            for row in range(length):
                bound[row] += weight[row] if weight[row] > 0 else against * weight[row]
        flags = undecided[start:]
        for row in range(length):
            flags[row] &= bound[row] >= limit
