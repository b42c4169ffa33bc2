"""The experiment for Zurich Instruments, judged by LabOne Q's compiler and simulator."""

import re
import runpy
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import qcns
from tests.lab.zurich import DEVICES
from tests.studies.common import reconstruct
from tests.studies.oracle import read_sheet
from tests.workflow.runs import ROOT, call

pytestmark = [pytest.mark.stacks, pytest.mark.usefixtures("in_a_folder")]


def test_laboneq_refuses_the_array_literals_of_openqasm():
    from laboneq.dsl.quantum import QPU, QuantumElement, QuantumOperations
    from laboneq.openqasm3 import OpenQASMTranspiler
    from laboneq.openqasm3.device import Port

    class Qubit(QuantumElement):
        REQUIRED_SIGNALS = ("drive",)

    class Operations(QuantumOperations):
        QUBIT_TYPES = Qubit

    qcns.export(qcns.probes("flat_top", samples=200, frequencies=1), "out", format="openqasm")
    qubit = Qubit("q0", signals={"drive": "q0/drive"})
    transpiler = OpenQASMTranspiler(QPU([qubit], Operations()))
    with pytest.raises(Exception, match=r"(?i)array"):
        transpiler.section(
            Path("out/programs/probe_001.qasm").read_text(),
            {"$0": qubit},
            inputs={"drive_frequency": 5e9},
            externs={"drive_port": Port("q0", "drive")},
        )


def played_rows(compiled_experiment, line, rows):
    """Each row's drive, read back from the simulated output: what plays before each readout."""
    from laboneq.simple import OutputSimulator

    simulator = OutputSimulator(compiled_experiment, max_simulation_length=1, max_output_length=1)
    length = compiled_experiment.estimated_runtime
    drive, tone = (
        simulator.get_snippet(line[name].physical_channel, 0, length)
        for name in ("drive", "measure")
    )
    starts = tone.time[np.flatnonzero(np.diff(1 * (abs(tone.wave) > 0), prepend=0) > 0)]
    return np.split(drive.wave, np.searchsorted(drive.time, starts[:rows] + 3e-7))[:rows]


def excited(samples, scale, level):
    """The chance of the outcome 1, under white amplitude noise in steps of eight samples."""
    samples = samples[np.flatnonzero(samples)[0] :] if samples.any() else samples[:24]
    samples = np.trim_zeros(samples, "b") if samples.any() else samples
    state = np.array([0, 0, 1.0])
    steps = np.pad(samples, (0, -len(samples) % 8)).reshape(-1, 8).sum(axis=1) * scale / 2.4e9
    vectors = np.stack([steps.real, steps.imag, 0 * steps.real], axis=1)
    for vector, matrix in zip(vectors, Rotation.from_rotvec(vectors).as_matrix(), strict=True):
        state = matrix @ state
        # White noise shrinks what lies across the drive, by e^(−½ S Ω² dt).
        along = vector * (vector @ state) / (vector @ vector or 1)
        state = along + (state - along) * np.exp(-level / 2 * (vector @ vector) * 2.4e9 / 8)
    return (1 - state[2]) / 2


def test_the_played_samples_give_a_known_spectrum(rng):
    from qcns.lab.laboneq import LabOneQExperiment

    example = runpy.run_path(str(ROOT / "examples/run_laboneq.py"))
    session, lines = example["connect"]()
    table = qcns.probes("flat_top", samples=400, dt_ns=10, frequencies=7)
    played = qcns.export(
        table, "out", format="awg", instrument="hdawg", max_rabi_mhz=10, references=True
    )
    experiment = LabOneQExperiment("out", lines, example["readout"], shots=1, memory=120_000)
    assert len(experiment.batches) == 3
    results = []
    for batch, rows in zip(experiment.experiments, experiment.batches, strict=True):
        program = session.compile(batch)
        results.append(result := session.run(program))
        for row, samples in zip(rows, played_rows(program, lines, len(rows)), strict=True):
            chance = excited(samples, 2e7 * np.pi, 2e-10)
            result.acquired_results[f"row_{row}"].data = rng.random(200_000) < chance
    found = reconstruct(played, experiment.counts(results)).sel(estimator="corrected")
    np.testing.assert_allclose(found.psd[:6], 2e-10, rtol=0.08)
    assert abs(found.psd[:6].mean() / 2e-10 - 1) < 0.03


def test_the_example_runs():
    assert "Ran " in call([sys.executable, ROOT / "examples/run_laboneq.py"])


