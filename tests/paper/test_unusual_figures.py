"""The figures and the summary of rare configs, which must still be rightly labelled."""

import dataclasses
from pathlib import Path

import pytest
from matplotlib.text import Text

from qcns.noise.spectrum import NoiseSpectrum
from qcns.paper.figures.error_map import draw_error_map
from qcns.paper.figures.expansion import draw_expansion
from qcns.paper.figures.methods import draw_methods
from qcns.paper.figures.spectra import draw_estimators, draw_sweep
from qcns.paper.summary import run_summary
from qcns.paper.terms import expand
from tests.simulation.small_runs import simulated, spectrum_of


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
