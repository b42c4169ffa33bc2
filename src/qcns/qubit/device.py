"""The flaws of a real qubit: relaxation, a third level, gain and readout errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.qubit.three_levels import Segments

STATED_T1_ERROR = 0.1  # of a T1 that is stated with no error, as T1 wanders by about this much
# Newton's method for the inverse of the gain. Both values are assumed, and ample.
_MOST_NEWTON_STEPS = 30
_NEWTON_TOLERANCE = 1e-13  # of the full scale


@dataclass(frozen=True)
class Qubit:
    """A qubit that relaxes to +z in `t1` seconds, and whose drive is too large by `gain_error`.

    A third level at the `anharmonicity` α, in rad/s, adds the Stark shift Ω²/(4α) σ₃.

    `gain_error` is relative, so 0.01 makes the Rabi rate 1% too high.
    """

    t1: float = math.inf
    anharmonicity: float = math.inf
    gain_error: float = 0.0

    @classmethod
    def from_settings(cls, qubit: Mapping[str, Any]) -> Self:
        """Read T1, the anharmonicity and the gain error from a config's `qubit`, in SI units."""
        t1_us = qubit["t1_us"] or math.inf
        anharmonicity_mhz = qubit["anharmonicity_mhz"] or math.inf
        return cls(t1_us / 1e6, 2e6 * math.pi * anharmonicity_mhz, qubit["gain_error"])


def stark_quadrature(rabi_rate: Array, dt: float, anharmonicity_mhz: float) -> Array:
    """The drive about y that undoes a transmon's Stark shift: Q = −(dΩ/dt)/2α, in H = ½ Q σ₂.

    `rabi_rate` Ω and the result are (probe, time) in rad/s, with steps of `dt` seconds, and α is
    the anharmonicity. The drive is off before and after, so Q also covers the jumps at a waveform's
    two ends.
    """
    between_steps = (rabi_rate[:, 1:] + rabi_rate[:, :-1]) / 2
    change = np.zeros_like(rabi_rate)  # of Ω, from the start of each step to its end
    change[:, :-1] += between_steps
    change[:, 1:] -= between_steps
    change /= -4e6 * np.pi * anharmonicity_mhz * dt
    return change


def low_pass(rabi_rate: Array, dt: float, corner: float) -> Array:
    """Pass (..., time) waveforms through the low-pass filter 1/(1 + if/`corner`), with f in Hz.

    Each sample is held for `dt` seconds. The result is the mean of the output over each step.
    """
    from scipy.signal import lfilter  # slow to import, and most drive lines are flat

    # Within a step, the output's distance from the held sample decays as exp(−2π·corner·t).
    exponent = 2 * np.pi * corner * dt
    decay_at_end = math.exp(-exponent)
    mean_decay = -math.expm1(-exponent) / exponent
    return lfilter([1 - mean_decay, mean_decay - decay_at_end], [1, -decay_at_end], rabi_rate)


def three_level_survival(
    rabi_rate: Array, quadrature: Array, dt: float, anharmonicity_mhz: float
) -> float:
    """The probability that a transmon in the state +x is still in +x after one waveform.

    There are three levels and no noise: H = α|2⟩⟨2| + ½[(Ω − iQ) a + h.c.], for the anharmonicity
    α. `rabi_rate` Ω drives about x and `quadrature` Q about y. Both are (time,) in rad/s, with each
    value held for `dt` seconds.
    """
    lengths = np.full(len(rabi_rate), dt)
    angles = (rabi_rate + 1j * quadrature) * dt
    unitary = Segments(lengths, angles, 0, 2e6 * np.pi * anharmonicity_mhz).propagator()
    amplitude = unitary[:2, :2].sum() / 2  # ⟨+x|U|+x⟩
    return float(abs(amplitude) ** 2)


