"""The filter functions that give a gate's leakage to the third level from a noise spectrum S.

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
from qcns.gates.gate import Gate, Pulse, PulseSequence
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
    """The filter that turns a noise spectrum into a gate's leakage to the third level.

    `cells` holds the filter's weight between each two neighbouring `edges` in Hz, which start at 0.
    """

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
    """The filter functions that turn each noise spectrum into a gate's leakage to the third level.

    `static` holds the gate and the anharmonicity. The result has the keys "amplitude" and
    "dephasing", and is empty if no third level is modelled. `noise_reach` is the frequency in Hz up
    to which any noise is known. If that is far below the anharmonicity, only white noise is assumed
    there, and a cheap filter with the right integral is enough.
    """
    gate = static.gate
    if static.anharmonicity is None or not static.has_third_level:
        return {}
    slowest = _SLOWEST_NOISE * abs(static.anharmonicity) / (2 * np.pi)
    if not gate.rabi_frequency or noise_reach < slowest:
        return _slow_drive_filters(gate, static.anharmonicity)
    if isinstance(gate, PulseSequence):
        return _sequence_filters(gate, static.anharmonicity)
    fastest = abs(static.anharmonicity) / (2 * np.pi) + 2 * gate.rabi_frequency
    samples_per_step = math.ceil(_SAMPLES_PER_CYCLE * fastest * gate.dt)
    if samples_per_step * len(gate.drive) > _MOST_SAMPLES:
        return _slow_drive_filters(gate, static.anharmonicity)
    filters = _sampled_filters(gate, static.calibrated.on_three_levels, samples_per_step)
    without_slow_noise = {}
    for noise, whole in filters.items():
        cells = np.where(whole.edges[:-1] < slowest, 0, whole.cells)
        without_slow_noise[noise] = LeakageFilter(whole.edges, cells)
    return without_slow_noise


def _sampled_filters(
    pulse: Pulse, segments: Segments, samples_per_step: int
) -> dict[str, LeakageFilter]:
    """Compute how sensitive a pulse's leakage to the third level is to each noise, by frequency.

    `segments` holds the steps of the `pulse` on three levels. Each step is cut into
    `samples_per_step` parts. The operator N through which the noise acts is sampled in the middle
    of each as U† N U, for the propagator U, and is Fourier transformed. Returns the filter
    functions under "amplitude" and "dephasing".
    """
    dt = pulse.dt / samples_per_step
    halves = segments.unitaries(0.5 / samples_per_step)
    wholes = (halves @ halves).repeat(samples_per_step, axis=0)
    propagators = halves.repeat(samples_per_step, axis=0) @ products_before(wholes)

    from_qubit = propagators[:, :, :2]
    to_third_level = propagators[:, :, 2].conj()
    drives = drive_matrices(pulse.drive).repeat(samples_per_step, axis=0)
    amplitude = np.einsum("ta,tab,tbj->jt", to_third_level, drives, from_qubit)
    dephasing = np.einsum("ta,a,taj->jt", to_third_level, SIGMA_Z_LEVELS, from_qubit)
    return {
        "amplitude": _filter_from_elements(amplitude, dt),
        "dephasing": _filter_from_elements(dephasing, dt),
    }


def _filter_from_elements(elements: Array, dt: float) -> LeakageFilter:
    """A gate's filter function for leakage: the mean squared Fourier transform of ⟨2|U† N U|j⟩.

    U is the gate's propagator, N is the operator through which the noise acts, and j is the qubit's
    state 0 or 1. `elements` holds those values as (j, time), with steps of `dt` seconds. Negative
    frequencies are added to positive.
    """
    length = fast_length(_CELLS_PER_CYCLE * elements.shape[1])
    spacing = 1 / (length * dt)
    transform = np.fft.fft(elements, length) * dt
    weights = spacing * (np.abs(transform) ** 2).mean(axis=0)
    index = np.arange(length)
    cells = np.bincount(np.minimum(index, length - index), weights)
    edges = np.append(0, np.arange(len(cells)) + 0.5) * spacing
    return LeakageFilter(edges, cells)


def _sequence_filters(train: PulseSequence, anharmonicity: float) -> dict[str, LeakageFilter]:
    """The filter functions for the leakage to the third level that noise drives in a pulse `train`.

    They are those of one π pulse, times the number of pulses. That holds for any noise that loses
    its phase between two pulses. The `anharmonicity` is in rad/s.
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
    """A gate's leakage to the third level, per unit spectral density of white amplitude noise.

    It is ∫ Ω²/4 dt for the Rabi rate Ω, and is in Hz, as the spectral density is in 1/Hz.
    """
    return gate.filters["amplitude"].total


def _slow_drive_filters(gate: Gate, anharmonicity: float) -> dict[str, LeakageFilter]:
    """The filter functions for noise-driven leakage, if the Rabi rate Ω is far below α.

    α is the `anharmonicity` in rad/s. The drive mixes a share Ω/α√2 of the third level into the
    second. So the filter's integral is ∫ Ω²/4 dt for amplitude noise, and ∫ Ω²/α² dt for dephasing.
    Each is taken as flat over a narrow band about α, whose width is the splitting that the drive
    makes.
    """
    power = white_amplitude_leakage(gate)
    centre = abs(anharmonicity) / (2 * np.pi)
    half_width = min(max(gate.rabi_frequency, 1 / gate.duration), centre / 2)
    edges = np.array([0, centre - half_width, centre + half_width])
    return {
        "amplitude": LeakageFilter(edges, np.array([0, power])),
        "dephasing": LeakageFilter(edges, np.array([0, 4 * power / anharmonicity**2])),
    }
