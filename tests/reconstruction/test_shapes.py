"""Steep spectra, lines, fits, the dephasing spectrum, plans and gate errors."""

import json

import filter_functions
import numpy as np
import pytest

import qcns
from benchmarks.peers import SIGMA_X, SIGMA_Z
from qcns.noise.spectrum import NoiseSpectrum
from tests.studies import studies
from tests.studies.oracle import Device, counted, read_sheet
from tests.studies.studies import FLOOR, LINE, SLOPE, reconstruct

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def test_a_narrow_line_is_simulated_at_its_true_frequency():
    table = qcns.probes("dephasing_robust", samples=500, dt_ns=20, frequencies=20)
    line = {
        "model": "lorentzian",
        "level_per_hz": 1e-5,
        "center_mhz": 0.5531,
        "width_mhz": 1e-6,
        "cutoff_mhz": 2,
    }
    found = qcns.simulate(table, amplitude_noise=[line], realizations=4).amplitude_overlap
    np.testing.assert_allclose(found.sel(probe=[5, 6]), [0.0466, 0.1032], rtol=0.005)


@pytest.mark.slow
def test_unflagged_bins_are_right_for_steep_spectra_and_lines():
    totals = studies.spectrum_study(400)
    for (kind, estimator), (bins, clear, missed) in totals.items():
        assert clear > 0.55 * bins, (kind, estimator)
        assert missed <= 0.01 * clear, (kind, estimator)


def test_one_over_f_squared_is_corrected_and_its_first_bin_flagged():
    table, noise = studies.probes("flat_top"), [SLOPE | {"exponent": 2, "low_cutoff_mhz": 0.002}]
    found = reconstruct(table, studies.exact_counts(table, noise, 10**12, None))
    ratio = found.psd / NoiseSpectrum.from_settings(noise).band_average(found.edge.values)
    assert ratio.sel(estimator="log_ratio")[1:11].median() > 1.5
    np.testing.assert_allclose(ratio.sel(estimator="corrected")[1:11], 1, atol=0.25)
    assert found.bin_flags[1:, 0].all()


def test_a_line_leaves_its_neighbours_true_upper_limits():
    table = studies.probes("flat_top")
    noise = [
        FLOOR | {"level_per_hz": 2e-12},
        LINE | {"center_mhz": 1.0, "width_mhz": 1e-4, "level_per_hz": 1e-7},
    ]
    found = reconstruct(table, studies.exact_counts(table, noise, 10**9, None))
    at_zero = found.psd.values[1:] == 0
    assert at_zero.any()
    assert (found.psd_upper_limit.values[1:][at_zero] > 2e-12).all()


@pytest.mark.parametrize("runs", [4, pytest.param(150, marks=pytest.mark.slow)])
def test_a_fit_from_a_rough_start_finds_the_exponent_and_the_line(runs):
    errors, pulls = studies.fit_study(runs)
    assert abs(errors[:, 2]).max() < 0.05
    assert abs(errors[:, 4]).max() < 0.1 * studies.FIT_BIN_MHZ
    assert runs < 100 or 0.63 < (abs(pulls) < 1).mean() < 0.73


def test_with_no_start_the_fit_proposes_what_is_there(rng):
    table = studies.fit_probes()
    noise = [
        FLOOR,
        SLOPE,
        LINE,
        LINE | {"center_mhz": 1.513, "width_mhz": 1e-3, "level_per_hz": 1e-9},
    ]
    fit = qcns.fit(table, studies.exact_counts(table, noise, 10**6, rng))
    found = json.loads(fit.amplitude_noise.item())
    assert [part["model"] for part in found] == ["flat", "power_law", "lorentzian", "lorentzian"]
    assert found[1]["exponent"] == pytest.approx(SLOPE["exponent"], abs=0.1)
    assert sorted(part["center_mhz"] for part in found[2:]) == pytest.approx(
        [LINE["center_mhz"], 1.513], abs=0.005
    )
    assert "the model fits" in fit.verdict.item()
    assert qcns.simulate(table, amplitude_noise=fit, realizations=4).sizes["probe"] == 40


@pytest.mark.parametrize("runs", [8, pytest.param(200, marks=pytest.mark.slow)])
def test_a_flat_spectrum_gets_no_invented_line(runs):
    assert studies.invented_lines(runs) < 0.05 * runs


