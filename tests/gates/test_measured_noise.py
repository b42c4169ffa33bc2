"""A gate's error and its uncertainty, from a measured spectrum or from a fit."""

import filter_functions
import numpy as np
import pytest

import qcns
from benchmarks.peers import SIGMA_X, SIGMA_Z
from qcns.noise.spectrum import NoiseSpectrum
from tests import studies
from tests.studies.common import reconstruct
from tests.studies.known_spectra import FLOOR, LINE

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


@pytest.mark.parametrize("duration", [3e-6, 4e-8])
def test_gate_errors_match_filter_functions(both_families, duration):
    noise = [FLOOR | {"cutoff_mhz": 2.025}, LINE | {"cutoff_mhz": 2.025, "width_mhz": 0.3}]
    white = [{"model": "flat", "level_per_hz": 300, "cutoff_mhz": 2.025}]
    counts = qcns.simulate(
        both_families,
        amplitude_noise=noise,
        dephasing_noise=white,
        t2_us="measured",
        realizations=2048,
    )
    rate = np.hanning(22)[1:-1] * np.pi / (np.hanning(22).sum() * duration / 20)
    operators = [[SIGMA_X / 2, rate, "amplitude"], [SIGMA_Z, np.ones(20), "dephasing"]]
    pulse = filter_functions.PulseSequence(
        [[SIGMA_X / 2, rate]], operators, np.full(20, duration / 20)
    )
    edges = np.linspace(0, 2.025e6, 2001)
    spectra = [
        2 * NoiseSpectrum.from_settings(x).band_average(edges) for x in (noise, white)
    ]  # one-sided
    expected = filter_functions.infidelity(
        pulse, np.array(spectra), np.pi * (edges[1:] + edges[:-1])
    )
    for measured in (
        reconstruct(both_families, counts),
        qcns.fit(both_families, counts, amplitude_noise=noise),
    ):
        found = qcns.gate_error(measured, rate, duration / 20)
        np.testing.assert_allclose(found.contribution, expected, rtol=0.02)
        assert 0 < found.infidelity_stderr < 0.02 * found.infidelity
        assert (
            (found.outside_share > 0.8).all()
            if duration < 1e-6
            else (found.outside_share < 0.05).all()
        )


@pytest.mark.slow
def test_a_gate_errors_error_is_its_scatter_and_a_short_gate_warns(rng):
    table, pulse = studies.fit_probes(), ([np.pi / 5e-8], 5e-8)
    runs = [studies.exact_counts(table, [FLOOR], 10**4, rng) for _ in range(40)]
    for measure in (reconstruct, lambda *both: qcns.fit(*both, amplitude_noise=[FLOOR])):
        with pytest.warns(qcns.InputWarning, match="was not measured"):
            found = [qcns.gate_error(measure(table, counts), *pulse) for counts in runs]
        assert np.std([x.infidelity for x in found]) == pytest.approx(
            float(found[0].infidelity_stderr), rel=0.3
        )
