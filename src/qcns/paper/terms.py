"""The expansion's terms for the scenarios that were simulated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.records import Record, variable
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms, frequency_variable, probe_variable
from qcns.noise.spectrum import NoiseSpectrum
from qcns.paper.perturbation import dephasing_terms

_LINEAR_WEIGHTS = np.array([0.5, -0.5, -0.5])  # 𝒫 = ½ + weights · (P₁, P₂, P₃)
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


def expand(
    waveforms: Waveforms,
    frequencies: Sequence[float],
    simulated: Mapping[str, Survival],
    dephasing_shape: NoiseSpectrum,
) -> Expansion:
    """Expand the probes nearest to `frequencies`, in Hz, in each of the `simulated` scenarios."""
    # The checks come last in a table. Their Rabi pulses, at 0 Hz, would be nearest to a low value.
    probes = waveforms.without_checks()
    rows = sorted({probes.nearest(frequency) for frequency in frequencies})
    runs = list(simulated.values())
    detuning, t2 = np.array([run.detuning for run in runs]), np.array([run.t2 for run in runs])
    scales = [dephasing_shape.with_t2(time).scale if np.isfinite(time) else 0.0 for time in t2]
    terms = [dephasing_terms(waveforms.rabi_rate[i], waveforms.dt, dephasing_shape) for i in rows]
    strengths = list(zip(detuning, scales, strict=True))
    dephasing = np.array([[probe.overlap(*both) for probe in terms] for both in strengths])
    second_order = np.array([[probe.second_order(*both) for probe in terms] for both in strengths])
    overlap = runs[0].amplitude_overlap[rows]

    errors = (
        np.sqrt(
            run.shot_stderr**2 @ _LINEAR_WEIGHTS**2
            + ((run.sampling_factor @ _LINEAR_WEIGHTS) ** 2).sum(axis=0)
        )
        for run in runs
    )
    lowest_band = np.array([0, 1e-6 / waveforms.duration])
    return Expansion(
        scenario=np.array(list(simulated)),
        detuning=detuning,
        t2=t2,
        dephasing_psd_dc=np.array(scales) * dephasing_shape.band_average(lowest_band),
        probe=waveforms.probe[rows],
        modulation_frequency=waveforms.modulation_frequency[rows],
        amplitude_overlap=overlap,
        dephasing_overlap=dephasing,
        second_order=second_order,
        amplitude_term=overlap**2,
        cross_term=overlap * dephasing / 3,
        predicted=overlap - overlap**2 - overlap * dephasing / 3 + second_order,
        simulated=np.array([0.5 + run.survival[rows] @ _LINEAR_WEIGHTS for run in runs]),
        simulated_stderr=np.array([error[rows] for error in errors]),
    )
