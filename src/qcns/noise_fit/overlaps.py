"""Integrate a noise model's spectrum S against filter functions F, as the overlap 2 ∫ S F df.

`CombFilters` is for drive pulses that probe the noise, and `SequenceFilters` is for the pulse
sequences of decay curves. Both have these attributes, all in Hz:

- `resolution` is the width of a filter's main peak.
- `lowest` is the lowest frequency that the filters can tell from DC.
- `top` is the highest main peak, and `reach` is how far the filters are computed.
- `cutoffs` are the frequencies at which a proposed noise model may end.
"""

from collections.abc import Callable

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.coherence.joint.filters import CurveFilters, cell_centres
from qcns.datasets.settings import Settings
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.filters.first_order import amplitude_filters, dephasing_filter, total_response
from qcns.noise.spectrum import NoiseSpectrum

_LINES_PER_CYCLE = 32  # on each 1/T, which places a narrow line's overlaps to a part in 1,000
_SEARCH_STRIDE = 4  # a search for a line tries every fourth frequency of the comb
# Past the comb the sidelobes fall as 1/f², so bands that are even in 1/f hold equal shares of a
# filter. These are their edges, as the comb's reach over the frequency.
_OUTER_BANDS = np.linspace(1, 1e-3, 9)

_CELLS_THAT_RESOLVE = 40  # across the six widths of a line; a narrower one gets its own bands
_SEQUENCE_REACH = 30  # times the highest main peak, past which lies under 2% of any filter

# Limits on memory
_MOST_FILTER_VALUES = 3e8
_VALUES_AT_ONCE = 2**21
_FEWEST_IN_SINGLE_PRECISION = 500  # probes, from which the filters are stored as float32


class CombFilters:
    """The filter functions of pulses of `duration` seconds, at even steps from 0 to `reach` Hz.

    They serve to integrate many trial noise spectra quickly, during a fit. `filters_at` computes
    the filters F at angular frequencies, as (pulse, frequency). `totals` is each filter's 2 ∫ F df
    over all frequencies. Peaks of the noise are looked for up to about `top` Hz.
    """

    def __init__(
        self,
        filters_at: Callable[[Array], Array],
        totals: Array,
        duration: float,
        top: float,
        reach: float,
    ) -> None:
        self.resolution = 1 / duration
        self.lowest = self.resolution / 10
        self.top = top
        self.reach = reach
        self.cutoffs = [reach, top + self.resolution / 2, top]

        self._spacing = self.resolution / _LINES_PER_CYCLE
        if len(totals) * reach / self._spacing > _MOST_FILTER_VALUES:
            raise InputError(
                "the probes are too many or too long for the fit of a noise model, as the filter "
                f"functions of these {len(totals):,} pulses would need too much memory. A fit "
                "takes about 2,000 probes at most. Use fewer probes (the setting 'frequencies') or "
                "shorter ones ('samples'), or run qcns reconstruct for a spectrum with no model."
            )
        # A noise's own comb may end up to two steps past the reach.
        self._frequency = np.arange(int(reach / self._spacing) + 3) * self._spacing
        self._filters = filters_at(2 * np.pi * self._frequency)
        on_comb = 2 * self._spacing * self._filters.sum(axis=1, dtype=float)
        self._response_beyond = np.maximum(totals - on_comb, 0)

    def overlaps(self, component: Settings) -> Array:
        """The integral 2 ∫ S F df for each probe pulse, whose filter function is F.

        S is the spectrum of one `component` of a noise model, such as a power law.
        """
        noise = NoiseSpectrum.from_settings([component])
        _, variance = noise.comb(self._spacing, resolved=np.inf, highest=self.reach)
        on_comb = self._filters[:, : len(variance)] @ variance.astype(self._filters.dtype)
        level_beyond = noise.band_average(self.reach / _OUTER_BANDS).mean()
        return on_comb + self._response_beyond * level_beyond

    def line_candidates(self) -> tuple[Array, Array]:
        """The frequencies in Hz at which to look for a narrow noise peak, and the filters there.

        The second result is each probe pulse's filter function, as (probe, frequency).
        """
        stop = int((self.top + 2 * self.resolution) / self._spacing)
        chosen = slice(_SEARCH_STRIDE, stop, _SEARCH_STRIDE)
        return self._frequency[chosen], self._filters[:, chosen]

    def centre_step(self, line: Settings) -> float:
        """A shift in Hz of a noise peak's centre that is small enough for a numerical derivative.

        It is half the step of the filter functions' frequency grid, whatever the peak `line` is.
        """
        return self._spacing / 2


