"""Classes that hold the columns or variables of a file of gate pulses, in any file format."""

from typing import NamedTuple

from qcns.arrays import Array
from qcns.readers.tables.two_sources import Statement
from qcns.readers.waveforms.gates.names import Part


class Channel(NamedTuple):
    """One part of a gate's drive, such as I or the phase, with its `header` and its stated `units`.

    The `values` are as the file has them, and may be complex. They are (gate, time), with the times
    rising. A part that all the gates share may have a single row. `beside` are the units of the
    same kind that a table's other columns state.
    """

    header: str
    part: Part
    values: Array
    units: list[Statement]
    beside: tuple[Statement, ...] = ()


class GateFile(NamedTuple):
    """The contents of a file of gate pulses, before its `channels` are combined into drives.

    `name` is what messages call the file. `time` is in s, and rises. Unless the file
    `states_time_unit`, seconds were assumed. `numbers` are the gates' numbers for the channels'
    rows, if the file labels them. `steps` counts the samples of each row, if some rows are shorter
    and were filled up with zeros. `remarks` is any text around the values that may speak of their
    units. `notes` are warnings for the user.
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
        """The start of a message about a channel: the file's name and the channel's header."""
        return f"{self.name}: '{channel.header}'"

    def units_beside(self, channel: Channel) -> list[Statement]:
        """List the units that a gate file states for its other columns of the same kind.

        These are the units of phases if `channel` holds a phase, and otherwise those of Rabi rates.
        """
        of_channels = [
            Statement(unit.value.strip("()[] "), f"'{other.header}'")
            for other in self.channels
            if other is not channel and other.part.kind == channel.part.kind
            for unit in other.units
        ]
        return [*channel.beside, *of_channels]
