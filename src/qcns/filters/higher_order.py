"""The filter function G_Z, which gives a driven qubit's error of fourth order in the dephasing.

Its fourfold integral over time is computed as products of time-ordered double integrals.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, positive_number, real_array, row_slices
from qcns.errors import InputError
from qcns.filters.first_order import quadrature_transforms, rotation_angle
from qcns.fourier import fourier_sum, gauss_rule, nodes_for_phase

# The Gauss nodes grow with a step's phase in rad. A larger one is assumed to be a slip of units.
_LARGEST_STEP_PHASE = 400.0
_ELEMENTS_IN_CACHE = 2**13  # so that the arrays of the inner integral stay in the processor's cache


def higher_order_filter(
    rabi_rate: ArrayLike, dt: float, omega: ArrayLike, omega_prime: ArrayLike
) -> Array:
    """The complex higher-order dephasing filter G_Z(ω, ω′) in s⁴, as (omega, omega_prime).

    G_Z weights the product of the dephasing spectrum at two frequencies, in the qubit's error of
    fourth order in that noise. It is a fourfold integral over time, which factorises as

        G_Z = H(ω, −ω) H(ω′, −ω′) + H(ω, ω′) [H(−ω, −ω′) + H(−ω′, −ω)],
        H(ω₁, ω₂) = ∫₀ᵀ dt₁ ∫₀^t₁ dt₂ sin[Θ(t₁) − Θ(t₂)] e^(iω₁t₁ + iω₂t₂).

    `rabi_rate` is (time,) in rad/s, each value held for `dt` seconds, and Θ(t) is its integral. The
    frequencies are in rad/s. Memory grows with the samples plus the size of the result, never with
    the samples squared.
    """
    rate = real_array("rabi_rate", rabi_rate, "time")
    first = real_array("omega", omega)
    second = real_array("omega_prime", omega_prime)
    shape = first.shape + second.shape
    first = first.ravel()
    second = second.ravel()
    frequencies = np.concatenate([first, second])
    integral = OrderedIntegral(rate, positive_number("dt", dt), np.abs(frequencies).max(initial=0))

    distinct, position = np.unique(frequencies, return_inverse=True)
    antidiagonal = integral.antidiagonal(distinct)[position]
    first_term = np.outer(antidiagonal[: len(first)], antidiagonal[len(first) :])

    # Changing the sign of both frequencies conjugates H.
    ordered, swapped = integral.both_orders(first, second)
    second_term = ordered * (ordered + swapped).conj()
    return (first_term + second_term).reshape(shape)


class OrderedIntegral:
    """The time-ordered double integral of a waveform with the rotation angle Θ(t), in s²:

        H(ω₁, ω₂) = ∫₀ᵀ dt₁ ∫₀^t₁ dt₂ sin[Θ(t₁) − Θ(t₂)] e^(iω₁t₁ + iω₂t₂).

    H gives the effect of dephasing noise at second order. `rabi_rate` is the drive Ω as (time,) in
    rad/s, with each value held for `dt` seconds. Gauss collocation integrates each step, and the
    triangle t₂ < t₁ inside it, to rounding error for frequencies up to `highest` rad/s.
    """

    def __init__(self, rabi_rate: Array, dt: float, highest: float) -> None:
        self._rabi_rate = rabi_rate
        self._dt = dt
        self._nodes, self._weights, self._partial_weights = collocation(rabi_rate, dt, highest)
        angle = rotation_angle(rabi_rate, dt, self._nodes[:, None])
        self._quadratures = np.stack([np.sin(angle), np.cos(angle)])  # (2, node, time)

    def both_orders(self, first: Array, second: Array) -> tuple[Array, Array]:
        """The ordered integrals H(ω₁, ω₂) and H(ω₂, ω₁) in s², each as (first, second).

        H(ω₁, ω₂) is the integral of sin[Θ(t₁) − Θ(t₂)] e^(iω₁t₁ + iω₂t₂) over t₂ < t₁, for the
        qubit's rotation angle Θ. `first` holds the ω₁ and `second` the ω₂, in rad/s.
        """
        ordered = np.empty((len(first), len(second)), complex)
        node_weights = self._weights[:, None] * np.exp(1j * self._dt * np.outer(self._nodes, first))
        for columns in row_slices(len(second), self._quadratures[0].size + node_weights.size):
            inner = np.concatenate([self._inner_integral(self._wave(w)) for w in second[columns]])
            sums = fourier_sum(inner, self._dt, first)
            sums = sums.reshape(columns.stop - columns.start, *node_weights.shape)
            # The indices are c for ω₂, n for the node and k for ω₁.
            ordered[:, columns] = self._dt * np.einsum("cnk,nk->kc", sums, node_weights)

        # The two orders differ by the integral over the whole square, which factorises.
        sine_1, cosine_1 = quadrature_transforms(self._rabi_rate, self._dt, first)
        sine_2, cosine_2 = quadrature_transforms(self._rabi_rate, self._dt, second)
        swapped = ordered - np.outer(sine_1, cosine_2) + np.outer(cosine_1, sine_2)
        return ordered, swapped

    def antidiagonal(self, omega: Array) -> Array:
        """The ordered integral at opposite frequencies, H(ω, −ω) in s², for each ω in rad/s.

        H(ω, −ω) is the integral of sin[Θ(t₁) − Θ(t₂)] e^(iω(t₁ − t₂)) over t₂ < t₁, for the qubit's
        rotation angle Θ.
        """
        sums = []
        for frequency in omega:
            wave = self._wave(frequency)
            by_node = (wave * self._inner_integral(wave.conj())).sum(axis=1)
            sums.append(by_node @ self._weights)
        return self._dt * np.array(sums, complex)

    def _wave(self, omega: float) -> Array:
        """e^(iωt) at the Gauss quadrature nodes within each time step, as (node, step).

        `omega` is ω in rad/s.
        """
        samples = len(self._rabi_rate)
        step_exponent = 1j * omega * self._dt
        # For the step n = a·width + b the exponential factorises, and needs only 2√N evaluations.
        width = math.isqrt(samples) + 1
        coarse = np.exp(step_exponent * width * np.arange(width))
        fine = np.exp(step_exponent * np.arange(width))
        at_step_starts = np.outer(coarse, fine).ravel()[:samples]
        return np.outer(np.exp(step_exponent * self._nodes), at_step_starts)

    def _inner_integral(self, wave: Array) -> Array:
        """∫₀ᵗ sin[Θ(t) − Θ(s)] wave(s) ds for t at each Gauss node of each step, as (node, time).

        Θ is the qubit's rotation angle, and `wave` holds e^(iωs) at those nodes. This is the inner
        one of two time-ordered integrals, and equals

            sin Θ(t) ∫₀ᵗ cos Θ wave ds − cos Θ(t) ∫₀ᵗ sin Θ wave ds.
        """
        result = np.empty_like(wave)
        before_slice = np.zeros((2, 1), complex)
        for steps in row_slices(wave.shape[1], len(wave), _ELEMENTS_IN_CACHE):
            quadratures = self._quadratures[..., steps]
            integrand = (quadratures * wave[:, steps]).view(float)  # real products halve the work
            over_step = (self._weights @ integrand).view(complex)
            to_step_end = before_slice + np.cumsum(over_step, axis=1)
            to_node = (self._partial_weights @ integrand).view(complex)
            to_node += (to_step_end - over_step)[:, None]
            to_node *= quadratures[::-1]  # the integral of sin Θ meets cos Θ(t), and the reverse
            result[:, steps] = self._dt * (to_node[1] - to_node[0])
            before_slice = to_step_end[:, -1:]
        return result


def collocation(rabi_rate: Array, dt: float, highest: float) -> tuple[Array, Array, Array]:
    """The Gauss rule for time-ordered integrals within one step of a waveform.

    `rabi_rate` is the drive Ω as (time,) in rad/s, with each value held for `dt` seconds. The rule
    holds for frequencies up to `highest` rad/s. The results are the nodes in [0, 1], their weights
    for the whole step, and the (node, node) weights for the integrals from 0 to each node.
    """
    step_phase = (np.abs(rabi_rate).max() + 2 * highest) * dt
    if step_phase > _LARGEST_STEP_PHASE:
        raise InputError(
            "The Rabi rate or the filter's frequencies are too high for the time step: together "
            f"they turn {step_phase:.3g} rad in one step of {dt:g} s, and the limit is "
            f"{_LARGEST_STEP_PHASE:g} rad. Check that they are in rad/s and that dt is in s. If "
            "they are, lower the frequencies, or repeat each sample of the waveform n times and "
            "divide dt by n."
        )
    nodes, weights = gauss_rule(nodes_for_phase(step_phase))
    return nodes, weights, _integration_matrix(nodes)


def _integration_matrix(nodes: Array) -> Array:
    """The matrix from a function's values at `nodes` in [0, 1] to its integrals up to each node."""
    legendre = np.polynomial.legendre
    points = 2 * nodes - 1  # Legendre polynomials live on [−1, 1]
    # Column j has the coefficients of the polynomial that is 1 at node j, and 0 at the others.
    cardinal = np.linalg.inv(legendre.legvander(points, len(nodes) - 1))
    antiderivatives = legendre.legint(cardinal, lbnd=-1)
    return legendre.legval(points, antiderivatives).T / 2
