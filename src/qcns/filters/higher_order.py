"""The higher-order dephasing filter G_Z, factorised into time-ordered double integrals."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, positive_number, real_array, row_slices
from qcns.errors import InputError
from qcns.filters.first_order import quadrature_transforms, rotation_angle
from qcns.fourier import fourier_sum, gauss_rule, nodes_for_phase

_LARGEST_STEP_PHASE = 400.0


def higher_order_filter(
    rabi_rate: ArrayLike, dt: float, omega: ArrayLike, omega_prime: ArrayLike
) -> Array:
    """Complex G_Z(ω, ω′) in s⁴, with shape (omega, omega_prime).

    With H as in `OrderedIntegral`, the paper's quadruple integral is

        G_Z = H(ω, −ω) H(ω′, −ω′) + H(ω, ω′) [H(−ω, −ω′) + H(−ω′, −ω)].

    `rabi_rate` is (time,) in rad/s, each value held for `dt` seconds; the frequencies are in
    rad/s. Memory grows with the samples plus the window, never with the samples squared.
    """
    rate = real_array("rabi_rate", rabi_rate, "time")
    first, second = real_array("omega", omega), real_array("omega_prime", omega_prime)
    shape = first.shape + second.shape
    first, second = first.ravel(), second.ravel()
    highest = np.abs(np.concatenate([first, second])).max(initial=0)
    integral = OrderedIntegral(rate, positive_number("dt", dt), highest)

    ordered, swapped = integral.both_orders(first, second)
    distinct, position = np.unique(np.concatenate([first, second]), return_inverse=True)
    antidiagonal = integral.antidiagonal(distinct)[position]
    diagonal = np.outer(antidiagonal[: len(first)], antidiagonal[len(first) :])
    return (diagonal + ordered * (ordered + swapped).conj()).reshape(shape)


class OrderedIntegral:
    """H(ω₁, ω₂) = ∫₀ᵀ dt₁ ∫₀^t₁ dt₂ sin[Θ(t₁) − Θ(t₂)] e^(iω₁t₁ + iω₂t₂), in s².

    Gauss collocation integrates each step, the triangle t₂ < t₁ inside it too, to rounding
    error for frequencies up to `highest` rad/s.
    """

    def __init__(self, rabi_rate: Array, dt: float, highest: float) -> None:
        self._rabi_rate, self._dt = rabi_rate, dt
        self._nodes, self._weights, self._partial_weights = collocation(rabi_rate, dt, highest)
        angle = rotation_angle(rabi_rate, dt, self._nodes[:, None])
        self._quadratures = np.stack([np.sin(angle), np.cos(angle)])

    def both_orders(self, first: Array, second: Array) -> tuple[Array, Array]:
        """H(ω₁, ω₂) and H(ω₂, ω₁), each (first, second)."""
        ordered = np.empty((len(first), len(second)), complex)
        to_integral = self._weights[:, None] * np.exp(1j * self._dt * np.outer(self._nodes, first))
        for columns in row_slices(len(second), self._quadratures[0].size + to_integral.size):
            inner = np.concatenate([self._inner(self._wave(w)) for w in second[columns]])
            sums = fourier_sum(inner, self._dt, first)
            sums = sums.reshape(columns.stop - columns.start, *to_integral.shape)
            ordered[:, columns] = self._dt * np.einsum("cnk,nk->kc", sums, to_integral)

        # The two orders differ by the integral over the whole square, which factorises.
        sine_1, cosine_1 = quadrature_transforms(self._rabi_rate, self._dt, first)
        sine_2, cosine_2 = quadrature_transforms(self._rabi_rate, self._dt, second)
        return ordered, ordered - np.outer(sine_1, cosine_2) + np.outer(cosine_1, sine_2)

    def antidiagonal(self, omega: Array) -> Array:
        """H(ω, −ω), with shape (omega,)."""
        waves = (self._wave(w) for w in omega)
        sums = [(wave * self._inner(wave.conj())).sum(axis=1) @ self._weights for wave in waves]
        return self._dt * np.array(sums, complex)

    def _wave(self, omega: float) -> Array:
        """e^(iωt), with shape (node, time)."""
        phase, samples = 1j * omega * self._dt, len(self._rabi_rate)
        # With n = a·width + b the exponential factorises, and needs only 2√N evaluations.
        within = np.arange(width := math.isqrt(samples) + 1)
        steps = np.outer(np.exp(phase * width * within), np.exp(phase * within)).ravel()
        return np.outer(np.exp(phase * self._nodes), steps[:samples])

    def _inner(self, wave: Array) -> Array:
        """∫₀ᵗ sin[Θ(t) − Θ(s)] wave(s) ds, with shape (node, time)."""
        result = np.empty_like(wave)
        earlier = np.zeros((2, 1), complex)
        for some in row_slices(wave.shape[1], len(wave), 2**13):  # so the work stays in the cache
            quadratures = self._quadratures[..., some]
            integrand = (quadratures * wave[:, some]).view(float)  # real products halve the work
            steps = (self._weights @ integrand).view(complex)
            totals = earlier + np.cumsum(steps, axis=1)
            running = (self._partial_weights @ integrand).view(complex)
            running += (totals - steps)[:, None]
            running *= quadratures[::-1]
            result[:, some] = self._dt * (running[1] - running[0])
            earlier = totals[:, -1:]
        return result


def collocation(rabi_rate: Array, dt: float, highest: float) -> tuple[Array, Array, Array]:
    """The rule for a step's ordered integrals, at frequencies up to `highest` rad/s.

    It has the nodes in [0, 1], their weights, and the (node, node) weights from 0 to each node.
    """
    phase = (np.abs(rabi_rate).max() + 2 * highest) * dt
    if phase > _LARGEST_STEP_PHASE:
        raise InputError(
            f"The drive and the frequencies turn {phase:.3g} rad in one step of {dt:g} s; "
            "check that they are in rad/s, or split the steps."
        )
    nodes, weights = gauss_rule(nodes_for_phase(phase))
    return nodes, weights, _integration_matrix(nodes)


def _integration_matrix(nodes: Array) -> Array:
    """Weights that take values at `nodes` in [0, 1] to the integrals from 0 to each node."""
    legendre = np.polynomial.legendre
    points = 2 * nodes - 1
    cardinal = np.linalg.inv(legendre.legvander(points, len(nodes) - 1))
    return legendre.legval(points, legendre.legint(cardinal, lbnd=-1)).T / 2
