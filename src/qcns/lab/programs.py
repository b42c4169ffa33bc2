"""Programs that go with an export: OpenQASM for the sheet's rows, and sequencer code."""

import math
from collections.abc import Sequence

from qcns.datasets.sheet import SheetRow
from qcns.lab.formats import FORMATS, Pulse, gate_name

# The angle, and the phase of the axis in the xy plane, that take +z to each state. Before the
# readout, the rotation of the measured axis's + state is undone, for both signs.
PREPARATION = {
    ("x", 1): (math.pi / 2, math.pi / 2),
    ("x", -1): (math.pi / 2, -math.pi / 2),
    ("y", 1): (math.pi / 2, math.pi),
    ("y", -1): (math.pi / 2, 0.0),
    ("z", 1): (0.0, 0.0),
    ("z", -1): (math.pi, 0.0),
}
_GATES = {
    ("x", 1): "ry(pi/2)",
    ("x", -1): "ry(-pi/2)",
    ("y", 1): "rx(-pi/2)",
    ("y", -1): "rx(pi/2)",
    ("z", -1): "x",
}


def rotations(row: SheetRow) -> tuple[tuple[float, float], tuple[float, float]]:
    """The (angle, phase) of the rotation before a row's probe, and of the one after it."""
    return PREPARATION[row.axis, row.sign], PREPARATION[
        row.measure, -1 if row.measure != "z" else 1
    ]


def openqasm_program(pulse: Pulse | None, rows: Sequence[SheetRow]) -> str:
    """Prepare, play and measure each row of one probe, or each idle row, into a bit of its own."""
    definition = FORMATS["openqasm"].text(pulse) if pulse else "OPENQASM 3.0;\n"
    version, _, calibration = definition.partition("\n")
    lines = [version, 'include "stdgates.inc";', calibration, f"bit[{len(rows)}] outcome;"]
    for position, row in enumerate(rows):
        play = f"delay[{row.delay * 1e9:.10g}ns]" if row.probe is None else gate_name(row.probe)
        back = _GATES[row.measure, -1] if row.measure != "z" else None
        steps = ["reset", _GATES.get((row.axis, row.sign)), play, back]
        state = f"{'+' if row.sign > 0 else '-'}{row.axis}" + f", read on {row.across}" * bool(
            row.across
        )
        lines += [
            f"\n// {state}: it has survived if the outcome is {int(row.sign < 0)}",
            *(f"{step} $0;" for step in steps if step),
            f"outcome[{position}] = measure $0;",
        ]
    return "\n".join(lines) + "\n"


def sequencer_program(pulse: Pulse, waves: dict[str, str], divider: int, routing: str) -> str:
    """SeqC that plays some waveform files together, at the instrument's clock over `divider`.

    `waves` holds the stem of each file by its name in the program.
    """
    lines = [f"// Probe {pulse.probe}, at {pulse.sample_rate:g} samples a second"]
    lines += [f'wave {name} = "{stem}";' for name, stem in waves.items()]
    played = ", ".join(routing + name for name in waves)
    return "\n".join([*lines, f"playWave({played}, {divider.bit_length() - 1});\n"])
