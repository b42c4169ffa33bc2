"""Compare the simulated signals of probe pulses with the paper's perturbation series for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms, frequency_variable, probe_variable
from qcns.noise.spectrum import NoiseSpectrum
from qcns.paper.linear import linear_estimate, linear_stderr, undisturbed_estimate
from qcns.paper.perturbation import dephasing_terms
from qcns.paper.third_order import third_order
from qcns.qubit.conventions import Conventions

_TERM = "scenario probe"
_DC_BAND = 1e-6  # in units of 1/T: the mean of a spectrum below this stands for its value at 0 Hz


@dataclass(frozen=True, kw_only=True, eq=False)
class Expansion(Record):
    """The terms of the paper's series for a probe pulse's signal 𝒫, beside the simulated 𝒫.

    They are given for a few probes of one kind, at each simulated detuning or T2 (`scenario`). The
    series is 𝒫 ≈ I_Ω − I_Ω² − I_Ω I_Z/3 + ⟨a₁⁽²⁾²⟩. I_Ω and I_Z are the integrals of the amplitude
    noise and of the dephasing against their filter functions, and a₁⁽²⁾ is dephasing's second-order
    Magnus term. Adding `third_order` completes the series to the fourth order. That term is
    computed for a static detuning, so it is None with dephasing noise.
    """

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
    third_order: Array | None = variable(_TERM, "1", "2 <a_1^(1) a_1^(3)>", 5)

    def loss_to_detuning(self) -> Array:
        """How much detuning lowers each probe pulse's simulated signal of amplitude noise.

        The result is the exact signal with no detuning minus the simulated one, with a row for each
        simulated detuning and a column for each probe.
        """
        return undisturbed_estimate(self.amplitude_overlap) - self.simulated

    def simulated_factor(self, row: int) -> tuple[Array, Array]:
        """The factor c that the simulation gives for the term −c I_Ω I_Z in each probe's signal.

        I_Ω and I_Z are the integrals of the amplitude noise and of the dephasing against their
        filter functions. The paper's series has c = 1/3. `row` is the index of the simulated
        detuning. Returns c and its standard error, for each probe pulse.
        """
        product = 3 * self.cross_term[row]
        loss = self.loss_to_detuning()[row] + self.second_order[row]
        return loss / product, self.simulated_stderr[row] / product

    def largest_detuning(self, probe: int) -> float:
        """The detuning in rad/s above which the paper's perturbation series fails for a pulse.

        `probe` is the pulse's index. At that detuning, the series' small parameter is 1. That
        parameter is the detuning squared times the pulse's dephasing filter function at 0 Hz.
        """
        strongest = np.abs(self.detuning).argmax()
        overlap = self.dephasing_overlap[strongest, probe]
        if overlap == 0:
            return np.inf
        return float(abs(self.detuning[strongest]) / np.sqrt(overlap))

    def nearest(self, frequency: float) -> int:
        """The index of the probe pulse whose modulation frequency is nearest to `frequency` Hz."""
        return int(np.abs(self.modulation_frequency - frequency).argmin())


def expand(
    waveforms: Waveforms,
    frequencies: Sequence[float],
    simulated: Mapping[str, Survival],
    dephasing_shape: NoiseSpectrum,
) -> Expansion:
    """Compute the paper's perturbation series for the signals of some probe pulses, term by term.

    The pulses are those of `waveforms` whose modulation is nearest to `frequencies` in Hz.
    `simulated` has their simulated probabilities at each detuning or T2, by that case's name, for
    comparison. `dephasing_shape` is the dephasing spectrum before it is scaled to a T2, and is
    empty for detuning alone.
    """
    # The checks come last in a table. Their Rabi pulses, at 0 Hz, would be nearest to a low value.
    probes = waveforms.without_checks()
    rows = sorted({probes.nearest(frequency) for frequency in frequencies})
    runs = list(simulated.values())
    detuning = np.array([run.detuning for run in runs])
    t2 = np.array([run.t2 for run in runs])
    scales = [dephasing_shape.with_t2(time).scale if np.isfinite(time) else 0.0 for time in t2]
    conventions = Conventions.from_settings(runs[0].settings)
    felt_detuning = conventions.felt_detuning(detuning)
    felt_scale = conventions.noise_power * np.array(scales)

    rates = waveforms.rabi_rate[rows]
    overlap = runs[0].amplitude_overlap[rows]
    dephasing = np.empty((len(runs), len(rows)))
    second_order = np.empty((len(runs), len(rows)))
    for probe, rate in enumerate(rates):
        terms = dephasing_terms(rate, waveforms.dt, dephasing_shape)
        for scenario, (felt, scale) in enumerate(zip(felt_detuning, felt_scale, strict=True)):
            dephasing[scenario, probe] = terms.overlap(felt, scale)
            second_order[scenario, probe] = terms.second_order(felt, scale)

    third_order_term = None
    if not dephasing_shape.components:
        noise = NoiseSpectrum.from_settings(runs[0].settings["amplitude_noise"])
        per_detuning_squared = [third_order(rate, waveforms.dt, noise) for rate in rates]
        third_order_term = np.outer(felt_detuning**2, per_detuning_squared)

    lowest_band = np.array([0, _DC_BAND / waveforms.duration])
    return Expansion(
        settings=runs[0].settings,
        scenario=np.array(list(simulated)),
        detuning=detuning,
        t2=t2,
        dephasing_psd_dc=felt_scale * dephasing_shape.band_average(lowest_band),
        probe=waveforms.probe[rows],
        modulation_frequency=waveforms.modulation_frequency[rows],
        amplitude_overlap=overlap,
        dephasing_overlap=dephasing,
        second_order=second_order,
        amplitude_term=overlap**2,
        cross_term=overlap * dephasing / 3,
        predicted=overlap - overlap**2 - overlap * dephasing / 3 + second_order,
        simulated=np.array([linear_estimate(run)[rows] for run in runs]),
        simulated_stderr=np.array([linear_stderr(run)[rows] for run in runs]),
        third_order=third_order_term,
    )
