"""The overlaps of probes or of sequences with the config's noise models, as terms of the model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.coherence.joint.filters import CurveFilters, cell_centres
from qcns.datasets.settings import Settings
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.filters.first_order import amplitude_filters, dephasing_filter, total_response
from qcns.noise.models import free_keys
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit.readings import Slopes, Term, Values

_LINES_PER_CYCLE = 32  # on each 1/T, which places a narrow line's overlaps to a part in 1,000
_MOST_FILTER_VALUES = 3e8
_CELLS_THAT_RESOLVE = 40  # across the six widths of a line; a narrower one gets its own bands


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

    def step(self, component: Settings) -> float:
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
    """Filters of decay curves, on log-spaced cells. A narrow line gets bands of its own."""

    def __init__(self, filters: CurveFilters) -> None:
        self._filters, sequences = filters, filters.sequences
        seeing = sequences.dephases() & (sequences.duration > 0)
        duration = sequences.duration[seeing]
        self.resolution, self.lowest = 1 / np.median(duration), 0.1 / duration.max()
        self.top = max(filters.peaks.max(), 1 / duration.min())
        self.reach = 30 * self.top  # past which lies under 2% of any filter
        self.cutoffs = [self.reach]

    def overlaps(self, component: Settings) -> Array:
        """The overlap of each sequence with this noise."""
        noise, edges = NoiseSpectrum.from_settings([component]), self._filters.edges
        levels = noise.band_average(edges)
        if not len(own := noise.edges_about_lines()[2:-2]):
            return self._filters.weights @ levels
        first, last = np.searchsorted(edges, own[[0, -1]]).clip(1, len(edges) - 1) - [1, 0]
        if last - first > _CELLS_THAT_RESOLVE or own[-1] > edges[-1]:
            return self._filters.weights @ levels
        own, levels[first:last] = np.union1d(own, edges[first : last + 1]), 0
        core = self._filters.sequences.weights(own) @ noise.band_average(own)
        return self._filters.weights @ levels + core

    def lines(self) -> tuple[Array, Array]:
        """Where to look for a narrow line, in Hz, and the (sequence, line) filters there."""
        edges, weights = self._filters.edges, self._filters.weights
        centres = cell_centres(edges)
        chosen = np.flatnonzero((centres > self.lowest) & (centres < self.reach))
        return centres[chosen], weights[:, chosen] / (2 * np.diff(edges)[chosen])

    def step(self, component: Settings) -> float:
        """The step in Hz over which the slope by a line's centre is taken."""
        return max(self.lowest / 10, component.get("width_mhz", 0) * 1e6 / 50)


Filters = CombFilters | SequenceFilters


def slope_by(filters: Filters, component: Settings, key: str, at: Array | None = None) -> Array:
    """The derivative of a component's overlaps by one of its keys.

    It is a central difference, or a cheaper forward one if the overlaps `at` the value are given.
    """
    if key == "level_per_hz":
        return filters.overlaps({**component, key: 1.0})
    value = component[key]
    step = 1e-3 * abs(value) or 1e-12
    if key == "center_mhz":
        step = filters.step(component) / 1e6 / (1 if at is None else 20)
    elif not key.endswith("_mhz"):
        step = 1e-4 * max(abs(value), 1)
    above = filters.overlaps({**component, key: value + step})
    if at is not None:
        return (above - at) / step
    return (above - filters.overlaps({**component, key: value - step})) / (2 * step)


def noise_term(filters: Filters, noise: str, components: Sequence[Settings]) -> Term:
    """The overlaps of some components, as a term. The parameters are named as `noise[0].key`."""

    def overlaps(values: Values) -> tuple[Array, Slopes]:
        total, slopes = np.zeros(1), {}
        for at, component in enumerate(with_values(noise, components, values)):
            unit = filters.overlaps(component | {"level_per_hz": 1.0})
            total = total + (own := component["level_per_hz"] * unit)
            for key in free_keys(component):
                slope = unit if key == "level_per_hz" else slope_by(filters, component, key, own)
                slopes[f"{noise}[{at}].{key}"] = slope[:, None]
        return total, slopes

    return overlaps


def with_values(noise: str, components: Sequence[Settings], values: Values) -> list[dict[str, Any]]:
    """The components, with each key for which there is a parameter set to its value."""
    return [
        {
            k: float(values[n][0]) if (n := f"{noise}[{at}].{k}") in values else v
            for k, v in x.items()
        }
        for at, x in enumerate(components)
    ]
