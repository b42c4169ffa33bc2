"""A gate's error from a noise model, such as a power law, that was fitted to measured data.

The error comes from the overlap 2 ∫ S F df of the model's spectrum S with the gate's filter F.
"""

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
    """One noise as a model from a `fit`, such as a power law, for working out a gate's error.

    `binned` is the spectrum of the same data in frequency bins. The model is used up to its cutoff
    frequencies. If a Ramsey curve has measured the dephasing below the bins, the model is used only
    from the lowest bin upward.

    Above the bins and the cutoffs, the extrapolation of `binned` is added, unless the user gave the
    cutoffs. The error bar allows for that extrapolated noise in either case.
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
        """The frequency in Hz above which every term of the fitted noise model is cut off."""
        return self._noise.cutoff

    def overlap(self, gate_filter: Filter) -> Overlap:
        """The integral 2 ∫ S F df of the fitted noise spectrum S with a gate's filter function F.

        It is the gate's entanglement infidelity from this noise. The result holds it with and
        without an extrapolation to higher frequencies, and with its errors.
        """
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
        """The fitted noise spectrum's mean in each band between positive `edges` in Hz.

        It is extrapolated above the model's cutoff frequency, unless the user gave that cutoff.
        """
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
        """Whether the user gave the noise model's terms, and so the frequencies where they end.

        If not, qcns chose those frequencies, and the true noise may continue above them.
        """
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
        """The lowest frequency in Hz at which the fitted noise model adds to a gate's error.

        It is 0, unless a Ramsey curve measured the noise below the spectrum's frequency bins. Then
        it is the start of the lowest measured bin, so that no noise is counted twice.
        """
        return self.binned.band[0] if self.binned.has_slow_part else 0.0

    @cached_property
    def _end(self) -> float:
        """The frequency in Hz above which an extrapolation replaces the fitted noise model.

        It is the cutoff of the model's term that is largest at the highest measured frequency, and
        is never below that frequency.
        """
        top_of_band = self.band_end * np.array([1 / _SAME_FREQUENCY, 1])
        largest = max(self._noise.components, key=lambda part: part.band_power(top_of_band)[0])
        if not largest.band_power(top_of_band)[0]:
            return self.band_end
        return max(largest.cutoff, self.band_end)

    def _overlaps(self, gate_filter: Filter) -> Callable[[Settings], float]:
        """Return a function that gives 2 ∫ S F df for one term S of the noise model and a filter F.

        The function takes the term's settings, and F is the `gate_filter`. Low frequencies whose
        noise a Ramsey curve has measured are left out, since they are counted separately.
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
        """The derivative of a gate's error by each fitted parameter of the noise model.

        `overlap_of` gives the error 2 ∫ S F df from the settings of one term S of the model, and
        `parts` holds it for each term at the fitted values. Finite differences are used.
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
        """The systematic uncertainty of the gate error that the fitted noise model predicts.

        `parts` holds the gate error 2 ∫ S F df from each term S of the model. Each adds that value
        times the relative systematic error of the term's variance, or else of its level.
        """
        places = {name: place for place, name in enumerate(self.fit.parameter)}
        systematic = 0.0
        for number, overlap in enumerate(parts):
            prefix = f"{self._key}[{number}]"
            place = places.get(f"{prefix}.variance", places.get(f"{prefix}.level_per_hz"))
            if place is not None and self.fit.value[place]:
                systematic += overlap * self.fit.systematic[place] / self.fit.value[place]
        return systematic
