"""The programs that play an export's probes, in OpenQASM or in Zurich Instruments' SeqC."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from qcns.datasets.sheet import SheetRow, rows_by_probe
from qcns.lab.formats import FORMATS, Pulse, gate_name
from qcns.lab.instruments import rate_index
from qcns.lab.prepared import Experiment

# The OpenQASM gate that takes +z to each other state, by the state's axis and sign.
_PREPARING_GATES = {
    ("x", 1): "ry(pi/2)",
    ("x", -1): "ry(-pi/2)",
    ("y", 1): "rx(-pi/2)",
    ("y", -1): "rx(pi/2)",
    ("z", -1): "x",
}


@dataclass(frozen=True)
class Program:
    """One program of an export. It plays the probe `pulse` or, if that is None, only waits.

    `file` is its path in the export's folder, and `rows` are the positions of its measurements in
    the export's counts.csv. If I and Q need a file each, `wave_files` holds the files' names under
    the keys "i" and "q".
    """

    file: str
    rows: list[int]
    pulse: Pulse | None
    wave_files: dict[str, str] = field(default_factory=dict)


def programs_of(experiment: Experiment) -> Iterator[Program]:
    """Yield the instrument programs that play the waveforms of an `experiment`, one for each.

    Only the OpenQASM format and Zurich Instruments' generators get programs. OpenQASM gets one more
    for any measurements with no drive.
    """
    is_openqasm = experiment.options.format == "openqasm"
    if not is_openqasm and not experiment.sampling.divider:
        return
    suffix = ".qasm" if is_openqasm else ".seqc"
    pulses = experiment.pulses()
    stems = {pulse.probe: stem for stem, pulse in pulses.items()}
    for probe, rows in rows_by_probe(experiment.rows).items():
        if probe is None:
            if is_openqasm:
                yield Program(f"programs/idle{suffix}", rows, pulse=None)
            continue
        stem = stems[probe]
        pulse = pulses[stem]
        wave_files = {}
        # SeqC can route only a wave of one channel.
        if pulse.quadrature is not None and experiment.routing:
            wave_files = {"i": f"{stem}_i.csv", "q": f"{stem}_q.csv"}
        yield Program(f"programs/{stem}{suffix}", rows, pulse, wave_files)


def program_texts(experiment: Experiment, program: Program) -> dict[str, str]:
    """The text of a program, and of any separate files for its I and Q, by each file's path."""
    pulse = program.pulse
    divider = experiment.sampling.divider
    if pulse is None or not divider:
        rows = [experiment.rows[position] for position in program.rows]
        return {program.file: openqasm_program(pulse, rows)}

    if program.wave_files:
        waves = {name: Path(file).stem for name, file in program.wave_files.items()}
    else:
        waves = {"probe": Path(program.file).stem}
    texts = {program.file: sequencer_program(pulse, waves, divider, experiment.routing)}
    for file, channel in zip(program.wave_files.values(), pulse.channels, strict=False):
        one_channel = replace(pulse, rabi_rate=channel, quadrature=None)
        texts[file] = experiment.file_format.text(one_channel)
    return texts


def openqasm_program(pulse: Pulse | None, rows: Sequence[SheetRow]) -> str:
    """The text of an OpenQASM program that makes each measurement in `rows`, into its own bit.

    The measurements all play the probe `pulse`. If that is None, the qubit only waits.
    """
    definition = "OPENQASM 3.0;\n" if pulse is None else FORMATS["openqasm"].text(pulse)
    version, _, calibration = definition.partition("\n")
    lines = [version, 'include "stdgates.inc";', calibration, f"bit[{len(rows)}] outcome;"]
    for position, row in enumerate(rows):
        lines.append("")
        lines.append(_openqasm_comment(row))
        for operation in _openqasm_operations(row):
            lines.append(f"{operation} $0;")
        lines.append(f"outcome[{position}] = measure $0;")
    return "\n".join(lines) + "\n"


def _openqasm_comment(row: SheetRow) -> str:
    """The OpenQASM comment for one measurement of an export.

    It names the prepared state, and the outcome that means that this state has survived.
    """
    if row.sign > 0:
        state = f"+{row.axis}"
        surviving_outcome = 0
    else:
        state = f"-{row.axis}"
        surviving_outcome = 1
    if row.across:
        state += f", read on {row.across}"
    return f"// {state}: it has survived if the outcome is {surviving_outcome}"


def _openqasm_operations(row: SheetRow) -> list[str]:
    """The OpenQASM operations that come before the readout in one measurement.

    They prepare the state, play the probe or wait, and rotate the measured axis to z.
    """
    operations = ["reset"]
    if (row.axis, row.sign) in _PREPARING_GATES:
        operations.append(_PREPARING_GATES[row.axis, row.sign])
    if row.probe is None:
        operations.append(f"delay[{row.delay * 1e9:.10g}ns]")
    else:
        operations.append(gate_name(row.probe))
    if row.measure != "z":
        # The gate that prepares the − state also takes the + state back to +z.
        operations.append(_PREPARING_GATES[row.measure, -1])
    return operations


def sequencer_program(pulse: Pulse, waves: dict[str, str], divider: int, routing: str) -> str:
    """SeqC that plays a probe's waveform files together, at the instrument's clock over `divider`.

    `waves` holds the stem of each file by its name in the program. `routing` is the text that
    names the outputs before each wave.
    """
    lines = [f"// Probe {pulse.probe}, at {pulse.sample_rate:g} samples a second"]
    for name, stem in waves.items():
        lines.append(f'wave {name} = "{stem}";')
    routed_waves = ", ".join(routing + name for name in waves)
    lines.append(f"playWave({routed_waves}, {rate_index(divider)});")
    return "\n".join(lines) + "\n"
