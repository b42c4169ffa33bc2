"""A transmon's three lowest levels under a drive that is constant in each segment.

H = Δ(1 − 2a†a) + α|2⟩⟨2| + ½[(I − iQ) a + h.c.], with the detuning Δ and the anharmonicity α in
rad/s. I and Q are the drives about x and y, and a is the lowering operator. A segment is a span of
time, and has a length in s, and an angle (I + iQ) × length in rad.
"""

import math

import numpy as np

from qcns.arrays import Array

SIGMA_Z_LEVELS = np.array([1, -1, -3])  # the diagonal of 1 − 2a†a, which is σ₃ on the qubit
_LADDER = np.array([1, math.sqrt(2)])  # ⟨1|a†|0⟩ and ⟨2|a†|1⟩


def drive_matrices(drive: Array) -> Array:
    """A three-level transmon's drive Hamiltonian ½[(I − iQ) a + h.c.], as (segment, 3, 3).

    `drive` holds I + iQ for each segment of time, where I drives about x and Q about y. a is the
    lowering operator.
    """
    raising = np.outer(drive, _LADDER / 2)
    matrices = np.zeros((len(drive), 3, 3), complex)
    matrices[:, [1, 2], [0, 1]] = raising
    matrices[:, [0, 1], [1, 2]] = raising.conj()
    return matrices


class Segments:
    """The propagators of a three-level transmon, under a drive that is constant in each segment.

    `lengths` are in s, and `angles` are (I + iQ) × length in rad. Both are (segment,), and I and Q
    are the Rabi rates about x and y. `detuning` and `anharmonicity` are in rad/s.
    """

    def __init__(
        self, lengths: Array, angles: Array, detuning: float, anharmonicity: float
    ) -> None:
        # H × length is diagonalised for a drive about x, whose matrix is real.
        exponents = drive_matrices(np.abs(angles)).real
        energies = detuning * SIGMA_Z_LEVELS + [0, 0, anharmonicity]
        exponents[:, range(3), range(3)] = np.outer(lengths, energies)
        self._eigenphases, self._eigenvectors = np.linalg.eigh(exponents)

        # The drive's phase φ then multiplies the element (j, k) by e^(i(j − k)φ).
        by_level = np.exp(1j * np.outer(np.angle(angles), np.arange(3)))
        self._phase_factors = by_level[:, :, None] * by_level.conj()[:, None]

    def unitaries(self, share: float = 1.0) -> Array:
        """The propagator of each segment alone, over a `share` of its length: (segment, 3, 3).

        A segment is a span of time in which the drive on the three-level transmon is constant.
        """
        phases = share * self._eigenphases[:, None]
        transposed = self._eigenvectors.swapaxes(1, 2)
        cosine = (self._eigenvectors * np.cos(phases)) @ transposed
        sine = (self._eigenvectors * np.sin(phases)) @ transposed
        return (cosine - 1j * sine) * self._phase_factors

    def propagator(self) -> Array:
        """The transmon's (3, 3) unitary for the whole drive: the product over its time segments."""
        steps = self.unitaries()
        while len(steps) > 1:  # multiply neighbours in pairs, which NumPy does all at once
            paired = len(steps) // 2 * 2
            products = steps[1:paired:2] @ steps[:paired:2]
            steps = np.concatenate([products, steps[paired:]])
        return steps[0]
