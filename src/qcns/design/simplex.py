"""The linear programs of the pruning.

It asks thousands of linear programs in a few variables for the support h(a) = max a·x of a region.
Each takes microseconds here, and far longer to hand to a general solver.
"""

import math

from qcns.arrays import Array
from qcns.compiling import CompiledLoop

_BOX = 1e6  # on each whitened variable, so that every linear program has a vertex to start from
_TOLERANCE = 1e-9


@CompiledLoop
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
