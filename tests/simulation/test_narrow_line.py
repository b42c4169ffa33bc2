"""The simulation of a line that is far narrower than a bin."""

import numpy as np
import pytest

import qcns

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def test_a_narrow_line_is_simulated_at_its_true_frequency():
    table = qcns.probes("dephasing_robust", samples=500, dt_ns=20, frequencies=20)
    line = {
        "model": "lorentzian",
        "level_per_hz": 1e-5,
        "center_mhz": 0.5531,
        "width_mhz": 1e-6,
        "cutoff_mhz": 2,
    }
    found = qcns.simulate(table, amplitude_noise=[line], realizations=4).amplitude_overlap
    np.testing.assert_allclose(found.sel(probe=[5, 6]), [0.0466, 0.1032], rtol=0.005)
