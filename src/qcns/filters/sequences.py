"""Sequences of π pulses, and their dephasing filters with all the harmonics.

A sequence lasts T, from one π/2 pulse to the other. The state starts along x, and its coherence
is e^(−2 I_Z). With n square pulses of length w, centred at tⱼ for j from 0, the filter is

    F_Z = |Y − 2(1 − c) B|²/ω² + (2wc/π)² |V|²,    B = Σ (−1)ʲ e^(iωtⱼ),    V = Σ vⱼ e^(iωtⱼ).

Y = (−1)ⁿ e^(iωT) − 1 + 2B is the sum for instant pulses, and c(ωw) falls from 1 as a pulse becomes
long against the noise. vⱼ is the direction in the xy plane through which pulse j turns the z axis.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from qcns.arrays import Array
from qcns.fourier import sinc

Part = Literal["coherence", "gate", "drive"]

CELLS_PER_DECADE = 1152  # so that a cell is 0.2% wide, which places a line to about 0.02%
_COARSER = 12  # cells are this many times as wide, far from the main peaks
_POINTS_PER_CYCLE = 8  # on each 1/T; a cubic spline through them is good to a part in 1,000
_RESOLVED_PERIODS, _RESOLVED_CYCLES = 20, 1024  # past both, only the filter's mean counts
_NO_STEP = np.zeros(1)


def evenly(pulses: int) -> Array:
    """The times (j + ½)/n of Carr and Purcell."""
    return (np.arange(pulses) + 0.5) / max(pulses, 1)


def uhrig(pulses: int) -> Array:
    """The times sin²[π (j + 1)/(2n + 2)] of Uhrig."""
    return np.sin(np.pi * np.arange(1, pulses + 1) / (2 * pulses + 2)) ** 2


@dataclass(frozen=True)
class PulsePattern:
    """One kind of sequence.

    `times` gives the centres of n pulses, as shares of T. `degrees` is the cycle of the pulses'
    phases, with 0 for x and 90 for y. `pulses` is n, if the name fixes it. A sequence that
    `dephases` starts along x; any other starts in the excited state, and measures T1.
    """

    times: Callable[[int], Array] = evenly
    degrees: tuple[float, ...] = (0,)
    pulses: int | None = None
    dephases: bool = True

    def phases(self, pulses: int) -> Array:
        """The phase of each pulse, in rad."""
        return np.radians(np.resize(self.degrees, pulses))

    def gaps(self, pulses: int) -> Array:
        """The times between the pulses' centres, and twice those at the ends, as shares of T."""
        times = self.times(pulses) if pulses else np.array([0.5])
        return np.diff(times, prepend=-times[0], append=2 - times[-1])

    def segments(self, pulses: int, duration: float, pulse_length: float) -> tuple[Array, Array]:
        """The length in s of each wait and each pulse in turn, and its angle as x + iy in rad."""
        edges = np.add.outer(duration * self.times(pulses), [-pulse_length / 2, pulse_length / 2])
        angles = np.zeros(2 * pulses + 1, complex)
        angles[1::2] = np.pi * np.exp(1j * self.phases(pulses))
        return np.diff(edges.ravel(), prepend=0, append=duration).clip(0), angles

    def vectors(self, pulses: int, part: Part) -> Array:
        """For each pulse, a direction in the frame of the start: (component, pulse).

        For the "drive" it is the pulse's axis, and for the "gate" it is vⱼ. The "coherence" needs
        only the y component of vⱼ, because a turn about x leaves the state as it is. Each earlier
        pulse mirrors the xy plane in its own axis.
        """
        signs = (-1.0) ** np.arange(pulses)
        signed = signs * self.phases(pulses)
        angles = 2 * np.cumsum(signed) - signed + signs * np.pi / 2 * (part != "drive")
        return np.array([np.sin(angles), np.cos(angles)][: 1 if part == "coherence" else 2])


_CACHED_PATTERNS = 128  # A fit goes through all its curves at each step, so each must stay cached

