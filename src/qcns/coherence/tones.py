"""The fringes of a curve, as a factor B(T) = constant + Σ share·cos(2πfT + φ) of its contrast.

Each cosine is called a tone. The constant and the shares sum to 1. A qubit whose frequency takes a
few values, as with a charge parity or a neighbour's state, has one tone for each. A value on
resonance gives the constant.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.fitting.fitter import Parameter
from qcns.qubit.readings import Slopes, Term, Values, total


def _no_tones() -> Array:
    """An empty array: the frequencies, phases or amplitudes of a decay curve with no fringes."""
    return np.zeros(0)


@dataclass(frozen=True)
class Tones:
    """The fringes of one decay curve: B(T) = constant + Σ share·cos(2π·frequency·T + phase).

    B multiplies the curve's decay, and each cosine is called a tone. `frequency` in Hz, `phase` in
    rad and the amplitude `share` have one entry for each cosine. The constant is 1 − Σ share, and
    is zero unless `has_constant`. By default there is no cosine, and B is 1.
    """

    frequency: Array = field(default_factory=_no_tones)
    phase: Array = field(default_factory=_no_tones)
    share: Array = field(default_factory=_no_tones)
    has_constant: bool = True

    def __len__(self) -> int:
        return len(self.frequency)

    @property
    def constant(self) -> float:
        """The non-oscillating part of a curve's fringes: 1 minus the cosines' amplitudes."""
        return float(1 - self.share.sum())

    @property
    def free_shares(self) -> Array:
        """The relative amplitudes of the fringes' cosines that are free parameters of the fit.

        With the constant part of the fringes, all the amplitudes sum to 1. So the constant, or else
        the first cosine's amplitude, follows from the others.
        """
        return self.share if self.has_constant else self.share[1:]

    def at(self, time: Array) -> Array:
        """The fringe factor B(T) = constant + Σ share·cos(2πfT + φ) at these times in s."""
        return self.constant + np.cos(self._angles(time)) @ self.share

    def slopes(self, time: Array) -> Slopes:
        """The derivatives of a curve's fringes, constant + Σ share·cos(2πfT + φ), at each `time` T.

        Returns a (time, parameter) array for each of the frequencies, phases and free shares.
        """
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
        """The angle 2πfT + φ in rad of each cosine of the fringes, as (time, cosine). T is in s."""
        return 2 * np.pi * np.outer(time, self.frequency) + self.phase

    def with_values(self, frequency: Array, phase: Array, free_shares: Array) -> Self:
        """A copy of a curve's fringes, with new frequencies, phases and amplitudes of the cosines.

        The amplitudes and any constant part sum to 1. So with no constant part, `free_shares` holds
        the amplitudes of all the cosines but the first.
        """
        share = free_shares
        if not self.has_constant:
            share = np.append(1 - free_shares.sum(), free_shares)
        return replace(self, frequency=frequency, phase=phase, share=share)

    def detuning_variance(self) -> float:
        """The variance of the dephasing β_z in rad²/s², from the spread of the fringe frequencies.

        A fringe of the frequency f in Hz has β_z = πf.
        """
        mean = self.share @ self.frequency
        return float(np.pi**2 * (self.share @ self.frequency**2 - mean**2))


def tone_parameters(of_curves: Sequence[Tones], longest: float) -> list[Parameter]:
    """The fit parameters of several decay curves' fringes: frequencies, phases and amplitudes.

    `of_curves` holds the starting values for each curve. `longest` is the longest duration in s,
    which sets the fit's step in frequency.
    """
    frequency = np.concatenate([_no_tones(), *(tones.frequency for tones in of_curves)])
    phase = np.concatenate([_no_tones(), *(tones.phase for tones in of_curves)])
    share = np.concatenate([_no_tones(), *(tones.free_shares for tones in of_curves)])
    return [
        Parameter("tone_frequency", "Hz", frequency, low=0, scale=0.1 / longest),
        Parameter("tone_phase", "rad", phase, scale=0.3),
        Parameter("tone_share", "1", share, low=0, high=1, scale=0.1),
    ]


def tones_at(of_curves: Sequence[Tones], values: Values) -> list[Tones]:
    """Unpack the fitted `values` of all the fringe parameters into the fringes of each decay curve.

    `of_curves` holds each curve's fringes at the start of the fit, and so how many cosines it has.
    """
    fitted = []
    tones_before = 0
    shares_before = 0
    for tones in of_curves:
        own_tones = slice(tones_before, tones_before + len(tones))
        own_shares = slice(shares_before, shares_before + len(tones.free_shares))
        frequency = values["tone_frequency"][own_tones]
        phase = values["tone_phase"][own_tones]
        fitted.append(tones.with_values(frequency, phase, values["tone_share"][own_shares]))
        tones_before = own_tones.stop
        shares_before = own_shares.stop
    return fitted


def with_tones(
    contrast: Sequence[Term], time: Array, of_curves: Sequence[Tones], rows: Sequence[Array]
) -> Term:
    """Return a function from a fit's parameters to each point's contrast times its fringes B(T).

    B is a sum of cosines, and the function returns the derivatives too. The functions in `contrast`
    add up to the contrast. `of_curves` holds the fringes of each decay curve, and `rows` the
    positions of that curve's points in `time`. At all other points B is 1.
    """

    def term(values: Values) -> tuple[Array, Slopes]:
        amplitude, amplitude_slopes = total(contrast, values)
        factor = np.ones(len(time))
        slopes: Slopes = {}
        filled_columns: dict[str, int] = {}
        for tones, curve_rows in zip(tones_at(of_curves, values), rows, strict=True):
            factor[curve_rows] = tones.at(time[curve_rows])
            for name, slope in tones.slopes(time[curve_rows]).items():
                if name not in slopes:
                    slopes[name] = np.zeros((len(time), len(values[name])))
                start = filled_columns.get(name, 0)
                stop = start + slope.shape[1]
                slopes[name][curve_rows, start:stop] = amplitude[curve_rows, None] * slope
                filled_columns[name] = stop
        for name, slope in amplitude_slopes.items():
            slopes[name] = factor[:, None] * slope
        return amplitude * factor, slopes

    return term
