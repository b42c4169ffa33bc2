"""The filters of the leakage that noise drives, to first order in that noise.

A noise β(t) adds β N to the Hamiltonian. N is the drive itself for amplitude noise, and 1 − 2a†a
for dephasing. With U(t) the gate's propagator on three levels, the third level ends with ∫ S G df,

    G(f) = ½ Σⱼ |∫ ⟨2|U† N U|j⟩ e^(2πift) dt|²,    for j = 0 and 1.

G is largest near the anharmonicity. The leakage adds to the average infidelity in full.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.fourier import fast_length
from qcns.gates.filters import Filter, band_overlaps
from qcns.gates.gate import Gate, Pulse, Train
from qcns.gates.rotations import products_before
from qcns.gates.static_errors import StaticErrors
from qcns.gates.targets import Aim
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit.three_levels import SIGMA_Z_LEVELS, Segments, drive_matrices

# Noise under this share of α only varies the drive's own leakage, up or down, and is left out.
_SLOWEST_NOISE = 0.1
_SAMPLES_PER_CYCLE = 8  # of the fastest oscillation, which puts its aliases far into the tail
_MOST_SAMPLES = 2**13  # which take about as long as the rest of a budget
_CELLS_PER_CYCLE = 8  # on each 1/T, which resolve the filter to about 1%


@dataclass(frozen=True, eq=False)
class LeakageFilter(Filter):
    """A filter that has the weights `cells` between the `edges` in Hz, which start at 0."""

    edges: Array
    cells: Array

    @property
    def total(self) -> float:
        return float(self.cells.sum())

    @property
    def span(self) -> tuple[float, float]:
        return self.edges[1], self.edges[-1]

    def weights(self, edges: Array) -> Array:
        below = np.append(0, np.cumsum(self.cells))
        return np.diff(np.interp(edges, self.edges, below))

    def overlaps(self, noise: NoiseSpectrum) -> Callable[[Settings], float]:
        return band_overlaps(self.edges, self.cells)


def leakage_filters(static: StaticErrors, noise_reach: float) -> dict[str, LeakageFilter]:
    """The leakage filter of each noise, or none if the gate has no third level.

    `noise_reach` is the frequency in Hz up to which any noise is known. Above it only a floor is
    assumed, for which a filter's total is enough.
    """
    gate = static.gate
    if static.anharmonicity is None or not static.has_third_level:
        return {}
    slowest = _SLOWEST_NOISE * abs(static.anharmonicity) / (2 * np.pi)
    if not gate.rabi_frequency or noise_reach < slowest:
        return _of_slow_drive(gate, static.anharmonicity)
    if isinstance(gate, Train):
        return _of_single_pulses(gate, static.anharmonicity)
    fastest = abs(static.anharmonicity) / (2 * np.pi) + 2 * gate.rabi_frequency
    samples_per_step = math.ceil(_SAMPLES_PER_CYCLE * fastest * gate.dt)
    if samples_per_step * len(gate.drive) > _MOST_SAMPLES:
        return _of_slow_drive(gate, static.anharmonicity)
    filters = _sampled(gate, static.calibrated.on_three_levels, samples_per_step)
    return {
        noise: LeakageFilter(whole.edges, np.where(whole.edges[:-1] < slowest, 0, whole.cells))
        for noise, whole in filters.items()
    }


def _sampled(pulse: Pulse, segments: Segments, samples_per_step: int) -> dict[str, LeakageFilter]:
    """The filters, from U† N U at the middle of each of so many equal parts of a step."""
    dt = pulse.dt / samples_per_step
    halves = segments.unitaries(0.5 / samples_per_step)
    wholes = (halves @ halves).repeat(samples_per_step, axis=0)
    propagators = halves.repeat(samples_per_step, axis=0) @ products_before(wholes)

    from_qubit = propagators[:, :, :2]
    to_third_level = propagators[:, :, 2].conj()
    drives = drive_matrices(pulse.drive).repeat(samples_per_step, axis=0)
    amplitude = np.einsum("ta,tab,tbj->jt", to_third_level, drives, from_qubit)
    dephasing = np.einsum("ta,a,taj->jt", to_third_level, SIGMA_Z_LEVELS, from_qubit)
    return {"amplitude": _transformed(amplitude, dt), "dephasing": _transformed(dephasing, dt)}


def _transformed(elements: Array, dt: float) -> LeakageFilter:
    """G from the (j, time) matrix elements, with its negative frequencies added to the positive."""
    length = fast_length(_CELLS_PER_CYCLE * elements.shape[1])
    spacing = 1 / (length * dt)
    transform = np.fft.fft(elements, length) * dt
    weights = spacing * (np.abs(transform) ** 2).mean(axis=0)
    index = np.arange(length)
    cells = np.bincount(np.minimum(index, length - index), weights)
    return LeakageFilter(np.append(0, np.arange(len(cells)) + 0.5) * spacing, cells)


def _of_single_pulses(train: Train, anharmonicity: float) -> dict[str, LeakageFilter]:
    """The filters of a sequence, whose pulses are taken to leak apart from each other.

    That holds for any noise that loses its phase between two pulses.
    """
    rate = np.array([np.pi / train.pulse_length], complex)
    one_pulse = StaticErrors(
        Pulse(train.name, rate, train.pulse_length), Aim(), anharmonicity=anharmonicity
    )
    return {
        noise: LeakageFilter(single.edges, train.pulses * single.cells)
        for noise, single in leakage_filters(one_pulse, math.inf).items()
    }


def white_amplitude_leakage(gate: Gate) -> float:
    """The leakage over the level of a white amplitude noise, in Hz. It is about ∫ Ω²/4 dt."""
    return gate.filters["amplitude"].total


def _of_slow_drive(gate: Gate, anharmonicity: float) -> dict[str, LeakageFilter]:
    """The filters in closed form, for a drive that is slow against α. They are narrow about α.

    The drive mixes a share Ω/α√2 of the third level into the second. So the filter's total is
    ∫ Ω²/4 dt for amplitude noise, and ∫ Ω²/α² dt for dephasing. It is taken as level over the
    splitting that the drive makes.
    """
    power = white_amplitude_leakage(gate)
    centre = abs(anharmonicity) / (2 * np.pi)
    half_width = min(max(gate.rabi_frequency, 1 / gate.duration), centre / 2)
    edges = np.array([0, centre - half_width, centre + half_width])
    return {
        "amplitude": LeakageFilter(edges, np.array([0, power])),
        "dephasing": LeakageFilter(edges, np.array([0, 4 * power / anharmonicity**2])),
    }
