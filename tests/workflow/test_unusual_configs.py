"""Configs that are allowed but rare, whose results must still be right and rightly labelled."""

import dataclasses
import functools
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

from qcns.config.loading import argument_settings
from qcns.config.slices import probe_settings, simulation_settings
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.design.families import probes_from_settings
from qcns.errors import InputError
from qcns.noise.spectrum import NoiseSpectrum
from qcns.paper.figures.error_map import draw_error_map
from qcns.paper.figures.expansion import draw_expansion
from qcns.paper.figures.methods import draw_methods
from qcns.paper.figures.spectra import draw_estimators, draw_sweep
from qcns.paper.summary import run_summary
from qcns.paper.terms import expand
from qcns.pipeline.plan import Plan
from qcns.pipeline.stages import STAGES
from qcns.qubit import ReadoutError
from qcns.reconstruction.counted_probes import Measured
from qcns.simulation.monte_carlo import moments_from_settings
from qcns.simulation.scenarios import Scenario
from qcns.simulation.survival import survival_from_moments, with_shots

BINS = 6


@functools.cache
def simulated(family, level=1e-10, *, checks=False, detuning=0.05):
    """A few short probes, and their exact survival under flat noise of this level."""
    settings = argument_settings(
        {
            "probes": {"samples": 250, "dt_ns": 40, "frequencies": BINS, "checks": checks},
            "amplitude_noise": {"model": "flat", "level_per_hz": level, "cutoff_mhz": 0.65},
            "simulation": {"realizations": 64},
        }
    )
    probes = probes_from_settings(probe_settings(settings, family))
    used = simulation_settings(settings, dephased=False)
    moments = moments_from_settings(probes, used, Scenario(detuning))
    return probes, survival_from_moments(moments).made_with(used)


def spectrum_of(probes, survival, *, is_simulated=True):
    found = survival.probabilities()
    measured = Measured.of(probes, found, 1 / probes.duration, BINS, is_simulated=is_simulated)
    return measured.spectrum(BINS, survival)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rates", [(0, 0), (0.1, 0.15), (0.7, 0.24)])
@pytest.mark.parametrize(("family", "checks"), [("dephasing_robust", False), ("flat_top", True)])
def test_any_number_of_shots_gives_bins_that_are_right_or_flagged(family, checks, rates, rng):
    probes, exact = simulated(family, checks=checks)
    for shots in (1, 2, 5, 10, 30, 1000):
        spectrum = spectrum_of(probes, with_shots(exact, shots, ReadoutError(*rates), rng))
        error = np.hypot(spectrum.psd_stderr[-1], spectrum.psd_systematic[-1])
        is_right = abs(spectrum.psd[-1] - spectrum.true_psd) < 4 * error
        assert (is_right | (spectrum.bin_flags[-1] > 0)).all()
        assert "1 − P" not in spectrum.diagnosis


def test_only_simulated_counts_may_do_without_their_references(rng):
    probes, exact = simulated("dephasing_robust")
    few = with_shots(exact, 1, ReadoutError(), rng)
    assert "Raise simulation.shots" in spectrum_of(probes, few).diagnosis
    with pytest.raises(InputError, match="does not tell the two states apart"):
        spectrum_of(probes, few, is_simulated=False)
    enough = with_shots(exact, 30, ReadoutError(), rng)
    as_in_a_lab = spectrum_of(probes, enough, is_simulated=False)
    assert spectrum_of(probes, enough).to_xarray().identical(as_in_a_lab.to_xarray())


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


@pytest.mark.parametrize(("waveform_mhz", "is_redone"), [(0.001, False), (0.1, False), (30, True)])
def test_more_frequencies_redo_figure_1_only_if_they_move_its_example(waveform_mhz, is_redone):
    def read(frequencies):
        chosen = {"optimization": {"frequencies": frequencies}}
        settings = argument_settings(chosen | {"examples": {"waveform_mhz": waveform_mhz}})
        return STAGES["feasible_regions"].variants(Plan(settings))

    assert (read(12) != read(13)) == is_redone


def expansion_of(family, frequency, **choices):
    probes, exact = simulated(family, **choices)
    return expand(probes, [frequency], {"detuned": exact}, NoiseSpectrum.from_settings([]))


def labels_of(figure):
    """Every title, legend entry and note of a figure, on one line."""
    return " | ".join(text.get_text().replace("\n", " ") for text in figure.findobj(Text))


@pytest.mark.parametrize(("frequency", "shown"), [(1e3, "0.1 MHz"), (30e6, "0.6 MHz")])
def test_figure_6_shows_the_nearest_probe_and_names_its_frequency(frequency, shown):
    terms = expansion_of("flat_top", frequency, checks=True)
    figure = draw_expansion(dict.fromkeys(["one", "two", "three"], terms), frequency)
    assert labels_of(figure).count(shown) == 3


@pytest.mark.filterwarnings("error")
def test_figures_without_amplitude_noise_say_that_it_is_zero():
    spectra = {"dpss": [spectrum_of(*simulated("dpss", 0))]}
    error_map = labels_of(draw_error_map(spectra))
    assert "the true spectrum is zero" in error_map
    assert "Not simulated" not in error_map
    assert "linear: the true spectrum is zero" in labels_of(draw_methods(spectra))
    assert "True (zero)" in labels_of(draw_sweep(spectra, 1))
    assert "True (zero)" in labels_of(draw_estimators(spectra))
    terms = {"dpss": expansion_of("dpss", 3e5, level=0)}
    assert labels_of(draw_expansion(terms, 3e5)).count(" = 0") == 3


@pytest.mark.parametrize("level", [0, 1e-10])
def test_figure_9_tells_a_gap_from_an_undefined_error(level):
    spectrum = spectrum_of(*simulated("dpss", level))
    diagonal = [spectrum, dataclasses.replace(spectrum, detuning=0, t2=1e-5)]
    labels = labels_of(draw_error_map({"dpss": diagonal}))
    assert "Not simulated" in labels
    assert ("the true spectrum is zero" in labels) == (level == 0)


def test_the_summary_says_why_it_has_no_median_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = [f"results/spectra/{family}/detuning_0.05.nc" for family in ("dpss", "spin_lock")]
    for path in map(Path, paths):
        path.parent.mkdir(parents=True)
        spectrum_of(*simulated(path.parent.name, 0)).save(path)
    summary = run_summary(paths, paths, points=[])
    assert "Median error with dpss probes: undefined, as the true spectrum is zero." in summary
    assert "spin_lock" not in summary
