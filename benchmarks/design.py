"""The filter functions and the pruning, beside their peers."""

from collections.abc import Iterator

import numpy as np

import qcns
from benchmarks import peers
from benchmarks.measuring import Row, at_least, fastest, require_agreement
from qcns.design.bases import dpss_bases
from qcns.design.constraints import rabi_limit_rows
from qcns.design.probes import ProbeGrid, dephasing_robust_probes


def filter_rows() -> Iterator[Row]:
    dt = 1e-8
    rate = dephasing_robust_probes(ProbeGrid(10_000, dt, 100, 2e6 * np.pi * 5)).rabi_rate[-1]
    even = 2e6 * np.pi * np.linspace(0.002, 2, 1000)
    for spacing, omega in (("evenly", even), ("log", np.geomspace(even[0], even[-1], 1000))):
        ours, found = fastest(
            lambda w=omega: (
                qcns.amplitude_filter(rate, dt, w),
                qcns.dephasing_filter(rate, dt, w),
            ),
            20,
        )
        theirs, expected = fastest(lambda w=omega: peers.filter_functions_filters(rate, dt, w), 2)
        for pair in zip(found, expected, strict=True):
            require_agreement("filter_functions", *pair, 1e-8)
        work = f"F_Ω and F_Z at 1,000 {spacing} spaced frequencies"
        yield at_least(
            100, work, f"{ours * 1e3:.1f} ms", f"filter_functions: {theirs:.2f} s", theirs / ours
        )


def pruning_rows() -> Iterator[Row]:
    normals = rabi_limit_rows(dpss_bases(20_000, 5e-9, 1, 3).modulated(100))
    ours, found = fastest(lambda: qcns.prune_constraints(normals, 0.1, 1), 5)
    theirs, expected = fastest(lambda: peers.printed_algorithm(normals, 0.1, 1), 1)
    require_agreement("Algorithm 1", found, expected, 1e-12)
    against = f"Algorithm 1 on linprog: {theirs:.0f} s, in full"
    yield at_least(200, "Prune 40,000 rows at 1 MHz", f"{ours:.2f} s", against, theirs / ours)
