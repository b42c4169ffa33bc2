"""The budget against separate truths: DRAG pulses, leakage, and the whole way from decay curves."""

import numpy as np
import pytest

import qcns
from tests.studies import budget_studies, gate_studies, leakage_studies
from tests.studies.gate_model import cosine_pulse, first_order, monte_carlo, unitary_of

TOLERANCE = 0.1
TIE = 0.01  # The Monte Carlo cannot rank two pulses whose errors are closer than this share.
ALPHA = leakage_studies.ANHARMONICITY


def test_the_monte_carlo_has_the_closed_forms_of_relaxation_and_white_noise(rng):
    pulse = np.full(10, np.pi / 1e-7), 1e-8
    assert monte_carlo(*pulse, t1=1e-4).error == pytest.approx(1e-7 / 3e-4, rel=1e-3)
    expected = 2 / 3 * 1e3 * 1e-7
    assert first_order(*pulse, "z", lambda hertz: 1e3).error == pytest.approx(expected, rel=1e-3)
    sampled = monte_carlo(*pulse, rng, 4000, z_spectrum=lambda hertz: 1e3)
    assert sampled.error == pytest.approx(expected, rel=0.06)


def test_the_model_has_the_closed_form_of_the_leakage_from_white_amplitude_noise():
    """The upper state leaks at the rate SΩ²/2, and holds half of the population in the mean."""
    rate = np.pi / 2e-7
    found = first_order(np.array([rate]), 2e-7, "gain", lambda hertz: 1e-12, anharmonicity=ALPHA)
    assert found.leakage == pytest.approx(1e-12 * rate**2 * 2e-7 / 4, rel=0.01)


def test_the_search_for_virtual_z_undoes_z_rotations_and_nothing_else():
    pulse = cosine_pulse(90, 2e-8, 10)
    turned = np.diag([1, np.exp(2j)]) @ unitary_of("x90", *pulse) @ np.diag([1, np.exp(-0.7j)])
    assert monte_carlo(*pulse, target=turned).error > 0.1
    assert monte_carlo(*pulse, target=turned, virtual_z=True).error < 1e-10
    too_far = monte_carlo(*pulse, target="y90", virtual_z=True, gain_error=0.02)
    assert too_far.error == pytest.approx(2 / 3 * np.sin(0.005 * np.pi) ** 2)


@pytest.mark.parametrize("seed", [2, 3, 5])
def test_the_truth_of_a_run_is_that_of_the_monte_carlo(seed):
    run = budget_studies.random_run(seed)
    sampled = budget_studies.truth_by_monte_carlo(run, 2000)
    assert budget_studies.truth(run) == pytest.approx(sampled, rel=0.06)


def check_drag(rows):
    np.testing.assert_allclose(rows.ratio, 1, atol=TOLERANCE)
    assert max(gate_studies.swapped_pairs(rows), default=0) < TIE


@pytest.mark.parametrize(("degrees", "virtual_z"), [(180, False), (90, True)])
def test_short_drag_pulses_have_their_true_errors_and_ranks(degrees, virtual_z):
    check_drag(gate_studies.drag_study(degrees, virtual_z, 300, lengths_ns=[15]))


@pytest.mark.slow
@pytest.mark.parametrize("virtual_z", [False, True])
@pytest.mark.parametrize("degrees", [180, 90])
def test_all_drag_pulses_have_their_true_errors_and_ranks(degrees, virtual_z):
    check_drag(gate_studies.drag_study(degrees, virtual_z, 300))


def check_leakage(found):
    for key in ("leakage_ratio", "added_ratio", "error_ratio"):
        assert found[key] == pytest.approx(1, abs=TOLERANCE), key


@pytest.mark.parametrize("shape", leakage_studies.SHAPES)
@pytest.mark.parametrize("noise", leakage_studies.NOISES)
def test_noise_drives_the_true_leakage_in_a_short_pulse(noise, shape):
    check_leakage(leakage_studies.case("DRAG, 20 ns", noise, shape, 1e-3, 2000))


@pytest.mark.slow
@pytest.mark.parametrize("noise", leakage_studies.NOISES)
@pytest.mark.parametrize("gate", ["cosine, 2 µs", "XY8, 2 µs"])
def test_a_line_drives_the_true_leakage_in_a_long_gate(gate, noise):
    check_leakage(leakage_studies.case(gate, noise, "line", 1e-3, 1000))


@pytest.mark.slow
@pytest.mark.parametrize(("analyse", "runs"), [(qcns.reconstruct, 16), (qcns.fit, 4)])
def test_a_budget_from_curves_is_near_the_truth_and_within_its_errors(analyse, runs):
    for curves, rows in budget_studies.study(range(runs), analyse).groupby("curves"):
        found = budget_studies.figures(rows)
        assert found["median"] == pytest.approx(1, abs=TOLERANCE), curves
        assert found["within 3 errors"] >= 1 - 1 / 16, curves
