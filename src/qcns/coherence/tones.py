"""The fringes of a curve, as a factor B(T) = constant + Σ share·cos(2πfT + φ) of its contrast.

The constant and the shares sum to 1. A qubit whose frequency takes a few values, as with a charge
parity or a neighbour's state, has one tone for each. A value on resonance gives the constant.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.fitting.fitter import Parameter
from qcns.qubit.readings import Slopes, Term, Values, total


def _no_tones() -> Array:
    return np.zeros(0)


@dataclass(frozen=True)
class Tones:
    """The (tone,) `frequency` in Hz, `phase` in rad and `share`. By default, B is just 1."""

    frequency: Array = field(default_factory=_no_tones)
    phase: Array = field(default_factory=_no_tones)
    share: Array = field(default_factory=_no_tones)
    has_constant: bool = True

    def __len__(self) -> int:
        return len(self.frequency)

    @property
    def constant(self) -> float:
        return float(1 - self.share.sum())

    @property
    def free_shares(self) -> Array:
        """The shares that are parameters. The constant, or else the first tone, has the rest."""
        return self.share if self.has_constant else self.share[1:]

    def at(self, time: Array) -> Array:
        """B at these times in s."""
        return self.constant + np.cos(self._angles(time)) @ self.share

    def slopes(self, time: Array) -> Slopes:
        """The derivatives of B by the parameters, each (point, value)."""
        angles = self._angles(time)
        by_phase = -np.sin(angles) * self.share
        waves = np.cos(angles)
        by_share = waves - 1 if self.has_constant else waves[:, 1:] - waves[:, :1]
        return {
            "tone_frequency": 2 * np.pi * time[:, None] * by_phase,
            "tone_phase": by_phase,
            "tone_share": by_share,
        }

    def _angles(self, time: Array) -> Array:
        return 2 * np.pi * np.outer(time, self.frequency) + self.phase

    def with_values(self, frequency: Array, phase: Array, free_shares: Array) -> Self:
        share = free_shares
        if not self.has_constant:
            share = np.append(1 - free_shares.sum(), free_shares)
        return replace(self, frequency=frequency, phase=phase, share=share)

    def detuning_variance(self) -> float:
        """The variance of β_z over the tones, in rad²/s². A tone at f has β_z = πf."""
        mean = self.share @ self.frequency
        return float(np.pi**2 * (self.share @ self.frequency**2 - mean**2))


def tone_parameters(every: Sequence[Tones], longest: float) -> list[Parameter]:
    """The parameters of the tones of some curves, whose `longest` time is in s."""
    frequency = np.concatenate([_no_tones(), *(tones.frequency for tones in every)])
    phase = np.concatenate([_no_tones(), *(tones.phase for tones in every)])
    share = np.concatenate([_no_tones(), *(tones.free_shares for tones in every)])
    return [
        Parameter("tone_frequency", "Hz", frequency, low=0, scale=0.1 / longest),
        Parameter("tone_phase", "rad", phase, scale=0.3),
        Parameter("tone_share", "1", share, low=0, high=1, scale=0.1),
    ]


def tones_at(every: Sequence[Tones], values: Values) -> list[Tones]:
    """The tones of the same curves, with the `values` of `tone_parameters`."""
    found = []
    tones_before = 0
    shares_before = 0
    for tones in every:
        own_tones = slice(tones_before, tones_before + len(tones))
        own_shares = slice(shares_before, shares_before + len(tones.free_shares))
        frequency = values["tone_frequency"][own_tones]
        phase = values["tone_phase"][own_tones]
        found.append(tones.with_values(frequency, phase, values["tone_share"][own_shares]))
        tones_before = own_tones.stop
        shares_before = own_shares.stop
    return found


def with_tones(
    contrast: Sequence[Term], time: Array, every: Sequence[Tones], rows: Sequence[Array]
) -> Term:
    """The term contrast·B(T). The tones of each curve act on its `rows`, and elsewhere B is 1."""

    def term(values: Values) -> tuple[Array, Slopes]:
        size, by_size = total(contrast, values)
        factor = np.ones(len(time))
        slopes: Slopes = {}
        filled: dict[str, int] = {}
        for tones, own in zip(tones_at(every, values), rows, strict=True):
            factor[own] = tones.at(time[own])
            for name, slope in tones.slopes(time[own]).items():
                if name not in slopes:
                    slopes[name] = np.zeros((len(time), len(values[name])))
                start = filled.get(name, 0)
                filled[name] = start + slope.shape[1]
                slopes[name][own, start : filled[name]] = size[own, None] * slope
        for name, slope in by_size.items():
            slopes[name] = factor[:, None] * slope
        return size * factor, slopes

    return term
