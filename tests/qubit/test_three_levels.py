"""A transmon's three levels, against matrix exponentials."""

import numpy as np
import pytest
from scipy.linalg import expm

from qcns.qubit.three_levels import Segments


@pytest.mark.parametrize("segments", [1, 2, 7])
def test_the_propagator_is_the_ordered_product_of_exponentials(segments):
    rng = np.random.default_rng(segments)
    lengths = rng.uniform(1e-9, 5e-9, segments)
    in_phase, quadrature = rng.normal(0, 2e8, (2, segments))
    detuning = 3e7
    anharmonicity = -1.3e9

    lowering = np.diag([1, np.sqrt(2)], 1)
    at_rest = detuning * (np.eye(3) - 2 * lowering.T @ lowering) + np.diag([0, 0, anharmonicity])
    expected = np.eye(3)
    for length, x, y in zip(lengths, in_phase, quadrature, strict=True):
        drive = (x - 1j * y) * lowering / 2
        expected = expm(-1j * length * (at_rest + drive + drive.conj().T)) @ expected

    angles = (in_phase + 1j * quadrature) * lengths
    found = Segments(lengths, angles, detuning, anharmonicity).propagator()
    np.testing.assert_allclose(found, expected, atol=1e-12)
