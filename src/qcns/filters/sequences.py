"""Sequences of π pulses, and their dephasing filters with all the harmonics.

A sequence lasts T, from one π/2 pulse to the other. The state starts along x, and its coherence is
e^(−2 I_Z), where I_Z is the integral of the noise spectrum times the filter F_Z. With n square
pulses of length w, centred at tⱼ for j from 0, the filter is

    F_Z = |Y − 2(1 − c) B|²/ω² + (2wc/π)² |V|².

The first term is the noise that acts along z, and the second the noise that a pulse turns into the
xy plane. The code has these names for the symbols:

    alternating     B = Σ (−1)ʲ e^(iωtⱼ)
    instant         Y = (−1)ⁿ e^(iωT) − 1 + 2B, the sum for instant pulses
    transverse      |V|², with V = Σ vⱼ e^(iωtⱼ)
    pulse_factor    c(ωw), which falls from 1 as a pulse becomes long against the noise's period

vⱼ is the direction in the xy plane through which pulse j turns the z axis. `cycles` is a frequency
in units of 1/T, which is fT.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from qcns.arrays import Array
from qcns.fourier import sinc

# The filter that is meant: F_Z for the coherence of a state along x, F_Z for the error of the
# sequence as a gate, or F_Ω for amplitude noise on the drive.
Part = Literal["coherence", "gate", "drive"]

CELLS_PER_DECADE = 1152  # so that a cell is 0.2% wide, which places a line to about 0.02%
_COARSE_CELL = 12  # fine cells in one cell far from the main peaks
# The extent of the cells, in decades from the main peaks.
_PEAK_ROUNDING = 8  # the peaks are first rounded outwards, to this many steps a decade
_FINE_DECADES_BELOW = 0.5
_FINE_DECADES_ABOVE = 1.5  # which holds 30 harmonics
_COARSE_DECADES = 3

# The grid of fT on which a filter is tabulated: logarithmic below one cycle, and even above.
_LOWEST_TABULATED_CYCLES = 1e-4
_LOGARITHMIC_POINTS = 100
_POINTS_PER_CYCLE = 8  # a cubic spline through them is good to a part in 1,000
# Past both of these, only the filter's mean counts. The filter of n even pulses has the period 2n.
_RESOLVED_PERIODS = 20
_RESOLVED_CYCLES = 1024

_CACHED_PATTERNS = 128  # A fit goes through all its curves at each step, so each must stay cached
_WEAKEST_TONE = 1e-12  # a smaller Fourier coefficient of the pulses' weights is rounding error
# These stand in for zero, where a formula would otherwise be 0/0.
_LEAST_CYCLES = 1e-7
_LEAST_ANGLE = 1e-100  # rad
_LEAST_DURATION = 1e-300  # s


def evenly(pulses: int) -> Array:
    """The times of evenly spaced π pulses, as shares of the sequence's length.

    Of n = `pulses` pulses, pulse j lies at (j + ½)/n, with j counted from 0.
    """
    return (np.arange(pulses) + 0.5) / max(pulses, 1)


def uhrig(pulses: int) -> Array:
    """The times of the n = `pulses` π pulses of Uhrig's sequence, as shares of its length.

    Pulse j, counted from 0, lies at sin²[π (j + 1)/(2n + 2)].
    """
    return np.sin(np.pi * np.arange(1, pulses + 1) / (2 * pulses + 2)) ** 2


@dataclass(frozen=True)
class PulsePattern:
    """One kind of sequence of π pulses, such as CPMG or XY8.

    `times` gives the centres of n pulses, as shares of the duration T. `degrees` is the cycle of
    the pulses' phases, with 0 for x and 90 for y. `pulses` is n, if the kind fixes it. A sequence
    that `dephases` starts along x; any other starts in the excited state, and measures T1.
    """

    times: Callable[[int], Array] = evenly
    degrees: tuple[float, ...] = (0,)
    pulses: int | None = None
    dephases: bool = True

    def phases(self, pulses: int) -> Array:
        """The phase in rad of each π pulse, with 0 for x, in a sequence of `pulses` pulses."""
        return np.radians(np.resize(self.degrees, pulses))

    def gaps(self, pulses: int) -> Array:
        """The times between the centres of `pulses` π pulses, as shares of the sequence's length.

        The first and the last entry are twice the time before the first pulse and after the last.
        """
        times = self.times(pulses) if pulses else np.array([0.5])
        return np.diff(times, prepend=-times[0], append=2 - times[-1])

    def segments(self, pulses: int, duration: float, pulse_length: float) -> tuple[Array, Array]:
        """The sequence as waits and pulses in turn: their lengths in s, and their angles in rad.

        The sequence lasts `duration` seconds, and has `pulses` π pulses of `pulse_length` seconds
        each. An angle is complex. Its real part is the rotation about x, and its imaginary part
        about y.
        """
        centres = duration * self.times(pulses)
        edges = np.add.outer(centres, [-pulse_length / 2, pulse_length / 2]).ravel()
        lengths = np.diff(edges, prepend=0, append=duration).clip(0)
        angles = np.zeros(2 * pulses + 1, complex)
        angles[1::2] = np.pi * np.exp(1j * self.phases(pulses))
        return lengths, angles

    def vectors(self, pulses: int, part: Part) -> Array:
        """The direction in the xy plane in which noise acts during each pulse: (component, pulse).

        The sequence has `pulses` π pulses. The directions are in the frame of the sequence's start,
        and the components are y and x. `part` chooses the effect. For "drive" (amplitude noise), a
        direction is the pulse's axis. For "gate" (dephasing of any state), it is the direction
        through which the pulse turns the z axis. "coherence" (dephasing of the state +x) needs only
        the y component of that, because a turn about x leaves that state as it is.
        """
        # Each earlier pulse mirrors the xy plane in its own axis.
        signs = (-1.0) ** np.arange(pulses)
        signed_phases = signs * self.phases(pulses)
        angles = 2 * np.cumsum(signed_phases) - signed_phases
        if part != "drive":
            angles = angles + signs * np.pi / 2
        if part == "coherence":
            return np.array([np.sin(angles)])
        return np.array([np.sin(angles), np.cos(angles)])


_XY8 = (0, 90, 0, 90, 90, 0, 90, 0)
SEQUENCES = {
    "t1": PulsePattern(pulses=0, dephases=False),
    "ramsey": PulsePattern(pulses=0),
    "echo": PulsePattern(pulses=1),
    "cpmg": PulsePattern(),
    "xy4": PulsePattern(degrees=_XY8[:4]),
    "xy8": PulsePattern(degrees=_XY8),
    "xy16": PulsePattern(degrees=(*_XY8, *(phase + 180 for phase in _XY8))),
    "udd": PulsePattern(times=uhrig),
}


def sequence_filter(
    pattern: PulsePattern, pulses: int, duration: float, pulse_length: float, frequency: Array
) -> Array:
    """The dephasing filter F_Z of a sequence of π pulses, in s², at each `frequency` in Hz.

    `pattern` is the kind of sequence, such as CPMG, and `pulses` is its number of π pulses. The
    sequence lasts `duration` seconds, and its square pulses last `pulse_length` seconds each.

    >>> sequence_filter(SEQUENCES["echo"], 1, 2.0, 0.0, np.array([0.5])).round(6)  # (2T/π)²
    array([1.621139])
    """
    cycles = np.maximum(np.abs(frequency) * duration, _LEAST_CYCLES)
    if not pattern.dephases:
        return np.zeros(len(cycles))
    instant, alternating, transverse = _pulse_sums(pattern, pulses, "gate", cycles)
    pulse_factor = _pulse_factor(frequency * pulse_length)
    along_z = duration * (instant - 2 * (1 - pulse_factor) * alternating) / (2 * np.pi * cycles)
    return np.abs(along_z) ** 2 + (2 * pulse_length * pulse_factor / np.pi) ** 2 * transverse


def _pulse_factor(cycles: Array) -> Array:
    """The factor c = cos(πx)/(1 − 4x²) by which a π pulse's length enters a sequence's filter.

    x is `cycles`, the cycles of the noise within one pulse. As two sincs, c has no 0/0 at x = ½.
    """
    return np.pi / 4 * (sinc(np.pi * (0.5 - cycles)) + sinc(np.pi * (0.5 + cycles)))


def _pulse_sums(
    pattern: PulsePattern, pulses: int, part: Part, cycles: Array, offsets: Array | None = None
) -> tuple[Array, Array, Array]:
    """The three sums over the pulses that make a sequence's filter, each as (frequency,).

    They are Y = (−1)ⁿ e^(iωT) − 1 + 2B, B = Σ (−1)ʲ e^(iωtⱼ), and |V|² = |Σ vⱼ e^(iωtⱼ)|². The
    sequence lasts T, and its `pattern`, such as CPMG, has n = `pulses` π pulses at the times tⱼ. vⱼ
    is the direction in the xy plane in which noise acts during pulse j. It depends on `part`:
    dephasing of the state +x ("coherence"), dephasing of any state ("gate"), or amplitude noise
    ("drive").

    `cycles` holds the frequencies times T. With `offsets`, the frequencies are every sum of one of
    the cycles and one of the offsets.
    """
    weights = np.vstack([(-1.0) ** np.arange(pulses), pattern.vectors(pulses, part)])
    if pattern.times is evenly and offsets is None and pulses:
        at_end, sums = _periodic_sums(weights, 2 * len(pattern.degrees), cycles)
    else:
        offsets = np.zeros(1) if offsets is None else offsets
        at_end, sums = _direct_sums(weights, pattern.times(pulses), cycles, offsets)
    alternating = sums[0]
    instant = (-1) ** pulses * at_end - 1 + 2 * alternating
    transverse = (np.abs(sums[1:]) ** 2).sum(axis=0)
    return instant, alternating, transverse


def _direct_sums(
    weights: Array, times: Array, cycles: Array, offsets: Array
) -> tuple[Array, Array]:
    """e^(iωT), and Σ wⱼ e^(iωtⱼ) for each row of (row, pulse) weights, for pulses at any `times`.

    These sums make up the filter function of a pulse sequence of length T. The times tⱼ are given
    as shares of T. The frequencies, in units of 1/T, are every sum of one of the `cycles` and one
    of the `offsets`. The exponential then factorises, so each sum is a matrix product.
    """
    times_and_end = np.append(times, 1)
    coarse = np.exp(2j * np.pi * np.outer(cycles, times_and_end))
    fine = np.exp(2j * np.pi * np.outer(offsets, times_and_end))
    sums = [(coarse[:, :-1] @ (fine[:, :-1] * row).T).ravel() for row in weights]
    at_end = np.outer(coarse[:, -1], fine[:, -1]).ravel()
    return at_end, np.array(sums)


def _periodic_sums(weights: Array, period: int, cycles: Array) -> tuple[Array, Array]:
    """e^(iωT), and Σ wⱼ e^(iωtⱼ) for each row of (row, pulse) weights, for evenly spaced pulses.

    These sums make up the filter function of a sequence of length T, with pulses at the times tⱼ.
    `cycles` holds the frequencies in units of 1/T. The weights repeat after `period` pulses, so
    they are a few tones e^(2πijk/period). The sum of each tone over n pulses is Dirichlet's kernel
    sin(nx)/sin(x).
    """
    pulses = weights.shape[1]
    period = min(period, pulses)
    amplitudes = np.fft.fft(weights[:, :period]) / period  # (row, tone)
    sums = np.zeros((len(weights), len(cycles)), complex)
    for tone in np.flatnonzero(np.abs(amplitudes).max(axis=0) > _WEAKEST_TONE):
        turns = cycles / pulses + tone / period  # of the phase, from one pulse to the next
        # Whole turns only change the kernel's sign, and leaving them out keeps its peaks exact.
        whole_turns = np.rint(turns)
        angle = np.pi * (turns - whole_turns) + _LEAST_ANGLE
        sign = 1 - 2 * ((pulses - 1) * whole_turns % 2)
        kernel = np.sin(pulses * angle) / np.sin(angle) * sign
        tone_at_middle = np.exp(1j * np.pi * (pulses - 1) * tone / period)
        sums += np.outer(amplitudes[:, tone] * tone_at_middle, kernel)
    at_middle = np.exp(1j * np.pi * cycles)  # e^(iωT/2)
    return at_middle * at_middle, at_middle * sums


@functools.lru_cache(_CACHED_PATTERNS)
def _filter_antiderivatives(
    pattern: PulsePattern, pulses: int, part: Part, terms: int
) -> tuple[Any, float]:
    """Tabulate the running integral over frequency of each term of a pulse sequence's filter.

    Returns a spline of twice those integrals against fT, and the last fT that it covers. fT is the
    frequency times the sequence's length, so one spline serves every length. `pattern` is the kind
    of sequence, such as CPMG, and `pulses` is its number of π pulses. `part` chooses the filter:
    dephasing of the state +x ("coherence") or of any state ("gate"), or amplitude noise ("drive").

    The spline holds the first `terms` of |Y/ωT|², Re YB*, |B|² and |V|², with the sums of
    `_pulse_sums`. The first is the dephasing filter of instant pulses, and the others account for
    the pulses' length.
    """
    from scipy.interpolate import CubicSpline  # slow to import

    below_one = np.geomspace(_LOWEST_TABULATED_CYCLES, 1, _LOGARITHMIC_POINTS)[:-1]
    # The even grid is a square table, of a start for each row plus an offset for each column.
    resolved_cycles = max(_RESOLVED_CYCLES, 2 * pulses * _RESOLVED_PERIODS)
    width = math.isqrt(_POINTS_PER_CYCLE * resolved_cycles) + 1
    offsets = np.arange(width) / _POINTS_PER_CYCLE
    starts = 1 + width * offsets
    cycles = np.append(below_one, np.add.outer(starts, offsets))

    low_sums = _pulse_sums(pattern, pulses, part, below_one)
    high_sums = _pulse_sums(pattern, pulses, part, starts, offsets)
    instant, alternating, transverse = map(np.append, low_sums, high_sums)
    values = np.transpose(
        [
            np.abs(instant / (2 * np.pi * cycles)) ** 2,
            (instant * alternating.conj()).real,
            np.abs(alternating) ** 2,
            transverse,
        ]
    )
    from_zero = np.vstack([values[:1], values])  # the lowest frequency stands for zero too
    spline = CubicSpline(np.append(0, cycles), 2 * from_zero[:, :terms])
    return spline.antiderivative(), cycles[-1]


def band_weights(
    pattern: PulsePattern,
    pulses: int,
    duration: Array,
    pulse_length: float,
    edges: Array,
    part: Part = "coherence",
) -> Array:
    """Integrate a pulse sequence's filter F over frequency bands: 2 ∫ F df, as (duration, band).

    `pattern` is the kind of sequence, such as CPMG, and `pulses` is its number of π pulses. Each
    pulse lasts `pulse_length` seconds, and `duration` holds the sequence's lengths T in s. The
    bands lie between neighbouring `edges` in Hz. The noise that the sequence feels is the sum of
    these weights times the spectrum's mean in each band.

    If `part` is "coherence" (for the state +x) or "gate" (for any state), F is the dephasing
    filter, whose weights are in s. If `part` is "drive", F is the amplitude filter (π/2)²
    sinc²(ωw/2) |Σ vⱼ e^(iωtⱼ)|², for pulses of length w about the axes vⱼ at the times tⱼ.
    """
    if part == "coherence" and not pattern.dephases:
        return np.zeros((len(duration), len(edges) - 1))
    # The dephasing filter of instant pulses is its first term alone.
    needs_all_terms = part == "drive" or bool(pulse_length and pulses)
    terms = 4 if needs_all_terms else 1
    antiderivative, last = _filter_antiderivatives(pattern, pulses, part, terms)

    # A band has a part that the spline covers, and a tail past the spline's `last` fT.
    row_duration = duration[:, None]
    cycles = np.outer(duration, edges)
    at_edges = np.moveaxis(antiderivative(np.minimum(cycles, last)), -1, 0)
    covered = np.diff(at_edges)  # (term, row, band)
    tail_edges = np.maximum(cycles, last)

    # The first term integrates to 1 in all. What the spline lacks of that falls as 1/f².
    tail_area = max(1 - antiderivative(last)[0], 0)
    weights = row_duration * (covered[0] - tail_area * np.diff(last / tail_edges))
    if not needs_all_terms:
        return np.maximum(weights, 0, out=weights)

    # In the tail, Re YB*, |B|² and |V|² stay at their means.
    means = np.array([2 * pulses, pulses, np.sum(pattern.vectors(pulses, part) ** 2)])
    mixed, alternating, transverse = covered[1:] + 2 * means[:, None, None] * np.diff(tail_edges)
    centres = (edges[:-1] + edges[1:]) / 2
    if part == "drive":
        one_pulse = (np.pi / 2 * np.sinc(centres * pulse_length)) ** 2
        return one_pulse * transverse.clip(0) / row_duration

    # |Y − 2(1 − c) B|² = |Y|² + 4(1 − c) [(1 − c) |B|² − Re YB*]
    pulse_factor = _pulse_factor(centres * pulse_length)
    deficit = 1 - pulse_factor
    along_z = 4 * deficit * (deficit * alternating - mixed) / (2 * np.pi * centres) ** 2
    in_xy_plane = (2 * pulse_length * pulse_factor / np.pi) ** 2 * transverse
    weights += (along_z + in_xy_plane) / row_duration.clip(_LEAST_DURATION)
    return np.maximum(weights, 0, out=weights)


def cell_edges(peaks: Array) -> Array:
    """The edges in Hz of frequency cells that are so narrow that a spectrum is flat in each.

    The cells serve to integrate a spectrum against the filter functions of pulse sequences. The
    first edge is 0 Hz, and the others lie at 10^(k/1152) for whole k. The cells are fine around the
    filters' main `peaks` in Hz, and as far up as 30 harmonics. Further out they are coarser.
    """
    lowest = np.floor(_PEAK_ROUNDING * np.log10(peaks.min())) / _PEAK_ROUNDING
    highest = np.ceil(_PEAK_ROUNDING * np.log10(peaks.max())) / _PEAK_ROUNDING
    decades = [
        lowest - _COARSE_DECADES,
        lowest - _FINE_DECADES_BELOW,
        highest + _FINE_DECADES_ABOVE,
        highest + _COARSE_DECADES,
    ]
    first, first_fine, last_fine, last = np.rint(CELLS_PER_DECADE * np.array(decades))
    indices = np.concatenate(
        [
            np.arange(first, first_fine, _COARSE_CELL),
            np.arange(first_fine, last_fine),
            np.arange(last_fine, last, _COARSE_CELL),
            [last],
        ]
    )
    return np.append(0, 10 ** (indices / CELLS_PER_DECADE))
