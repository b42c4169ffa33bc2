"""Gate errors of complex pulses, and a drive in the wrong unit."""

import filter_functions
import numpy as np
import pytest
from scipy import integrate

import qcns
from benchmarks.peers import SIGMA_X, SIGMA_Z
from tests.studies.known_spectra import FLOOR

SIGMA_Y = np.array([[0, -1j], [1j, 0]])
RABI, DT = 2e7 * np.pi, 1e-7 / 12  # so that a step turns by 30°
PHI, TIME = np.arccos(-1 / 4), np.linspace(-2, 2, 40)
PULSES = {
    "BB1": (RABI * np.exp(1j * PHI * np.repeat([0, 1, 3, 1], [6, 6, 12, 6])), DT),
    "CORPSE": (RABI * np.repeat([1, -1, 1], [14, 10, 2]) + 0j, DT),
    "DRAG": (1.8e8 * np.exp(-(TIME**2)) * (1 + 0.3j * TIME), 1e-9),
    "one long step": (np.array([3e7 + 4e7j]), 1e-7),
}


@pytest.mark.parametrize("name", PULSES)
def test_complex_pulses_match_filter_functions(name):
    drive, dt = PULSES[name]
    slope = {"model": "one_over_f", "level_per_hz": 1e-9, "low_cutoff_mhz": 0.1, "cutoff_mhz": 200}
    white = {"model": "flat", "level_per_hz": 300, "cutoff_mhz": 200}
    found = qcns.gate_error({"amplitude_noise": [slope], "dephasing_noise": [white]}, drive, dt)
    hertz = np.append(0, np.geomspace(1e3, 2e8, 4000))
    control = [[SIGMA_X / 2, drive.real, "x"], [SIGMA_Y / 2, drive.imag, "y"]]
    noise = [*control, [SIGMA_Z, np.ones(len(drive)), "z"]]
    filters = (
        filter_functions.PulseSequence(control, noise, np.full(len(drive), dt))
        .get_filter_function(2 * np.pi * hertz)
        .real
    )
    amplitude = filters[:2, :2].sum(axis=(0, 1)) * 1e-9 * 1e5 / np.maximum(hertz, 1e5)
    expected = integrate.trapezoid([amplitude, 300 * filters[2, 2]], hertz)
    np.testing.assert_allclose(found.contribution, expected, rtol=0.005)
    assert qcns.gate_error([slope], drive, dt).infidelity == found.contribution[0]


def test_a_drive_in_megahertz_is_named():
    with pytest.warns(qcns.InputWarning, match="probably in MHz or Hz"):
        qcns.gate_error([FLOOR], [10.0] * 50, 1e-9)
