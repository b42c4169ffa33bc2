"""An export for a transmon: its quadrature, and the sample rates that drive the third level."""

import numpy as np
import pytest
from scipy.linalg import expm

import qcns
from tests.studies.common import ALPHA
from tests.studies.oracle import ordered_product


def three_level_survival(table):
    """P₁ of each probe with no noise, from the steps' exact exponentials."""
    lower, dt = np.diag(np.sqrt([1, 2]), 1), float(table.time[1])
    drive = table.rabi_rate.values - 1j * table.get("quadrature", 0 * table.rabi_rate).values
    upper = drive[..., None, None] * lower / 2
    steps = expm(-1j * dt * (upper + upper.conj().swapaxes(-1, -2) + np.diag([0, 0, ALPHA])))
    return abs(ordered_product(steps)[:, :2, :2].sum(axis=(1, 2)) / 2) ** 2


@pytest.mark.parametrize(
    ("family", "rate"), [("flat_top", None), ("calibrated", 3e8), ("spin_lock", None)]
)
def test_the_quadrature_restores_a_transmons_probes(family, rate):
    table = qcns.probes(family, samples=5000, frequencies=100).isel(probe=[0, 10, 65, 99])
    assert (
        three_level_survival(qcns.export(table, sample_rate_hz=rate, anharmonicity_mhz=-200)).min()
        > 0.999
    )
    assert family != "calibrated" or three_level_survival(table).min() < 0.7


def test_a_rate_whose_image_drives_the_third_level_is_named():
    table = qcns.probes("flat_top", samples=2000, frequencies=40)
    with pytest.warns(qcns.InputWarning, match="no multiple near the anharmonicity"):
        qcns.export(table, sample_rate_hz=1e8, anharmonicity_mhz=-200)
