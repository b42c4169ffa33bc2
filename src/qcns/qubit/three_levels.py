"""A transmon's three lowest levels under a drive that is constant in each segment.

H = Δ(1 − 2a†a) + α|2⟩⟨2| + ½[(I − iQ) a + h.c.], with the detuning Δ and the anharmonicity α in
rad/s. A segment has a length in s, and an angle (I + iQ) × length in rad.
"""

import math

import numpy as np

from qcns.arrays import Array

SIGMA_Z_LEVELS = np.array([1, -1, -3])  # the diagonal of 1 − 2a†a, which is σ₃ on the qubit
_LADDER = np.array([1, math.sqrt(2)])  # ⟨1|a†|0⟩ and ⟨2|a†|1⟩


def drive_matrices(drive: Array) -> Array:
    """½[(I − iQ) a + h.c.] for each value I + iQ of the `drive`, as (segment, 3, 3)."""
    raising = np.outer(drive, _LADDER / 2)
    matrices = np.zeros((len(drive), 3, 3), complex)
    matrices[:, [1, 2], [0, 1]] = raising
    matrices[:, [0, 1], [1, 2]] = raising.conj()
    return matrices


def segment_unitaries(
    lengths: Array, angles: Array, detuning: float, anharmonicity: float
) -> Array:
    """The propagator of each segment alone, as (segment, 3, 3)."""
    exponents = drive_matrices(angles)
    energies = detuning * SIGMA_Z_LEVELS + [0, 0, anharmonicity]
    exponents[:, range(3), range(3)] = np.outer(lengths, energies)
    phases, states = np.linalg.eigh(exponents)
    return states * np.exp(-1j * phases)[:, None] @ states.conj().swapaxes(1, 2)


def three_level_unitary(
    lengths: Array, angles: Array, detuning: float, anharmonicity: float
) -> Array:
    """The (3, 3) propagator of all the segments in turn."""
    steps = segment_unitaries(lengths, angles, detuning, anharmonicity)
    while len(steps) > 1:
        paired = len(steps) // 2 * 2
        steps = np.concatenate([steps[1:paired:2] @ steps[:paired:2], steps[paired:]])
    return steps[0]