def test_a_hundred_probes_with_checks_compile_in_passes():
    from qcns.lab.laboneq import LabOneQExperiment

    example = runpy.run_path(str(ROOT / "examples/run_laboneq.py"))
    session, lines = example["connect"]()
    table = qcns.probes("flat_top", samples=5000, dt_ns=10, frequencies=100)
    qcns.export(
        table, "out", instrument="hdawg", max_rabi_mhz=10, anharmonicity_mhz=-250, checks=True
    )
    experiment = LabOneQExperiment("out", lines, example["readout"], shots=100_000)
    batches = len(experiment.batches) // 100
    first_pass = [row for batch in experiment.batches[:batches] for row in batch]
    assert first_pass == list(range(len(read_sheet(Path("out")))))
    for batch in experiment.experiments[:batches]:
        session.compile(batch)


@pytest.mark.parametrize("full_scale", [6, 20, 200])
def test_the_estimate_of_memory_is_the_compilers_and_long_results_are_split(full_scale):
    from qcns.lab.laboneq import LabOneQExperiment

    example = runpy.run_path(str(ROOT / "examples/run_laboneq.py"))
    session, lines = example["connect"]()
    table = qcns.probes("flat_top", samples=3210, dt_ns=10, frequencies=12)
    qcns.export(table, "out", instrument="hdawg", max_rabi_mhz=full_scale, checks=True)
    experiment = LabOneQExperiment("out", lines, example["readout"], shots=10**5, memory=10**6)
    waves = session.compile(experiment.experiments[0]).scheduled_experiment.artifacts.waves
    used = sum(len(wave.samples) for wave in waves.values())
    assert 0.75e6 < used <= 1e6
    once = LabOneQExperiment("out", lines, example["readout"], shots=10**5, passes=1)
    assert len(once.batches[0]) * once.experiments[0].get_rt_acquire_loop().count <= 2**19


def test_a_plans_rows_get_their_shots_in_every_pass():
    from qcns.lab.laboneq import LabOneQExperiment

    example = runpy.run_path(str(ROOT / "examples/run_laboneq.py"))
    goal = {"max_frequency_hz": 1e6, "bin_width_hz": 2.5e5, "max_rabi_mhz": 5, "t1_us": 5}
    plan = qcns.plan(**goal, level_per_hz=1e-10, shots=10**7, checks=True)
    played = qcns.export(plan, "out", instrument="hdawg")
    experiment = LabOneQExperiment("out", example["connect"]()[1], example["readout"])

    class Result:
        def __init__(self, batch):
            self.shots = batch.get_rt_acquire_loop().count

        def get_data(self, _):
            return np.zeros(self.shots)

    rows, sheet = (
        experiment.counts([Result(x) for x in experiment.experiments]),
        read_sheet(Path("out")),
    )
    shots = rows.shots.to_numpy().reshape(100, len(sheet))
    assert (sheet.shots <= shots.sum(axis=0)).all()
    assert shots.sum() < 1.1 * sheet.shots.sum()
    assert list(rows.measure[: len(sheet)]) == list(sheet.measure)
    assert played.role[-1] == "rabi"


SHF_SETUPS = {
    "hdawg with shfqa": """
instruments:
  HDAWG: [{address: dev8000, uid: hdawg, options: HDAWG8/MF/ME}]
  SHFQA: [{address: dev12000, uid: shfqa, options: SHFQA4}]
  PQSC: [{address: dev10000, uid: pqsc}]
connections:
  hdawg: [{iq_signal: q0/drive, ports: [SIGOUTS/0, SIGOUTS/1]}]
  shfqa:
    - {iq_signal: q0/measure, ports: [QACHANNELS/0/OUTPUT]}
    - {acquire_signal: q0/acquire, ports: [QACHANNELS/0/INPUT]}
""",
    "shfqc": """
instruments:
  SHFQC: [{address: dev12000, uid: shfqc, options: SHFQC/QC6CH}]
connections:
  shfqc:
    - {iq_signal: q0/drive, ports: [SGCHANNELS/0/OUTPUT]}
    - {iq_signal: q0/measure, ports: [QACHANNELS/0/OUTPUT]}
    - {acquire_signal: q0/acquire, ports: [QACHANNELS/0/INPUT]}
""",
}


