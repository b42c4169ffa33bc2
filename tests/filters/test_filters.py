"""The filter functions of waveforms, against closed forms, direct sums and other code."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

import qcns
from benchmarks.peers import filter_functions_filters
from qcns.design.probes import bessel_root
from qcns.filters.first_order import band_integrals, mean_phasor, mean_phasor_gradient
from qcns.fourier import sinc_slope
from qcns.paper import analytic

seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("strength", [0.3, 5, 60])
@pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
def test_filters_are_half_those_of_filter_functions(rng, strength, spacing):
    rate, omega = rng.normal(0, strength, 37), spacing(0.01, 9, 80)
    amplitude, dephasing = filter_functions_filters(rate, 0.5, omega)
    np.testing.assert_allclose(qcns.amplitude_filter(rate, 0.5, omega), amplitude, rtol=1e-8)
    np.testing.assert_allclose(qcns.dephasing_filter(rate, 0.5, omega), dephasing, rtol=1e-8)


@pytest.mark.parametrize("root", [1, 3])
def test_a_finely_sampled_sine_has_the_closed_forms(root):
    cycles, time = 5, (np.arange(20_000) + 0.5) / 20_000
    modulation = 2 * np.pi * cycles
    sine = (bessel_root(root) * modulation, modulation, cycles)
    rate, omega = sine[0] * np.sin(modulation * time), modulation * np.linspace(-4, 4, 161)
    for sampled, closed in (
        (qcns.amplitude_filter, analytic.sine_amplitude_filter),
        (qcns.dephasing_filter, analytic.sine_dephasing_filter),
    ):
        expected = closed(*sine, omega)
        np.testing.assert_allclose(sampled(rate, 5e-5, omega), expected, atol=2e-5 * expected.max())


def test_comb_teeth_have_the_areas_of_the_exact_filter():
    sine = (bessel_root(1), 1.0, 300)
    for harmonic in (1, 2, 3):
        omega = harmonic + np.linspace(-0.5, 0.5, 6001)
        area = np.trapezoid(analytic.sine_dephasing_filter(*sine, omega), omega)
        assert area == pytest.approx(analytic.comb_weights(*sine, harmonic), rel=0.005)


@given(seeds, st.integers(1, 40), st.integers(2, 5))
def test_cutting_the_steps_changes_no_filter(seed, samples, pieces):
    rng = np.random.default_rng(seed)
    rate, omega = rng.normal(0, 3, samples), rng.normal(0, 3, (2, 2))
    for function, frequencies in (
        (qcns.amplitude_filter, [omega]),
        (qcns.dephasing_filter, [omega]),
        (qcns.higher_order_filter, omega),
    ):
        whole = function(rate, 1, *frequencies)
        assert whole.shape == (2, 2)
        cut = function(np.repeat(rate, pieces), 1 / pieces, *frequencies)
        np.testing.assert_allclose(cut, whole, rtol=1e-8, atol=1e-9)


def test_higher_order_filter_is_the_quadruple_sum(rng):
    rate, omega, prime = rng.normal(0, 2, 3), np.array([0.0, 0.9, -1.7]), np.array([0.4, 2.0])
    # Nodes (t₁, t₂) and weights over 0 < t₂ < t₁ < T, a square or a triangle of steps at a time.
    nodes, weights = np.polynomial.legendre.leggauss(9)
    u, v = (x.ravel() for x in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    area = np.outer(weights, weights).ravel() / 4
    pieces = [
        (i + u, j + (u * v if i == j else v), area * (u if i == j else 1))
        for j, i in itertools.combinations_with_replacement(range(3), 2)
    ]
    later, earlier, weight = map(np.concatenate, zip(*pieces, strict=True))
    angle = np.interp([later, earlier], range(4), np.append(0, np.cumsum(rate)))
    weight = weight * np.sin(angle[0] - angle[1])
    t1, t2, t3, t4 = later[:, None], earlier[:, None], later, earlier

    def quadruple(w, p):
        phases = (
            w * (t1 - t2) + p * (t3 - t4),
            w * (t1 - t3) + p * (t2 - t4),
            w * (t1 - t4) + p * (t2 - t3),
        )
        return weight @ sum(np.exp(1j * phase) for phase in phases) @ weight

    expected = [[quadruple(w, p) for p in prime] for w in omega]
    np.testing.assert_allclose(qcns.higher_order_filter(rate, 1, omega, prime), expected, rtol=1e-7)


def test_higher_order_filter_makes_no_square_array(rng):
    rate = rng.normal(0, 0.1, 50_000)
    tracemalloc.start()
    qcns.higher_order_filter(rate, 1, [0, 0.01], [0.02, 0.03])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(rate) ** 2 / 10


def test_band_integrals_match_adaptive_quadrature(rng):
    rate = rng.normal(0, 1, 30)
    found = band_integrals(rate[None], 1, 0.2, 0.7, 2)[0]
    for value, low in zip(found, (0.2, 0.9), strict=True):
        exact = integrate.quad(lambda w: float(qcns.amplitude_filter(rate, 1, w)), low, low + 0.7)
        assert value == pytest.approx(exact[0] / np.pi, rel=1e-6)


def test_the_slope_of_the_sinc_is_a_spherical_bessel_function():
    x = np.append(0, np.geomspace(1e-9, 30, 300))
    np.testing.assert_allclose(sinc_slope(-x), special.spherical_jn(1, x), rtol=1e-12)


def test_the_gradient_of_the_null_matches_differences(rng):
    rate, direction = rng.normal(0, 1, (2, 50))
    change = mean_phasor(rate + 1e-6 * direction, 1) - mean_phasor(rate - 1e-6 * direction, 1)
    assert mean_phasor_gradient(rate, 1) @ direction == pytest.approx(change / 2e-6, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [(([[1.0]], 1, 0), "rabi_rate"), (([1.0], -1, 0), "dt"), (([1.0], 1, np.nan), "omega")],
)
def test_a_bad_argument_is_named(arguments, named):
    with pytest.raises(qcns.InputError, match=named):
        qcns.dephasing_filter(*arguments)
