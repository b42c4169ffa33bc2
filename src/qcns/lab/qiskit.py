"""Circuits for decay curves, and a way to save their results. It needs the `qiskit` extra.

Each circuit names its sequence in its metadata. So `qcns.reconstruct(counts=result)` reads the
result of a sampler as it comes, or the file that `save_result` writes.
"""

import json
import math
import os
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qcns.arrays import Array, positive_number
from qcns.datasets.atomic import write_text
from qcns.datasets.netcdf import Source
from qcns.datasets.sequences import Sequences
from qcns.errors import InputError, warn
from qcns.filters.sequences import SEQUENCES
from qcns.readers.sheets.dictionaries import as_records

_LARGEST_ROUNDING = 0.05  # of a duration, past which the grid gets a warning
_TIE_BREAK = 1e-6  # of a step, so that equal waits are rounded alike despite their last digits
_Y_AXIS = math.pi / 2  # the phase of a pulse about y, in rad


def cpmg_circuits(
    sequences: Source, *, backend: Any = None, qubit: int = 0, step_s: float | None = None
) -> list[QuantumCircuit]:
    """Make a Qiskit circuit on one qubit for each π-pulse sequence, whether CPMG or not.

    A pair of reference circuits, which calibrate the readout, comes before them and after them.

    Args:
        sequences: The result of `qcns.sequences`.
        backend: The device. Its own alignment and the length of its X gate then set the delays.
        qubit: The device's qubit that you will transpile for.
        step_s: Without a backend, the time step in s to which delays are rounded. The π pulses
            then take the `pulse_ns` of the sequences.

    Returns:
        The circuits, to transpile for your backend and qubit. Barriers keep each pulse and its
        axis at every optimization level, if the device has the gates `rz`, `sx` and `x`.
        Each delay is rounded to the grid, and the metadata holds the duration that results.
    """
    table = Sequences.load(sequences)
    step = step_s and positive_number("step_s", step_s)
    pulse_length = table.pulse_length
    if backend is not None:
        if step:
            raise InputError(
                "step_s: the backend has a grid of its own for the lengths of delays. Give either "
                "backend or step_s, but not both."
            )
        step, pulse_length = _timing(backend, qubit)
        _warn_if_turns_are_pulses(backend, qubit, table)

    circuits = []
    rows = zip(table.names(), table.pulses.astype(int), table.duration, strict=True)
    for name, pulses, duration in rows:
        lengths, _ = SEQUENCES[name].segments(pulses, duration, pulse_length)
        waits = lengths[::2]  # waits and pulses take turns
        if step:
            waits = _on_grid(waits, step)
        played = waits.sum() + pulses * pulse_length
        if duration and not played:
            raise InputError(
                f"the delays' grid of {step:g} s is too coarse for {pulses} pulses in {duration:g} "
                "s. Every delay would be rounded to zero. Give qcns.sequences a longer duration_s "
                "or, if you gave step_s and no backend, use a smaller step_s."
            )
        played = float(f"{played:.12g}")  # without the rounding error of the sum
        circuits.append(_circuit(str(name), waits, played, sign=1))
    _warn_of_rounding(table.duration, circuits)

    references = [_circuit("cpmg", np.zeros(1), 0, sign) for sign in (1, -1)]
    copies = [circuit.copy() for circuit in references]
    return [*references, *circuits, *copies]


def save_result(result: Any, path: str | os.PathLike[str]) -> None:
    """Save the `result` of a Qiskit sampler to `path`, as JSON that `qcns.reconstruct` reads.

    It keeps each circuit's counts, and the metadata that says which pulse sequence it played.
    """
    write_text(os.fspath(path), json.dumps(as_records(result)))


def _timing(backend: Any, qubit: int) -> tuple[float, float]:
    """The time step of a Qiskit backend's delays, and the length of the `qubit`'s X gate, in s."""
    try:
        target = backend.target
        ticks = math.lcm(target.pulse_alignment, target.acquire_alignment)
        return ticks * target.dt, float(target["x"][qubit,].duration)
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            f"backend: gives no dt, or no length for the X gate of qubit {qubit}, so the delays "
            "cannot be timed. Leave out backend. Give step_s instead, and give pulse_ns to "
            "qcns.sequences."
        ) from None


