"""Benchmarks of the filter functions and of the pruning, against other ways to compute them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import linprog

import qcns
from benchmarks import peers
from benchmarks.measuring import Row, at_least, fastest, require_agreement
from qcns.arrays import Array
from qcns.design.bases import dpss_bases
from qcns.design.constraints import rabi_limit_rows, shuffle_seed
from qcns.design.probes import ProbeGrid, dephasing_robust_probes
from qcns.design.pruning import _whiten
from qcns.design.simplex import BOUND_MARGIN, BOX_HALF_WIDTH, REFRESH_GROWTH

# The pruning of the default config.
EPSILON = 0.1
SEED = 1
FREQUENCIES = 200
# The middle probe of each fifth of the default config's probes.
SAMPLED_PROBES = (20, 60, 100, 140, 180)


def filter_rows() -> Iterator[Row]:
    """Time F_Ω and F_Z of one probe, in qcns and in the package `filter_functions`."""
    dt = 1e-8
    grid = ProbeGrid(samples=10_000, dt=dt, frequencies=100, max_rabi=2e6 * np.pi * 5)
    rabi_rate = dephasing_robust_probes(grid).rabi_rate[-1]
    even = 2e6 * np.pi * np.linspace(0.002, 2, 1000)
    logarithmic = np.geomspace(even[0], even[-1], 1000)

    for spacing, omega in (("evenly", even), ("log", logarithmic)):
        our_time, our_filters = fastest(partial(_both_filters, rabi_rate, dt, omega), 20)
        their_time, their_filters = fastest(
            partial(peers.filter_functions_filters, rabi_rate, dt, omega), 2
        )
        for ours, theirs in zip(our_filters, their_filters, strict=True):
            require_agreement("filter_functions", ours, theirs, 1e-8)
        yield at_least(
            100,
            f"F_Ω and F_Z at 1,000 {spacing} spaced frequencies",
            f"{our_time * 1e3:.1f} ms",
            f"filter_functions: {their_time:.2f} s",
            their_time / our_time,
        )


def _both_filters(rabi_rate: Array, dt: float, omega: Array) -> tuple[Array, Array]:
    """The filter functions F_Ω and F_Z of a (time,) waveform, from qcns."""
    return qcns.amplitude_filter(rabi_rate, dt, omega), qcns.dephasing_filter(rabi_rate, dt, omega)


def pruning_rows() -> Iterator[Row]:
    """Time the pruning against `linprog`, first with the shortcuts of qcns and then without."""
    yield _against_linprog_with_shortcuts()
    yield _against_printed_algorithm()


def _against_linprog_with_shortcuts() -> Row:
    """Compare the LP solver of qcns with `linprog`, inside one and the same pruning algorithm.

    A sample of the default config's frequencies is timed, and scaled up to all of them.
    """
    bases = dpss_bases(samples=20_000, dt=5e-9, nw=1, orders=3)
    our_times = []
    their_times = []
    for cycles in SAMPLED_PROBES:
        normals = rabi_limit_rows(bases.modulated(cycles))
        seed = shuffle_seed(SEED, cycles)
        our_time, our_rows = fastest(partial(qcns.prune_constraints, normals, EPSILON, seed), 5)
        their_time, their_rows = fastest(partial(prune_on_linprog, normals, EPSILON, seed), 1)
        require_agreement("the pruning on linprog", our_rows, their_rows, 0)
        our_times.append(our_time)
        their_times.append(their_time)

    our_total = FREQUENCIES * np.mean(our_times)
    their_total = FREQUENCIES * np.mean(their_times)
    return at_least(
        None,
        f"Prune all {FREQUENCIES} frequencies, scaled up from {len(SAMPLED_PROBES)}",
        f"{our_total:.1f} s",
        f"The same shortcuts on linprog: {their_total:.0f} s",
        their_total / our_total,
    )


def _against_printed_algorithm() -> Row:
    """Compare qcns with the paper's Algorithm 1 as printed, which calls `linprog` for every row."""
    bases = dpss_bases(samples=20_000, dt=5e-9, nw=1, orders=3)
    normals = rabi_limit_rows(bases.modulated(100))
    our_time, our_rows = fastest(partial(qcns.prune_constraints, normals, EPSILON, SEED), 5)
    their_time, their_rows = fastest(partial(peers.printed_algorithm, normals, EPSILON, SEED), 1)
    require_agreement("Algorithm 1", our_rows, their_rows, 1e-12)
    return at_least(
        200,
        "Prune 40,000 rows at 1 MHz",
        f"{our_time:.2f} s",
        f"Algorithm 1 on linprog: {their_time:.0f} s, in full",
        their_time / our_time,
    )


def prune_on_linprog(normals: Array, epsilon: float, seed: int) -> Array:
    """`qcns.prune_constraints` with all its shortcuts, but with `linprog` as the LP solver."""
    rng = np.random.default_rng(seed)
    whitened = _whiten(normals)
    order = rng.permutation(len(normals))
    selected = order[_select_rows(whitened[order], 1 + epsilon)]
    selected = selected[rng.permutation(len(selected))]

    rows = whitened[selected]
    is_kept = np.ones(len(rows), bool)
    for position, row in enumerate(rows):
        is_kept[position] = False
        support, _ = _support(row, rows[is_kept])
        is_kept[position] = support > 1
    return (1 + epsilon) * normals[selected[is_kept]]


def _select_rows(rows: Array, threshold: float) -> list[int]:
    """`qcns.design.simplex.select_rows`, on `linprog` and NumPy.

    Each optimal basis bounds the supports of all the waiting rows, and so drops many unsolved.
    """
    variables = rows.shape[1]
    kept: list[int] = []
    positions = np.arange(len(rows))
    waiting = rows.T.copy()
    opposite_support = np.zeros(len(rows))
    refresh_after = np.zeros(len(rows))
    while len(positions):
        position = positions[0]
        positions = positions[1:]
        waiting = waiting[:, 1:]
        region = rows[kept]
        support, vertex = _support(rows[position], region)
        if support > threshold:
            kept.append(position)
            continue
        if np.abs(vertex).max() >= BOX_HALF_WIDTH:
            continue

        basis = np.argsort(region @ vertex)[-variables:]
        for member in basis:
            if refresh_after[member] < len(kept):
                opposite_support[member], _ = _support(-region[member], region)
                refresh_after[member] = REFRESH_GROWTH * len(kept)
        weights = np.linalg.inv(region[basis].T) @ waiting
        bounds = np.maximum(weights, -opposite_support[basis, None] * weights).sum(axis=0)
        is_undecided = bounds >= threshold * (1 - BOUND_MARGIN)
        positions = positions[is_undecided]
        waiting = waiting.compress(is_undecided, axis=1)
    return kept


def _support(direction: Array, region: Array) -> tuple[float, Array]:
    """The largest `direction`·x under `region`·x ≤ 1, and the x that reaches it, from HiGHS."""
    result = linprog(
        -direction,
        A_ub=region,
        b_ub=np.ones(len(region)),
        bounds=(-BOX_HALF_WIDTH, BOX_HALF_WIDTH),
        method="highs-ds",
        options={"presolve": False},  # it only slows down programs as small as these
    )
    return -result.fun, result.x
