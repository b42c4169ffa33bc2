"""The filters of pulse sequences, against closed forms and the package filter_functions."""

import filter_functions
import numpy as np
import pytest

import qcns
from benchmarks.peers import SIGMA_X, SIGMA_Z
from tests.filters.sequences import COUNT, SEQUENCES, TIME, overlaps

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def test_white_noise_gives_the_same_decay_for_any_pulses():
    white = {"model": "flat", "level_per_hz": 3000, "cutoff_mhz": 1e6}
    np.testing.assert_allclose(overlaps(white), 3000 * TIME, rtol=1e-3)
    found = qcns.simulate(SEQUENCES, dephasing_noise=[white], qubit={"t1_us": 50})
    np.testing.assert_allclose(found.coherence, np.exp(-6000 * TIME - TIME / 1e-4), rtol=1e-3)


def test_quasi_static_noise_gives_a_gaussian_ramsey_curve_and_no_other():
    found = overlaps({"model": "flat", "level_per_hz": 1e8, "cutoff_mhz": 1e-6})
    np.testing.assert_allclose(found, 2e8 * TIME**2 * (COUNT == 0), rtol=1e-4, atol=2e-7)


def test_ornstein_uhlenbeck_noise_matches_its_correlation_function():
    """⟨(∫ y β dt)²⟩ for C = σ² e^(−|t|/τ), as a double sum over the jumps of y."""
    variance, tau, expected = 1e10, 3e-6, []
    for pulses, duration in zip(COUNT, TIME, strict=True):
        times = np.concatenate([[0], (np.arange(pulses) + 0.5) / max(pulses, 1), [1]]) * duration
        jumps = np.diff((-1.0) ** np.arange(pulses + 1), prepend=0, append=0)
        lag = abs(np.subtract.outer(times, times)) / tau
        expected.append(-variance * tau**2 * jumps @ (lag + np.expm1(-lag)) @ jumps)
    noise = {
        "model": "lorentzian",
        "center_mhz": 0,
        "width_mhz": 1e-6 / (np.pi * tau),
        "cutoff_mhz": 1e6,
    }
    np.testing.assert_allclose(
        overlaps(noise | {"level_per_hz": 2 * variance * tau}), expected, rtol=2e-3
    )


@pytest.mark.parametrize("pulses", [1, 2, 5])
def test_pulses_of_some_length_match_filter_functions(pulses):
    duration, length, hertz = 1e-5, 4e-7, np.geomspace(1e3, 3e7, 300)
    wait = (duration / pulses - length) / 2
    rates, steps = np.tile([0, np.pi / length, 0], pulses), np.tile([wait, length, wait], pulses)
    pulse = filter_functions.PulseSequence(
        [[SIGMA_X / 2, rates]], [[SIGMA_Z, np.ones(len(steps))]], steps
    )
    expected = pulse.get_filter_function(2 * np.pi * hertz)[0, 0].real / 2
    sequence = qcns.sequences(pulses=pulses, duration_s=duration, pulse_ns=400)
    found = qcns.filter_functions(sequence, frequency_hz=hertz).dephasing_filter[0]
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9 * expected.max())
