"""Our signs and axes, against Pulser's physics."""

import sys

import numpy as np
import pytest

import qcns
from tests.studies.common import reconstruct
from tests.workflow.runs import ROOT, call

pytestmark = pytest.mark.stacks
GRID = {"samples": 250, "dt_ns": 4, "frequencies": 2, "max_rabi_mhz": 10}


def experiment_of(table, folder, references=True):
    from qcns.lab.pulser import PulserExperiment

    played = qcns.export(table, folder, references=references)
    return played, PulserExperiment(folder, shots=10**9)


def exact_outcomes(experiment, **noise):
    import pulser
    from pulser_simulation import QutipBackendV2, QutipConfig

    config = QutipConfig(
        observables=[pulser.backend.Occupation()], noise_model=pulser.NoiseModel(**noise)
    )
    excited = (
        float(QutipBackendV2(x, config=config).run().occupation[-1][0].real)
        for x in experiment.sequences
    )
    return [{"0": round(1e9 * (1 - p)), "1": round(1e9 * p)} for p in np.clip(list(excited), 0, 1)]


def test_each_row_agrees_with_our_simulation_of_a_relaxing_qubit(tmp_path):
    """DPSS probes have no null, so relaxation tells y from z, and + from −."""
    played, experiment = experiment_of(qcns.probes("dpss", **GRID | {"max_rabi_mhz": 2}), tmp_path)
    counts = experiment.counts(exact_outcomes(experiment, relaxation_rate=0.2))
    ours = qcns.simulate(played, amplitude_noise=[], qubit={"t1_us": 5}, realizations=4)
    rows = counts[counts.probe != "idle"]
    expected = [
        (ours.survival if x.sign == "+" else ours.minus_survival).sel(probe=x.probe, axis=x.axis)
        for x in rows.itertuples()
    ]
    # Pulser's rotations take time, in which the qubit relaxes too: the references measure that.
    contrast = (
        counts[(counts.probe == "idle") & (counts.delay_s == 0)]
        .groupby(["axis", "sign"])
        .survived.mean()
        / 1e9
    )
    slack = 1 - contrast[list(zip(rows.axis, rows.sign, strict=True))].values
    assert (abs(rows.survived / 1e9 - expected) < slack + 0.005).all()
    assert abs(ours.survival - ours.minus_survival).sel(axis="y").max() > 0.08
    assert reconstruct(played, counts).qubit_t1 == pytest.approx(5e-6, rel=0.02)


def test_a_tone_on_the_drive_is_found_in_its_bin(tmp_path):
    """A sine of depth d has the variance d²/2, which a probe at its frequency sees in full."""
    table = qcns.probes("flat_top", **GRID | {"frequencies": 4})
    depth, outcomes = 0.012, []
    for phase in (0, np.pi / 2):
        tone = 1 + depth * np.cos(2 * np.pi * 3e6 * (table.time + 2e-9) + phase)
        _, noisy = experiment_of(
            table[["rabi_rate"]] * tone, tmp_path / f"{phase}", references=False
        )
        outcomes.append(exact_outcomes(noisy))
    played, experiment = experiment_of(table, tmp_path / "clean", references=False)
    summed = [{key: a[key] + b[key] for key in a} for a, b in zip(*outcomes, strict=True)]
    found = reconstruct(played, experiment.counts(summed)).sel(estimator="corrected")
    expected = [
        depth**2 / 2 * qcns.amplitude_filter(rate, 4e-9, 6e6 * np.pi)
        for rate in table.rabi_rate.values
    ]
    np.testing.assert_allclose(found.overlap, expected, atol=0.05 * max(expected))
    assert found.psd.idxmax() == pytest.approx(3e6)


def test_the_example_runs():
    assert "T1 = " in call([sys.executable, ROOT / "examples/run_pulser.py"])


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({}, "limit of AnalogDevice is 2 MHz. Lower max_rabi_mhz"),
        ({"max_rabi_mhz": 1.9, "samples": 1000}, "longest row takes .* Shorten the probes"),
        (
            {"max_rabi_mhz": 1.9, "samples": 802, "dt_ns": 2, "frequencies": 1},
            "in steps of 4 ns.* Make dt_ns a multiple",
        ),
    ],
)
def test_a_limit_of_the_device_is_named_with_its_cure(tmp_path, grid, message):
    import pulser

    from qcns.lab.pulser import PulserExperiment

    qcns.export(
        qcns.probes("flat_top", **GRID | grid),
        tmp_path,
        references=True,
        max_rabi_mhz=(GRID | grid)["max_rabi_mhz"],
    )
    with pytest.raises(qcns.InputError, match=message):
        PulserExperiment(tmp_path, shots=10, device=pulser.AnalogDevice)


def test_the_checks_run_in_passes_and_measure_the_gain(tmp_path):
    from qcns.lab.pulser import PulserExperiment

    played = qcns.export(qcns.probes("flat_top", **GRID), tmp_path, checks=True)
    assert len(PulserExperiment(tmp_path, shots=1050).sequences) % 100 == 0
    assert sum(PulserExperiment(tmp_path, shots=1050).shots) % 1050 == 0
    experiment = PulserExperiment(tmp_path, shots=10**9, passes=1)
    found = reconstruct(played, experiment.counts(exact_outcomes(experiment)))
    assert found.drive_gain == pytest.approx(1, abs=0.005)
    assert abs(found.mean_rotation).max() < 0.01


def test_a_real_device_takes_the_sequences_and_limits_their_runs(tmp_path):
    import pulser
    from pulser.backend import Backend

    from qcns.lab.pulser import PulserExperiment

    table = qcns.probes("flat_top", samples=125, dt_ns=16, frequencies=1, max_rabi_mhz=1.9)
    qcns.export(table, tmp_path, references=True)
    device = pulser.AnalogDevice
    with pytest.warns(qcns.InputWarning, match="smooths"):
        experiment = PulserExperiment(tmp_path, device.max_runs, device=device)
    for sequence in experiment.sequences:
        Backend.validate_sequence(sequence, mimic_qpu=True)
    with pytest.warns(qcns.InputWarning), pytest.raises(qcns.InputError, match="passes=3"):
        PulserExperiment(tmp_path, 2 * device.max_runs + 1, device=device)
