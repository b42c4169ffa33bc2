"""Find the frequencies at which a decay curve, or the residual of its fit, oscillates most."""

from typing import NamedTuple, Self

import numpy as np

from qcns.arrays import Array

_DAMPINGS = np.array([0, 2, 5, 12])  # decay times within the curve, of the waves that are tried
_FINE_STEPS = 8  # of the time grid in one step of the curve, which keeps each phase within 0.2 rad
_LONGEST_GRID = 2**17  # which bounds the memory for times that span many decades
_PADDING = 4  # of the transform, so that a peak is sampled at least four times


def highest_frequency(time: Array) -> float:
    """The highest frequency in Hz that these times in s resolve.

    It is the Nyquist frequency of the step at the lower quartile, since the steps may be uneven.
    """
    return float(0.5 / np.quantile(np.diff(time), 0.25))


class Periodogram(NamedTuple):
    """How strongly a signal oscillates at each `frequency` in Hz, for a search for fringes.

    `matches` holds the signal's complex projections on decaying sinusoids. It has a row for each of
    a few decay rates, from zero upward, and a column for each frequency.
    """

    frequency: Array
    matches: Array

    @classmethod
    def of(cls, time: Array, signal: Array, stderr: Array) -> Self:
        """The periodogram of a `signal` with errors `stderr`, at these times in s.

        The times are rounded to a fine grid, so that an FFT serves for uneven steps too.
        """
        highest = highest_frequency(time)
        step = max(0.5 / highest / _FINE_STEPS, time[-1] / _LONGEST_GRID)
        places = np.rint(time / step).astype(int)
        length = 1 << int(_PADDING * places[-1]).bit_length()
        frequency = np.fft.rfftfreq(length, step)
        frequency = frequency[frequency <= highest]

        envelopes = np.exp(-np.outer(_DAMPINGS, time / time[-1]))
        gridded = [np.bincount(places, envelope * signal / stderr**2) for envelope in envelopes]
        sums = np.fft.rfft(gridded, length)[:, : len(frequency)]
        return cls(frequency, sums / np.sqrt(envelopes**2 @ stderr**-2.0)[:, None])

    def strongest(self, count: int) -> Array:
        """Up to `count` frequencies in Hz at which the signal oscillates most, the strongest first.

        The oscillations may have any phase.
        """
        power = np.abs(self.matches) ** 2
        # The best damping gives the highest peak. Weak dampings resolve neighbouring ones.
        best = power[power.max(axis=1).argmax()]
        return self._distinct([*_peaks(best)[:1], *_peaks(power[0] + power[1])], count)

    def strongest_cosines(self, count: int) -> Array:
        """Up to `count` frequencies f in Hz at which the signal is most like a decaying cos(2πft).

        The best comes first. With the phase fixed at zero, the periodogram's peaks are narrower, so
        close frequencies are told apart better.
        """
        match = self.matches[1].real
        sign = np.sign(match[np.abs(match).argmax()])
        return self._distinct(list(_peaks(sign * match)), count)

    def _distinct(self, peaks: list[int], count: int) -> Array:
        """The frequencies in Hz of the first `count` distinct peaks of the periodogram.

        `peaks` holds indices into `frequency`. One that is next to an earlier one is skipped.
        """
        chosen: list[int] = []
        for peak in peaks:
            if all(abs(peak - other) > _PADDING / 2 for other in chosen):
                chosen.append(peak)
            if len(chosen) == count:
                break
        return self.frequency[chosen]


def _peaks(power: Array) -> Array:
    """The indices of a power spectrum's local maxima above zero frequency, the highest first."""
    padded = np.append(power, 0)
    is_peak = (padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:])
    places = np.flatnonzero(is_peak) + 1
    return places[np.argsort(-power[places])]
