"""Classes that hold the columns or variables of a file of gate pulses, in any file format."""

from typing import NamedTuple

from qcns.arrays import Array
from qcns.readers.tables.two_sources import Statement
from qcns.readers.waveforms.gates.names import Part


class Channel(NamedTuple):
    """One column or array of a file of gate pulses, such as I, Q or the phase.

    `header` is its name in the file, and `part` says which quantity it holds, of which gate.
    `values` is a (gate, time) array in the file's `units`, and may be complex. It may have a single
    row if all the gates share it. `beside` lists the units of the same kind that other columns
    state.
    """

    header: str
    part: Part
    values: Array
    units: list[Statement]
    beside: tuple[Statement, ...] = ()


class GateFile(NamedTuple):
    """The contents of a file of gate pulses, before I, Q, amplitude and phase are combined.

    `channels` holds those columns, each as a (gate, time) array. `name` is what messages call the
    file. `time` is in s, and `states_time_unit` is false if seconds were only assumed. `numbers`
    identifies the gates, if the file labels them. `steps` counts each gate's samples, if shorter
    ones were filled up with zeros. `remarks` is any text in the file that may mention units, and
    `notes` are warnings for the user.
    """

    name: str
    time: Array
    states_time_unit: bool
    channels: list[Channel]
    numbers: Array | None
    steps: Array | None
    remarks: str
    notes: list[str]

    def subject(self, channel: Channel) -> str:
        """Start a message about the column `channel` of this file, as in "gate.csv: 'I'"."""
        return f"{self.name}: '{channel.header}'"

    def units_beside(self, channel: Channel) -> list[Statement]:
        """List the units that a file of gate pulses states for other columns than `channel`.

        They are hints at the unit of a column that states none. They are the units of phases if
        `channel` holds a phase, and otherwise those of Rabi rates.
        """
        of_channels = [
            Statement(unit.value.strip("()[] "), f"'{other.header}'")
            for other in self.channels
            if other is not channel and other.part.kind == channel.part.kind
            for unit in other.units
        ]
        return [*channel.beside, *of_channels]
