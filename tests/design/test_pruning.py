"""The pruning of the constraints on the Rabi rate, and its linear programs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection

import qcns
from benchmarks.peers import printed_algorithm
from qcns.design.bases import dpss_bases
from qcns.design.constraints import box_half_widths, rabi_limit_rows
from qcns.design.pruning import _whiten
from qcns.design.simplex import dual_simplex


def corners(rows):
    halfspaces = np.column_stack([rows, -np.ones(len(rows))])
    return HalfspaceIntersection(halfspaces, np.zeros(rows.shape[1])).intersections


@pytest.mark.parametrize("system", ["dpss", "lopsided"])
def test_the_rows_are_those_of_the_printed_algorithm(rng, system):
    rows = rabi_limit_rows(dpss_bases(200, 1, 1, 3).modulated(7))
    if system == "lopsided":
        rows = rng.normal(0.5, 1, (400, 4)) * [1, 10, 0.1, 1]
    np.testing.assert_allclose(
        qcns.prune_constraints(rows, 0.1, 5), printed_algorithm(rows, 0.1, 5)
    )


@given(st.integers(0, 2**32), st.integers(2, 4), st.floats(0.001, 1))
def test_the_pruned_region_lies_between_the_true_one_and_its_shrunk_copy(seed, size, epsilon):
    rng = np.random.default_rng(seed)
    directions = rng.normal(size=(300, size))
    rows = directions / np.linalg.norm(directions, axis=1)[:, None] + rng.uniform(-0.3, 0.3, size)
    pruned = qcns.prune_constraints(rows, epsilon, seed)
    assert (rows @ corners(pruned).T).max() <= 1 + 1e-8
    assert (pruned @ corners(rows).T).max() <= (1 + epsilon) * (1 + 1e-8)


def test_at_full_size_no_corner_breaks_the_rabi_limit():
    rows = rabi_limit_rows(dpss_bases(20_000, 5e-9, 1, 3).modulated(100))
    pruned = qcns.prune_constraints(rows, 0.1, 1)
    assert len(pruned) < 250
    assert max((rows @ corner).max() for corner in corners(pruned)) <= 1 + 1e-8


@pytest.mark.parametrize("cycles", [1, 100, 195])
def test_each_linear_program_matches_highs(rng, cycles):
    """Neighbouring samples give nearly equal rows, and so small pivots."""
    rows = _whiten(rabi_limit_rows(dpss_bases(20_000, 5e-9, 1, 3).modulated(cycles)))
    region = rng.choice(rows, 150)
    room = np.empty(6, np.int64), np.empty((6, 6)), np.empty((3, 150))
    for row in rng.choice(rows, 60):
        expected = -linprog(-row, region, np.ones(150), bounds=(None, None)).fun
        found = dual_simplex(row, region.T.copy(), 150, *room, 6)
        assert found == pytest.approx(expected, rel=1e-7)


def test_the_scale_of_the_variables_does_not_matter(rng):
    rows, scale = rng.normal(size=(300, 3)), np.array([1e-9, 1, 1e7])
    scaled = qcns.prune_constraints(rows * scale, 0.1, 3)
    np.testing.assert_allclose(scaled / scale, qcns.prune_constraints(rows, 0.1, 3))


def test_the_box_keeps_to_the_rabi_limit():
    bases = dpss_bases(300, 1, 1, 3)
    bounds = [(-width, width) for width in box_half_widths(bases.dpss)]
    peaks = [-linprog(-row, bounds=bounds).fun for row in rabi_limit_rows(bases.modulated(9))[::15]]
    assert 0.4 < max(peaks) <= 1
