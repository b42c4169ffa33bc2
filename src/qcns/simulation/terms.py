"""The expansion's terms for the scenarios that were simulated."""

from collections.abc import Mapping, Sequence

import numpy as np

from qcns.design.waveforms import Waveforms
from qcns.filters.expansion import Expansion
from qcns.filters.perturbation import dephasing_terms
from qcns.noise.spectrum import NoiseSpectrum
from qcns.reconstruction.estimators import LINEAR_WEIGHTS
from qcns.simulation.survival import Survival


def expand(
    waveforms: Waveforms,
    frequencies: Sequence[float],
    simulated: Mapping[str, Survival],
    dephasing_shape: NoiseSpectrum,
) -> Expansion:
    """Expand the probes nearest to `frequencies`, in Hz, in each of the `simulated` scenarios."""
    rows = sorted({waveforms.nearest(frequency) for frequency in frequencies})
    runs = list(simulated.values())
    detuning, t2 = np.array([run.detuning for run in runs]), np.array([run.t2 for run in runs])
    scales = [dephasing_shape.with_t2(time).scale if np.isfinite(time) else 0.0 for time in t2]
    terms = [dephasing_terms(waveforms.rabi_rate[i], waveforms.dt, dephasing_shape) for i in rows]
    strengths = list(zip(detuning, scales, strict=True))
    dephasing = np.array([[probe.overlap(*both) for probe in terms] for both in strengths])
    second_order = np.array([[probe.second_order(*both) for probe in terms] for both in strengths])
    overlap = runs[0].amplitude_overlap[rows]

    gradient = np.broadcast_to(LINEAR_WEIGHTS, runs[0].survival.shape)
    errors = (run.measurement().stderr_of(gradient) for run in runs)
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
        simulated=np.array([0.5 + run.survival[rows] @ LINEAR_WEIGHTS for run in runs]),
        simulated_stderr=np.array([error[rows] for error in errors]),
    )
