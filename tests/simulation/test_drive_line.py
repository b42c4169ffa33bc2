"""The simulated faults of a drive line."""

import numpy as np

from qcns.design.probes import ProbeGrid, dephasing_robust_probes
from qcns.simulation.drive_line import DriveLine


def test_a_steady_t1_is_the_limit_of_a_wandering_one():
    probes = dephasing_robust_probes(ProbeGrid(500, 1e-8, 3, 1e7))
    for wander in (0, 1e-9):
        line = DriveLine(extra_decay=0.25, t1_wander=wander)
        by_probe, by_idle_row = line.decay_factors(probes, idle_rows=4, seed=1)
        np.testing.assert_allclose(by_probe, [1.25] * 3, rtol=1e-7)
        np.testing.assert_allclose(by_idle_row, [1.0] * 4, rtol=1e-7)
