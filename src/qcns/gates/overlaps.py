"""The overlap 2 ∫ S F df of a noise spectrum S with a gate's filter function F.

It is the gate's entanglement infidelity from that noise. This module has the simplest case, a
spectrum that the user stated. `binned_noise` and `fitted_noise` have the measured spectra, with the
same methods.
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
    """The overlap 2 ∫ S F df of one noise spectrum S with one gate's filter F, with its errors.

    - `measured`: the part within the band of the data
    - `value`: the overlap with no extrapolation, over all the bins or up to a model's cutoffs
    - `stderr` and `systematic`: the errors of `value`
    - `extrapolation`: the overlap if the noise continues to higher frequencies
    - `estimate`: the `extrapolation`, unless the user has said where the noise ends
    - `estimate_error`: the whole error of `estimate`
    - `ranking_error`: a rough error of `value`, used only to choose between several results
    - `outside_share`: the share of the filter that was not measured
    """

    measured: float
    value: float
    stderr: float
    systematic: float
    extrapolation: float
    estimate: float
    estimate_error: float
    ranking_error: float
    outside_share: float


@dataclass(frozen=True, eq=False)
class StatedNoise:
    """A noise spectrum that the user stated, which is taken as exact at all frequencies.

    `components` holds the settings of each of its terms, such as a power law or a Lorentzian.
    """

    components: Sequence[Settings]

    band_end = math.inf
    is_known = True

    @property
    def reach(self) -> float:
        """The frequency in Hz above which every term of the user's noise model is cut off."""
        return NoiseSpectrum.from_settings(self.components).cutoff

    def overlap(self, gate_filter: Filter) -> Overlap:
        """The integral 2 ∫ S F df of the user's noise spectrum S with a gate's filter function F.

        It is the gate's entanglement infidelity. Its errors are zero, since S is taken as exact.
        """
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
            ranking_error=0,
            outside_share=0,
        )

    def band_average(self, edges: Array) -> Array:
        """The stated noise's mean level in each band between neighbouring `edges` in Hz."""
        return NoiseSpectrum.from_settings(self.components).band_average(edges)
