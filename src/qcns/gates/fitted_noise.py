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
from qcns.reconstruction.bins.bias import UNIFORM_SIGMA

_SLOPE_STEP = 1e-4  # of a parameter, over which an overlap's derivative is taken
_SMALLEST_STEP = 1e-12  # for a parameter that is zero
_SLOW_BANDS = np.geomspace(1e-3, 1, 25)  # edges below the measured band, over its lowest edge
_SAME_FREQUENCY = 1.001  # the ratio within which two edges differ only by rounding


@dataclass(frozen=True, eq=False)
class FittedNoise:
    """The fitted model of one noise in a `fit`, with the `binned` noise of the same data.

    The model counts up to its cutoffs. If a Ramsey curve has measured the slow dephasing, the model
    counts only from the start of the measured band. Above the band and the cutoffs, the noise is
    extrapolated as for bins, unless the user gave the cutoffs. The error allows for the
    extrapolated noise in either case.
    """

    fit: Fit
    binned: BinnedNoise

    is_known = True

    @property
    def band_end(self) -> float:
        """The highest measured frequency, in Hz."""
        return self.binned.band_end

    @property
    def reach(self) -> float:
        """The fitted model's highest cutoff, in Hz."""
        return self._noise.cutoff

    def overlap(self, gate_filter: Filter) -> Overlap:
        """The overlap 2 ∫ S F df of the fitted noise with a gate's filter, with its errors."""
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
        of_outside = math.hypot(above_stderr, UNIFORM_SIGMA * (extrapolation - measured))
        if of_outside == math.inf and self._has_stated_cutoffs:  # for instant pulses
            of_outside = UNIFORM_SIGMA * (of_model - measured)
        return Overlap(
            measured=measured,
            value=value,
            stderr=stderr,
            systematic=systematic,
            extrapolation=extrapolation,
            estimate=of_model if self._has_stated_cutoffs else extrapolation,
            estimate_error=math.hypot(stderr, systematic, of_outside),
            ranking_error=math.hypot(stderr, systematic),
            outside_share=self.binned.outside_share(gate_filter, in_bins, bands),
        )

    def band_average(self, edges: Array) -> Array:
        """The estimated noise level, extrapolation included, between positive `edges` in Hz."""
        levels = (self._noise.band_average(edges) - self.binned.relaxation_level).clip(0)
        is_counted = edges[1:] > self._start * _SAME_FREQUENCY
        levels *= is_counted
        if self._has_stated_cutoffs:
            return levels
        return levels + self.binned.band_average_above(edges, self._end)

    @property
    def _key(self) -> str:
        """The config's key for this noise: "amplitude_noise" or "dephasing_noise"."""
        return f"{self.binned.kind}_noise"

    @property
    def _has_stated_cutoffs(self) -> bool:
        """Whether the fit started from the user's components. If not, qcns chose the cutoffs."""
        key = "fit" if self.binned.kind == "amplitude" else "fit_dephasing"
        return bool(self.fit.settings.get("measurement", {}).get(key))

    @cached_property
    def _components(self) -> list[dict[str, Any]]:
        """The settings of each component of the fitted noise model."""
        return self.fit.noises()[self._key]

    @cached_property
    def _noise(self) -> NoiseSpectrum:
        """The spectrum of the fitted noise model."""
        return NoiseSpectrum.from_settings(self._components)

    @property
    def _start(self) -> float:
        """The frequency in Hz from which the fitted model counts.

        It is the start of the band if a Ramsey curve measured the noise below that, and otherwise
        0.
        """
        return self.binned.band[0] if self.binned.has_slow_part else 0.0

    @cached_property
    def _end(self) -> float:
        """The frequency in Hz at which extrapolation takes over from the fitted model.

        It is the cutoff of the component that is largest at the top of the measured band, and is
        never below the top of that band.
        """
        top_of_band = self.band_end * np.array([1 / _SAME_FREQUENCY, 1])
        largest = max(self._noise.components, key=lambda part: part.band_power(top_of_band)[0])
        if not largest.band_power(top_of_band)[0]:
            return self.band_end
        return max(largest.cutoff, self.band_end)

    def _overlaps(self, gate_filter: Filter) -> Callable[[Settings], float]:
        """Return a function that gives a noise component's overlap 2 ∫ S F df with a gate's filter.

        It leaves out the frequencies below `_start`, whose noise a Ramsey curve has measured.
        """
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
        """The derivative of the noise's overlap by each fitted parameter, by finite differences.

        `parts` holds the overlap of each component at the fitted values.
        """
        names = list(self.fit.parameter)
        slopes = np.zeros(len(names))
        for number, component in enumerate(self._components):
            for key in free_keys(component):
                step = (_SLOPE_STEP * abs(component[key])) or _SMALLEST_STEP
                moved = overlap_of(component | {key: component[key] + step})
                place = names.index(f"{self._key}[{number}].{key}")
                slopes[place] = (moved - parts[number]) / step
        return slopes

    def _systematic(self, parts: list[float]) -> float:
        """The systematic error of the fitted noise's overlap with a gate's filter.

        `parts` holds the overlap of each component of the noise model. Each adds its overlap times
        the relative systematic error of its variance, or else of its level.
        """
        places = {name: place for place, name in enumerate(self.fit.parameter)}
        systematic = 0.0
        for number, overlap in enumerate(parts):
            prefix = f"{self._key}[{number}]"
            place = places.get(f"{prefix}.variance", places.get(f"{prefix}.level_per_hz"))
            if place is not None and self.fit.value[place]:
                systematic += overlap * self.fit.systematic[place] / self.fit.value[place]
        return systematic