_XY8 = (0, 90, 0, 90, 90, 0, 90, 0)
SEQUENCES = {
    "t1": PulsePattern(pulses=0, dephases=False),
    "ramsey": PulsePattern(pulses=0),
    "echo": PulsePattern(pulses=1),
    "cpmg": PulsePattern(),
    "xy4": PulsePattern(degrees=_XY8[:4]),
    "xy8": PulsePattern(degrees=_XY8),
    "xy16": PulsePattern(degrees=(*_XY8, *(x + 180 for x in _XY8))),
    "udd": PulsePattern(times=uhrig),
}


def sequence_filter(
    pattern: PulsePattern, pulses: int, duration: float, pulse_length: float, frequency: Array
) -> Array:
    """F_Z in s² at (frequency,) values in Hz, for square pulses of `pulse_length` seconds.

    >>> sequence_filter(SEQUENCES["echo"], 1, 2.0, 0.0, np.array([0.5])).round(6)  # (2T/π)²
    array([1.621139])
    """
    cycles = np.maximum(np.abs(frequency) * duration, 1e-7)
    ideal, alternating, across = _sums(pattern, pulses, "gate", cycles)
    c = _pulse_factor(frequency * pulse_length)
    along_z = duration * (ideal - 2 * (1 - c) * alternating) / (2 * np.pi * cycles)
    return pattern.dephases * (np.abs(along_z) ** 2 + (2 * pulse_length * c / np.pi) ** 2 * across)


def _pulse_factor(cycles: Array) -> Array:
    """The factor c of the module's formula, given the cycles of the noise within one pulse."""
    return np.pi / 4 * (sinc(np.pi * (0.5 - cycles)) + sinc(np.pi * (0.5 + cycles)))


def _sums(
    pattern: PulsePattern, pulses: int, part: Part, cycles: Array, steps: Array = _NO_STEP
) -> tuple[Array, Array, Array]:
    """Y, B and |V|² at every sum of one of the `cycles` and one of the `steps`, in units of 1/T."""
    weights = np.vstack([(-1.0) ** np.arange(pulses), pattern.vectors(pulses, part)])
    if pattern.times is evenly and steps is _NO_STEP and pulses:
        end, (alternating, *across) = _periodic_sums(weights, 2 * len(pattern.degrees), cycles)
    else:
        times = np.append(pattern.times(pulses), 1)
        coarse, fine = (np.exp(2j * np.pi * np.outer(x, times)) for x in (cycles, steps))
        alternating, *across = ((coarse[:, :-1] @ (fine[:, :-1] * x).T).ravel() for x in weights)
        end = np.outer(coarse[:, -1], fine[:, -1]).ravel()
    ideal = (-1) ** pulses * end - 1 + 2 * alternating
    return ideal, alternating, (np.abs(across) ** 2).sum(axis=0)


def _periodic_sums(weights: Array, period: int, cycles: Array) -> tuple[Array, Array]:
    """e^(iωT), and Σ wⱼ e^(iωtⱼ) for evenly spaced pulses whose (row, pulse) weights repeat.

    Such weights are a few tones, and the sum of each tone is Dirichlet's kernel.
    """
    pulses, half = weights.shape[1], np.exp(1j * np.pi * cycles)
    period = min(period, pulses)
    tones, sums = (
        np.fft.fft(weights[:, :period]) / period,
        np.zeros((len(weights), len(cycles)), complex),
    )
    for tone in np.flatnonzero(np.abs(tones).max(axis=0) > 1e-12):
        whole = np.rint(turns := cycles / pulses + tone / period)
        rest = np.pi * (turns - whole) + 1e-100
        kernel = np.sin(pulses * rest) / np.sin(rest) * (1 - 2 * ((pulses - 1) * whole % 2))
        sums += np.outer(tones[:, tone] * np.exp(1j * np.pi * (pulses - 1) * tone / period), kernel)
    return half * half, half * sums


