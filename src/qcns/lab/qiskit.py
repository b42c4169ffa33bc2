"""Circuits for CPMG sequences. It needs the `qiskit` extra.

Each circuit names its sequence in its metadata. So `qcns.reconstruct("cpmg", result)` reads the
result of a `SamplerV2` as it comes, or its JSON.
"""

import math

from qiskit import QuantumCircuit

from qcns.arrays import positive_number
from qcns.datasets.netcdf import Source
from qcns.datasets.sequences import Sequences
from qcns.errors import InputError


def cpmg_circuits(sequences: Source, *, step_s: float | None = None) -> list[QuantumCircuit]:
    """A circuit on one qubit for each sequence, between two pairs of readout references.

    Args:
        sequences: The result of `qcns.sequences`. Give it the length of the device's X gate as
            `pulse_ns`, which is taken out of the delays.
        step_s: The device's grid for delays, in s, such as `16 * backend.dt`. Each delay is
            rounded to it, and the metadata holds the duration that results.

    Returns:
        The circuits, to transpile for your backend and qubit. Barriers keep the π pulses apart.
    """
    table, step = Sequences.load(sequences), step_s and positive_number("step_s", step_s)
    references, circuits = [_circuit(0, 0, 0, sign) for sign in (1, -1)], []
    for pulses, duration in zip(
        table.pulses.astype(int).tolist(), table.duration.tolist(), strict=True
    ):
        halves = max(1, 2 * pulses)
        wait = (duration - pulses * table.pulse_length) / halves
        if (
            wait := step * round(wait / step) if step else wait
        ) <= 0 and not pulses * table.pulse_length:
            raise InputError(f"step_s: is too coarse for {pulses} pulses in {duration:g} s.")
        circuits.append(_circuit(pulses, wait, halves * wait + pulses * table.pulse_length, 1))
    return [*references, *circuits, *(circuit.copy() for circuit in references)]


def _circuit(pulses: int, wait: float, duration: float, sign: int) -> QuantumCircuit:
    """Prepare ±x, wait before and after each π pulse about x, and measure x."""
    labels = {"pulses": pulses, "duration_s": duration, "sign": "+" if sign > 0 else "-"}
    circuit = QuantumCircuit(1, 1, metadata=labels)
    circuit.ry(sign * math.pi / 2, 0)
    circuit.barrier()
    for half in range(max(1, 2 * pulses)):
        if half % 2:
            circuit.x(0)
            circuit.barrier()
        if wait:
            circuit.delay(wait, 0, unit="s")
            circuit.barrier()
    circuit.ry(-math.pi / 2, 0)
    circuit.measure(0, 0)
    return circuit
