"""The checks of the drive line, on a simulated lab that shares no code with qcns."""

import functools
from importlib import resources

import numpy as np
import pytest
import xarray
import yaml

import qcns
from qcns.cli import main
from tests.studies import line_studies as studies
from tests.studies.common import flat, reconstruct
from tests.studies.line import Lab, pooled
from tests.studies.line_studies import exported, measured, score, spread

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
LOUD = studies.LEVELS["loud"]


@functools.cache
def checked():
    played, sheet = exported(studies.probes("loud"), checks=True)
    return played, sheet, spread(sheet, 2.5e8)


def spectrum_on(lab, rng, passes=100):
    played, sheet, shots = checked()
    return reconstruct(played, lab.run(played, sheet, shots, rng, passes))


def assert_meets_the_target(noise, fault, runs):
    clear, missed, error = studies.study(noise, fault, runs)
    assert clear >= 0.8
    assert missed <= 0.01
    assert error < (0.04 if noise == "loud" else 0.2)


@pytest.mark.parametrize("fault", studies.FAULTS)
def test_each_fault_leaves_loud_noise_right(fault):
    assert_meets_the_target("loud", fault, 1)


@pytest.mark.slow
@pytest.mark.parametrize("fault", studies.FAULTS)
def test_each_fault_leaves_quiet_noise_right(fault):
    assert_meets_the_target("quiet", fault, 2)


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "runs"), [("loud", 20), ("quiet", 4)])
def test_mixtures_of_faults_leave_the_noise_right(noise, runs):
    assert_meets_the_target(noise, "mixture", runs)


@pytest.mark.parametrize("fault", ["decay under the drive", "reset by waiting", "second harmonic"])
def test_without_the_checks_the_faults_do_harm_and_the_result_says_that_they_may(fault, rng):
    found = measured(Lab(LOUD, **studies.FAULTS[fault]), studies.probes("loud"), rng, checks=False)
    assert score([found], LOUD)[1] > 0.4
    assert "5% more would raise a bin by" in found.drive_line.item()
    assert "the drive line was not checked" in found.diagnosis.item()


def test_the_faults_are_reported_with_their_errors(rng):
    played = checked()[0]
    full_scale = float(played.rabi_rate.max())
    lab = Lab(LOUD, extra_decay=0.2, gain=1.04, compression=0.06, full_scale=full_scale)
    found = spectrum_on(lab, rng)
    for name, truth in {
        "qubit_t1": 100e-6,
        "qubit_driven_t1": 100e-6 / 1.2,
        "drive_gain": 1.04,
        "drive_compression": -1.04 * 0.06,
    }.items():
        assert abs(found[name] - truth) < 4 * found[f"{name}_stderr"] < 0.02 * abs(truth), name
    assert "--drive" in found.diagnosis.item()

    leaking = spectrum_on(Lab(LOUD, leak_dbc=-60), rng)
    np.testing.assert_allclose(leaking.mean_rotation, 1e-3 * 1e7 * np.pi * 20e-6, atol=0.01)
    assert leaking.diagnosis == ""


def test_the_error_bars_are_the_scatter_although_the_weak_probe_is_in_every_bin(rng):
    played, sheet, shots = checked()
    chances = Lab(LOUD).run(played, sheet, 10**14, rng, 1).survived / 10**14
    shots = shots.astype(int)
    runs = [sheet.assign(shots=shots, survived=rng.binomial(shots, chances)) for _ in range(40)]
    found = xarray.concat([reconstruct(played, x).sel(estimator="corrected") for x in runs], "run")
    assert (found.psd.std("run") / found.psd_stderr).mean() == pytest.approx(1, abs=0.08)
    stderr, correlation = found.psd_stderr.values[0], found.psd_correlation.values[0]
    of_sum = np.sqrt(stderr @ correlation @ stderr)
    assert found.psd.sum("frequency").std() == pytest.approx(of_sum, rel=0.3)
    assert found.qubit_driven_t1.std() == pytest.approx(
        found.qubit_driven_t1_stderr.values[0], rel=0.3
    )


