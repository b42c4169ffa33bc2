"""The error of one simulated spectrum, as the estimator's bias plus the effect of dephasing."""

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
    """Differences of spectra in the `scored_bins`, each over the true level: (bin,).

    `error` is the spectrum less the true one. `bias` is the same for the spectrum that these probes
    and this estimator give with no detuning or dephasing. `gain` is the change of the error with
    each probe's overlap: (bin, probe).
    """

    error: Array
    bias: Array
    gain: Array

    @property
    def shift(self) -> Array:
        """What the detuning and the dephasing add to the error."""
        return self.error - self.bias


def deviation_of(
    spectrum: SimulatedSpectrum, true_overlap: Array, response: Response, estimator: str
) -> Deviation:
    """The deviation by `linear` or `log_ratio`. `true_overlap` is I_Ω of each probe.

    The spectrum with no dephasing needs no simulation. It is fitted to the closed form of each
    estimator for Gaussian amplitude noise, which for `log_ratio` is I_Ω itself.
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
        gain=fit.gain[scored] / truth[:, None],
    )


def rms(values: Array) -> Array:
    """The root mean square over the last axis."""
    return np.asarray(np.sqrt(np.mean(values**2, axis=-1)))
