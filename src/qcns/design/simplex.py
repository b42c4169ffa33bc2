"""A compiled dual simplex method, which finds the redundant inequalities of a system A·x ≤ 1.

Each of the many small linear programs asks for the support h(a) = max a·x of the region b·x ≤ 1,
where the rows b are the constraints kept so far. `select_rows` uses the supports to decide which
inequalities to keep, which is called pruning.

qcns has its own solver because it prunes the default config in about 3 s of CPU, where the same
algorithm takes about 300 s on SciPy's `linprog` and 75 s on a warm-started `highspy` model, beside
about 90 s for the whole default run.

Numba renews its cache only when this file changes, so the compiled loops and the constants that
they read must all stay here. They index single elements, because array expressions would allocate.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from qcns.arrays import Array
from qcns.jit import compiled

# Every variable is held within ± this, so that each program has a vertex to start from. The
# variables are whitened, so a bounded region is far smaller.
BOX_HALF_WIDTH = 1e6
# A row is dropped unsolved only if its bound is this share under the threshold. Closer rows get
# their own program, so that rounding error in a bound cannot change the result.
BOUND_MARGIN = 1e-6
# A stored support is computed again when the number of kept rows has grown by this factor.
# The value affects only the speed.
REFRESH_GROWTH = 1.2
# The decided rows are taken out of the arrays when less than this share is undecided.
# The value affects only the speed.
_COMPACT_BELOW = 0.7
_ROWS_IN_A_CALL = 200  # Python notices Ctrl-C only between calls of compiled code

# Allowances for rounding error. Their sizes are assumptions.
_TOLERANCE = 1e-9  # a smaller violation, or a smaller relative pivot, counts as zero
_RELATIVE_ROUNDING = 1e-15  # of b·x, for each unit of |x|; it matters at a vertex on the box
_LOWEST_WEIGHT = -1e-7  # a dual weight below this shows that the solve has failed

# A solve that takes more pivots than these counts as failed. The numbers are assumptions.
_SPARE_PIVOTS = 200
_PIVOTS_PER_VARIABLE = 50

_BOX_SIDE = -1  # in a basis, this stands for a side of the box, which is no row of the region
_HUGE_SUPPORT = 1e30  # stored in place of infinity, since 0 × infinity would be NaN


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
    """The maximum h of `direction`·x under the constraints b·x ≤ 1, or infinity on failure.

    A basis is a set of `size` constraints bᵢ, which meet in a vertex. The method keeps
    `direction` = Σ yᵢbᵢ with weights y ≥ 0, so Σy bounds h from above. Each pivot brings in the
    constraint that the vertex violates most. When none is violated, Σy equals h. The method starts
    from a corner of a large artificial box around the region.

    Args:
        direction: The (variable,) vector whose product with x is maximised.
        region: The constraints b, as (variable, row).
        count: How many of the first rows of `region` apply.
        basis: Output, (variable,): the rows of the last basis, with −1 for a side of the box.
        inverse: Output, (variable, variable): the matrix that takes a vector to its weights y.
        work: Scratch space, with at least the shape (3, max(`size`, `count`)).
        size: The number of variables. A compiled caller that knows it gets the loops unrolled.
    """
    weights = work[0]
    entering_weights = work[1]
    row_values = work[2]  # b·x of each row, at the vertex x

    # Start at the corner of the box to which the direction points.
    for i in range(size):
        basis[i] = _BOX_SIDE
        for j in range(size):
            inverse[i, j] = math.copysign(BOX_HALF_WIDTH, direction[i]) if i == j else 0.0

    for _ in range(_SPARE_PIVOTS + _PIVOTS_PER_VARIABLE * size):
        # Write the direction as a weighted sum of the basis rows.
        upper_bound = 0.0
        lowest_weight = 0.0
        for i in range(size):
            weights[i] = 0
            for j in range(size):
                weights[i] += inverse[i, j] * direction[j]
            upper_bound += weights[i]
            lowest_weight = min(lowest_weight, weights[i])

        # Evaluate every row at the vertex.
        largest_allowed = 1 + _TOLERANCE
        for row in range(count):
            row_values[row] = 0
        for j in range(size):
            coordinate = 0.0
            for i in range(size):
                coordinate += inverse[i, j]
            largest_allowed += _RELATIVE_ROUNDING * abs(coordinate)
            for row in range(count):
                row_values[row] += coordinate * region[j, row]
        for i in range(size):  # rounding error must not bring a row of the basis in again
            if basis[i] >= 0:
                row_values[basis[i]] = 0

        # The most violated row enters the basis. If there is none, the vertex is optimal.
        entering = -1
        largest_value = largest_allowed
        for row in range(count):
            if row_values[row] > largest_value:
                entering = row
                largest_value = row_values[row]
        if entering < 0:
            return upper_bound if lowest_weight > _LOWEST_WEIGHT else math.inf

        # The ratio test: the basis row whose weight would reach zero first leaves.
        leaving = -1
        least_ratio = math.inf
        for i in range(size):
            entering_weights[i] = 0.0
            scale = 0.0
            for j in range(size):
                entering_weights[i] += inverse[i, j] * region[j, entering]
                scale += abs(inverse[i, j])
            pivot = entering_weights[i]
            if pivot > _TOLERANCE * scale and weights[i] < least_ratio * pivot:
                leaving = i
                least_ratio = weights[i] / pivot
        if leaving < 0:
            break

        # Exchange the two rows, by one step of Gauss–Jordan elimination.
        for j in range(size):
            inverse[leaving, j] /= entering_weights[leaving]
        for i in range(size):
            if i != leaving:
                for j in range(size):
                    inverse[i, j] -= entering_weights[i] * inverse[leaving, j]
        basis[leaving] = entering
    return math.inf  # the pruning then keeps the row, which is safe


def select_rows(rows: Array, threshold: float) -> Array:
    """Thin out the inequalities `rows`·x ≤ 1, and return the indices of those that are kept.

    `rows` is (inequality, variable). In order, a row a is kept if the maximum of a·x, over the
    region that the rows kept before it allow, exceeds the `threshold`. The region only shrinks, so
    a later row whose maximum is already under the threshold would be dropped in its turn. Each
    solved linear program proves this for many rows at once, and their own programs are never
    solved.
    """
    total, size = rows.shape
    decide_rows = _compile_decide_rows(size)
    waiting = rows.T.copy()
    positions = np.arange(total)
    region = np.empty((size, total))
    kept = np.empty(total, np.int64)
    count = 0
    bases = np.empty((2, size), np.int64)
    inverses = np.empty((2, size, size))
    work = np.zeros((7, max(size, total)))
    while len(positions):
        undecided = np.ones(len(positions), bool)
        count = decide_rows(
            waiting, positions, undecided, threshold, region, kept, count, bases, inverses, work
        )
        waiting = waiting.compress(undecided, axis=1)
        positions = positions[undecided]
    return kept[:count]


@functools.cache
def _compile_decide_rows(size: int) -> Callable[..., int]:
    """Compile and return the loop that keeps or drops each inequality of a system A·x ≤ 1.

    `size` is the number of variables in x. Fixing it lets the compiler vectorise the loop.
    """

    def decide_rows(
        waiting: Array,
        positions: Array,
        undecided: Array,
        threshold: float,
        region: Array,
        kept: Array,
        count: int,
        bases: Array,
        inverses: Array,
        work: Array,
    ) -> int:
        """Keep or drop some of the `waiting` constraints, and return the new number of kept ones.

        Each constraint is a row a of a system A·x ≤ 1. Its support is the maximum of a·x over the
        region that the kept rows allow, and a low support shows that the row is nearly redundant.

        Args:
            waiting: The constraints to decide, in their order, as (variable, row).
            positions: The position of each waiting row among all the rows.
            undecided: True for each waiting row. It is cleared as the rows are decided.
            threshold: A row is kept if its support exceeds this.
            region: The kept rows, as (variable, row). Newly kept ones are appended.
            kept: The positions of the kept rows. Those of newly kept ones are appended.
            count: The number of rows that were kept before this call.
            bases: Scratch space for the bases of two linear programs.
            inverses: Scratch space for the inverses of those bases.
            work: Seven rows of scratch space. The last two carry over from call to call.
        """
        basis = bases[0]
        inverse = inverses[0]
        # `dual_simplex` uses the first three rows of `work`.
        direction = work[3]
        basis_opposite_support = work[4]  # h(−b) of each row b of the basis
        opposite_support = work[5]  # h(−b) of each kept row b
        refresh_after = work[6]  # the count of kept rows up to which each h(−b) is reused

        current = 0
        end = len(undecided)
        for _ in range(_ROWS_IN_A_CALL):
            while current < end and not undecided[current]:
                current += 1
            if current == end:
                break
            undecided[current] = False
            for j in range(size):
                direction[j] = waiting[j, current]

            support = dual_simplex(direction, region, count, basis, inverse, work, size)
            if support > threshold:
                for j in range(size):
                    region[j, count] = direction[j]
                kept[count] = positions[current]
                count += 1
            elif _is_off_the_box(basis):
                for i in range(size):
                    member = basis[i]
                    # An old support is too high, which only loosens the bounds.
                    if refresh_after[member] < count:
                        for j in range(size):
                            direction[j] = -region[j, member]
                        support = dual_simplex(
                            direction, region, count, bases[1], inverses[1], work, size
                        )
                        opposite_support[member] = min(support, _HUGE_SUPPORT)
                        refresh_after[member] = REFRESH_GROWTH * count
                    basis_opposite_support[i] = opposite_support[member]
                limit = threshold * (1 - BOUND_MARGIN)
                remaining = _drop_bounded_rows(
                    waiting, undecided, inverse, basis_opposite_support, limit, size
                )
                if remaining < _COMPACT_BELOW * end:
                    break
        return count

    return compiled(decide_rows, variant=size)


@compiled
def _is_off_the_box(basis: Array) -> bool:
    """Whether only real constraints meet at the vertex that the simplex method has reached.

    `basis` lists the constraints that meet there. The method starts from a large artificial box
    around the region, and −1 in `basis` stands for a side of that box.
    """
    box_sides = 0
    for row in basis:
        if row == _BOX_SIDE:
            box_sides += 1
    return box_sides == 0


@compiled
def _drop_bounded_rows(
    waiting: Array,
    undecided: Array,
    inverse: Array,
    opposite_support: Array,
    limit: float,
    size: int,
) -> int:
    """Mark as dropped each waiting constraint a·x ≤ 1 for which max a·x is surely under `limit`.

    The maximum, or support h(a), is over the region that the kept constraints allow. `waiting` is
    (variable, constraint), and a dropped one gets False in `undecided`. Returns the number that
    stay undecided.

    `inverse` writes a as Σ yᵢbᵢ, over the constraints bᵢ of a simplex basis. Within the region, a
    term yᵢbᵢ·x is at most yᵢ if yᵢ ≥ 0, and otherwise at most |yᵢ| h(−bᵢ). `opposite_support` holds
    the h(−bᵢ).
    """
    remaining = 0
    for row in range(len(undecided)):
        bound = 0.0
        for i in range(size):
            weight = 0.0
            for j in range(size):
                weight += inverse[i, j] * waiting[j, row]
            bound += max(weight, -opposite_support[i] * weight)
        # Without an `if`, the compiler can vectorise this loop.
        undecided[row] &= bound >= limit
        remaining += undecided[row]
    return remaining
