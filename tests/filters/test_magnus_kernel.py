"""The kernel of the second Magnus term."""

import numpy as np
import pytest

from qcns.filters.higher_order import OrderedIntegral
from qcns.filters.magnus_kernel import MagnusKernel


def test_the_kernel_of_a_constant_drive_has_its_closed_form():
    rate, samples, last, lines = 0.37, 50, 60, np.array([0, 7, 60])
    first = 2 * np.pi / (4 * samples) * np.arange(-last, last + 1)[:, None]
    second = 2 * np.pi / (4 * samples) * lines

    def whole(omega):
        """∫₀ᵀ e^(iωt) dt"""
        return samples * np.exp(0.5j * omega * samples) * np.sinc(omega * samples / (2 * np.pi))

    def ordered(outer, inner):
        plus, minus = (
            (whole(outer + inner) - whole(outer + x)) / (1j * (inner - x)) for x in (rate, -rate)
        )
        return (plus - minus) / 2j

    expected = (ordered(first, second) + ordered(second, first)) / 2
    found = np.transpose(list(MagnusKernel(np.full(samples, rate), 1.0, last).columns(lines)))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("samples", "last", "step_angle"),
    [(1, 2, 1), (16, 32, 5), (101, 202, 0.3), (333, 37, 1), (2500, 0, 0.1), (2500, 9, 0.1)],
)
def test_panels_that_cut_through_steps_give_the_integral_over_steps(rng, samples, last, step_angle):
    rate = rng.normal(0, step_angle, samples)
    omega = 2 * np.pi / (4 * samples) * np.arange(-last, last + 1)
    lines = np.unique(np.linspace(0, last, 11).astype(int))
    orders = OrderedIntegral(rate, 1.0, omega[-1]).both_orders(omega, omega[last + lines])
    expected = np.mean(orders, axis=0)
    found = np.transpose(list(MagnusKernel(rate, 1.0, last).columns(lines)))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 * np.abs(expected).max())
