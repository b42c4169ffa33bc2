"""The model of a measurement's reading, whose derivatives give every fit its errors."""

import numpy as np
import pytest

from qcns.qubit import readings

TIME = np.linspace(1e-7, 2e-5, 9)
PLAYED = np.outer(np.linspace(1e6, 1e7, 9), np.ones(20))
MODEL = readings.Model(
    decay=[
        readings.relaxation(TIME, 0.5),
        readings.static_dephasing(TIME),
        readings.stretched_decay(TIME),
        readings.slow_gain_noise(np.linspace(0, 6, 9)),
    ],
    angle=[*readings.fringes(TIME, np.ones((9, 1))), readings.rabi_angle(PLAYED, 1e-8, 1e7)],
    contrast=[readings.Linear("contrast", np.ones((9, 1)))],
    offset=[0.5, readings.Linear("contrast", np.full((9, 1), 0.1))],  # one parameter in two parts
)
VALUES = {
    "decay_rate": np.array([2e4]),
    "static_variance": np.array([4e8]),
    "stretched_rate": np.array([3e4]),
    "stretch": np.array([1.6]),
    "gain_variance": np.array([0.01]),
    "fringe_frequency": np.array([1.3e5]),
    "fringe_phase": np.array([0.4]),
    "gain": np.array([1.02, -0.05]),
    "contrast": np.array([0.45]),
}


@pytest.mark.parametrize("name", VALUES)
def test_each_derivative_is_the_limit_of_a_difference(name):
    _, slopes = MODEL(VALUES)
    for step, slope in zip(np.diag(1e-5 * VALUES[name]), slopes[name].T, strict=True):
        above, _ = MODEL(VALUES | {name: VALUES[name] + step})
        below, _ = MODEL(VALUES | {name: VALUES[name] - step})
        np.testing.assert_allclose(slope * step.sum(), (above - below) / 2, rtol=1e-5, atol=1e-15)