def _warn_if_turns_are_pulses(backend: Any, qubit: int, table: Sequences) -> None:
    """Warn if the sequences have π pulses about other axes than x, and the device has no `rz`.

    Without that virtual z rotation, the transpiler adds real pulses to change the axis.
    """
    needs_turns = any(any(SEQUENCES[name].degrees) for name in table.names())
    if needs_turns and not backend.target.instruction_supported("rz", (qubit,)):
        warn(
            f"backend: has no rz gate on qubit {qubit}, so the transpiler adds pulses around each "
            "π pulse about y. Use cpmg or udd, whose pulses are all about x"
        )


def _on_grid(waits: Array, step: float) -> Array:
    """Round the waits of a sequence to whole multiples of `step`, all in s.

    A wait between two pulses is rounded as two halves, so that even spacing stays even.
    """
    parts = np.ones(len(waits))
    parts[1:-1] = 2
    steps = np.rint(waits / parts / step + _TIE_BREAK)
    return parts * step * steps


def _warn_of_rounding(asked: Array, circuits: list[QuantumCircuit]) -> None:
    """Warn if rounding their delays made Qiskit `circuits` over 5% longer or shorter than asked.

    `asked` has the duration in s that the user wanted for each circuit's pulse sequence.
    """
    played = np.array([circuit.metadata["duration_s"] for circuit in circuits])
    relative_change = np.abs(played - asked) / np.where(asked > 0, asked, np.inf)
    count = np.sum(relative_change > _LARGEST_ROUNDING)
    if count:
        row = relative_change.argmax()
        warn(
            f"the grid of the delays changes {count} durations by over {_LARGEST_ROUNDING:.0%}, as "
            f"each delay is rounded to it. The worst sequence goes from {asked[row]:.4g} s to "
            f"{played[row]:.4g} s. Give qcns.sequences fewer pulses or a longer duration_s. The "
            "grid is the backend's own if you gave a backend, and otherwise step_s, which you can "
            "lower if the device allows it"
        )


def _circuit(name: str, waits: Array, duration: float, sign: int) -> QuantumCircuit:
    """The Qiskit circuit of one pulse sequence, of the kind `name`, such as "cpmg".

    It prepares the `sign` state of x, puts a π pulse between each two `waits` in s, and measures x.
    A T1 sequence prepares −z and measures z. The circuit's metadata names the sequence for the
    analysis, and gives its length in s as `duration`.
    """
    pattern = SEQUENCES[name]
    pulses = len(waits) - 1
    is_plus = sign > 0 and pattern.dephases
    labels = {"pulses": pulses, "duration_s": duration, "sign": "+" if is_plus else "-"}
    if name != "cpmg":
        labels["sequence"] = name
    circuit = QuantumCircuit(1, 1, metadata=labels)

    if pattern.dephases:
        _add_half_pi_pulse(circuit, sign * _Y_AXIS)
    else:
        _add_pi_pulse(circuit, 0)
    _add_wait(circuit, waits[0])
    for phase, wait in zip(pattern.phases(pulses), waits[1:], strict=True):
        _add_pi_pulse(circuit, phase)
        _add_wait(circuit, wait)
    if pattern.dephases:
        _add_half_pi_pulse(circuit, -_Y_AXIS)
    circuit.measure(0, 0)
    return circuit


def _add_half_pi_pulse(circuit: QuantumCircuit, phase: float) -> None:
    """Add a π/2 pulse about the axis at `phase` in rad, in the gates that a device plays.

    An `ry` gate would become two pulses at the optimization level 0.
    """
    circuit.rz(-phase, 0)
    circuit.sx(0)
    circuit.rz(phase, 0)
    circuit.barrier()


def _add_pi_pulse(circuit: QuantumCircuit, phase: float) -> None:
    """Add a π pulse about the axis at `phase` in rad, as an X gate in a turned frame.

    The transpiler keeps only the ideal effect of what lies between two barriers, and an ideal π
    pulse about any axis equals an X gate and one turn of the frame. In that form the cycle
    x, y, x, y would be played as x, −x, −x, x. So a barrier parts each turn from the X gate.
    """
    _add_frame_turn(circuit, -phase)
    circuit.x(0)
    circuit.barrier()
    _add_frame_turn(circuit, phase)


def _add_frame_turn(circuit: QuantumCircuit, angle: float) -> None:
    """Add a virtual z rotation by `angle` rad, which turns the axes of all the later pulses."""
    if angle:
        circuit.rz(angle, 0)
        circuit.barrier()


def _add_wait(circuit: QuantumCircuit, seconds: float) -> None:
    """Add a delay and a barrier to a circuit, unless the delay is zero."""
    if seconds:
        circuit.delay(float(seconds), 0, unit="s")
        circuit.barrier()
