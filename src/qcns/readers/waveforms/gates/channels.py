"""A gate's columns or variables in one form, whatever kind of file they come from."""

from typing import NamedTuple

from qcns.arrays import Array
from qcns.readers.tables.two_sources import Statement
from qcns.readers.waveforms.gates.names import Part


class Channel(NamedTuple):
    """One part of the drive, under its `header`, with the `units` that the file states for it.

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
    """What the file or the dataset of this `name` holds.

    `time` is in s, and rises. It is taken to be so, unless the file `states_time_unit`. `numbers`
    are those of the channels' rows, if the file labels them. `steps` counts the samples of each
    row, if some rows are shorter and were filled up with zeros. `remarks` is any text around the
    values that may speak of their units. `notes` are warnings for the user.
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
        """How a message about a channel starts."""
        return f"{self.name}: '{channel.header}'"

    def units_beside(self, channel: Channel) -> list[Statement]:
        """The units that the file states for other values of the same kind."""
        of_channels = [
            Statement(unit.value.strip("()[] "), f"'{other.header}'")
            for other in self.channels
            if other is not channel and other.part.kind == channel.part.kind
            for unit in other.units
        ]
        return [*channel.beside, *of_channels]
