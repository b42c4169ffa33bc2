"""The errors of `linear`, the errors from few realisations, and the readings of the paper."""

import numpy as np
import pytest

import qcns
from qcns.api.display import as_dataset
from qcns.api.rehearsal import simulate_probes
from qcns.config.loading import load_settings
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.noise.spectrum import NoiseSpectrum
from qcns.paper.terms import expand
from qcns.simulation.scenarios import Scenario
from tests.studies.common import GRID, flat, probes, reconstruct
from tests.studies.oracle import Device, counted, read_sheet

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def misses(spectrum, truth, estimator):
    """Which bins have no flag, and which of those lie beyond three errors and beyond 5%."""
    found = spectrum.sel(estimator=estimator)
    allowed = np.maximum(3 * np.hypot(found.psd_stderr, found.psd_systematic), 0.05 * truth)
    clear = found.bin_flags.values == 0
    return clear, clear & (abs(found.psd - truth) > allowed).values


@pytest.mark.parametrize("level", [1e-12, 1e-11, 4e-11, 7e-11, 1.5e-10, 1e-9])
@pytest.mark.parametrize("t1", [np.inf, 5e-4, 5e-5])
def test_linear_keeps_the_promise_from_harmless_to_ruinous_noise(tmp_path, level, t1):
    """Its bias is about the overlap, which runs from 0.2% to over 100%."""
    # Without the references, the allowance for an unknown readout would hide that bias.
    table = qcns.export(qcns.probes("flat_top", **GRID), tmp_path, references=True)
    sheet = read_sheet(tmp_path)
    chances = Device(level, t1=t1).probabilities(table, sheet)
    counts = counted(sheet, chances, 10**7, np.random.default_rng(1))
    clear, missed = misses(reconstruct(table, counts), level, "linear")
    assert missed.sum() == 0
    if level <= 1e-11 and t1 == np.inf:
        assert clear.mean() > 0.5  # so the promise is not kept by flagging everything


def simulated(realizations, seed):
    noise = [flat(3e-11)]
    table = probes("dephasing_robust")
    counts = qcns.simulate(
        table, amplitude_noise=noise, t2_us=4, realizations=realizations, seed=seed
    )
    return table, counts


def test_few_realisations_widen_the_errors_and_leave_the_estimates(monkeypatch):
    table, counts = simulated(6, 1)
    widened = reconstruct(table, counts)
    monkeypatch.setattr(Survival, "widening", lambda _: 1)
    plain = reconstruct(table, counts)
    two = {"estimator": ["linear", "log_ratio"]}
    np.testing.assert_allclose(widened.psd.sel(two), plain.psd.sel(two), rtol=1e-9)

    def distance(count):
        """How many of its errors the mean of squared Gaussians is low, once in 740 samples."""
        samples = np.random.default_rng(1).chisquare(count, 1_000_000) / count
        return np.quantile((1 - samples) / (samples * np.sqrt(2 / count)), 0.99865)

    ratio = (widened.psd_stderr / plain.psd_stderr).sel(estimator="linear")
    np.testing.assert_allclose(ratio, distance(6) / distance(64), rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("realizations", "allowed"), [(4, 0.02), (8, 0.01), (16, 0.01), (32, 0.01), (64, 0.01)]
)
def test_bins_with_no_flag_keep_the_promise_with_few_realisations(realizations, allowed):
    found = [
        misses(reconstruct(*simulated(realizations, seed)), 3e-11, "log_ratio")
        for seed in range(100, 130)
    ]
    clear, missed = np.sum(found, axis=(0, 2))
    assert clear > 300
    assert missed <= allowed * clear


def with_conventions(scenario, **conventions):
    table = Waveforms.load(qcns.probes("dpss", **GRID | {"frequencies": 4}))
    changes = {"conventions": conventions, "simulation": {"realizations": 64}}
    settings = load_settings([], changes)
    survival = simulate_probes(table, settings, scenario)
    noise = settings["dephasing_noise"] if scenario.t2_us else []
    terms = expand(table, [2e5], {scenario.name: survival}, NoiseSpectrum.from_settings(noise))
    return survival, terms


def test_the_detuning_scale_multiplies_the_detuning_and_keeps_its_name():
    scaled, scaled_terms = with_conventions(Scenario(0.01), dephasing_scale=0.5, detuning_scale=6)
    plain, plain_terms = with_conventions(Scenario(0.03))
    np.testing.assert_allclose(scaled.survival, plain.survival, atol=1e-12)
    np.testing.assert_allclose(scaled_terms.predicted, plain_terms.predicted, rtol=1e-9)
    np.testing.assert_allclose(scaled_terms.third_order, plain_terms.third_order, rtol=1e-9)
    assert scaled.detuning == scaled_terms.detuning[0] == 1e4
    assert scaled.settings["conventions"] == {"dephasing_scale": 0.5, "detuning_scale": 6}


def test_half_the_dephasing_term_quarters_its_overlap_and_what_weak_noise_takes():
    half, half_terms = with_conventions(Scenario(t2_us=300), dephasing_scale=0.5, detuning_scale=9)
    whole, whole_terms = with_conventions(Scenario(t2_us=300))
    np.testing.assert_allclose(1 - half.survival[:, 0], (1 - whole.survival[:, 0]) / 4, rtol=0.01)
    np.testing.assert_allclose(half_terms.dephasing_overlap, whole_terms.dephasing_overlap / 4)
    assert half.t2 == 3e-4
    assert half_terms.third_order is None


def test_the_true_dephasing_is_what_the_qubit_felt():
    table = qcns.probes("spin_lock", **GRID | {"frequencies": 4})
    true_levels = []
    for scale in (1, 0.5):
        changes = {"conventions": {"dephasing_scale": scale}, "simulation": {"realizations": 64}}
        settings = load_settings([], changes)
        survival = simulate_probes(Waveforms.load(table), settings, Scenario(t2_us=30))
        true_levels.append(reconstruct(table, as_dataset(survival)).true_dephasing_psd)
    assert true_levels[0].min() > 0
    np.testing.assert_allclose(true_levels[1], true_levels[0] / 4)
