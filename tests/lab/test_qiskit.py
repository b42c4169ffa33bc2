"""From circuits to a spectrum on Aer, with a known T1 and T2."""

import json
import sys

import numpy as np
import pytest
import xarray

import qcns
from tests.studies.common import reconstruct
from tests.workflow.runs import ROOT, call

pytestmark = pytest.mark.stacks
T1, T2, MISREAD = 80e-6, 40e-6, [[0.98, 0.02], [0.06, 0.94]]
LEVEL = (1 / T2 - 1 / (2 * T1)) / 2  # white noise dephases at twice its level


@pytest.fixture(scope="module")
def result():
    from qiskit.circuit import Delay
    from qiskit.transpiler import PassManager
    from qiskit_aer.noise import NoiseModel, ReadoutError, RelaxationNoisePass
    from qiskit_aer.primitives import SamplerV2

    from qcns.lab.qiskit import cpmg_circuits

    sequences = qcns.sequences(
        pulses=[[1], [2], [4], [8], [16]], duration_s=np.geomspace(5e-6, 9e-5, 14)
    )
    circuits = PassManager([RelaxationNoisePass([T1], [T2], op_types=Delay)]).run(
        cpmg_circuits(sequences, step_s=8e-9)
    )
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError(MISREAD))
    options = {"backend_options": {"noise_model": noise, "method": "density_matrix"}}
    # Aer would draw every circuit's shots from the same random numbers.
    samplers = (SamplerV2(seed=n, options=options) for n in range(len(circuits)))
    results = [
        x.run([circuit], shots=20_000).result()
        for x, circuit in zip(samplers, circuits, strict=True)
    ]
    return type(results[0])([found[0] for found in results])


def test_the_circuits_give_the_white_spectrum_of_t2(result):
    found = reconstruct("cpmg", result, t1_us=T1 * 1e6)
    clear = found.dephasing_bin_flags == 0
    assert clear.sum() >= 8
    np.testing.assert_allclose(found.dephasing_psd[clear], LEVEL, rtol=0.08)
    assert found.qubit_lost_as_survived == pytest.approx(0.06, abs=0.005)


def test_the_results_json_and_its_bit_arrays_give_the_same(result, tmp_path):
    from qiskit_ibm_runtime import RuntimeEncoder

    (tmp_path / "r.json").write_text(json.dumps(result, cls=RuntimeEncoder))
    expected = reconstruct("cpmg", result).dephasing_psd
    xarray.testing.assert_equal(reconstruct("cpmg", tmp_path / "r.json").dephasing_psd, expected)

    labels = [found.metadata["circuit_metadata"] for found in result[2:-2]]
    sequences = qcns.sequences(
        pulses=[x["pulses"] for x in labels], duration_s=[x["duration_s"] for x in labels]
    )
    stated = {"t1_us": T1 * 1e6, "survived_as_lost": 0.02, "lost_as_survived": 0.06}
    found = reconstruct(sequences, [found.data.c for found in result[2:-2]], **stated)
    assert found.dephasing_psd.median() == pytest.approx(LEVEL, rel=0.04)
    with pytest.raises(qcns.InputError, match="has no bit 1"):
        reconstruct("cpmg", result, select={"bit": 1})


def test_the_example_runs():
    assert "constrain the dephasing from" in call([sys.executable, ROOT / "examples/run_qiskit.py"])


def test_a_backend_sets_the_timing_and_a_coarse_grid_gets_a_warning():
    from qiskit import transpile
    from qiskit_ibm_runtime.fake_provider import FakeTorino

    from qcns.lab.qiskit import cpmg_circuits

    backend, times = FakeTorino(), [3e-6, 5e-6, 6e-6]
    circuits = cpmg_circuits(qcns.sequences("xy8", pulses=32, duration_s=times), backend=backend)
    played = [circuit.metadata["duration_s"] for circuit in circuits[2:-2]]
    np.testing.assert_allclose(played, times, rtol=0.05)
    lengths = [
        x.estimate_duration(backend.target)
        for x in transpile(circuits, backend, initial_layout=[0], scheduling_method="alap")
    ]
    np.testing.assert_allclose(np.subtract(lengths[2:-2], lengths[0]), played, atol=backend.dt)
    with pytest.warns(qcns.InputWarning, match="from 3e-06 s to 1.024e-06 s"):
        cpmg_circuits(qcns.sequences(pulses=32, duration_s=times, pulse_ns=32), step_s=64e-9)


def test_every_kind_of_sequence_is_read_back_from_the_client_side_sampler(tmp_path):
    from qiskit import transpile
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime.executor_sampler import Sampler
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    from qcns.lab.qiskit import cpmg_circuits, save_result

    device, names = FakeManilaV2(), [["t1"], ["echo"], ["xy8"], ["udd"]]
    qubit = device.target.qubit_properties[0]
    times = np.linspace(0.05, 2.5, 15) * qubit.t1
    sequences = qcns.sequences(names, pulses=[[0], [1], [8], [4]], duration_s=times)
    circuits = transpile(cpmg_circuits(sequences, backend=device), device, initial_layout=[0])
    simulator = AerSimulator.from_backend(device, seed_simulator=1)
    save_result(Sampler(simulator).run(circuits, shots=4000).result(), tmp_path / "r.json")
    found = reconstruct(counts=tmp_path / "r.json")
    assert list(found.curve_sequence) == ["t1", "echo", "xy8", "udd"]
    np.testing.assert_allclose(found.decay_time, [qubit.t1, *[qubit.t2] * 3], rtol=0.08)
