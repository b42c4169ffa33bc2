"""Splits a simulated spectrum's error into the estimator's bias and the effect of dephasing."""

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
    """How a simulated spectrum differs from the true one, in the bins that `scored_bins` selects.

    All values are relative to the true spectrum. `error`, (bin,), is the reconstructed spectrum
    minus the true one. `bias`, (bin,), is the error that the same probes and estimator make with no
    detuning or dephasing. `slopes`, (bin, probe), is the derivative of the error by each overlap.
    """

    error: Array
    bias: Array
    slopes: Array

    @property
    def shift(self) -> Array:
        """The part of the spectrum's relative error that detuning and dephasing cause: (bin,)."""
        return self.error - self.bias


def deviation_of(
    spectrum: SimulatedSpectrum, true_overlap: Array, response: Response, estimator: str
) -> Deviation:
    """Compare a simulated spectrum with the true one, for the estimator `linear` or `log_ratio`.

    `true_overlap` is I_Ω of each probe. The bias needs no simulation. It comes from a fit to what
    the estimator gives for Gaussian amplitude noise alone, which for `log_ratio` is I_Ω itself.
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