def connected(name):
    from laboneq import simple

    if name not in SHF_SETUPS:
        return runpy.run_path(str(ROOT / "examples/run_laboneq.py"))["connect"]()
    setup = simple.DeviceSetup.from_descriptor(SHF_SETUPS[name], server_host="localhost")
    lines = dict(setup.logical_signal_groups["q0"].logical_signals)
    oscillator = simple.Oscillator(frequency=5e9)
    for key in ["measure", "acquire"] + ["drive"] * (name == "shfqc"):
        lines[key].calibration = simple.SignalCalibration(local_oscillator=oscillator)
    session = simple.Session(setup, log_level="WARNING")
    session.connect(do_emulation=True)
    return session, lines


@pytest.mark.parametrize("instrument", DEVICES)
@pytest.mark.parametrize("setup", ["hdawg with uhfqa", *SHF_SETUPS])
def test_each_setup_plays_the_right_lengths_and_areas(setup, instrument):
    from qcns.lab.laboneq import LabOneQExperiment

    session, lines = connected(setup)
    table = qcns.probes("flat_top", samples=400, dt_ns=10, frequencies=3)
    played = qcns.export(table, "out", instrument=instrument, max_rabi_mhz=10, checks=True)
    readout = runpy.run_path(str(ROOT / "examples/run_laboneq.py"))["readout"]
    experiment, sheet = LabOneQExperiment("out", lines, readout, shots=1), read_sheet(Path("out"))
    rows, dt = experiment.batches[0], float(played.time[1])
    tick = 1 / (2.4e9 if setup == "hdawg with uhfqa" else 2e9)
    outputs = played_rows(session.compile(experiment.experiments[0]), lines, len(rows))
    checked = set()
    for row, samples in zip(sheet.iloc[rows].itertuples(), outputs, strict=True):
        area = abs(samples).sum() * tick * 2e7 * np.pi
        if (row.probe, row.axis, row.sign) == ("idle", "z", "-"):
            assert area == pytest.approx(np.pi, rel=1e-3)
            checked.add("rotation")
        elif row.probe != "idle" and (row.axis, row.measure, row.sign) == ("z", "z", "+"):
            probe = played.sel(probe=int(row.probe))
            assert area == pytest.approx(abs(probe.rabi_rate).sum().item() * dt, rel=1e-3)
            assert len(np.trim_zeros(samples)) * tick == pytest.approx(
                probe.steps.item() * dt, abs=1.2 * dt
            )
            checked.add("probe")
    assert checked == {"rotation", "probe"}


def filling_an_shfsg(instrument):
    """Export more probes than an SHFSG holds at once, and return the example's readout."""
    table = qcns.probes("flat_top", samples=2000, dt_ns=10, frequencies=5)
    qcns.export(table, "out", format="awg", instrument=instrument, max_rabi_mhz=10)
    return runpy.run_path(str(ROOT / "examples/run_laboneq.py"))["readout"]


def as_strings(lines, form):
    return {name: getattr(line, form) for name, line in lines.items()}


def stored_waves(program):
    """The waveforms that a compiled experiment stores. Their names differ at each build."""
    waves = program.scheduled_experiment.artifacts.waves.values()
    return sorted(wave.samples.tobytes() for wave in waves)


def check_the_same_is_stored_and_played(ours, theirs, lines, rows):
    assert stored_waves(ours) == stored_waves(theirs)
    outputs = zip(played_rows(ours, lines, rows), played_rows(theirs, lines, rows), strict=True)
    for our_samples, their_samples in outputs:
        assert our_samples.any()
        np.testing.assert_array_equal(our_samples, their_samples)


class RecordingSession:
    """An emulated session that keeps what it compiles, and whose every shot has the outcome 0."""

    def __init__(self, session):
        self._session = session
        self.device_setup = session.device_setup
        self.programs = []

    def compile(self, experiment):
        self.programs.append(self._session.compile(experiment))

    def run(self, _):
        return types.SimpleNamespace(get_data=lambda _: np.zeros(1))


@pytest.mark.parametrize("form", ["uid", "path"])
@pytest.mark.parametrize(
    ("setup", "instrument", "experiments"),
    [("shfqc", "shfsg", 3), ("hdawg with uhfqa", "hdawg", 1)],
)
def test_signals_as_strings_store_and_play_the_same(setup, instrument, experiments, form):
    from qcns.lab.laboneq import LabOneQExperiment

    session, lines = connected(setup)
    readout = filling_an_shfsg(instrument)
    by_object = LabOneQExperiment("out", lines, readout, shots=1)
    by_string = LabOneQExperiment("out", as_strings(lines, form), readout, shots=1)
    assert by_string.batches == by_object.batches
    assert len(by_string.batches) == experiments
    for number, rows in enumerate(by_object.batches):
        ours = session.compile(by_string.experiments[number])
        theirs = session.compile(by_object.experiments[number])
        check_the_same_is_stored_and_played(ours, theirs, lines, len(rows))


