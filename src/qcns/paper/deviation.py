"""Split the error of a spectrum that was reconstructed from simulated data into two parts.

One is the bias that the analysis has by itself, and the other is caused by detuning or dephasing.
"""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.spectrum import SimulatedSpectrum, scored_bins
from qcns.paper.linear import undisturbed_estimate
from qcns.reconstruction.inversion import invert
from qcns.reconstruction.response import Response

_SMALLEST_STDERR = 1e-5  # as a share of the largest overlap; it keeps the weights finite


@dataclass(frozen=True)
class Deviation:
    """How a noise spectrum that was reconstructed from simulated data differs from the true one.

    All values are relative to the true spectrum, in the frequency bins that hold noise, but for
    those at the band's upper edge. `error` is the reconstructed spectrum minus the true one. `bias`
    is the error that the same analysis makes with no detuning or dephasing. `slopes`, (bin, probe),
    is the derivative of the error by the value that each probe pulse measured.
    """

    error: Array
    bias: Array
    slopes: Array

    @property
    def shift(self) -> Array:
        """The part of a reconstructed spectrum's relative error that is due to dephasing.

        It includes the effect of a static detuning, and has one value for each frequency bin.
        """
        return self.error - self.bias


def deviation_of(
    spectrum: SimulatedSpectrum, true_overlap: Array, response: Response, estimator: str
) -> Deviation:
    """The relative error of a `spectrum` from simulated data, and its bias without dephasing.

    Each probe pulse measures an overlap, the integral of the noise spectrum times its filter
    function. `true_overlap` has the exact values, and `response` maps a binned spectrum to them.
    `estimator` names the formula that gave the overlaps from the probabilities: "linear" or
    "log_ratio". The bias needs no simulation, as each formula's result for Gaussian amplitude noise
    alone is known exactly.
    """
    undisturbed = true_overlap[~response.is_check]
    if estimator == "linear":
        undisturbed = undisturbed_estimate(undisturbed)
    # The weights count only where a bin is held at zero. Only `linear` has one for every probe.
    stderr = spectrum.overlap_stderr[spectrum.row("linear")]
    stderr = np.maximum(stderr, _SMALLEST_STDERR * undisturbed.max())
    probes = response.to_amplitude_noise()
    fit = invert(probes.response, probes.above, undisturbed, stderr)

    scored = scored_bins(spectrum.true_psd)
    truth = spectrum.true_psd[scored]
    return Deviation(
        error=spectrum.psd[spectrum.row(estimator), scored] / truth - 1,
        bias=fit.psd[scored] / truth - 1,
        slopes=fit.inverse_response[scored] / truth[:, None],
    )


def rms(values: Array) -> Array:
    """The root mean square over the last axis."""
    return np.asarray(np.sqrt(np.mean(values**2, axis=-1)))
