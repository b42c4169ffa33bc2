"""The control variates that the jobs of a run share through a cache."""

from dataclasses import replace

import numpy as np
import pytest

from qcns.config.loading import load_settings
from qcns.datasets import scratch
from qcns.datasets.scratch import NO_SCRATCH, Scratch
from qcns.design.probes import ProbeGrid, dephasing_robust_probes
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise.traces import TraceGenerator
from qcns.qubit import Qubit
from qcns.simulation.monte_carlo import simulate_moments
from qcns.simulation.scenarios import Scenario

NOISE = NoiseSpectrum.from_settings(load_settings()["amplitude_noise"])
PROBES = dephasing_robust_probes(ProbeGrid(500, 1e-8, 2, 1e7))


def sums(cache, *, probes=PROBES, noise=NOISE, gain_error=0.0, realizations=140, seed=1, t2_us=4):
    qubit = Qubit(t1=1e-4, gain_error=gain_error)
    return simulate_moments(
        probes,
        noise,
        NOISE,
        Scenario(t2_us=t2_us),
        qubit=qubit,
        realizations=realizations,
        seed=seed,
        scratch=cache,
    ).sums


@pytest.mark.parametrize(
    "change",
    [
        {"t2_us": 9},
        {"seed": 2},
        {"gain_error": 0.02},
        {"realizations": 150},  # which changes only the size of the last block
        {"noise": replace(NOISE, scale=2 * NOISE.scale)},
        {"probes": replace(PROBES, rabi_rate=PROBES.rabi_rate[::-1])},
        {"probes": replace(PROBES, role=np.array(["amplitude"] * 2))},  # which needs sin 2a too
    ],
    ids=["t2", "seed", "gain", "realizations", "noise", "probes", "roles"],
)
def test_what_another_job_has_cached_changes_no_bit(tmp_path, change):
    shared = Scratch(tmp_path)
    sums(shared)
    np.testing.assert_array_equal(sums(shared, **change), sums(NO_SCRATCH, **change))


def test_a_second_scenario_computes_no_control_variate(tmp_path, monkeypatch):
    shared = Scratch(tmp_path)
    sums(shared)
    monkeypatch.delattr(TraceGenerator, "at_knots")
    sums(shared, t2_us=9)
    with pytest.raises(AttributeError, match="at_knots"):
        sums(shared, seed=2)


def test_a_longer_run_adds_nothing_to_a_full_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "_MOST_VALUES", 2 * 64 * len(PROBES.probe))  # two blocks
    shared = Scratch(tmp_path)
    sums(shared, realizations=64)
    after_one_block = set(tmp_path.iterdir())
    sums(shared, realizations=128)
    after_two_blocks = set(tmp_path.iterdir())
    longer = sums(shared, realizations=640)
    assert after_one_block < after_two_blocks == set(tmp_path.iterdir())
    np.testing.assert_array_equal(longer, sums(NO_SCRATCH, realizations=640))