@pytest.mark.parametrize(
    ("setup", "instrument", "form"),
    [("shfqc", None, "uid"), ("shfqc", None, "path"), ("hdawg with uhfqa", "shfsg", "path")],
)
def test_a_run_finds_the_instrument_that_a_string_names(setup, instrument, form):
    from qcns.lab.laboneq import LabOneQExperiment

    session, lines = connected(setup)
    readout = filling_an_shfsg(instrument)
    by_object, by_string = RecordingSession(session), RecordingSession(session)
    expected = LabOneQExperiment("out", lines, readout, shots=1).run(by_object)
    experiment = LabOneQExperiment("out", as_strings(lines, form), readout, shots=1)
    with pytest.warns(qcns.InputWarning, match="experiments were built again"):
        assert experiment.run(by_string).equals(expected)
    programs = zip(by_string.programs, by_object.programs, experiment.batches, strict=True)
    for ours, theirs, rows in programs:
        check_the_same_is_stored_and_played(ours, theirs, lines, len(rows))


@pytest.mark.filterwarnings("error::qcns.InputWarning")
def test_a_run_keeps_the_experiments_that_suit_the_other_instrument_too():
    from qcns.lab.laboneq import LabOneQExperiment

    session, lines = connected("shfqc")
    table = qcns.probes("flat_top", samples=400, dt_ns=10, frequencies=2)
    qcns.export(table, "out", instrument="hdawg", max_rabi_mhz=10)
    readout = runpy.run_path(str(ROOT / "examples/run_laboneq.py"))["readout"]
    experiment = LabOneQExperiment("out", as_strings(lines, "uid"), readout, shots=1)
    built = experiment.experiments[0]
    experiment.run(RecordingSession(session))
    assert experiment.experiments[0] is built


@pytest.mark.filterwarnings("error::FutureWarning")
def test_an_experiment_has_only_parameters_that_laboneq_supports():
    from laboneq import serializers

    from qcns.lab.laboneq import LabOneQExperiment

    session, lines = connected("shfqc")
    readout = filling_an_shfsg("shfsg")
    experiment = LabOneQExperiment("out", lines, readout, shots=1).experiments[0]
    serializers.save(experiment, "experiment.json")
    loaded = serializers.load("experiment.json")
    assert stored_waves(session.compile(loaded)) == stored_waves(session.compile(experiment))


def test_the_files_for_an_shfsg_hold_what_laboneq_would_upload():
    from laboneq import simple

    table = qcns.probes("flat_top", samples=400, dt_ns=10, frequencies=1)
    options = {"anharmonicity_mhz": -250, "sample_rate_hz": 2e9, "max_rabi_mhz": 10}
    played = qcns.export(table, "out", instrument="shfsg", **options)
    session, lines = connected("shfqc")
    lines["drive"].calibration.oscillator = simple.Oscillator(
        frequency=1e8, modulation_type=simple.ModulationType.HARDWARE
    )
    experiment = simple.Experiment(
        signals=[simple.ExperimentSignal("drive", map_to=lines["drive"])]
    )
    wave = (played.rabi_rate + 1j * played.quadrature).values[0] / (2e7 * np.pi)
    with experiment.acquire_loop_rt(1), experiment.section():
        experiment.play("drive", simple.pulse_library.sampled_pulse(wave))
    artifacts = session.compile(experiment).scheduled_experiment.artifacts
    uploaded = {name[-6:]: x.samples for name, x in artifacts.waves.items()}
    ours = np.loadtxt("out/probe_001.csv", delimiter=",")
    np.testing.assert_allclose(ours.T, [uploaded["i.wave"], uploaded["q.wave"]], atol=1e-4)
    routing = r"\(1, ?2, ?\w*i, ?1, ?2, ?\w*q, ?0\)"
    assert re.search(routing, artifacts.src[0]["text"])
    assert re.search(routing, Path("out/programs/probe_001.seqc").read_text())
    np.testing.assert_array_equal(np.loadtxt("out/probe_001_q.csv"), ours[:, 1])
