"""A noise model that was fitted, and its overlap with a gate's filter."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.fit import Fit
from qcns.datasets.settings import Settings
from qcns.gates.binned_noise import BinnedNoise
from qcns.gates.filters import Filter
from qcns.gates.overlaps import Overlap
from qcns.noise.models import free_keys
from qcns.noise.spectrum import NoiseSpectrum
from qcns.reconstruction.bins.bias import BOUND

_SLOPE_STEP = 1e-4  # of a parameter, over which an overlap's derivative is taken
_SMALLEST_STEP = 1e-12  # for a parameter that is zero
_SLOW_BANDS = np.geomspace(1e-3, 1, 25)  # their edges, as shares of the measured band's lowest
_SAME_FREQUENCY = 1.001  # the ratio within which two edges differ only by rounding


@dataclass(frozen=True, eq=False)
class FittedNoise:
    """The model of one noise in a `fit`, beside the `binned` noise of the same data.

    The model counts up to its cutoffs. Where a Ramsey curve has measured the slow dephasing, it
    counts only from the band up. Above the band and the cutoffs, the noise goes on as for bins,
    unless the user gave those cutoffs. The error allows for that noise in either case.
    """

    fit: Fit
    binned: BinnedNoise

    is_known = True

    @property
    def band_end(self) -> float:
        return self.binned.band_end

    @property
    def reach(self) -> float:
        return self._noise.cutoff

    def overlap(self, gate_filter: Filter) -> Overlap:
        overlap_of = self._overlaps(gate_filter)
        parts = [overlap_of(component) for component in self._components]
        value = sum(parts)
        stderr = float(np.linalg.norm(self.fit.variation @ self._slopes(overlap_of, parts)))
        systematic = self._systematic(parts)

        relaxation = self.binned.relaxation_level
        in_bins = gate_filter.weights(self.fit.edge)
        bands = self.binned.bands_of(gate_filter, in_bins)
        weights = in_bins * self.binned.is_constrained
        in_band = weights @ (self._noise.band_average(self.fit.edge) - relaxation).clip(0)
        of_model = value
        if relaxation:
            modelled = bands.above(self._start).total - bands.above(self._end).total
            of_model = max(value - relaxation * modelled, 0)
        measured = min(float(in_band), of_model)

        extrapolation = of_model + self.binned.overlap_above(bands, self._end)[0]
        # The model may lack a floor that the data allow, so their own error counts above the band.
        _, above_stderr = self.binned.overlap_above(bands, self.band_end)
        of_outside = math.hypot(above_stderr, BOUND * (extrapolation - measured))
        if of_outside == math.inf and self._has_stated_cutoffs:  # for instant pulses
            of_outside = BOUND * (of_model - measured)
        return Overlap(
            measured=measured,
            value=value,
            stderr=stderr,
            systematic=systematic,
            extrapolation=extrapolation,
            estimate=of_model if self._has_stated_cutoffs else extrapolation,
            estimate_error=math.hypot(stderr, systematic, of_outside),
            left_open=math.hypot(stderr, systematic),
            outside_share=self.binned.outside_share(gate_filter, in_bins, bands),
        )

    def band_average(self, edges: Array) -> Array:
        """The level that the estimate takes in each band between positive `edges` in Hz."""
        levels = (self._noise.band_average(edges) - self.binned.relaxation_level).clip(0)
        levels *= edges[1:] > self._start * _SAME_FREQUENCY
        if self._has_stated_cutoffs:
            return levels
        return levels + self.binned.band_average_above(edges, self._end)

    @property
    def _key(self) -> str:
        return f"{self.binned.kind}_noise"

    @property
    def _has_stated_cutoffs(self) -> bool:
        """Whether the fit started from the user's components. If not, qcns chose the cutoffs."""
        key = "fit" if self.binned.kind == "amplitude" else "fit_dephasing"
        return bool(self.fit.settings.get("measurement", {}).get(key))

    @cached_property
    def _components(self) -> list[dict[str, Any]]:
        return self.fit.noises()[self._key]

    @cached_property
    def _noise(self) -> NoiseSpectrum:
        return NoiseSpectrum.from_settings(self._components)

    @property
    def _start(self) -> float:
        """The frequency in Hz from which the model counts."""
        return self.binned.band[0] if self.binned.has_slow_part else 0.0

    @cached_property
    def _end(self) -> float:
        """The frequency in Hz from which the noise goes on, which is never within the band.

        It is the cutoff of the component that is largest at the top of the band.
        """
        top_of_band = self.band_end * np.array([1 / _SAME_FREQUENCY, 1])
        largest = max(self._noise.components, key=lambda x: x.band_power(top_of_band)[0])
        if not largest.band_power(top_of_band)[0]:
            return self.band_end
        return max(largest.cutoff, self.band_end)

    def _overlaps(self, gate_filter: Filter) -> Callable[[Settings], float]:
        """The function that gives a component's overlap from the model's start upwards."""
        whole_of = gate_filter.overlaps(self._noise)
        if not self._start:
            return whole_of
        slow_edges = np.append(0, _SLOW_BANDS * self._start)
        slow_weights = gate_filter.weights(slow_edges)

        def overlap_of(component: Settings) -> float:
            slow = slow_weights @ NoiseSpectrum.from_settings([component]).band_average(slow_edges)
            return max(whole_of(component) - slow, 0)

        return overlap_of

    def _slopes(self, overlap_of: Callable[[Settings], float], parts: list[float]) -> Array:
        """The overlap's derivative by each parameter. `parts` holds each component's overlap."""
        names = list(self.fit.parameter)
        slopes = np.zeros(len(names))
        for number, component in enumerate(self._components):
            for key in free_keys(component):
                step = _SLOPE_STEP * abs(component[key]) or _SMALLEST_STEP
                moved = overlap_of(component | {key: component[key] + step})
                place = names.index(f"{self._key}[{number}].{key}")
                slopes[place] = (moved - parts[number]) / step
        return slopes

    def _systematic(self, parts: list[float]) -> float:
        """Each component's overlap, times the relative bias of its variance or else its level."""
        places = {name: place for place, name in enumerate(self.fit.parameter)}
        systematic = 0.0
        for number, overlap in enumerate(parts):
            prefix = f"{self._key}[{number}]"
            place = places.get(f"{prefix}.variance", places.get(f"{prefix}.level_per_hz"))
            if place is not None and self.fit.value[place]:
                systematic += overlap * self.fit.systematic[place] / self.fit.value[place]
        return systematic
