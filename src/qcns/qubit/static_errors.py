"""The infidelity of a gate from errors that stay constant during it, to all orders.

A gate is a list of segments. Each has a length in s, and an angle x + iy in rad about an axis in
the xy plane. The infidelity is averaged over states, against the same segments on a perfect qubit.
"""

import math

import numpy as np

from qcns.arrays import Array, row_slices

_MOST_NODES = 101


def mean_infidelity(
    lengths: Array, angles: Array, gain: tuple[float, float], detuning: tuple[float, float]
) -> float:
    """The mean on two levels, over a Gaussian relative gain error and a Gaussian detuning.

    Each is given by its mean and its variance. The detuning is Δ in H = Δσ₃, in rad/s.
    """
    gains, gain_shares = _gaussian_nodes(*gain, np.abs(angles).sum())
    detunings, detuning_shares = _gaussian_nodes(*detuning, 2 * lengths.sum())
    gains, detunings = (x.reshape(-1, 1) for x in np.meshgrid(1 + gains, detunings, indexing="ij"))
    ideal, losses = _spinor(angles[None], np.zeros((1, len(angles)))), np.empty(len(gains))
    for rows in row_slices(len(gains), len(angles), 2**16):
        a, b = _spinor(gains[rows] * angles, 2 * detunings[rows] * lengths)
        # The vector part of the error's quaternion, which keeps its digits however small it is
        across, along = ideal[0] * b - ideal[1] * a, ideal[0].conj() * a + ideal[1].conj() * b
        losses[rows] = np.abs(across) ** 2 + along.imag**2
    return float(2 / 3 * np.outer(gain_shares, detuning_shares).ravel() @ losses)


def third_level_errors(
    lengths: Array, angles: Array, gain_error: float, detuning: float, anharmonicity: float
) -> tuple[float, float, float]:
    """The leakage out of the qubit's two levels, and two infidelities within them, for α in rad/s.

    The first infidelity is against the same segments on a perfect qubit. The second is against one
    rotation by the sum of their angles, which is what a DRAG pulse is meant to make.
    """
    actual = three_level_unitary(lengths, (1 + gain_error) * angles, detuning, anharmonicity)
    leakage = float(np.sum(np.abs(actual[2, :2]) ** 2) / 2)

    def against(target: Array) -> float:
        a, b = (x[0] for x in _spinor(target[None], np.zeros((1, len(target)))))
        error = np.array([[a.conj(), b.conj()], [-b, a]]) @ actual[:2, :2]
        infidelity = 1 - (abs(error.trace()) ** 2 + np.sum(np.abs(error) ** 2)) / 6
        return max(float(infidelity - leakage), 0)

    return leakage, against(angles), against(angles.sum(keepdims=True))


def three_level_unitary(
    lengths: Array, angles: Array, detuning: float, anharmonicity: float
) -> Array:
    """The propagator of H = Δ(1 − 2a†a) + α|2⟩⟨2| + ½[(I − iQ) a + h.c.], all in rad/s."""
    exponents = np.zeros((len(angles), 3, 3), complex)
    energies = detuning * np.array([1, -1, -3]) + [0, 0, anharmonicity]
    exponents[:, range(3), range(3)] = np.outer(lengths, energies)
    exponents[:, [1, 2], [0, 1]] = np.outer(angles, [0.5, 0.5**0.5])
    phases, states = np.linalg.eigh(exponents)
    steps = states * np.exp(-1j * phases)[:, None] @ states.conj().swapaxes(1, 2)
    while len(steps) > 1:
        paired = len(steps) // 2 * 2
        steps = np.concatenate([steps[1:paired:2] @ steps[:paired:2], steps[paired:]])
    return steps[0]


def _gaussian_nodes(mean: float, variance: float, leverage: float) -> tuple[Array, Array]:
    """Gauss and Hermite's nodes and weights, enough for a phase of `leverage` times the value."""
    count = min(5 + math.ceil(variance * leverage**2), _MOST_NODES) if variance else 1
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return mean + math.sqrt(variance) * nodes, weights / weights.sum()


def _spinor(angles: Array, about_z: Array) -> tuple[Array, Array]:
    """The first column (a, b) of the product of (case, segment) rotations, by halving."""
    half = np.hypot(np.abs(angles), about_z) / 2
    sine = np.sinc(half / np.pi) / 2
    a, b = np.cos(half) - 1j * sine * about_z, -1j * sine * angles
    while (count := a.shape[1]) > 1:
        first, second = np.s_[:, : count - 1 : 2], np.s_[:, 1::2]
        joined = (
            a[second] * a[first] - b[second].conj() * b[first],
            b[second] * a[first] + a[second].conj() * b[first],
        )
        a, b = (np.hstack([x, y[:, count // 2 * 2 :]]) for x, y in zip(joined, (a, b), strict=True))
    return a[:, 0], b[:, 0]
