"""The model that predicts the reading of each measurement (a *row*), from named parameters.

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
AT_REST = np.array([0.5, 0.5, 1.0])
DRIVEN = np.array([0.5, 0.75, 0.75])

_LARGEST_DECAY = 100  # of either sign, so that a fit's trial step cannot overflow exp(−decay)
# These stand in for zero in a stretched decay, whose derivatives hold 1/r and ln(rT).
_LEAST_RATE = 1e-30  # 1/s
_LEAST_SCALED_TIME = 1e-60


@dataclass(frozen=True)
class Linear:
    """A term of the measurement model that is linear: a `matrix` times the parameter `name`.

    The matrix is (measurement, size of the parameter).
    """

    name: str
    matrix: Array

    def __call__(self, values: Values) -> tuple[Array, Slopes]:
        return self.matrix @ values[self.name], {self.name: self.matrix}


@dataclass(frozen=True)
class Model:
    """The model of each measurement: reading = offset + contrast · exp(−decay) · cos(angle).

    Each of the four fields lists the terms whose sum is that part. A term is a function of the
    parameters, or else a known number or an array with one value for each measurement.
    """

    decay: Sequence[Term | Array | float] = ()
    angle: Sequence[Term | Array | float] = ()
    contrast: Sequence[Term | Array | float] = (1.0,)
    offset: Sequence[Term | Array | float] = ()

    def __call__(self, values: Values) -> tuple[Array, Slopes]:
        """Return the predicted reading of each measurement, and its derivatives by each parameter.

        `values` holds the parameters' values by their names.
        """
        decay, decay_slopes = total(self.decay, values)
        angle, angle_slopes = total(self.angle, values)
        contrast, contrast_slopes = total(self.contrast, values)
        offset, slopes = total(self.offset, values)
        envelope = np.exp(-np.clip(decay, -_LARGEST_DECAY, _LARGEST_DECAY))
        wave = envelope * np.cos(angle)
        _add_by_chain_rule(slopes, contrast_slopes, wave)
        _add_by_chain_rule(slopes, decay_slopes, -contrast * wave)
        _add_by_chain_rule(slopes, angle_slopes, -contrast * envelope * np.sin(angle))
        return offset + contrast * wave, slopes


def total(terms: Sequence[Term | Array | float], values: Values) -> tuple[Any, Slopes]:
    """Add up `terms` of the measurement model, at the parameters' `values`.

    Returns the sum for each measurement, and its derivatives by each parameter.
    """
    value: Any = 0.0
    slopes: Slopes = {}
    for term in terms:
        if not callable(term):
            value = value + term
            continue
        term_value, term_slopes = term(values)
        value = value + term_value
        for name, slope in term_slopes.items():
            slopes[name] = slopes[name] + slope if name in slopes else slope
    return value, slopes


def _add_by_chain_rule(slopes: Slopes, part_slopes: Slopes, factor: Array | float) -> None:
    """Add `factor` times `part_slopes` to `slopes`, in place, as the chain rule requires.

    Both hold derivatives by each parameter: `slopes` those of the model's reading, and
    `part_slopes` those of one part of the model, such as its decay. `factor` is ∂reading/∂part.
    """
    for name, slope in part_slopes.items():
        scaled = np.reshape(factor, (-1, 1)) * slope
        slopes[name] = slopes[name] + scaled if name in slopes else scaled


def relaxation(duration: Array, share: Array | float) -> Linear:
    """The part of a fit's decay exponent that relaxation causes: `share` · T/T1.

    `duration` holds each measurement's length T in s. `share` is 1 for a state along z, and ½ for
    one along x or y with no drive. The result is a function of the fit's parameter `decay_rate`,
    which is 1/T1 in 1/s.
    """
    return Linear("decay_rate", np.reshape(share * duration, (-1, 1)))


def static_dephasing(duration: Array) -> Linear:
    """The part of a Ramsey decay's exponent that static dephasing causes in a fit: 2σ²T².

    `duration` holds each measurement's length T in s. The result is a function of the fit's
    parameter `static_variance`. That is the variance σ² of β_z in H = β_z σ_z from shot to shot, in
    rad²/s².
    """
    return Linear("static_variance", 2 * duration[:, None] ** 2)


def fringes(duration: Array, members: Array) -> list[Linear]:
    """The model's terms for an oscillating signal: the angle 2πfT + φ, for each `duration` T in s.

    A fit models each reading as offset + contrast · exp(−decay) · cos(angle). `members` (data
    point, curve) marks the points of each decay curve that oscillates. The parameters are
    `fringe_frequency` f in Hz and `fringe_phase` φ in rad. A detuning Δ in H = Δσ₃ gives a Ramsey
    sequence the frequency Δ/π.
    """
    angle_per_hertz = 2 * np.pi * duration[:, None] * members
    return [Linear("fringe_frequency", angle_per_hertz), Linear("fringe_phase", 1.0 * members)]


def stretched_decay(duration: Array) -> Term:
    """The model's term for a stretched exponential: the decay (rT)ⁿ, for each `duration` T in s.

    A fit models each reading as offset + contrast · exp(−decay) · cos(angle). The parameters are
    `stretched_rate` r in 1/s, and the exponent `stretch` n.
    """

    def term(values: Values) -> tuple[Array, Slopes]:
        rate = np.maximum(values["stretched_rate"], _LEAST_RATE)
        stretch = values["stretch"]
        scaled = np.maximum(rate * duration, _LEAST_SCALED_TIME)[:, None]
        decay = scaled**stretch
        slopes = {"stretched_rate": stretch * decay / rate, "stretch": decay * np.log(scaled)}
        return decay[:, 0], slopes

    return term


def rabi_angle(played: Array, dt: float, full_scale: float) -> Linear:
    """The angle by which each constant (Rabi) pulse turns the qubit, as a term of a fit's model.

    The angle is ∫ [g₀ + g₂ (Ω/Ω_max)²] Ω dt. `played` is the requested Rabi rate Ω as
    (pulse, time), with steps of `dt` seconds. `full_scale` is the rate Ω_max at the instrument's
    full output. Both are in rad/s. The fit's parameter `gain` holds the drive's linear gain g₀ and
    its nonlinearity g₂.
    """
    areas = [played.sum(axis=1), (played**3).sum(axis=1) / full_scale**2]
    return Linear("gain", dt * np.transpose(areas))


def slow_gain_noise(angle: Array) -> Linear:
    """The decay exponent σ²θ²/2 from a drive whose strength varies from shot to shot, for a fit.

    θ is the `angle` of each pulse in rad. The result is a function of the fit's parameter
    `gain_variance`, which is the variance σ² of the drive's relative strength.
    """
    return Linear("gain_variance", angle[:, None] ** 2 / 2)
