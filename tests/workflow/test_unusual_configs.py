"""Whole runs of configs that are allowed but rare."""

import pytest

from qcns.datasets.spectrum import SimulatedSpectrum


@pytest.mark.slow
def test_a_run_with_one_shot_ends_with_flags(fresh):
    changes = {"probes": {"families": ["dpss"]}, "simulation": {"shots": 1, "t2_us": []}}
    said = fresh.configure(changes).snakemake("spectra")
    assert "my config.yaml: simulation.shots: 1 is too few" in said
    spectrum = SimulatedSpectrum.load(fresh.results / "spectra/dpss/detuning_0.19.nc")
    assert spectrum.bin_flags[-1].all()


@pytest.mark.slow
def test_the_first_four_figures_share_one_frequency(fresh):
    changes = {"optimization": {"frequencies": 2}, "examples": {"waveform_mhz": 30}}
    names = ["optimization/regions", "filters/comparison", "filters/roots", "filters/higher_order"]
    fresh.configure(changes).snakemake("--", *(f"results/{name}.nc" for name in names))
    datasets = fresh.datasets()
    for name in names:
        assert float(datasets[f"{name}.nc"].modulation_frequency) == pytest.approx(0.2e6)
