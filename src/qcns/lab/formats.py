"""The file formats of waveforms for hardware. Each file holds one probe."""

import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array

_QUA_FULL_SCALE = 0.5 - 2**-16  # V, the largest output of an OPX
_QUA_NATIVE_RATE = 1e9  # Hz, at which an OPX plays a waveform that states no rate
_SAMPLES_PER_LINE = 4  # in an OpenQASM file


def without_rounding_error(value: float) -> float:
    """Round a number to 13 significant digits, so that 1/(1 ns) is exactly 1e9 Hz."""
    return float(f"{value:.13g}")


@dataclass(frozen=True)
class Pulse:
    """The samples of one probe, ready to be written to a file.

    `rabi_rate` and `quadrature` are (time,) in rad/s, in steps of `dt` seconds. `full_scale` is the
    Rabi rate at full output in rad/s, and `full_output` is the sample that stands for that rate.
    """

    probe: int
    rabi_rate: Array
    dt: float
    full_scale: float
    quadrature: Array | None = None
    full_output: float = 1

    @property
    def channels(self) -> Array:
        """The Rabi rate I and, if there is one, the quadrature Q: (channel, time), in rad/s."""
        if self.quadrature is None:
            return np.array([self.rabi_rate])
        return np.array([self.rabi_rate, self.quadrature])

    @property
    def sample_rate(self) -> float:
        """The number of samples that are played in a second."""
        return without_rounding_error(1 / self.dt)

    def scaled(self) -> Array:
        """The (channel, time) samples in the instrument's units, between ±`full_output`."""
        return np.clip(self.channels / self.full_scale, -1, 1) * self.full_output


@dataclass(frozen=True)
class Format:
    """A file format in which drive waveforms (probes) are written for an instrument.

    Attributes:
        suffix: The end of a file's name.
        text: The function that gives the text of one probe's file.
        full_output: The sample value for the instrument's full output, or None if the files hold
            Rabi rates in rad/s.
        granularity: A waveform's number of samples must be a multiple of this.
        fewest_samples: A waveform must have at least so many samples.
        quadrature_sign: Files hold this sign times the rate about y. In the qubit's frame, a
            carrier Re[(I + iQ) e^(−iωt)] drives ½ (I σ₁ + Q σ₂). So it is −1 for a format that
            modulates with e^(+iωt).
        wait_step: Waits come in multiples of this time in s, or else of a sample's length.
    """

    suffix: str
    text: Callable[[Pulse], str]
    full_output: float | None = None
    granularity: int = 1
    fewest_samples: int = 2
    quadrature_sign: int = 1
    wait_step: float | None = None


def _csv_lines(channels: Array) -> list[str]:
    """A line of comma-separated values for each sample of the (channel, time) `channels`."""
    return [",".join(map(repr, sample)) + "\n" for sample in channels.T.tolist()]


def _csv_text(pulse: Pulse) -> str:
    """A probe as CSV with a header: the time in s, and the Rabi rate and any Q in rad/s."""
    header = "time_s,rabi_rate_rad_per_s"
    if pulse.quadrature is not None:
        header += ",quadrature_rad_per_s"
    lines = [header + "\n"]
    for step, rates in enumerate(_csv_lines(pulse.channels)):
        lines.append(f"{step * pulse.dt:.15g},{rates}")
    return "".join(lines)


def _awg_text(pulse: Pulse) -> str:
    """A probe as CSV for an AWG: a column of scaled samples for each channel, and no header."""
    return "".join(_csv_lines(pulse.scaled()))


def _open_controls_text(pulse: Pulse) -> str:
    """A drive waveform as the text of a CSV file for Q-CTRL's Open Controls.

    Each time step has a row, with the drive's phase and its Rabi rate as a share of the peak rate.
    """
    in_phase = pulse.rabi_rate + 0.0  # this turns −0.0, whose phase would be π, into 0.0
    quadrature = 0 if pulse.quadrature is None else pulse.quadrature
    drive = in_phase + 1j * quadrature
    peak = float(np.abs(drive).max()) or pulse.full_scale
    phases = np.angle(drive).tolist()
    shares = (np.abs(drive) / peak).tolist()
    constant_columns = f"0.0,{pulse.dt!r},{peak!r}"
    lines = ["azimuthal_angles,detuning,duration,maximum_rabi_rate,rabi_rates\n"]
    for phase, share in zip(phases, shares, strict=True):
        lines.append(f"{phase!r},{constant_columns},{share!r}\n")
    return "".join(lines)


def gate_name(probe: int) -> str:
    """The name of the OpenQASM gate that plays the probe with this number."""
    return f"probe_{probe}".replace("-", "minus_")


def _openqasm_number(real: float, imaginary: float | None = None) -> str:
    """A real or complex number as OpenQASM writes it, such as `0.5` or `0.5 - 0.25im`."""
    if imaginary is None:
        return repr(real)
    sign = "-" if imaginary < 0 else "+"
    return f"{real!r} {sign} {abs(imaginary)!r}im"


def _openqasm_text(pulse: Pulse) -> str:
    """A probe as OpenQASM 3: an OpenPulse waveform, and the definition of a gate that plays it."""
    name = gate_name(pulse.probe)
    samples = [_openqasm_number(*sample) for sample in pulse.scaled().T.tolist()]
    lines = []
    for first in range(0, len(samples), _SAMPLES_PER_LINE):
        lines.append(", ".join(samples[first : first + _SAMPLES_PER_LINE]))
    array = ",\n        ".join(lines)
    return f"""OPENQASM 3.0;
defcalgrammar "openpulse";
input float drive_frequency;  // Hz

// Play at {pulse.sample_rate:g} samples a second. A sample of 1 is {pulse.full_scale!r} rad/s.
cal {{
    port drive_port;
    frame drive_frame = newframe(drive_port, drive_frequency, 0.0);
    waveform {name}_samples = {{
        {array}
    }};
}}

defcal {name} $0 {{
    play(drive_frame, {name}_samples);
}}
"""


def _qua_text(pulse: Pulse) -> str:
    """A probe as JSON for a QUA config: one waveform, or a pair of them under "I" and "Q"."""
    waveforms = []
    for samples in pulse.scaled().tolist():
        waveform = {"type": "arbitrary", "samples": samples}
        # A waveform that states its rate cannot be overridden, so the native rate is left out.
        if pulse.sample_rate != _QUA_NATIVE_RATE:
            waveform["sampling_rate"] = pulse.sample_rate
        waveforms.append(waveform)
    if pulse.quadrature is None:
        return json.dumps(waveforms[0]) + "\n"
    return json.dumps({"I": waveforms[0], "Q": waveforms[1]}) + "\n"


FORMATS = {
    "csv": Format(".csv", _csv_text),
    "awg": Format(".csv", _awg_text, full_output=1, granularity=16, fewest_samples=32),
    "open-controls": Format(".csv", _open_controls_text),
    "openqasm": Format(".qasm", _openqasm_text, full_output=1, quadrature_sign=-1),
    "qua": Format(
        ".json", _qua_text, full_output=_QUA_FULL_SCALE, quadrature_sign=-1, wait_step=16e-9
    ),
}
