"""What limits a gate, against closed forms and a three-level Monte Carlo."""

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.cli import main
from tests.coherence.test_lab_curves import CASES, segments
from tests.studies import gate_studies
from tests.studies.line import Lab
from tests.studies.line_studies import measured, probes

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
WHITE = {
    "amplitude_noise": [{"model": "flat", "level_per_hz": 1e-12, "cutoff_mhz": 1e5}],
    "dephasing_noise": [{"model": "flat", "level_per_hz": 100, "cutoff_mhz": 1e5}],
}


@pytest.fixture(scope="module")
def spectra():
    rng = np.random.default_rng(3)
    of_probes = measured(Lab(1e-11, slow_noise=0.01), probes("loud"), rng, total=2e7)
    path = CASES / "lab_curves/ramsey_with_fringes.csv"
    return of_probes, qcns.reconstruct(counts=path, t1_us=400)


@pytest.mark.parametrize("name", gate_studies.GATES)
def test_the_total_is_that_of_the_monte_carlo(name, rng):
    make, causes = gate_studies.GATES[name]
    expected = gate_studies.infidelity(*make(), rng, 600, **causes)
    assert gate_studies.as_stated(name).error.item() == pytest.approx(expected, rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("name", gate_studies.GATES)
def test_each_large_cause_is_that_of_the_monte_carlo(name):
    ratios = gate_studies.ratios(name, 3000)
    assert len(ratios) > 2
    np.testing.assert_allclose(list(ratios.values()), 1, atol=0.1)


@pytest.mark.slow
def test_the_truth_lies_within_three_errors_of_a_budget_from_counts():
    pulls, errors = gate_studies.from_counts(10)
    assert (abs(pulls) < 3).all()
    assert np.median(errors) < 0.15


def test_what_nothing_tells_is_left_out():
    found = qcns.budget([], [1e8], np.pi / 1e8)
    assert found.contribution.isnull().all()
    assert found.error.item() == 0
    stated = qcns.budget([], [1e8], np.pi / 1e8, qubit={"gain_error": 0.02})
    assert stated.error.item() == pytest.approx(2 / 3 * np.sin(0.01 * np.pi) ** 2)
    assert stated.contribution.notnull().sum() == 1


@pytest.mark.parametrize("name", ["cpmg", "xy8", "udd"])
def test_a_sequence_is_its_pulses_and_its_waits(name):
    found = qcns.budget(WHITE, qcns.sequences(name, pulses=16, duration_s=2e-5, pulse_ns=50))
    expected = 2 / 3 * np.array([1e-12 * 16 * np.pi**2 / (4 * 5e-8), 100 * 2e-5])
    parts = found.contribution.sel(cause=["amplitude_noise", "dephasing"])
    np.testing.assert_allclose(parts, expected, rtol=0.01)
    if name != "udd":
        line = {"model": "gaussian", "level_per_hz": 1e-9, "center_mhz": 0.3, "width_mhz": 0.3}
        noise = {key: [line | {"cutoff_mhz": 5}] for key in WHITE}
        steps, turns = segments(name, 16, 2e-5, 5e-8)
        drive = (turns / steps).repeat(np.rint(steps / 5e-8).astype(int))
        sequence = qcns.sequences(name, pulses=16, duration_s=2e-5, pulse_ns=50)
        both = qcns.budget(noise, {"named": sequence, "sampled": drive}, 5e-8)
        np.testing.assert_allclose(*both.contribution, rtol=0.01)


def test_a_gain_error_ruins_cpmg_and_leaves_xy8_alone():
    gates = qcns.sequences(["cpmg", "xy8"], pulses=32, duration_s=1e-4, pulse_ns=50)
    with pytest.warns(qcns.InputWarning, match="too large for first order"):
        found = qcns.budget([], gates, qubit={"gain_error": 0.01})
    assert found.error[0].item() == pytest.approx(2 / 3 * np.sin(0.16 * np.pi) ** 2)
    assert found.error[1] < 1e-8


def test_slow_noise_is_in_the_budget_and_in_the_gate_error(spectra):
    found = qcns.budget(list(spectra), [np.pi / 1e-6], 1e-6)
    slow = found.contribution.sel(cause="slow_amplitude_noise")
    error = found.contribution_stderr.sel(cause="slow_amplitude_noise")
    assert abs(slow - (0.01 * np.pi) ** 2 / 6) < 3 * error < slow / 1.5
    noises = ["dephasing", "slow_dephasing", "amplitude_noise", "slow_amplitude_noise"]
    view = qcns.gate_error(list(spectra), [np.pi / 1e-6], 1e-6)
    assert 2 / 3 * view.infidelity.item() == pytest.approx(
        found.lower_bound.sel(cause=noises).sum().item()
    )
    assert (found.lower_bound <= found.extrapolation).sel(cause=noises).all()


@pytest.mark.parametrize("function", [qcns.budget, qcns.gate_error])
def test_without_checks_slow_noise_is_said_to_be_unmeasured(function, spectra):
    unchecked = spectra[0].drop_vars(["drive_slow_noise", "drive_slow_noise_stderr"])
    with pytest.warns(qcns.InputWarning, match="slow amplitude noise was not measured"):
        function(unchecked, [np.pi / 1e-6], 1e-6)


def test_the_command_ranks_the_gates_and_says_what_is_missing(spectra, tmp_path, capsys):
    drive, dt = gate_studies.bb1()
    rows = {
        "time_s": np.arange(60) * dt / 10,
        "rabi_rate": 10 * abs(drive),
        "phase": np.angle(drive),
    }
    pd.DataFrame(rows).to_csv(tmp_path / "bb1.csv", index=False)
    pd.DataFrame(rows)[:12].to_csv(tmp_path / "square.csv", index=False)
    (tmp_path / "fit.yaml").write_text("# Fitted by qcns fit\ndrive_line: {slow_noise: 0.02}\n")
    gates = ["--gate", f"{tmp_path}/square.csv", f"{tmp_path}/bb1.csv", "--t1-us", "1e4"]
    assert main(["budget", f"{tmp_path}/fit.yaml", *gates, "--out", f"{tmp_path}/b.nc"]) == 0
    said, found = capsys.readouterr(), xarray.load_dataset(tmp_path / "b.nc")
    assert "1. bb1" in said.out
    assert "The largest cause is relaxation" in said.out
    assert "dephasing. To add it, give echo and CPMG curves" in said.out
    assert "its errors, its band and its slow noise are missing" in said.err
    assert found.error.dims == ("probe",)
    assert (tmp_path / "b.png").exists()


def test_the_calibration_against_the_net_rotation_is_kept_for_any_target():
    """Half the DRAG quadrature cancels the phase error to first order in Ω/α."""
    phase = 2 * np.pi * (np.arange(400) + 0.5) / 400
    alpha = -2 * np.pi * 250e6
    plain = np.pi / 40e-9 * (1 - np.cos(phase))
    drag = plain - 1j * np.gradient(plain, 1e-10) / (2 * alpha)
    found = qcns.budget([], [plain, drag], 1e-10, qubit={"anharmonicity_mhz": -250}, target="drive")
    calibration = found.contribution.sel(cause="calibration").values
    assert found.calibration_as_rotation[0] == pytest.approx(calibration[0])
    assert found.calibration_as_rotation[1] < calibration[1] / 100
