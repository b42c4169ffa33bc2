"""What the jobs ask of a cluster, beside what their work allocates. Nothing here is timed."""

import gc
import tracemalloc

import numpy as np
import pytest
import xarray

from qcns.config.loading import load_settings
from qcns.design.bases import dpss_bases
from qcns.design.constraints import prune_frequencies
from qcns.design.optimization import optimize_frequencies
from qcns.noise.spectrum import NoiseSpectrum
from qcns.paper.perturbation import dephasing_terms
from qcns.pipeline.plan import Plan
from qcns.pipeline.stages import demand

pytestmark = pytest.mark.filterwarnings("ignore::qcns.errors.InputWarning")

ONE_OVER_F = {"model": "one_over_f", "low_cutoff_mhz": 0.01, "cutoff_mhz": 50}
LINE = {"model": "lorentzian", "center_mhz": 1, "width_mhz": 1e-4, "cutoff_mhz": 50}


def asked(script, **config):
    return demand(script, Plan(load_settings(overrides=config)))


def room_mb(script, **config):
    """The memory that a job asks for beyond the least job's, which is all for its arrays."""
    least = {"samples": 16, "frequencies": 1}
    base = asked("join_parts", probes=least, optimization=least)
    return asked(script, **config)["mem_mb"] - base["mem_mb"]


def peak_mb(work, *arguments):
    gc.disable()  # as a job all but does
    tracemalloc.start()
    try:
        work(*arguments)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
        gc.enable()


@pytest.mark.parametrize(
    ("samples", "noise"),
    [
        (5_000, ONE_OVER_F),
        (5_000, LINE),
        pytest.param(30_000, ONE_OVER_F, marks=pytest.mark.slow),
        pytest.param(100_000, ONE_OVER_F, marks=pytest.mark.slow),
    ],
)
def test_the_terms_fit_their_request_with_noise_up_to_nyquist(samples, noise):
    config = {"probes": {"samples": samples, "frequencies": 2}, "dephasing_noise": [noise]}
    spectrum = NoiseSpectrum.from_settings(load_settings(overrides=config)["dephasing_noise"])
    rate = 1.5e7 * np.sin(2 * np.pi * np.arange(samples) / 100)
    # More lines of the outer integral would only take longer.
    used = peak_mb(dephasing_terms, rate, 1e-8, spectrum, 24)
    assert used < room_mb("expansion_terms", **config) < 4 * used


def test_a_fine_pruning_of_two_frequencies_suits_a_short_queue():
    optimization = {"epsilon": 1e-4, "frequencies": 2}
    assert asked("prune_batch", optimization=optimization)["runtime"] <= 10


@pytest.mark.parametrize(
    ("samples", "cycles", "epsilon"), [(4000, 2, 1e-3), (4000, 60, 0.03), (200, 30, 1e-6)]
)
def test_the_estimate_knows_how_many_rows_the_pruning_keeps(samples, cycles, epsilon):
    optimization = {"samples": samples, "frequencies": cycles, "epsilon": epsilon}
    expected = Plan(load_settings(overrides={"optimization": optimization})).sizes.pruned_rows
    [kept] = prune_frequencies(dpss_bases(samples, 1, 1, 3), [cycles], epsilon, 1).constraint_count
    assert expected == pytest.approx(kept, rel=0.4)


def test_a_batch_holds_only_the_waveforms_of_the_frequencies_that_are_done():
    samples = 2000
    bases = dpss_bases(samples, 5e-8, 1, 3)
    constraints = prune_frequencies(bases, range(5, 27), 0.1, 1)
    few, many = (
        peak_mb(optimize_frequencies, bases, constraints, range(5, last), 1e7 * np.pi, 1)
        for last in (7, 27)
    )
    assert (many - few) / 20 < 3 * samples * 8e-6


def test_frequencies_over_the_rabi_limit_get_time_for_all_their_iterations():
    usual, over = (asked("optimize_batch", optimization={"max_rabi_mhz": x}) for x in (5, 2))
    assert over["runtime"] > 10 * usual["runtime"]


def test_a_reconstruction_has_room_for_the_table_that_it_loads():
    assert room_mb("reconstruct", probes={"samples": 100_000}) > 100_000 * 200 * 8e-6


@pytest.mark.parametrize("script", ["reconstruct_measured", "fit_measured"])
def test_a_measurement_is_sized_by_its_own_waveforms(tmp_path, script):
    (tmp_path / "counts.csv").touch()

    def room_for(probes):
        path = tmp_path / f"{probes}.nc"
        rate = ("probe", "time"), np.ones((probes, 16))
        xarray.Dataset({"rabi_rate": rate}, {"time": np.arange(16.0)}).to_netcdf(path)
        measurement = {"waveforms": str(path), "counts": str(tmp_path / "counts.csv")}
        return room_mb(script, measurements={"lab": measurement})

    response_and_gain = 2 * 3000**2 * 8e-6
    assert room_for(3000) - room_for(10) > response_and_gain
