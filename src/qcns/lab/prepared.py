"""An experiment that is fitted to the hardware, and ready to be written to a folder."""

from dataclasses import dataclass, replace

from qcns.datasets.sheet import SheetRow
from qcns.datasets.waveforms import WaveformTable
from qcns.lab.formats import FORMATS, Format, Pulse
from qcns.lab.instruments import find_instrument
from qcns.lab.options import Export
from qcns.lab.sampling import Sampling

_FEWEST_DIGITS = 3  # of a probe's number in the name of its file


@dataclass(frozen=True)
class Experiment:
    """The drive waveforms as the hardware will play them, and the measurements to make with them.

    `table` has the waveforms, `rows` the measurements, `options` the user's choices, and `sampling`
    the sample rate and length. `full_scale` is the Rabi rate at full output, in rad/s. `stretch` is
    the waveforms' duration over their original one, since they may be lengthened to a number of
    samples that the hardware takes.
    """

    table: WaveformTable
    rows: list[SheetRow]
    options: Export
    sampling: Sampling
    full_scale: float
    stretch: float

    @property
    def identity(self) -> str | None:
        """A short checksum of the drive waveforms, which ties measured counts to them.

        It is written into counts.csv. It is None for the plain form of that table, which has no
        measurements without a drive, and no column for the checksum.
        """
        if any(row.probe is None for row in self.rows):
            return self.table.identity()
        return None

    @property
    def quadrature_sign(self) -> int:
        """+1 if the exported files hold the Rabi rate about y as Q, or −1 if its opposite."""
        sign = self.file_format.quadrature_sign
        return -sign if self.options.flip_quadrature else sign

    @property
    def file_format(self) -> Format:
        """The file format of the probes, adjusted to the instrument.

        The instrument may have its own sample value for full output, and its own sign of Q.
        """
        file_format = FORMATS[self.options.format]
        instrument = find_instrument(self.options.instrument)
        if instrument is None:
            return file_format
        return replace(
            file_format,
            full_output=instrument.full_output or file_format.full_output,
            quadrature_sign=instrument.quadrature_sign or file_format.quadrature_sign,
        )

    @property
    def routing(self) -> str:
        """The output channels, as text, that a Zurich Instruments program names in `playWave`.

        An example is "1, 2, ". It is "" if the instrument's default serves, or for other hardware.
        """
        instrument = find_instrument(self.options.instrument)
        if instrument is None or instrument.routing is None:
            return ""
        return instrument.routing

    def pulses(self) -> dict[str, Pulse]:
        """The samples of each probe, by the name of its file without the suffix."""
        table = self.table
        digits = max(_FEWEST_DIGITS, len(str(table.probe.max())))
        full_output = self.file_format.full_output or 1
        pulses = {}
        for row, (probe, steps) in enumerate(zip(table.probe, table.lengths(), strict=True)):
            quadrature = None
            if table.quadrature is not None:
                # Adding 0.0 turns −0.0 into 0.0, so that the files show no negative zeros.
                quadrature = self.quadrature_sign * table.quadrature[row, :steps] + 0.0
            pulses[f"probe_{probe:0{digits}}"] = Pulse(
                probe=int(probe),
                rabi_rate=table.rabi_rate[row, :steps],
                dt=table.dt,
                full_scale=self.full_scale,
                quadrature=quadrature,
                full_output=full_output,
            )
        return pulses
