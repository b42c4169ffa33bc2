"""The term that the paper's expansion leaves out, against the exact linear response."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import qcns
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.filters.first_order import amplitude_overlap, dephasing_filter
from qcns.noise.spectrum import NoiseSpectrum
from qcns.paper.terms import expand
from qcns.paper.third_order import third_order

PAPERS_NOISE = NoiseSpectrum.from_settings(
    [{"model": "flat", "level_per_hz": 1.04e-11, "cutoff_mhz": 2}]
)


@pytest.fixture(scope="module")
def dpss():
    return qcns.probes("dpss", samples=10_000, dt_ns=10, frequencies=150, max_rabi_mhz=5)


# From a separate implementation, by the linear response of the whole evolution
@pytest.mark.parametrize(("probe", "expected"), [(50, 0.04), (100, -0.39), (150, -0.77)])
def test_the_factors_of_the_papers_dpss_match_reference_values(dpss, probe, expected):
    rate = dpss.rabi_rate.sel(probe=probe).values
    (overlap,) = amplitude_overlap(rate[None], 1e-8, *PAPERS_NOISE.comb(500))
    product = overlap * dephasing_filter(rate, 1e-8, 0)
    assert third_order(rate, 1e-8, PAPERS_NOISE) / product == pytest.approx(expected, abs=0.02)


def magnus_response(rate, dt, detuning):
    """The change of the Magnus vector's x with a relative error in each step, by brute force."""
    size = 1e-5
    found = []
    for sign in (1, -1):
        turned = Rotation.identity(len(rate))
        for step, value in enumerate(rate):
            gain = 1 + sign * size * (np.arange(len(rate)) == step)
            axis = np.stack([value * gain, 0 * gain, 2 * detuning + 0 * gain], axis=1)
            turned = Rotation.from_rotvec(axis * dt) * turned
        undone = Rotation.from_rotvec([-rate.sum() * dt, 0, 0]) * turned
        found.append(undone.as_rotvec()[:, 0] / 2)
    return (found[0] - found[1]) / (2 * size)


@pytest.mark.parametrize("seed", range(3))
def test_it_is_the_part_of_the_exact_response_that_grows_as_the_detuning_squared(seed):
    """The waveforms are random, and make a net rotation. The noise is coloured."""
    rng = np.random.default_rng(seed)
    samples, dt, detuning, cutoff = 200, 1e-8, 5e3, 1.5e6
    time = dt * np.arange(samples)
    rate = 4e6 * rng.normal(size=4) @ np.cos(np.outer(rng.uniform(0, 8e6, 4), time) + 1)
    noise = [{"model": "flat", "level_per_hz": 1e-11, "cutoff_mhz": cutoff / 1e6}]
    covariance = 2e-11 * cutoff * np.sinc(2 * cutoff * (time[:, None] - time))

    first = magnus_response(rate, dt, 0)
    third = (magnus_response(rate, dt, detuning) - first) / detuning**2
    found = third_order(rate, dt, NoiseSpectrum.from_settings(noise))
    assert found == pytest.approx(2 * first @ covariance @ third, rel=0.01, abs=0)


@pytest.mark.parametrize("family", ["dpss", "dephasing_robust"])
def test_with_it_the_expansion_meets_a_simulation_of_weak_noise(family):
    """Weak noise leaves no terms of the sixth order. The paper's terms alone miss by over half."""
    probes = qcns.probes(family, samples=1000, dt_ns=10, frequencies=15, max_rabi_mhz=5)
    noise = [{"model": "flat", "level_per_hz": 1e-13, "cutoff_mhz": 2}]
    counts = qcns.simulate(
        probes, amplitude_noise=noise, detuning_rad_per_us=0.03, realizations=4096
    )
    terms = expand(Waveforms.load(probes), [1.5e6], {"": Survival.load(counts)}, NoiseSpectrum(()))
    papers = terms.cross_term - terms.second_order
    gap = papers - terms.third_order - terms.loss_to_detuning()
    assert abs(gap) < 3 * terms.simulated_stderr < 0.15 * terms.loss_to_detuning()
    assert papers < terms.loss_to_detuning() / 2


def test_it_is_zero_without_amplitude_noise():
    assert third_order(np.ones(20), 1e-8, NoiseSpectrum(())) == 0
