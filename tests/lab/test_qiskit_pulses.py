"""The pulses that a device would play, read from the circuits after Qiskit has transpiled them.

The designs are written out here, and so share nothing with the code that builds the circuits.
"""

import functools
from typing import NamedTuple

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import qcns

pytestmark = pytest.mark.stacks
LEVELS = range(4)
X, Y = 1, 1j  # axes, as x + iy
XY8 = [X, Y, X, Y, Y, X, Y, X]
AXES = {
    "t1": [],
    "ramsey": [],
    "echo": [X],
    "cpmg": [X] * 5,
    "xy4": [X, Y, X, Y] * 2,
    "xy8": XY8 * 2,
    "xy16": [*XY8, -X, -Y, -X, -Y, -Y, -X, -Y, -X],
    "udd": [X] * 7,
}
ANGLES = {"x": np.pi, "sx": np.pi / 2}
QUBIT = 1  # of the device


class Pulse(NamedTuple):
    """A turn, which is the axis as x + iy times the angle in rad, and its times in ticks."""

    turn: complex
    start: int
    end: int


@functools.cache
def device(name):
    from qiskit.providers.fake_provider import GenericBackendV2
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2, FakeTorino

    if name == "manila":  # its delays are aligned to 16 ticks
        return FakeManilaV2()
    if name == "torino":
        return FakeTorino()
    if name == "fractional":
        return with_a_better_rx(GenericBackendV2(2, ["rz", "sx", "x", "rx", "cz"], seed=1))
    return GenericBackendV2(2, seed=int(name))  # its errors and lengths are drawn at random


def with_a_better_rx(backend):
    """The transpiler plays an rx in place of each X gate, since its error is lower."""
    from qiskit.transpiler import InstructionProperties

    better = InstructionProperties(backend.target["x"][QUBIT,].duration, error=1e-6)
    backend.target.update_instruction_properties("rx", (QUBIT,), better)
    return backend


def transpiled(sequences, backend, level, **options):
    from qiskit import transpile

    from qcns.lab.qiskit import cpmg_circuits

    circuits = cpmg_circuits(sequences, backend=backend, qubit=QUBIT)
    options |= {"optimization_level": level, "initial_layout": [QUBIT], "num_processes": 1}
    return transpile(circuits, backend, **options)


def every_kind(duration):
    pulses = [len(axes) for axes in AXES.values()]
    return qcns.sequences(list(AXES), pulses=pulses, duration_s=duration)


def played(circuit, target):
    """The pulses up to the readout, and its tick. An rz plays nothing, and turns all later axes."""
    pulses = []
    frame = 0.0
    now = 0
    for step in circuit.data:
        if step.name == "barrier" or circuit.qubits[QUBIT] not in step.qubits:
            continue
        if step.name == "measure":
            return pulses, now
        if step.name == "rz":
            frame -= step.params[0]
        elif step.name == "delay":
            assert step.operation.unit == "dt"
            now += step.params[0]
        else:
            angle = step.params[0] if step.name == "rx" else ANGLES[step.name]
            ticks = round(target[step.name][QUBIT,].duration / target.dt)
            pulses.append(Pulse(angle * np.exp(1j * frame), now, now + ticks))
            now += ticks
    raise AssertionError("the circuit does not measure")


def designed_turns(labels):
    name = labels.get("sequence", "cpmg")
    if name == "t1":
        return [np.pi * X]
    axes = AXES[name] if labels["pulses"] else []
    first = Y if labels["sign"] == "+" else -Y
    return np.pi * np.array([first / 2, *axes, -Y / 2])


def designed_centres(labels):
    count = labels["pulses"]
    numbers = np.arange(1, count + 1)
    if labels.get("sequence") == "udd":
        return labels["duration_s"] * np.sin(np.pi * numbers / (2 * count + 2)) ** 2
    return labels["duration_s"] * (numbers - 0.5) / max(count, 1)


def check_turns_and_duration(circuit, target):
    pulses, readout = played(circuit, target)
    turns = [pulse.turn for pulse in pulses]
    designed = designed_turns(circuit.metadata)
    np.testing.assert_allclose(turns, designed, atol=1e-9, err_msg=str(circuit.metadata))

    end = readout if circuit.metadata.get("sequence") == "t1" else pulses[-1].start
    duration = (end - pulses[0].end) * target.dt
    assert duration == pytest.approx(circuit.metadata["duration_s"], abs=1e-15)
    assert all(pulse.start % target.pulse_alignment == 0 for pulse in pulses)
    assert readout % target.acquire_alignment == 0


def check_centres(circuit, target):
    pulses, _ = played(circuit, target)
    centres = [(pulse.start + pulse.end) / 2 - pulses[0].end for pulse in pulses[1:-1]]
    designed = designed_centres(circuit.metadata) / target.dt
    # Even spacing stays exact on a grid. Uhrig's times cannot, since each wait is rounded.
    is_uneven = circuit.metadata.get("sequence") == "udd"
    tolerance = 2 * target.pulse_alignment if is_uneven else 1e-6
    np.testing.assert_allclose(centres, designed, rtol=0, atol=tolerance)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("name", ["manila", "torino", "fractional", "1", "2", "3"])
