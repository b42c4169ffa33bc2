"""Counts from a master equation, with no sampling of noise and no code of qcns.

White noise of two-sided level S on a term βH is exactly the Lindblad term ½ S (ad H)². Slow
dephasing is a Gaussian detuning that is constant during a shot, summed by quadrature.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

TURN = np.zeros((3, 4, 4))  # the generators of rotations, on (x, y, z, 1)
for axis, (i, j) in enumerate([(1, 2), (2, 0), (0, 1)]):
    TURN[axis, i, j], TURN[axis, j, i] = -1, 1
RELAX = np.diag([-0.5, -0.5, -1, 0])
RELAX[2, 3] = 1


def exponential(generators):
    halvings = max(0, int(np.log2(np.abs(generators).max() + 1e-9)) + 4)
    small, result = generators / 2**halvings, np.eye(4)
    for order in range(7, 0, -1):
        result = np.eye(4) + small @ result / order
    return np.linalg.matrix_power(result, 2**halvings)


def ordered_product(steps):
    """The product over axis −3, with later steps on the left."""
    while steps.shape[-3] > 1:
        pairs = steps.shape[-3] // 2 * 2
        joined = steps[..., 1:pairs:2, :, :] @ steps[..., 0:pairs:2, :, :]
        steps = np.concatenate([joined, steps[..., pairs:, :, :]], axis=-3)
    return steps[..., 0, :, :]


@dataclass
class Device:
    """In SI units. `white_dephasing` is the two-sided level of β_z, in rad²/s."""

    level: float
    t1: float = np.inf
    t2_star: float = np.inf
    detuning: float = 0
    white_dephasing: float = 0
    anharmonicity: float = np.inf
    misread: tuple = (0, 0)
    preparation_error: float = 0

    def _detunings(self, nodes):
        points, weights = np.polynomial.hermite_e.hermegauss(nodes if self.t2_star < np.inf else 1)
        return self.detuning + points / (np.sqrt(2) * self.t2_star), weights / weights.sum()

    def _still(self, detuning):
        return (
            2 * detuning * TURN[2] + RELAX / self.t1 + 2 * self.white_dephasing * TURN[2] @ TURN[2]
        )

    def probe_maps(self, table):
        rate, dt = table.rabi_rate.values[..., None, None], float(table.time[1])
        drive = rate * TURN[0]
        if "quadrature" in table:
            drive = drive + table.quadrature.values[..., None, None] * TURN[1]
        driven = (
            drive + self.level / 2 * drive @ drive + rate**2 / (2 * self.anharmonicity) * TURN[2]
        )
        maps = sum(
            weight * ordered_product(exponential((driven + self._still(detuning)) * dt))
            for detuning, weight in zip(*self._detunings(7), strict=True)
        )
        return dict(zip(table.probe.values.astype(str), maps, strict=True))

    def idle_map(self, delay):
        fading = np.exp(-((delay / self.t2_star) ** 2))
        return np.diag([fading, fading, 1, 1]) @ exponential(self._still(self.detuning) * delay)

    def probabilities(self, table, sheet):
        """The chance that each row of the sheet is read as a survivor."""
        maps, chances = self.probe_maps(table), []
        for row in sheet.itertuples():
            axis, sign = "xyz".index(row.axis), -1 if getattr(row, "sign", "+") == "-" else 1
            state = np.append(sign * (1 - 2 * self.preparation_error) * np.eye(3)[axis], 1)
            evolution = self.idle_map(row.delay_s) if row.probe == "idle" else maps[row.probe]
            plus = (1 + (evolution @ state)[axis]) / 2
            read_plus = plus * (1 - self.misread[0]) + (1 - plus) * self.misread[1]
            chances.append(read_plus if sign > 0 else 1 - read_plus)
        return np.clip(chances, 0, 1)


def read_sheet(folder):
    return pd.read_csv(folder / "counts.csv", dtype={"probe": str})


def counted(sheet, chances, shots, rng):
    return sheet.assign(shots=shots, survived=rng.binomial(shots, chances))
