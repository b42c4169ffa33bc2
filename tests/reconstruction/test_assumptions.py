"""What is stated, assumed or only bounded must not be treated as exact."""

import numpy as np
import pytest

import qcns
from tests.studies import joint_studies, line_studies
from tests.studies.common import reconstruct
from tests.studies.curve_studies import curves, verdict
from tests.studies.line import Lab
from tests.studies.line_studies import LEVELS, exported, measured, probes, score

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def sloped(hertz):
    return 2e4 * (1e4 / np.maximum(hertz, 10)) + 300


def t1_limited(rng):
    return curves(
        sloped, 2 ** np.arange(7), lambda _: np.linspace(4e-6, 2.4e-4, 25), 4000, rng, 60e-6
    )


@pytest.mark.parametrize("stated", [54, 60, 72])
def test_a_stated_t1_is_good_to_a_tenth(stated, rng):
    tables = [t1_limited(rng) for _ in range(3)]
    found = [reconstruct("cpmg", x, t1_us=stated, readout_error={}) for x in tables]
    clear, missed = np.sum([verdict(x, sloped)[:2] for x in found], axis=0)
    assert (clear > 5, missed) == (True, 0)


def test_a_t1_that_is_called_exact_is_taken_so(rng):
    exact = {"t1_us": 72, "t1_stderr_us": 0, "t1_wander": 0}
    found = reconstruct("cpmg", t1_limited(rng), readout_error={}, **exact)
    assert verdict(found, sloped)[1] > 0
    assert not found.dephasing_psd_budget.sel(cause="relaxation").any()


def test_bins_that_an_unknown_t1_may_fill_are_flagged(rng):
    found = reconstruct("cpmg", t1_limited(rng), readout_error={})
    assert verdict(found, sloped)[2].max(initial=0) < 0.55
    assert (found.dephasing_bin_flags & 16).sum() > 0
    budget = np.linalg.norm(found.dephasing_psd_budget, axis=0)
    np.testing.assert_allclose(budget, found.dephasing_psd_systematic)


def test_a_readout_error_that_is_not_stated_is_unknown(rng):
    played, sheet = exported(probes("loud"))
    rows = Lab(1e-11, t1=np.inf, misread=(0.01, 0.1)).run(played, sheet, 10**6, rng, passes=1)
    found = reconstruct(played, rows, survived_as_lost=0.01).sel(estimator="corrected")
    assert not score([found], 1e-11)[1] > 0
    both = reconstruct(played, rows, survived_as_lost=0.01, lost_as_survived=0)
    assert score([both.sel(estimator="corrected")], 1e-11)[1] > 0.5
    np.testing.assert_allclose(found.psd, both.psd[-1], rtol=1e-3)


@pytest.mark.parametrize(
    ("noise", "fault"),
    [
        ("loud", {"decay_at_full_power": 0.1}),
        ("loud", {"decay_at_full_power": 0.2}),
        pytest.param("quiet", {"loss_at_full_power": 100}, marks=pytest.mark.slow),
    ],
)
def test_decay_that_grows_with_the_power_is_bounded_by_all_the_probes(noise, fault, rng):
    lab = Lab(LEVELS[noise], full_scale=float(probes(noise).rabi_rate.max()), **fault)
    found = [measured(lab, probes(noise), rng, total=2e7) for _ in range(2)]
    assert not score(found, LEVELS[noise])[1] > 0.02


@pytest.mark.slow
@pytest.mark.parametrize("hertz", [3.3e5, 5.0e5, 7.15e5])
def test_a_spur_among_the_probes_of_a_bin_is_flagged_and_named(hertz, rng):
    goal = line_studies.QUIET_GOAL | {"level_per_hz": 1e-11, "max_rabi_mhz": 5, "shots": 10**7}
    plan = qcns.plan(**goal | {"t1_us": 300}, checks=True)
    lab = Lab(1e-11, t1=3e-4, full_scale=float(plan.rabi_rate.max()), spur=(hertz, 2e-5))
    found = measured(lab, plan, rng)
    assert found.bin_flags[np.searchsorted(found.edge, hertz) - 1]
    assert found.line_frequency.values == pytest.approx([hertz], abs=1 / plan.time.max().item())
    assert "there is a line near" in found.diagnosis.item()


@pytest.mark.parametrize("corner", [5, 3])
def test_a_stated_low_pass_is_allowed_for_in_the_probes_and_their_nulls(corner, rng):
    lab = Lab(1e-11, bandwidth_hz=corner * 1e6, detuning=3e4)
    found = measured(lab, probes("loud"), rng, bandwidth_mhz=corner)
    clear, missed, error = score([found], 1e-11)
    assert (clear > 0.9, missed, error < 0.04) == (True, 0, True)
    assert f"low-pass at {corner} MHz" in found.drive_line.item()
    for samples in exported(probes("loud"), bandwidth_mhz=corner)[0].rabi_rate.values:
        angle = np.cumsum(lab.delivered(samples + 0j, 2e-8).real) * 2e-8
        assert abs(angle[-1]) < 0.01
        assert abs(np.exp(1j * angle[: len(samples)]).mean()) < 0.01
    unstated = measured(lab, probes("loud"), rng)
    assert unstated.psd[-5:].mean() < 0.95e-11
    assert "--bandwidth-mhz" in unstated.drive_line.item()


def test_the_stark_shift_of_the_rabi_pulses_is_no_compression(rng):
    table = qcns.probes("flat_top", samples=4000, dt_ns=0.5, frequencies=8, max_rabi_mhz=50)
    lab = Lab(1e-12, anharmonicity=-2 * np.pi * 250e6, full_scale=2 * np.pi * 50e6)
    found = measured(lab, table, rng, total=2e7, anharmonicity_mhz=-250, sample_rate_hz=2e9)
    assert abs(found.drive_compression) < min(4 * found.drive_compression_stderr, 0.0015)
    assert found.drive_slow_noise < 3 * found.drive_slow_noise_stderr


@pytest.mark.parametrize("rms", [0, 0.003, 0.008, 0.03])
def test_the_rabi_pulses_measure_the_slow_noise(rms, rng):
    found = measured(Lab(1e-11, slow_noise=rms), probes("loud"), rng)
    assert abs(found.drive_slow_noise - rms) < 3 * found.drive_slow_noise_stderr
    assert found.drive_slow_noise_stderr < (0.0004 if rms > 0.005 else 0.002)


def test_a_missing_floor_is_found_by_the_smooth_spectrum():
    assert [joint_studies.floor_study(2, floor) for floor in (0, 200)] == [0, 2]


def test_a_rehearsal_says_that_it_was_handed_t1():
    sequences = qcns.sequences(pulses=[[1], [8]], duration_s=np.linspace(4e-6, 1e-4, 20))
    counts = qcns.simulate(sequences, t2_us=20, qubit={"t1_us": 100}, shots=1000)
    assert "handed the true T1" in reconstruct(sequences, counts).calibration.item()
    assert "handed" not in reconstruct(sequences, counts, t1_us=90).calibration.item()


@pytest.mark.slow
@pytest.mark.parametrize("harmonic", [1, 7])
def test_the_errors_of_a_narrow_line_are_its_scatter(harmonic):
    np.testing.assert_allclose(joint_studies.line_fit_study(20, harmonic), 1, atol=0.4)


@pytest.mark.slow
@pytest.mark.parametrize("study", [joint_studies.stated_study, line_studies.all_at_once])
def test_unflagged_bins_are_right_with_all_these_faults_at_once(study):
    clear, missed = study(24)
    assert clear > 100
    assert missed <= 0.01 * clear
