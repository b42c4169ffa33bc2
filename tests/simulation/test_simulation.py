"""The Monte Carlo of survival probabilities: its values, errors, parts and shots."""

import dataclasses
import logging

import numpy as np
import pytest

from qcns.config.loading import load_settings
from qcns.datasets.flags import ProbeFlag
from qcns.datasets.scratch import Scratch
from qcns.datasets.waveforms import Waveforms
from qcns.design.probes import ProbeGrid, dephasing_robust_probes
from qcns.noise.spectrum import NoiseSpectrum
from qcns.progress import with_progress
from qcns.qubit import ReadoutError
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import bin_response
from qcns.simulation.moments import add_moments
from qcns.simulation.monte_carlo import simulate_moments
from qcns.simulation.scenarios import Scenario
from qcns.simulation.survival import survival_from_moments, with_shots

NOISES = [
    NoiseSpectrum.from_settings(load_settings()[f"{k}_noise"]) for k in ("amplitude", "dephasing")
]


@pytest.fixture(scope="module")
def simulate(paper_probes):
    """Simulate the probe at 1 MHz."""

    def simulate(family, scenario, realizations=1024, seed=1, **options):
        table = paper_probes[family]
        rows = {
            k: getattr(table, k)[99:100] for k in ("probe", "rabi_rate", "modulation_frequency")
        }
        probe, case = Waveforms(time=table.time, **rows), Scenario.from_name(scenario)
        return simulate_moments(
            probe, *NOISES, case, realizations=realizations, seed=seed, **options
        )

    return simulate


def test_plain_sampling_gives_the_gaussian_closed_form(simulate):
    found = survival_from_moments(
        simulate("dephasing_robust", "detuning_0", 4096), control_variate=False
    )
    assert found.amplitude_overlap[0] == pytest.approx(0.15631, abs=2e-5)
    exact = (1 + np.exp(-2 * 0.15631)) / 2
    assert found.survival[0, 0] == pytest.approx(1, abs=1e-9)
    assert 1e-3 < found.survival_stderr[0, 1] < 4e-3
    assert (abs(found.survival[0, 1:] - exact) < 4 * found.survival_stderr[0, 1:]).all()


# From a separate implementation, with its largest standard error
@pytest.mark.parametrize(
    ("family", "scenario", "expected", "stderr"),
    [
        ("dephasing_robust", "detuning_0.19", [0.9998, 0.8658, 0.8659], 1e-4),
        ("dephasing_robust", "t2_4", [0.9002, 0.8306, 0.8275], 1.3e-3),
        ("dpss", "detuning_0.05", [0.6589, 0.8934, 0.6647], 6e-4),
        ("dpss", "detuning_0.19", [0.5513, 0.8825, 0.5912], 1e-3),
        ("dpss", "t2_4", [0.503, 0.791, 0.547], 3e-3),
    ],
)
def test_survival_matches_reference_values(simulate, family, scenario, expected, stderr):
    found = survival_from_moments(simulate(family, scenario, 2048))
    assert (
        abs(found.survival[0] - expected) < 4 * np.hypot(found.survival_stderr[0], stderr)
    ).all()


@pytest.mark.slow
def test_standard_errors_match_the_scatter_between_seeds(simulate):
    runs = [
        survival_from_moments(simulate("dephasing_robust", "t2_4", 128, seed)) for seed in range(60)
    ]
    scatter = np.std([run.survival[0] for run in runs], axis=0, ddof=1)
    for stated in (
        [r.survival_stderr[0] for r in runs],
        [np.linalg.norm(r.sampling_factor[:, 0], axis=0) for r in runs],
    ):
        np.testing.assert_allclose(np.mean(stated, axis=0), scatter, rtol=0.3)


def test_parts_add_up_to_exactly_the_whole(simulate):
    whole = simulate("dpss", "detuning_0.05_t2_10", 300)
    parts = add_moments(
        simulate("dpss", "detuning_0.05_t2_10", 300, part=n, parts=3) for n in (2, 0, 1)
    )
    assert parts.count.sum() == 300
    np.testing.assert_array_equal(parts.sums, whole.sums)


def test_shots_are_misread_and_then_corrected(simulate, rng):
    exact = survival_from_moments(simulate("dpss", "detuning_0", 64))
    many = dataclasses.replace(exact, survival=np.full((3000, 3), 0.8))
    found = with_shots(many, 1000, ReadoutError(0.05, 0.02), rng)
    assert found.survived.mean() / 1000 == pytest.approx(0.8 * 0.95 + 0.2 * 0.02, abs=1e-3)
    assert found.survival.mean() == pytest.approx(0.8, abs=1e-3)
    assert found.survival.std() == pytest.approx(found.survival_stderr.mean(), rel=0.04)


def test_long_jobs_report_the_time_left(caplog):
    caplog.set_level(logging.INFO, "qcns")
    ticks = iter(range(0, 1000, 6))
    assert list(with_progress(range(5), "blocks", clock=lambda: next(ticks))) == list(range(5))
    assert caplog.messages == [
        "2 of 5 blocks done, about 0:00:18 left",
        "4 of 5 blocks done, about 0:00:06 left",
    ]


@pytest.mark.parametrize("t2_us", [4, 10, 30])
def test_weak_probes_that_dephasing_fools_are_flagged(t2_us):
    """A low Rabi limit gives first roots, whose overlap grows with the square of the frequency."""
    probes = dephasing_robust_probes(ProbeGrid(2000, 2e-8, 78, max_rabi=1))
    moments = simulate_moments(probes, *NOISES, Scenario(t2_us=t2_us), realizations=1024, seed=1)
    found = reconstruct(
        bin_response(probes, 25e3, 78), survival_from_moments(moments).probabilities()
    )
    error = abs(found.overlap[1] - moments.amplitude_overlap)
    fooled = error > np.maximum(0.25 * moments.amplitude_overlap, 4 * found.overlap_stderr[1])
    flagged = found.probe_flags[1] & ProbeFlag.DEPHASED > 0
    assert fooled.any()
    assert flagged[fooled].all()
    assert not flagged[-10:].any()


def test_traces_shared_between_jobs_change_no_bit(tmp_path):
    def sums(scratch, t2_us=4, seed=1, dt=1e-8, rabi=1e7, noises=NOISES):
        probes = dephasing_robust_probes(ProbeGrid(500, dt, 2, rabi))
        case = Scenario(t2_us=t2_us)
        return simulate_moments(
            probes, *noises, case, realizations=70, seed=seed, scratch=scratch
        ).sums

    shared = Scratch(tmp_path)
    first = sums(shared)
    files = set(tmp_path.iterdir())
    np.testing.assert_array_equal(sums(shared, t2_us=9), sums(Scratch(), t2_us=9))
    assert files == set(tmp_path.iterdir()) != set()
    for change in ({"seed": 2}, {"dt": 2e-8}, {"rabi": 3e7}, {"noises": NOISES[:1] * 2}):
        np.testing.assert_array_equal(sums(shared, **change), sums(Scratch(), **change))
    for path in files:
        path.write_bytes(path.read_bytes()[:-9])
    np.testing.assert_array_equal(sums(shared), first)
    np.testing.assert_array_equal(sums(Scratch(files.pop() / "no folder")), first)
