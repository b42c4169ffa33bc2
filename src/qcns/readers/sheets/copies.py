"""Find rows that were pasted twice into a table of counts.

Such rows agree too exactly to be true repeats. The *evidence* for a copy is −ln of the chance that
true repeats agree so exactly. A `cell` numbers one measurement. A row's `rank` says which repeat of
its measurement it is, from 0. The rows of one rank make a *pass*, which is one run through all the
measurements.
"""

import numpy as np

from qcns.arrays import Array

_NEEDED_EVIDENCE = 18  # so that true repeats pass for a copy with a chance of about 10⁻⁸
# Without shots, each row is assumed to add this much. Its value has more digits than its error.
_EVIDENCE_WITHOUT_SHOTS = 2.0


def copied_rows(cell: Array, rank: Array, probability: Array, evidence_of_row: Array) -> Array:
    """A mask of the rows in a table of counts that are a pasted copy of earlier rows.

    Whole passes are compared, where a pass is one run through all the measurements. All arrays are
    (row,). `cell` numbers each row's measurement, and `rank` its pass. `evidence_of_row` is −ln of
    the chance that a true repeat has exactly the row's `probability`.
    """
    evidence = np.bincount(rank, evidence_of_row)
    # Among n passes there are about n² pairs, each of which might agree by chance.
    needed = _NEEDED_EVIDENCE + 2 * np.log(len(evidence))
    is_equal = _like_the_first(cell, rank, probability) | _like_any_earlier(cell, rank, probability)
    is_copy = is_equal & (evidence > needed)
    return is_copy[rank]


def evidence_from_shots(probability: Array, shots: Array) -> Array:
    """For each row, −ln of the chance that a true repeat has exactly the same binomial count.

    The count has the success `probability` and `shots` trials. A large result means that an equal
    row is more likely a pasted copy than a new measurement.
    """
    # Two binomial draws with the variance σ² tie with a chance of about 1/√(4πσ²).
    variance = (probability * (1 - probability)).clip(0) * shots
    return np.log(np.maximum(4 * np.pi * variance, 1)) / 2


def evidence_from_stderr(stderr: Array) -> Array:
    """For each row, −ln of the chance that a true repeat gives exactly the same probability.

    This serves to detect pasted copies of rows. The shots are unknown, so the value 2 is assumed. A
    row whose standard error `stderr` is 0 always equals its repeats, so it gets 0.
    """
    return np.where(stderr == 0, 0.0, _EVIDENCE_WITHOUT_SHOTS)


def _like_the_first(cell: Array, rank: Array, probability: Array) -> Array:
    """For each pass (one run through all the measurements), whether it copies the first pass.

    A copy has the same `probability` in every row, but may have fewer rows. `cell` numbers each
    row's measurement, and `rank` its pass. The first pass itself gives False.
    """
    is_first = rank == 0
    first_value = np.zeros(cell.max() + 1)
    first_value[cell[is_first]] = probability[is_first]
    differences = np.bincount(rank, probability != first_value[cell])
    is_equal = differences == 0
    is_equal[0] = False
    return is_equal


def _like_any_earlier(cell: Array, rank: Array, probability: Array) -> Array:
    """For each pass (one run through all the measurements), whether it copies an earlier one.

    The passes are compared by a checksum of their rows' `probability`. `cell` numbers each row's
    measurement, and `rank` its pass.
    """
    # Each cell has an irrational factor of its own, so differences between rows do not cancel.
    checksums = np.bincount(rank, probability * np.sqrt(cell + np.pi))
    _, originals = np.unique(checksums, return_index=True)
    is_equal = np.ones(len(checksums), bool)
    is_equal[originals] = False
    return is_equal
