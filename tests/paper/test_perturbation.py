"""The dephasing terms of the paper's expansion, against sampled Magnus terms."""

import numpy as np
import pytest

from qcns.design.probes import bessel_root
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise.traces import TraceGenerator
from qcns.paper.perturbation import dephasing_terms


@pytest.mark.parametrize(("detuning", "scale"), [(4e5, 0), (0, 1), (4e5, 1)])
def test_dephasing_terms_match_sampled_magnus_terms(rng, detuning, scale):
    samples, dt = 400, 2.5e-8
    rate = 3e6 * np.sin(2 * np.pi * 3 * np.arange(samples) / samples)
    shape = {"model": "one_over_f", "level_per_hz": 4e5, "low_cutoff_mhz": 0.1, "cutoff_mhz": 1}
    spectrum = NoiseSpectrum.from_settings([shape])
    beta = dt * (detuning + scale * TraceGenerator(spectrum, samples, dt).draw(rng, 20_000))
    steps = np.exp(1j * dt * (np.cumsum(rate) - rate / 2))[:, None] * beta
    first, second = (
        abs(steps.sum(axis=0)) ** 2,
        (steps * steps.cumsum(axis=0).conj()).imag.sum(axis=0) ** 2,
    )

    terms = dephasing_terms(rate, dt, spectrum)
    for found, sampled in ((terms.overlap, first), (terms.second_order, second)):
        tolerance = 4 * sampled.std() / np.sqrt(len(sampled)) + 0.01 * sampled.mean()
        assert found(detuning, scale) == pytest.approx(sampled.mean(), abs=tolerance)


@pytest.mark.slow
def test_a_sample_of_the_lines_gives_the_whole_double_integral():
    rate = bessel_root(1) * 1e6 * np.pi * np.sin(2 * np.pi * np.arange(2000) / 20)
    shape = {"model": "one_over_f", "level_per_hz": 1e5, "low_cutoff_mhz": 0.01, "cutoff_mhz": 2}
    spectrum = NoiseSpectrum.from_settings([shape])
    whole, sampled = (dephasing_terms(rate, 1e-7, spectrum, lines) for lines in (2000, 400))
    assert sampled.second_order(1e5) == pytest.approx(whole.second_order(1e5), rel=0.02)
