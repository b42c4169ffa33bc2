"""Filters on a grid that is fine enough to give their overlaps with any noise model."""

from collections.abc import Callable

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.datasets.settings import Settings
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.filters.first_order import amplitude_filters, dephasing_filter, total_response
from qcns.filters.sequences import CELLS_PER_DECADE
from qcns.noise.spectrum import NoiseSpectrum
from qcns.reconstruction.coherence import Coherence

_LINES_PER_CYCLE = 32  # on each 1/T, which places a narrow line's overlaps to a part in 1,000
_MOST_FILTER_VALUES = 3e8
_NARROWEST = 1e-3  # width of a line, in 1/T
_CELL = np.log(10) / CELLS_PER_DECADE


class CombFilters:
    """Filters of pulses that last `duration` seconds, on an even comb up to `reach` Hz.

    `filters_at` gives them at angular frequencies, as (probe, frequency), and `totals` is their
    2 ∫ F df. Lines are looked for up to `top` Hz.
    """

    def __init__(
        self,
        filters_at: Callable[[Array], Array],
        totals: Array,
        duration: float,
        top: float,
        reach: float,
    ) -> None:
        self.resolution, self.top, self.reach = 1 / duration, top, reach
        self.lowest = self.resolution / 10
        self.cutoffs = [reach, top + self.resolution / 2, top]
        self._spacing = self.resolution / _LINES_PER_CYCLE
        if len(totals) * reach / self._spacing > _MOST_FILTER_VALUES:
            raise InputError("a fit takes about 2,000 probes at most. Use fewer, or shorter ones.")
        self._frequency = np.arange(int(reach / self._spacing) + 3) * self._spacing
        self._filters = filters_at(2 * np.pi * self._frequency)
        seen = 2 * self._spacing * self._filters.sum(axis=1, dtype=float)
        self._beyond = np.maximum(totals - seen, 0)

    def overlaps(self, component: Settings) -> Array:
        """The overlap of each probe with this noise."""
        noise = NoiseSpectrum.from_settings([component])
        variance = noise.comb(self._spacing, resolved=np.inf, highest=self.reach)[1]
        # Further out the sidelobes fall as 1/f², so each of these bands holds an equal share.
        outer = noise.band_average(self.reach / np.linspace(1, 1e-3, 9)).mean()
        near = self._filters[:, : len(variance)] @ variance.astype(self._filters.dtype)
        return near + self._beyond * outer

    def lines(self) -> tuple[Array, Array]:
        """Where to look for a narrow line, in Hz, and the (probe, line) filters there."""
        chosen = slice(4, int((self.top + 2 * self.resolution) / self._spacing), 4)
        return self._frequency[chosen], self._filters[:, chosen]

    def narrowest(self, centre: float) -> float:
        """The least width in Hz that a fit gives to a line."""
        return _NARROWEST * self.resolution

    def step(self, centre: float) -> float:
        """The step in Hz over which the slope by a line's centre is taken."""
        return self._spacing / 2


def probe_filters(probes: Waveforms, *, dephasing: bool) -> CombFilters:
    """F_Ω or F_Z of these probes, up to twice the top of their band."""
    rate, dt, top = probes.rabi_rate, probes.dt, probes.modulation_frequency.max()

    def filters_at(omega: Array) -> Array:
        if dephasing:
            return np.array([dephasing_filter(samples, dt, omega) for samples in rate])
        filters = np.empty((len(rate), len(omega)), float if len(rate) < 500 else np.float32)
        for rows in row_slices(len(rate), len(omega), 2**21):
            filters[rows] = amplitude_filters(rate[rows], dt, omega)
        return filters

    totals = np.full(len(rate), probes.duration) if dephasing else total_response(rate, dt)
    reach = min(2 * top + 4 / probes.duration, 0.5 / dt)
    return CombFilters(filters_at, totals, probes.duration, top, reach)


class SequenceFilters:
    """The same for the sequences of decay curves, whose cells are log-spaced."""

    def __init__(self, data: Coherence) -> None:
        duration = data.sequences.duration[data.used]
        self._edges, self._centres, self._weights = (
            data.edges,
            data.centres,
            data.weights[data.used],
        )
        self.resolution, self.lowest = 1 / np.median(duration), 0.1 / duration.max()
        self.top = max(data.sequences.modulation_frequency.max(), 1 / duration.min())
        self.reach = 30 * self.top  # past which lies under 2% of any filter
        self.cutoffs = [self.reach]

    def overlaps(self, component: Settings) -> Array:
        return self._weights @ NoiseSpectrum.from_settings([component]).band_average(self._edges)

    def lines(self) -> tuple[Array, Array]:
        chosen = np.flatnonzero((self._centres > self.lowest) & (self._centres < 5 * self.top))[::2]
        return self._centres[chosen], self._weights[:, chosen] / (2 * np.diff(self._edges)[chosen])

    def narrowest(self, centre: float) -> float:
        return max(_CELL * centre, _NARROWEST * self.lowest)

    step = narrowest


Filters = CombFilters | SequenceFilters