@dataclass(frozen=True)
class ReadoutError:
    """The two error rates of a readout.

    `survived_as_lost` is the probability that the + state is read as −, and `lost_as_survived` is
    the probability that the − state is read as +.
    """

    survived_as_lost: float = 0.0
    lost_as_survived: float = 0.0

    def __post_init__(self) -> None:
        if not (self.survived_as_lost >= 0 and self.lost_as_survived >= 0 and self.contrast > 0):
            raise InputError(
                f"the readout error rates {self.survived_as_lost:g} and {self.lost_as_survived:g} "
                "must not be negative and must sum to less than 1. They are the probabilities "
                "survived_as_lost and lost_as_survived (--survived-as-lost and --lost-as-survived) "
                "of reading each state as the other. Write 2% as 0.02."
            )

    @property
    def contrast(self) -> float:
        """The probability of reading + from the + state, minus that of reading + from the − state.

        It is 1 for a perfect readout.
        """
        return 1 - self.survived_as_lost - self.lost_as_survived

    @property
    def offset(self) -> float:
        """The probability that a fully mixed state is read as +, minus ½."""
        return (self.lost_as_survived - self.survived_as_lost) / 2

    def apply(self, survival: Array, sign: int | Array = 1) -> Array:
        """Return the survival probability that the imperfect readout reports for a true `survival`.

        Survival means that the qubit is found in the state that was prepared, whose `sign` is ±1.
        """
        return self._false_survival(sign) + self.contrast * survival

    def undo(self, read: Array, sign: int | Array = 1) -> Array:
        """Remove the readout's errors from `read`, a measured survival probability.

        Survival means that the qubit is found in the state that was prepared, whose `sign` is ±1.
        The result is not clipped to [0, 1], as that would bias it.
        """
        return (read - self._false_survival(sign)) / self.contrast

    def _false_survival(self, sign: int | Array) -> Array:
        """The probability of reading the prepared `sign` when the qubit has the opposite one."""
        return np.where(np.greater(sign, 0), self.lost_as_survived, self.survived_as_lost)


@dataclass(frozen=True)
class Gain:
    """The gain of the drive line, g = g₀ + g₂ (Ω/Ω_max)². The qubit sees gΩ when Ω is played.

    g₀ is `linear`, g₂ is `compression`, and Ω_max is `full_scale` in rad/s. An amplifier that
    compresses has a negative g₂.
    """

    linear: float
    compression: float
    full_scale: float

    def of_played(self, magnitude: Array) -> Array:
        """The drive line's gain when the instrument outputs the Rabi rate `magnitude`, in rad/s.

        The gain is the rate that the qubit sees over the rate that is output. `magnitude` is
        |Ω + iQ|, for the drives Ω about x and Q about y.
        """
        return self.linear + self.compression * (magnitude / self.full_scale) ** 2

    def of_seen(self, magnitude: Array) -> Array:
        """The drive line's gain when the qubit sees the Rabi rate `magnitude`, in rad/s.

        The gain g is the rate that the qubit sees over the rate that the instrument plays. Newton's
        method solves g(played) · played = magnitude. An `InputError` is raised if it finds no
        solution, as when the amplifier saturates below that rate.
        """
        played = magnitude / self.linear
        for _ in range(_MOST_NEWTON_STEPS):
            slope = self.linear + 3 * self.compression * (played / self.full_scale) ** 2
            if not (slope > 0).all():
                break
            step = (played * self.of_played(played) - magnitude) / slope
            played = played - step
            if np.abs(step).max() < _NEWTON_TOLERANCE * self.full_scale:
                return self.of_played(played)
        raise InputError(
            f"the measured compression of {-self.compression:.0%} (the drive's loss of gain at "
            "full amplitude) keeps the drive from reaching the probes' Rabi rate of "
            f"{magnitude.max() / 2e6 / np.pi:.4g} MHz. Make weaker probe waveforms, with a lower "
            "max_rabi_mhz in qcns.probes or --max-rabi-mhz in qcns plan, and export those."
        )
