"""Drop the nearly redundant inequalities of a system A·x ≤ 1, so that a solver has fewer to meet.

The method is Algorithm 1 of the paper that qcns reproduces.
"""

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, positive_number, real_array
from qcns.design.simplex import dual_simplex, select_rows

# A singular value under this share of the largest is taken for rounding error.
_RANK_TOLERANCE = 1e-13


def prune_constraints(normals: ArrayLike, epsilon: float, seed: int) -> Array:
    """Replace the inequalities `normals`·x ≤ 1 by fewer and slightly tighter ones.

    `normals` and the result are (inequality, variable). The region that the result allows lies
    inside the given one, and contains the given one shrunk by the factor 1 + `epsilon`. The
    inequalities are tested in a random order, which `numpy.random.default_rng(seed)` draws. The
    result is that of Algorithm 1 in the paper that qcns reproduces, although most of that
    algorithm's linear programs are never solved here.

    >>> prune_constraints([[1.0], [0.5], [-1.0]], 0.1, seed=0).shape
    (2, 1)
    """
    rows = real_array("normals", normals, "row variable")
    tightening = 1 + positive_number("epsilon", epsilon)
    rng = np.random.default_rng(seed)
    if not rows.any():
        return rows[:0]
    whitened = _whiten(rows)

    order = rng.permutation(len(rows))
    selected = order[select_rows(whitened[order], tightening)]

    selected = selected[rng.permutation(len(selected))]
    kept = selected[_needed_rows(whitened[selected])]
    return tightening * rows[kept]


def _whiten(rows: Array) -> Array:
    """Rewrite the inequalities `rows`·x ≤ 1 in new variables, and return the new matrix.

    Its columns are orthogonal, with an RMS of 1. Which rows are redundant does not depend on the
    variables, and these keep the linear programs well conditioned. Directions that no row
    constrains are left out.
    """
    column_peaks = np.abs(rows).max(axis=0)
    column_scales = np.where(column_peaks > 0, column_peaks, 1)
    left_vectors, singular_values, _ = np.linalg.svd(rows / column_scales, full_matrices=False)
    is_constrained = singular_values > _RANK_TOLERANCE * singular_values[0]
    return np.ascontiguousarray(left_vectors[:, is_constrained] * np.sqrt(len(rows)))


def _needed_rows(rows: Array) -> list[int]:
    """Return the indices of the inequalities among `rows`·x ≤ 1 that the others do not imply.

    `rows` is (inequality, variable). The inequalities are tested in order, each by a linear
    program, and one is dropped if the remaining ones imply it.
    """
    count, size = rows.shape
    region = rows.T.copy()
    basis = np.empty(size, np.int64)
    inverse = np.empty((size, size))
    work = np.empty((3, max(size, count)))
    kept = []
    for position, row in enumerate(rows):
        region[:, position] = 0  # a row of zeros constrains nothing
        support = dual_simplex(row, region, count, basis, inverse, work, size)
        if support > 1:
            region[:, position] = row
            kept.append(position)
    return kept