def test_the_next_export_inverts_the_gain(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lab = Lab(LOUD, gain=0.9, compression=0.05)
    spectrum_on(lab, rng).to_netcdf("first.nc")
    studies.probes("loud").to_netcdf("table.nc")
    assert (
        main(["export", "table.nc", "--format=csv", "--checks", "--drive=first.nc", "--out=o"]) == 0
    )
    played = xarray.load_dataset("o/waveforms.nc")
    seen = lab.delivered(played.rabi_rate.values, 2e-8).real
    np.testing.assert_allclose(seen, played.intended_rabi_rate, atol=5e-4 * lab.full_scale)
    np.testing.assert_array_equal(played.intended_rabi_rate[:36], studies.probes("loud").rabi_rate)


def test_a_result_without_checks_has_no_gain_to_invert(rng):
    found = measured(Lab(LOUD), studies.probes("loud"), rng, checks=False)
    with pytest.raises(qcns.InputError, match="holds no measured gain"):
        qcns.export(studies.probes("loud"), drive=found)


def test_passes_give_the_same_spectrum_pooled_or_repeated(rng):
    played, sheet, shots = checked()
    rows = Lab(LOUD, t1_wander=0.15).run(played, sheet, shots, rng)
    repeated, summed = (reconstruct(played, x) for x in (rows, pooled(rows, sheet)))
    np.testing.assert_allclose(repeated.psd, summed.psd, rtol=1e-6)
    assert not repeated.bin_flags.sel(estimator="corrected").any()
    assert "the counts drift" in repeated.diagnosis.item()


def test_a_wandering_t1_in_one_pass_is_not_passed_off_as_right():
    spectra = [
        spectrum_on(Lab(LOUD, t1_wander=0.15), np.random.default_rng(n), 1) for n in range(3)
    ]
    assert not score([x.sel(estimator="corrected") for x in spectra], LOUD)[1] > 0.01


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"compression": 0.05, "gain": 1.02}, {"compression": 0.05}),
        ({"harmonic_dbc": -65, "leak_dbc": -60}, {"second_harmonic_dbc": -65, "offset_dbc": -60}),
        ({"extra_decay": 0.3, "reset_in_t1": 2}, {"extra_decay": 0.3, "reset_wait_us": 200}),
    ],
)
def test_the_products_faults_are_those_of_the_other_lab(theirs, ours, rng):
    table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=6)
    played, sheet = exported(table, checks=True)
    scale = float(abs(played.rabi_rate).max())
    lab = Lab(0, t2_star=np.inf, misread=(0, 0), full_scale=scale, **theirs)
    expected = lab.run(played, sheet, 10**14, rng, 1)
    qubit = {"t1_us": 100, "gain_error": theirs.get("gain", 1) - 1}
    found = qcns.simulate(played, amplitude_noise=[], qubit=qubit, drive_line=ours, realizations=4)
    for row in expected[expected.probe != "idle"].itertuples():
        one = found.sel(probe=int(row.probe), axis=row.axis, sign=row.sign)
        chance = one.survival if row.sign == "+" else one.minus_survival
        if row.measure != row.axis:
            chance = one.cross_survival.sel(cross=row.axis + row.measure)
        assert chance == pytest.approx(row.survived / 1e14, abs=3e-4)


def test_the_products_wandering_t1_is_averaged_out_by_passes():
    played, scatter = checked()[0], {}
    for passes in (1, 100):
        line = {"t1_wander": 0.15, "passes": passes}
        found = qcns.simulate(played, qubit={"t1_us": 100}, drive_line=line, realizations=4)
        rates = -np.log(2 * found.survival.sel(axis="x")[:36] - 1)
        scatter[passes] = rates.std() / rates.mean()
    assert 0.07 < scatter[1] < 0.3
    assert scatter[100] < 0.005


@pytest.mark.parametrize("checks", [False, True])
@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=pytest.mark.slow) for x in ("transmon", "ion", "spin")]
)
def test_nine_bins_in_ten_have_no_flag_on_each_presets_qubit(name, checks):
    config = yaml.safe_load(
        resources.files("qcns.config").joinpath(f"presets/{name}.yaml").read_bytes()
    )
    grid = {k: v for k, v in config["probes"].items() if k not in ("families", "checks")}
    played, simulation = qcns.probes("flat_top", **grid), config["simulation"]
    played = exported(played, checks=checks, sample_rate_hz=1e9 / grid["dt_ns"])[0]
    counts = qcns.simulate(
        played,
        **{key: config.get(key) for key in ("qubit", "amplitude_noise", "dephasing_noise")},
        **{key: simulation[key] for key in ("realizations", "shots", "readout_error")},
        detuning_rad_per_us=simulation["combined"]["detunings_rad_per_us"][0],
        t2_us=simulation["combined"]["t2_us"][0],
    )
    found = reconstruct(played, counts).sel(estimator="corrected")
    clear, total = found.bin_flags == 0, np.hypot(found.psd_stderr, found.psd_systematic)
    missed = abs(found.psd - found.true_psd) > np.maximum(3 * total, 0.05 * found.true_psd)
    assert clear.mean() > 0.9
    assert (missed & clear).sum() <= 1


def test_a_fit_uses_the_checks(rng):
    played, sheet, shots = checked()
    rows = Lab(LOUD, extra_decay=0.1, gain=1.05, harmonic_dbc=-70).run(played, sheet, shots, rng)
    found = qcns.fit(played, rows, amplitude_noise=[flat(1e-10, 25)])
    assert found.value.item() == pytest.approx(LOUD, rel=0.02)