def test_what_the_data_do_not_fix_is_said_and_so_is_a_poor_fit(rng):
    table = studies.fit_probes()
    flat = studies.exact_counts(table, [FLOOR], 10**6, rng)
    with pytest.warns(qcns.InputWarning, match=r"do not fix .*\[1\].center_mhz"):
        fit = qcns.fit(table, flat, amplitude_noise=[FLOOR, LINE])
    assert list(fit.determined.values) == [1, 0, 0, 0, 0]
    assert not qcns.fit(table, flat, amplitude_noise=[FLOOR, FLOOR]).determined.any()
    with pytest.warns(qcns.InputWarning, match="a poor fit"):
        qcns.fit(
            table, studies.exact_counts(table, [FLOOR, LINE], 10**6, rng), amplitude_noise=[FLOOR]
        )


@pytest.fixture(scope="module")
def both_families():
    grid = {"samples": 1000, "dt_ns": 20, "frequencies": 40}
    return [qcns.probes(family, **grid) for family in ("flat_top", "spin_lock")]


def test_one_run_gives_both_spectra_by_the_master_equation(both_families, tmp_path, rng):
    table = qcns.export(both_families, tmp_path, references=True)
    assert list(table.probe.values) == list(range(1, 81))
    device = Device(5e-11, t1=50e-6, detuning=2e4, white_dephasing=3000, misread=(0.03, 0.05))
    sheet = read_sheet(tmp_path)
    found = reconstruct(table, counted(sheet, device.probabilities(table, sheet), 10**6, rng))
    assert np.median(abs(found.psd.sel(estimator="corrected") / device.level - 1)) < 0.02
    assert np.median(abs(found.dephasing_psd / 3000 - 1)) < 0.05
    assert (found.dephasing_bin_flags == 0).mean() > 0.85
    assert "Dephasing noise" in qcns.plot(found).axes[1].get_title("left")


@pytest.mark.parametrize(("t2_us", "detuning"), [(8, 0), (15, 0.1)])
def test_one_run_gives_both_spectra_under_one_over_f_dephasing(both_families, t2_us, detuning):
    case = {
        "t2_us": t2_us,
        "detuning_rad_per_us": detuning,
        "qubit": {"t1_us": 100},
        "shots": 10**6,
    }
    counts = qcns.simulate(
        both_families, amplitude_noise=[studies.flat(5e-11)], realizations=4096, **case
    )
    found = reconstruct(both_families, counts)
    error = abs(found.dephasing_psd - found.true_dephasing_psd)
    assert found.median_error.sel(estimator="corrected") < 0.02
    assert np.median(error / found.true_dephasing_psd) < 0.05
    allowed = np.maximum(
        3 * np.hypot(found.dephasing_psd_stderr, found.dephasing_psd_systematic),
        0.05 * found.true_dephasing_psd,
    )
    assert ((error < allowed) | (found.dephasing_bin_flags > 0)).all()
    assert (found.dephasing_bin_flags == 0).mean() > 0.6


@pytest.mark.slow
def test_a_plan_beats_plain_probes_and_its_forecast_holds(tmp_path):
    shots_ratio, scatter_ratio = studies.plan_study(tmp_path, runs=25)
    assert shots_ratio < 0.5
    assert scatter_ratio == pytest.approx(1, abs=0.15)


def test_a_plan_keeps_clear_of_saturation_at_three_times_the_guess(tmp_path, rng):
    goal = studies.GOAL | {"level_per_hz": 3e-10, "shots": 10**6, "shots_per_second": 4000}
    plan = qcns.plan(**goal)
    table, sheet = qcns.export(plan, tmp_path), read_sheet(tmp_path)
    assert 0.99e6 < sheet.shots.sum() <= 1e6
    assert plan.run_time == pytest.approx(250 + 1e6 * float(plan.time[-1]), rel=0.02)
    device = Device(9e-10, t1=100e-6, misread=(0.02, 0.04))
    found = reconstruct(table, counted(sheet, device.probabilities(table, sheet), sheet.shots, rng))
    assert not found.probe_flags.sel(estimator="corrected").any()
    assert found.sizes["frequency"] == plan.sizes["frequency"] == 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shots": 1000}, "too few"),
        ({"max_rabi_mhz": 1}, "this Rabi rate reaches"),
        ({"level_per_hz": 1e-6}, "saturates"),
        ({"t1_us": 1}, "as long as T1"),
        ({"bin_width_hz": -1}, "bin_width_hz: must be above 0"),
    ],
)
def test_a_plan_that_cannot_be_met_says_why(change, message):
    with pytest.raises(qcns.InputError, match=message):
        qcns.plan(**studies.GOAL | change)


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
