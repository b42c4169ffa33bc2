"""Probe waveforms with their measured counts, from which a spectrum or a noise model is found."""

from dataclasses import dataclass, replace
from typing import Self

from qcns.datasets.probabilities import Probabilities
from qcns.datasets.scratch import NO_SCRATCH, Scratch
from qcns.datasets.spectrum import Spectrum, beside_truth
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.reconstruction.fit.rabi import RabiResult, probes_as_seen
from qcns.reconstruction.fit.references import ContrastError, calibrate
from qcns.reconstruction.model.calibration import Calibration, stated_calibration
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import Response, bin_response

_UNUSED_REFERENCES = (
    "the reference rows have too few shots to show the readout's contrast, so they are left out, "
    "and the simulated readout error is used. Raise simulation.shots"
)


@dataclass(frozen=True)
class CountedProbes:
    """Probe waveforms with their measured results, calibrated and ready to give a noise spectrum.

    The `waveforms` are the probes as the qubit saw them, and `response` has each one's sensitivity
    to each frequency bin. `probabilities` are the measured survival probabilities. `qubit` is the
    calibration from the measurements with no drive, and `rabi` is any measurement of the drive's
    gain.
    """

    waveforms: Waveforms
    response: Response
    probabilities: Probabilities
    qubit: Calibration
    rabi: RabiResult | None

    @classmethod
    def of(
        cls,
        played: Waveforms,
        probabilities: Probabilities,
        bin_width: float,
        bins: int,
        response: Response | None = None,
        scratch: Scratch = NO_SCRATCH,
        *,
        is_simulated: bool = False,
    ) -> Self:
        """Calibrate the qubit and the drive from the `played` waveforms' survival `probabilities`.

        The waveforms' sensitivity to `bins` frequency bins of `bin_width` Hz is computed too. If
        that is given as `response`, it is reused unless the drive's hardware changed the waveforms.
        `scratch` is a cache for the Ramsey fit.

        If the measurements with no drive show no readout contrast, a `ContrastError` is raised,
        since a lab may have mixed up its + and − states. If `is_simulated`, those measurements are
        left out instead, and the known readout error is used.
        """
        try:
            qubit = calibrate(probabilities, scratch)
        except ContrastError:
            if not is_simulated:
                raise
            qubit = replace(stated_calibration(probabilities.readout), readout="simulated")
            warnings = (*probabilities.warnings, _UNUSED_REFERENCES)
            probabilities = replace(probabilities, warnings=warnings)
        seen, rabi = probes_as_seen(played, probabilities, qubit)
        if response is None or seen is not played:
            response = bin_response(seen, bin_width, bins)
        return cls(seen, response, probabilities, qubit, rabi)

    def spectrum(self, shown: int, simulated: Survival | None) -> Spectrum:
        """Reconstruct the noise spectrum, and return its first `shown` bins.

        If the counts came from the simulation `simulated`, the true spectrum is added.
        """
        spectrum = reconstruct(self.response, self.probabilities, self.rabi, self.qubit)
        spectrum = spectrum.first_bins(shown)
        if simulated and "amplitude_noise" in simulated.settings:
            return beside_truth(spectrum, simulated)
        return spectrum