@functools.lru_cache(_CACHED_PATTERNS)
def _integrals(pattern: PulsePattern, pulses: int, part: Part, terms: int) -> tuple[Any, float]:
    """A spline of 2∫ d(fT) of the first `terms` of |Y/ωT|², Re YB*, |B|² and |V|², and its end."""
    from scipy.interpolate import CubicSpline  # slow to import

    last = max(_RESOLVED_CYCLES, 2 * pulses * _RESOLVED_PERIODS)
    low, width = np.geomspace(1e-4, 1, 100)[:-1], math.isqrt(_POINTS_PER_CYCLE * last) + 1
    steps = np.arange(width) / _POINTS_PER_CYCLE
    cycles = np.append(low, np.add.outer(starts := 1 + width * steps, steps))
    sums = _sums(pattern, pulses, part, low), _sums(pattern, pulses, part, starts, steps)
    ideal, alternating, across = map(np.append, *sums)
    squares = np.abs([ideal / (2 * np.pi * cycles), alternating]) ** 2
    values = np.transpose([squares[0], (ideal * alternating.conj()).real, squares[1], across])
    values = 2 * np.vstack([values[:1], values])[:, :terms]
    return CubicSpline(np.append(0, cycles), values).antiderivative(), cycles[-1]


def band_weights(
    pattern: PulsePattern,
    pulses: int,
    duration: Array,
    pulse_length: float,
    edges: Array,
    part: Part = "coherence",
) -> Array:
    """2 ∫ F df between neighbouring `edges` in Hz, for each (row,) duration: (row, band).

    An overlap is these weights times the spectrum's mean in each band. F is F_Z, whose weights are
    in s and sum to T. For the `part` "drive" it is F_Ω = (π/2)² sinc²(ωw/2) |V|², in which V holds
    the pulses' axes.
    """
    if part == "coherence" and not pattern.dephases:
        return np.zeros((len(duration), len(edges) - 1))
    needs_all = part == "drive" or bool(pulse_length and pulses)
    integral, last = _integrals(pattern, pulses, part, 4 if needs_all else 1)
    cycles, time = np.outer(duration, edges), duration[:, None]
    terms = np.diff(np.moveaxis(integral(np.minimum(cycles, last)), -1, 0))
    beyond = np.maximum(cycles, last)  # where the first term falls as 1/f², and the rest are level
    weights = time * (terms[0] - max(1 - integral(last)[0], 0) * np.diff(last / beyond))
    if needs_all:
        means = 2 * np.array([2 * pulses, pulses, np.sum(pattern.vectors(pulses, part) ** 2)])
        mixed, alternating, across = terms[1:] + means[:, None, None] * np.diff(beyond)
        centres = (edges[:-1] + edges[1:]) / 2
        if part == "drive":
            return (np.pi / 2 * np.sinc(centres * pulse_length)) ** 2 * across.clip(0) / time
        c = _pulse_factor(centres * pulse_length)
        along_z = 4 * (1 - c) * ((1 - c) * alternating - mixed) / (2 * np.pi * centres) ** 2
        weights += (along_z + (2 * pulse_length * c / np.pi) ** 2 * across) / time.clip(1e-300)
    return np.maximum(weights, 0, out=weights)


def cell_edges(peaks: Array) -> Array:
    """Edges from 0 Hz, at 10^(k/1152), between which a spectrum may be taken as flat.

    The cells are fine around the main `peaks` in Hz, and as far up as 30 harmonics.
    """
    low, high = np.floor(8 * np.log10(peaks.min())) / 8, np.ceil(8 * np.log10(peaks.max())) / 8
    stops = np.rint(CELLS_PER_DECADE * np.array([low - 3, low - 0.5, high + 1.5, high + 3]))
    spans = zip(stops[:-1], stops[1:], (_COARSER, 1, _COARSER), strict=True)
    steps = np.concatenate([*(np.arange(*span) for span in spans), stops[-1:]])
    return np.append(0, 10 ** (steps / CELLS_PER_DECADE))
