"""The overlap of a noise with a gate's filter, and the simplest case: a noise that was stated.

`binned_noise` and `fitted_noise` have the measured noises, with the same methods.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.gates.filters import Filter
from qcns.noise.spectrum import NoiseSpectrum


class Overlap(NamedTuple):
    """The overlap of one noise with one filter.

    `measured` is the part within the band of the data. `value` goes as far as the result itself
    does: over the band for bins, and up to its cutoffs for a model. `stderr` and `systematic` are
    its errors. `extrapolation` is the whole if the noise goes on above that. It is also the
    `estimate`, unless the user has said where the noise ends. `estimate_error` is the whole error.
    `left_open` is a plain measure of the error of `value`, by which results are compared.
    `outside_share` is the share of the filter that was not measured.
    """

    measured: float
    value: float
    stderr: float
    systematic: float
    extrapolation: float
    estimate: float
    estimate_error: float
    left_open: float
    outside_share: float


@dataclass(frozen=True, eq=False)
class StatedNoise:
    """The `components` of a config. They have no errors, and they hold at all frequencies."""

    components: Sequence[Settings]

    band_end = math.inf
    is_known = True

    @property
    def reach(self) -> float:
        """The frequency in Hz up to which an overlap's `value` counts this noise."""
        return NoiseSpectrum.from_settings(self.components).cutoff

    def overlap(self, gate_filter: Filter) -> Overlap:
        overlap_of = gate_filter.overlaps(NoiseSpectrum.from_settings(self.components))
        value = sum(overlap_of(component) for component in self.components)
        return Overlap(
            measured=value,
            value=value,
            stderr=0,
            systematic=0,
            extrapolation=value,
            estimate=value,
            estimate_error=0,
            left_open=0,
            outside_share=0,
        )

    def band_average(self, edges: Array) -> Array:
        return NoiseSpectrum.from_settings(self.components).band_average(edges)
