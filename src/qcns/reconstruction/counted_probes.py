"""Counts beside the probes that gave them: the one way from those to a spectrum or a fit."""

from dataclasses import dataclass, replace
from typing import Self

from qcns.datasets.probabilities import Probabilities
from qcns.datasets.scratch import NO_SCRATCH, Scratch
from qcns.datasets.spectrum import Spectrum, beside_truth
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.reconstruction.fit.rabi import RabiResult, as_seen
from qcns.reconstruction.fit.references import ContrastError, calibrate
from qcns.reconstruction.model.calibration import Calibration, stated_calibration
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import Response, bin_response

_UNUSED_REFERENCES = (
    "the reference rows have too few shots to show the readout's contrast, so they are left out, "
    "and the simulated readout error is used. Raise simulation.shots"
)


@dataclass(frozen=True)
class Measured:
    """The `waveforms` and their `response` are as the qubit saw them."""

    waveforms: Waveforms
    response: Response
    probabilities: Probabilities
    qubit: Calibration
    rabi: RabiResult | None

    @classmethod
    def of(
        cls,
        played: Waveforms,
        found: Probabilities,
        bin_width: float,
        bins: int,
        response: Response | None = None,
        scratch: Scratch = NO_SCRATCH,
        *,
        is_simulated: bool = False,
    ) -> Self:
        """A `response` of the played probes is used again, if the qubit saw just those.

        References that show no contrast are refused, since a lab may have mixed up its signs. But
        counts that are simulated have the right signs and a known readout, so they do without.
        """
        try:
            qubit = calibrate(found, scratch)
        except ContrastError:
            if not is_simulated:
                raise
            qubit = replace(stated_calibration(found.readout), readout="simulated")
            found = replace(found, warnings=(*found.warnings, _UNUSED_REFERENCES))
        seen, rabi = as_seen(played, found, qubit)
        if response is None or seen is not played:
            response = bin_response(seen, bin_width, bins)
        return cls(seen, response, found, qubit, rabi)

    def spectrum(self, shown: int, simulated: Survival | None) -> Spectrum:
        """The first `shown` bins, with the truth beside them if the counts were `simulated`."""
        spectrum = reconstruct(self.response, self.probabilities, self.rabi, self.qubit)
        if simulated and "amplitude_noise" in simulated.settings:
            return beside_truth(spectrum.first_bins(shown), simulated)
        return spectrum.first_bins(shown)
