"""The one model of the experiment: what each row should read, from named parameters.

    reading = offset + contrast · exp(−decay) · cos(angle)

Each of the four parts is a sum of *terms*. A term takes the parameters by name, and gives its value
in each row together with its derivatives. A new kind of data is a new term.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcns.arrays import Array

Values = Mapping[str, Array]  # each parameter, as a (size,) array
Slopes = dict[str, Array]  # the derivatives of each row by each parameter, (row, size)
Term = Callable[[Values], tuple[Array, Slopes]]

# The share of 1/T1 at which x, y and z decay. A fast drive about x mixes the rates of y and z.
AT_REST, DRIVEN = np.array([0.5, 0.5, 1.0]), np.array([0.5, 0.75, 0.75])


@dataclass(frozen=True)
class Linear:
    """The term `matrix` · parameter, for the parameter `name` and a (row, size) matrix."""

    name: str
    matrix: Array

    def __call__(self, values: Values) -> tuple[Array, Slopes]:
        return self.matrix @ values[self.name], {self.name: self.matrix}


@dataclass(frozen=True)
class Model:
    """The terms of each part of the reading. A number or a (row,) array is a term that is known."""

    decay: Sequence[Term | Array | float] = ()
    angle: Sequence[Term | Array | float] = ()
    contrast: Sequence[Term | Array | float] = (1.0,)
    offset: Sequence[Term | Array | float] = ()

    def __call__(self, values: Values) -> tuple[Array, Slopes]:
        """The reading of each row, and its derivatives."""
        decay, by_decay = total(self.decay, values)
        angle, by_angle = total(self.angle, values)
        contrast, by_contrast = total(self.contrast, values)
        offset, slopes = total(self.offset, values)
        kept = np.exp(-np.clip(decay, -100, 100))
        wave = kept * np.cos(angle)
        _add(slopes, by_contrast, wave)
        _add(slopes, by_decay, -contrast * wave)
        _add(slopes, by_angle, -contrast * kept * np.sin(angle))
        return offset + contrast * wave, slopes


def total(terms: Sequence[Term | Array | float], values: Values) -> tuple[Any, Slopes]:
    """The sum of some terms in each row, and its derivatives."""
    value: Any = 0.0
    slopes: Slopes = {}
    for term in terms:
        part, by_part = term(values) if callable(term) else (term, {})
        value = value + part
        slopes |= {k: slopes[k] + x if k in slopes else x for k, x in by_part.items()}
    return value, slopes


def _add(slopes: Slopes, more: Slopes, factor: Array | float) -> None:
    for name, slope in more.items():
        scaled = np.reshape(factor, (-1, 1)) * slope
        slopes[name] = slopes[name] + scaled if name in slopes else scaled


def relaxation(duration: Array, share: Array | float) -> Linear:
    """The decay share · T/T1, for durations T in s. The parameter `decay_rate` is 1/T1 in 1/s."""
    return Linear("decay_rate", np.reshape(share * duration, (-1, 1)))


def static_dephasing(duration: Array) -> Linear:
    """The decay 2σ²T² of a Ramsey sequence. `static_variance` is σ² of β_z in rad²/s²."""
    return Linear("static_variance", 2 * duration[:, None] ** 2)


def fringes(duration: Array, members: Array) -> list[Linear]:
    """The angle 2πfT + φ. `members` (row, curve) marks the rows of each curve that has fringes.

    The parameters are `fringe_frequency` in Hz and `fringe_phase` in rad. A detuning Δ in
    H = Δσ₃ gives a Ramsey sequence the frequency Δ/π.
    """
    turns = 2 * np.pi * duration[:, None] * members
    return [Linear("fringe_frequency", turns), Linear("fringe_phase", 1.0 * members)]


def stretched_decay(duration: Array) -> Term:
    """The decay (rT)ⁿ, for the parameters `stretched_rate` r in 1/s and `stretch` n."""

    def term(values: Values) -> tuple[Array, Slopes]:
        rate, stretch = np.maximum(values["stretched_rate"], 1e-30), values["stretch"]
        scaled = np.maximum(rate * duration, 1e-60)[:, None]
        decay = scaled**stretch
        slopes = {"stretched_rate": stretch * decay / rate, "stretch": decay * np.log(scaled)}
        return decay[:, 0], slopes

    return term


def rabi_angle(played: Array, dt: float, full_scale: float) -> Linear:
    """The angle ∫ [g₀ + g₂ (Ω/Ω_max)²] Ω dt of (row, time) pulses in rad/s. `gain` is (g₀, g₂)."""
    areas = [played.sum(axis=1), (played**3).sum(axis=1) / full_scale**2]
    return Linear("gain", dt * np.transpose(areas))


def slow_gain_noise(angle: Array) -> Linear:
    """The decay σ²θ²/2 of a pulse of angle θ. `gain_variance` is σ² of the relative gain."""
    return Linear("gain_variance", angle[:, None] ** 2 / 2)