def test_each_pulse_keeps_its_axis_angle_and_time(name, level):
    backend = device(name)
    sequences = every_kind([[7.3e-6], [41e-6]])
    for seed, scheduling in enumerate([None, "alap", "asap"]):
        options = {"seed_transpiler": seed, "scheduling_method": scheduling}
        circuits = transpiled(sequences, backend, level, **options)
        durations = [circuit.metadata["duration_s"] for circuit in circuits[2:-2]]
        np.testing.assert_allclose(durations, sequences.duration, rtol=0.02)
        assert [circuit.metadata["sign"] for circuit in circuits[:2]] == ["+", "-"]
        for circuit in circuits:
            check_turns_and_duration(circuit, backend.target)
            check_centres(circuit, backend.target)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("name", ["manila", "torino"])
def test_pulses_stay_apart_when_the_delays_round_to_zero(name, level):
    backend = device(name)
    length = backend.target["x"][QUBIT,].duration
    names = ["echo", "cpmg", "xy4", "xy8", "xy16"]
    pulses = np.array([len(AXES[name]) for name in names])
    sequences = qcns.sequences(names, pulses=pulses, duration_s=1.001 * pulses * length)
    for circuit in transpiled(sequences, backend, level):
        assert "delay" not in circuit.count_ops()
        check_turns_and_duration(circuit, backend.target)
        check_centres(circuit, backend.target)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", LEVELS)
def test_a_row_of_no_duration_plays_its_pulses_with_no_delay(level):
    backend = device("manila")
    sequences = every_kind([[1e-5], [2e-5]])
    sequences["duration"].values[: len(AXES)] = 0
    for circuit in transpiled(sequences, backend, level)[2 : 2 + len(AXES)]:
        assert "delay" not in circuit.count_ops()
        check_turns_and_duration(circuit, backend.target)


def test_a_duration_that_rounds_to_nothing_is_refused():
    sequences = qcns.sequences("ramsey", duration_s=1e-9)
    with pytest.raises(qcns.InputError, match="grid of 4e-09 s is too coarse"):
        transpiled(sequences, device("torino"), 0)


@pytest.mark.filterwarnings("error")
def test_a_device_with_no_turn_of_the_frame_gets_a_warning_for_y_pulses():
    from qiskit.providers.fake_provider import GenericBackendV2

    backend = GenericBackendV2(2, ["x", "rx", "ry", "cz"], seed=1)
    transpiled(qcns.sequences("cpmg", pulses=4, duration_s=1e-5), backend, 1)
    with pytest.warns(qcns.InputWarning, match="has no rz gate on qubit 1"):
        transpiled(qcns.sequences("xy4", pulses=4, duration_s=1e-5), backend, 1)


def survival(circuit, target, gain, detuning):
    """The chance of the outcome 0, if each pulse is `gain` times too strong.

    The `detuning` in rad/s acts in the delays.
    """
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Statevector

    faulty = QuantumCircuit(1)
    for step in circuit.data:
        if step.name in ANGLES:
            faulty.rx(gain * ANGLES[step.name], 0)
        elif step.name == "rz":
            faulty.rz(step.params[0], 0)
        elif step.name == "delay":
            faulty.rz(detuning * step.params[0] * target.dt, 0)
    return Statevector(faulty).probabilities()[0]


def designed_survival(axes, wait, gain, detuning):
    half_wait = Rotation.from_rotvec([0, 0, detuning * wait / 2])
    whole = Rotation.from_rotvec([0, gain * np.pi / 2, 0])
    for axis in axes:
        pulse = Rotation.from_rotvec(gain * np.pi * np.array([axis.real, axis.imag, 0]))
        whole = half_wait * pulse * half_wait * whole
    whole = Rotation.from_rotvec([0, -gain * np.pi / 2, 0]) * whole
    return (1 + whole.apply([0, 0, 1])[2]) / 2


@pytest.mark.parametrize("level", LEVELS)
def test_with_faulty_pulses_xy4_behaves_as_designed_and_unlike_cpmg(level):
    backend = device("torino")
    count, duration = 32, 32e-6
    faults = {"gain": 1.12, "detuning": 5e5}
    sequences = qcns.sequences(["cpmg", "xy4"], pulses=count, duration_s=duration)
    circuits = transpiled(sequences, backend, level)[2:-2]
    cpmg, xy4 = (survival(circuit, backend.target, **faults) for circuit in circuits)

    wait = duration / count - backend.target["x"][QUBIT,].duration
    assert cpmg == pytest.approx(designed_survival([X] * count, wait, **faults))
    assert xy4 == pytest.approx(designed_survival([X, Y] * (count // 2), wait, **faults))
    assert cpmg - xy4 > 0.1
