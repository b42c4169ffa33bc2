"""What a real qubit adds to the paper's: relaxation, a third level, gain and readout errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.qubit.three_levels import Segments

STATED_T1_ERROR = 0.1  # of a T1 that is stated with no error, as T1 wanders by about this much


@dataclass(frozen=True)
class Qubit:
    """A qubit that relaxes to +z in `t1` seconds, and whose drive is too large by `gain_error`.

    A third level at the `anharmonicity` α, in rad/s, adds the Stark shift Ω²/(4α) σ₃.
    """

    t1: float = math.inf
    anharmonicity: float = math.inf
    gain_error: float = 0.0

    @classmethod
    def from_settings(cls, qubit: Mapping[str, Any]) -> Self:
        """Convert the config's `qubit` to SI units."""
        t1, anharmonicity = (qubit[key] or math.inf for key in ("t1_us", "anharmonicity_mhz"))
        return cls(t1 / 1e6, 2e6 * math.pi * anharmonicity, qubit["gain_error"])


def stark_quadrature(rabi_rate: Array, dt: float, anharmonicity_mhz: float) -> Array:
    """Q = −(dΩ/dt)/2α in rad/s, for (probe, time) waveforms. As ½ Q σ₂, it undoes the Stark shift.

    The drive is off before and after, so Q also covers the jumps at a waveform's two ends.
    """
    change = np.zeros_like(rabi_rate)
    at_edges = (rabi_rate[:, 1:] + rabi_rate[:, :-1]) / 2
    change[:, :-1] += at_edges
    change[:, 1:] -= at_edges
    change /= -4e6 * np.pi * anharmonicity_mhz * dt
    return change


def low_pass(rabi_rate: Array, dt: float, corner: float) -> Array:
    """The mean over each step of (..., time) held samples, after 1/(1 + if/`corner`) in Hz."""
    from scipy.signal import lfilter  # slow to import, and most lines are flat

    lost = 2 * np.pi * corner * dt
    kept, lag = math.exp(-lost), -math.expm1(-lost) / lost
    return lfilter([1 - lag, lag - kept], [1, -kept], rabi_rate)


def three_level_survival(
    rabi_rate: Array, quadrature: Array, dt: float, anharmonicity_mhz: float
) -> float:
    """P₁ with no noise, for H = α|2⟩⟨2| + ½[(Ω − iQ) a + h.c.] and one probe of held steps."""
    lengths, angles = np.full(len(rabi_rate), dt), (rabi_rate + 1j * quadrature) * dt
    unitary = Segments(lengths, angles, 0, 2e6 * np.pi * anharmonicity_mhz).propagator()
    return float(abs(unitary[:2, :2].sum() / 2) ** 2)


@dataclass(frozen=True)
class ReadoutError:
    """The chances that the + state is read as lost, and that the − state is read as a survivor."""

    survived_as_lost: float = 0.0
    lost_as_survived: float = 0.0

    def __post_init__(self) -> None:
        if not (self.survived_as_lost >= 0 and self.lost_as_survived >= 0 and self.contrast > 0):
            raise InputError(
                f"the readout error rates {self.survived_as_lost:g} and {self.lost_as_survived:g} "
                "must not be negative and must sum to less than 1. Write 2% as 0.02."
            )

    @property
    def contrast(self) -> float:
        return 1 - self.survived_as_lost - self.lost_as_survived

    @property
    def offset(self) -> float:
        """How far above ½ a mixed state reads as +."""
        return (self.lost_as_survived - self.survived_as_lost) / 2

    def apply(self, survival: Array, sign: int | Array = 1) -> Array:
        """The probability of reading a survivor, for a state prepared with this `sign`, ±1."""
        return self._floor(sign) + self.contrast * survival

    def undo(self, read: Array, sign: int | Array = 1) -> Array:
        """The inverse of `apply`. Nothing is clipped to [0, 1], as that would bias the result."""
        return (read - self._floor(sign)) / self.contrast

    def _floor(self, sign: int | Array) -> Array:
        return np.where(np.greater(sign, 0), self.lost_as_survived, self.survived_as_lost)


@dataclass(frozen=True)
class Gain:
    """The qubit sees g(Ω) times a Rabi rate Ω that is played: g = g₀ + g₂ (Ω/Ω_max)².

    g₀ is `linear`, g₂ is `compression`, and Ω_max is `full_scale` in rad/s. An amplifier that
    compresses has a negative g₂.
    """

    linear: float
    compression: float
    full_scale: float

    def of_played(self, magnitude: Array) -> Array:
        """g at these played rates |Ω + iQ|, in rad/s."""
        return self.linear + self.compression * (magnitude / self.full_scale) ** 2

    def of_seen(self, magnitude: Array) -> Array:
        """g at the played rates that the qubit sees as these, by Newton's method."""
        played = magnitude / self.linear
        for _ in range(30):
            slope = self.linear + 3 * self.compression * (played / self.full_scale) ** 2
            if not (slope > 0).all():
                break
            played = played - (step := (played * self.of_played(played) - magnitude) / slope)
            if np.abs(step).max() < 1e-13 * self.full_scale:
                return self.of_played(played)
        raise InputError(
            f"the measured compression of {-self.compression:.0%} keeps the drive from reaching "
            f"{magnitude.max() / 2e6 / np.pi:.4g} MHz. Use probes with a lower max_rabi_mhz."
        )
