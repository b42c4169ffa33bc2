"""A detuning that is too small to show a fringe in the reference rows."""

import numpy as np
import pytest

from qcns.datasets.probabilities import idle_rows
from qcns.reconstruction.fit.ramsey import fit_detuning_and_t2

LONGEST_WAIT = 10e-6


@pytest.mark.parametrize("t2", [4e-6, 10e-6, 24e-6, 100e-6, np.inf])
@pytest.mark.parametrize("phase", [0.1, 0.4, 0.69])
def test_a_slow_fringe_read_as_decay_never_lowers_the_mean_square_dephasing(t2, phase):
    rows = idle_rows(LONGEST_WAIT, 1e-8)
    time = np.unique(rows.delay[(rows.axis == 0) & (rows.delay > 0)])
    detuning = phase / min(t2, time.max())
    signal = np.exp(-((time / t2) ** 2)) * np.cos(2 * detuning * time)

    found_detuning, found_t2, _ = fit_detuning_and_t2(time, signal, np.ones(len(time)))

    found = found_detuning**2 + 0.5 / found_t2**2
    assert 0.99 < found / (detuning**2 + 0.5 / t2**2) < 1.45
