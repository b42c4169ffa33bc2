"""A whole experiment on LabOne Q in emulation, with an HDAWG to drive and a UHFQA to read out.

Run it with: ./run python examples/run_laboneq.py
Emulated results are constants. On instruments, leave out `passes`, and end with
qcns.reconstruct(played, experiment.run(session)).
"""

import tempfile
from typing import Any

from laboneq import simple

import qcns
from qcns.lab.laboneq import LabOneQExperiment

SETUP = """
instruments:
  HDAWG: [{address: dev8000, uid: hdawg, options: HDAWG8/MF/ME}]
  UHFQA: [{address: dev2000, uid: uhfqa}]
connections:
  hdawg:
    - {iq_signal: q0/drive, ports: [SIGOUTS/0, SIGOUTS/1]}
    - {to: uhfqa, port: DIOS/0}
  uhfqa:
    - {iq_signal: q0/measure, ports: [SIGOUTS/0, SIGOUTS/1]}
    - {acquire_signal: q0/acquire}
"""
TONE = simple.pulse_library.const(length=400e-9, amplitude=0.5)


def readout(experiment: Any, handle: str) -> None:
    """Put in your own tone, weights and reset time."""
    experiment.measure(
        acquire_signal="acquire",
        handle=handle,
        integration_kernel=TONE,
        measure_signal="measure",
        measure_pulse=TONE,
        reset_delay=1e-6,
    )


def connect() -> tuple[Any, dict[str, Any]]:
    """An emulated session, and its signals."""
    setup = simple.DeviceSetup.from_descriptor(SETUP, server_host="localhost", server_port="8004")
    session = simple.Session(setup, log_level="WARNING")
    session.connect(do_emulation=True)
    return session, dict(setup.logical_signal_groups["q0"].logical_signals)


if __name__ == "__main__":
    session, signals = connect()
    probes = qcns.probes("flat_top", samples=500, dt_ns=10, frequencies=8)
    with tempfile.TemporaryDirectory() as folder:
        played = qcns.export(
            probes,
            folder,
            format="awg",
            instrument="hdawg",
            max_rabi_mhz=20,
            anharmonicity_mhz=-250,
            checks=True,
        )
        experiment = LabOneQExperiment(folder, signals, readout, shots=64, passes=2)
    results = [session.run(batch) for batch in experiment.experiments]
    print(f"Ran {sum(map(len, experiment.batches))} rows, in {len(results)} experiments.")
