"""Noise spectra, and the Gaussian traces that are drawn from them."""

import numpy as np
import pytest
from scipy import integrate

import qcns
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise.traces import TraceGenerator

SAMPLES, DT = 500, 2e-8
# Each component's settings, and its formula against the frequency in MHz
COMPONENTS = {
    "flat": ({}, lambda f: 3),
    "one_over_f": ({"low_cutoff_mhz": 0.01}, lambda f: 3 * 0.01 / max(f, 0.01)),
    "power_law": (
        {"low_cutoff_mhz": 0.1, "exponent": 1.7, "reference_mhz": 1},
        lambda f: 3 * max(f, 0.1) ** -1.7,
    ),
    "lorentzian": (
        {"center_mhz": 0.5, "width_mhz": 0.2},
        lambda f: 3 / (1 + ((f - 0.5) / 0.1) ** 2),
    ),
}


def spectrum_of(model, cutoff=2):
    settings = {"model": model, "level_per_hz": 3, "cutoff_mhz": cutoff, **COMPONENTS[model][0]}
    return NoiseSpectrum.from_settings([settings])


@pytest.mark.parametrize("model", COMPONENTS)
def test_band_powers_are_integrals_of_the_formula(model):
    found = spectrum_of(model).band_power(np.array([0, 0.3, 1, 5]) * 1e6) / 1e6
    bands = [(0, 0.3), (0.3, 1), (1, 2)]
    expected = [integrate.quad(COMPONENTS[model][1], *band, limit=200)[0] for band in bands]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize(("model", "cutoff"), [*((m, 2) for m in COMPONENTS), ("flat", 25)])
def test_traces_have_the_variances_of_the_overlap_integrals(rng, model, cutoff):
    traces = TraceGenerator(spectrum_of(model, cutoff), SAMPLES, DT).draw(rng, 6000)
    megahertz = np.linspace(0, cutoff, 20_001)
    psd = np.array([COMPONENTS[model][1](f) for f in megahertz])
    # DC, halfway between two multiples of 1/T, on one, and above the cutoff
    for cycles in (0, 0.5, 5, 12.5, 30):
        rate = np.cos(2 * np.pi * cycles * np.arange(SAMPLES) / SAMPLES)
        overlap = 2e6 * np.trapezoid(
            psd * qcns.amplitude_filter(rate, DT, 2e6 * np.pi * megahertz), megahertz
        )
        assert np.mean((DT / 2 * rate @ traces) ** 2) == pytest.approx(overlap, rel=0.08)


def test_traces_are_neither_periodic_nor_shared(rng):
    traces = TraceGenerator(spectrum_of("flat"), SAMPLES, DT).draw(rng, 4000)
    assert np.corrcoef(traces[0], traces[1])[0, 1] > 0.98
    assert abs(np.corrcoef(traces[0], traces[-1])[0, 1]) < 0.06
    assert abs(np.corrcoef(traces[7, ::2], traces[7, 1::2])[0, 1]) < 0.08


def test_free_coherence_falls_to_one_over_e_at_t2(rng):
    spectrum = spectrum_of("one_over_f").with_t2(SAMPLES * DT)
    phase = 2 * DT * TraceGenerator(spectrum, SAMPLES, DT).draw(rng, 20_000).sum(axis=0)
    assert np.cos(phase).mean() == pytest.approx(np.exp(-1), abs=0.015)


@pytest.mark.parametrize("cutoff_mhz", [0.3, 2, 40])
def test_an_overlap_taken_at_the_knots_is_the_one_over_every_step(rng, cutoff_mhz):
    flat = [{"model": "flat", "level_per_hz": 1e-9, "cutoff_mhz": cutoff_mhz}]
    generator = TraceGenerator(NoiseSpectrum.from_settings(flat), 1001, 1e-8)
    signals, knots = rng.normal(size=(3, 1001)), generator.draw_knots(rng, 5)
    np.testing.assert_allclose(
        generator.at_knots(signals) @ knots, signals @ generator.interpolate(knots), atol=1e-11
    )
