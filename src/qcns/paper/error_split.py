"""Split the errors of the spectra that were reconstructed from simulated data, by cause.

One part is the bias that the analysis has by itself, and the other is caused by dephasing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record
from qcns.datasets.settings import merged
from qcns.datasets.spectrum import SimulatedSpectrum, scored_bins
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.paper.deviation import deviation_of, rms
from qcns.paper.linear import has_closed_form, linear_estimate, sampling_factor
from qcns.reconstruction.response import Response
from qcns.simulation.monte_carlo import moments_from_settings
from qcns.simulation.scenarios import Scenario
from qcns.simulation.survival import survival_from_moments

_ESTIMATORS = ("linear", "log_ratio")
_BY_CASE = "family scenario estimator"
_MEASURES = ("rms_error", "rms_shift", "mean_error", "estimator_bias", "dephasing_shift")
# The false signal is a mean over the band, for which a sample of probes and of traces is enough.
_MOST_PROBES = 16
_MOST_REALIZATIONS = 256


@dataclass(frozen=True, kw_only=True, eq=False)
class ErrorSplit(Record):
    """The relative errors of noise spectra that were reconstructed from simulated data, by cause.

    There is a value for each kind of probe pulse (`family`), each detuning or T2 (`scenario`), and
    each formula of the analysis (`estimator`). Averaged over the frequency bins, `mean_error` is
    the sum of `estimator_bias`, which remains with no dephasing, and `dephasing_shift`.

    `false_signal` is the amplitude noise that the paper's formula wrongly reads from dephasing
    alone. It is NaN for a scenario with a static detuning. If the simulated qubit or drive has
    faults, only `rms_error` and `mean_error` have a value.
    """

    title = "The errors of the simulated spectra, by cause"
    family: Array = variable("family", "1", "family of probes", 5)
    scenario: Array = variable("scenario", "1", "name of the scenario", 5)
    estimator: Array = variable("estimator", "1", "estimator of the overlap integral", 5)
    rms_error: Array = variable(_BY_CASE, "1", "RMS distance from the true spectrum", 5)
    rms_shift: Array = variable(_BY_CASE, "1", "RMS distance from the result with no dephasing", 5)
    mean_error: Array = variable(_BY_CASE, "1", "mean of psd over true_psd - 1", 5)
    estimator_bias: Array = variable(_BY_CASE, "1", "mean error with no dephasing", 5)
    dephasing_shift: Array = variable(_BY_CASE, "1", "what dephasing adds to the mean error", 5)
    false_signal: Array = variable(
        "family scenario", "1", "mean linear estimate with no amplitude noise, over I_Omega", 5
    )
    false_signal_stderr: Array = variable("family scenario", "1", "its standard error", 5)


class Case(NamedTuple):
    """The datasets of one kind of probe pulse, simulated with one detuning and one T2.

    They are the pulses, their response to the noise in each frequency bin, the simulated
    probabilities, and the noise spectrum that was reconstructed from those.
    """

    waveforms: Waveforms
    response: Response
    simulated: Survival
    spectrum: SimulatedSpectrum


def split_errors(
    families: Sequence[str], scenarios: Sequence[str], case_of: Callable[[str, str], Case]
) -> ErrorSplit:
    """Split the errors of reconstructed spectra into the analysis's bias and dephasing's effect.

    The result covers each kind of probe pulse in `families`, under each simulated detuning or T2 in
    `scenarios`. `case_of(family, scenario)` loads the datasets of one such pair, so that only one
    is in memory at a time.
    """
    shape = (len(families), len(scenarios))
    measures: dict[str, Any] = {
        name: np.full((*shape, len(_ESTIMATORS)), np.nan) for name in _MEASURES
    }
    signal = np.full(shape, np.nan)
    signal_stderr = np.full(shape, np.nan)
    for row, column in np.ndindex(shape):
        case = case_of(families[row], scenarios[column])
        if not (case.spectrum.has_amplitude and scored_bins(case.spectrum.true_psd).any()):
            continue
        for position, estimator in enumerate(_ESTIMATORS):
            for name, value in _error_measures(case, estimator).items():
                measures[name][row, column, position] = value
        scenario = Scenario.from_name(scenarios[column])
        if scenario.detuning_rad_per_us is None and has_closed_form(case.simulated.settings):
            signal[row, column], signal_stderr[row, column] = false_signal(case, scenario)
    return ErrorSplit(
        family=np.array(families, str),
        scenario=np.array(scenarios, str),
        estimator=np.array(_ESTIMATORS),
        false_signal=signal,
        false_signal_stderr=signal_stderr,
        **measures,
    )


def _error_measures(case: Case, estimator: str) -> dict[str, Array]:
    """The RMS and mean relative errors of the spectrum reconstructed in one simulated `case`.

    `estimator` names the formula of the analysis: "linear" or "log_ratio". The keys are fields of
    `ErrorSplit`. If the qubit and the drive were perfect, the error is also split by its cause.
    """
    overlap = case.simulated.amplitude_overlap
    deviation = deviation_of(case.spectrum, overlap, case.response, estimator)
    measures = {"rms_error": rms(deviation.error), "mean_error": deviation.error.mean()}
    if has_closed_form(case.simulated.settings):
        measures["rms_shift"] = rms(deviation.shift)
        measures["estimator_bias"] = deviation.bias.mean()
        measures["dephasing_shift"] = deviation.shift.mean()
    return measures


def false_signal(case: Case, scenario: Scenario) -> tuple[float, float]:
    """How much amplitude noise the paper's analysis wrongly reads from dephasing alone.

    Some probe pulses of the `case`, spread evenly in frequency, are simulated again with the
    dephasing of the `scenario` and no amplitude noise. Their mean signal is divided by the mean
    signal that the amplitude noise should give. Returns that ratio and its standard error.
    """
    candidates = np.flatnonzero(case.response.has_role("amplitude"))
    groups = np.array_split(candidates, min(_MOST_PROBES, len(candidates)))
    middles = [group[len(group) // 2] for group in groups]
    is_chosen = np.isin(np.arange(len(case.waveforms.probe)), middles)
    probes = case.waveforms.take("probe", is_chosen).without_checks()

    realizations = min(_MOST_REALIZATIONS, case.simulated.realizations)
    changes = {"amplitude_noise": [], "simulation": {"realizations": realizations}}
    moments = moments_from_settings(probes, merged(case.simulated.settings, changes), scenario)
    dephasing_only = survival_from_moments(moments)

    true_overlap = case.simulated.amplitude_overlap[is_chosen].mean()
    stderr = np.linalg.norm(sampling_factor(dephasing_only).mean(axis=1))
    return linear_estimate(dephasing_only).mean() / true_overlap, stderr / true_overlap
