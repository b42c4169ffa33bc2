"""The terms of the paper's expansion beside the simulated 𝒫, as they are stored."""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.design.waveforms import frequency_variable, probe_variable
from qcns.storage.records import Record, variable

_TERM = "scenario probe"


@dataclass(frozen=True, kw_only=True, eq=False)
class Expansion(Record):
    """𝒫 ≈ I_Ω − I_Ω² − I_Ω I_Z/3 + ⟨a₁⁽²⁾²⟩, for a few probes of one family."""

    title = "Terms of the perturbative expansion"
    scenario: Array = variable("scenario", "1", "name of the scenario")
    detuning: Array = variable("scenario", "rad/s", "static detuning")
    t2: Array = variable("scenario", "s", "T2 of the dephasing noise; infinite without it")
    dephasing_psd_dc: Array = variable("scenario", "rad^2/s", "dephasing spectrum at 0 Hz")
    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    amplitude_overlap: Array = variable("probe", "1", "I_Omega")
    dephasing_overlap: Array = variable(_TERM, "1", "I_Z")
    second_order: Array = variable(_TERM, "1", "mean square of a_1^(2)")
    amplitude_term: Array = variable("probe", "1", "I_Omega^2")
    cross_term: Array = variable(_TERM, "1", "I_Omega I_Z / 3")
    predicted: Array = variable(_TERM, "1", "the paper's expansion of the linear estimate")
    simulated: Array = variable(_TERM, "1", "linear estimate (1 + P1 - P2 - P3)/2")
    simulated_stderr: Array = variable(_TERM, "1", "standard error of the linear estimate")

    def nearest(self, frequency: float) -> int:
        """The position of the probe whose modulation is nearest to `frequency` in Hz."""
        return int(np.abs(self.modulation_frequency - frequency).argmin())