def probe_filters(probes: Waveforms, *, dephasing: bool) -> CombFilters:
    """Tabulate the filter functions of the drive pulses `probes`, for the fit of a noise model.

    They are the filters for dephasing noise if `dephasing` is true, and otherwise for amplitude
    noise. The table reaches about twice the highest modulation frequency of any probe.
    """
    rabi_rate = probes.rabi_rate
    dt = probes.dt

    def dephasing_filters_at(omega: Array) -> Array:
        return np.array([dephasing_filter(samples, dt, omega) for samples in rabi_rate])

    def amplitude_filters_at(omega: Array) -> Array:
        dtype = float if len(rabi_rate) < _FEWEST_IN_SINGLE_PRECISION else np.float32
        filters = np.empty((len(rabi_rate), len(omega)), dtype)
        for rows in row_slices(len(rabi_rate), len(omega), _VALUES_AT_ONCE):
            filters[rows] = amplitude_filters(rabi_rate[rows], dt, omega)
        return filters

    top = probes.modulation_frequency.max()
    nyquist = 0.5 / dt
    reach = min(2 * top + 4 / probes.duration, nyquist)
    if dephasing:
        totals = np.full(len(rabi_rate), probes.duration)  # as 2 ∫ F_Z df = T for any probe
        return CombFilters(dephasing_filters_at, totals, probes.duration, top, reach)
    totals = total_response(rabi_rate, dt)
    return CombFilters(amplitude_filters_at, totals, probes.duration, top, reach)


class SequenceFilters:
    """The filter functions of the pulse sequences, such as echo or CPMG, behind decay curves.

    They are integrated over log-spaced intervals of frequency, called cells, so that a fit can
    quickly predict the decay that a trial noise spectrum causes.
    """

    def __init__(self, filters: CurveFilters) -> None:
        self._filters = filters
        sequences = filters.sequences
        duration = sequences.duration[sequences.dephases() & (sequences.duration > 0)]
        self.resolution = 1 / np.median(duration)
        self.lowest = 0.1 / duration.max()
        self.top = max(filters.peaks.max(), 1 / duration.min())
        self.reach = _SEQUENCE_REACH * self.top
        self.cutoffs = [self.reach]

    def overlaps(self, component: Settings) -> Array:
        """The integral 2 ∫ S F df for each pulse sequence, whose filter function is F.

        S is the spectrum of one `component` of a noise model. A peak that is too narrow for the
        stored frequency grid is integrated on a finer grid of its own.
        """
        noise = NoiseSpectrum.from_settings([component])
        edges = self._filters.edges
        levels = noise.band_average(edges)
        line_edges = noise.edges_about_lines()[2:-2]  # the cells suffice for the far wings
        if not len(line_edges):
            return self._filters.weights @ levels

        # The line lies between edges[first] and edges[last].
        ends = np.searchsorted(edges, line_edges[[0, -1]]).clip(1, len(edges) - 1)
        first = ends[0] - 1
        last = ends[1]
        if last - first > _CELLS_THAT_RESOLVE or line_edges[-1] > edges[-1]:
            return self._filters.weights @ levels
        fine_edges = np.union1d(line_edges, edges[first : last + 1])
        near_line = self._filters.sequences.weights(fine_edges) @ noise.band_average(fine_edges)
        levels[first:last] = 0
        return self._filters.weights @ levels + near_line

    def line_candidates(self) -> tuple[Array, Array]:
        """The frequencies in Hz at which to look for a narrow noise peak, and the filters there.

        The second result is each pulse sequence's filter function, as (sequence, frequency).
        """
        edges = self._filters.edges
        centres = cell_centres(edges)
        chosen = np.flatnonzero((centres > self.lowest) & (centres < self.reach))
        # A cell's weight is 2 ∫ F df over the cell.
        return centres[chosen], self._filters.weights[:, chosen] / (2 * np.diff(edges)[chosen])

    def centre_step(self, line: Settings) -> float:
        """A shift in Hz of the centre of a noise peak, `line`, for a numerical derivative."""
        width = line.get("width_mhz", 0) * 1e6
        return max(self.lowest / 10, width / 50)


Filters = CombFilters | SequenceFilters
