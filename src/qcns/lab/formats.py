"""The file formats of waveforms for hardware. Each file holds one probe."""

import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array

_QUA_FULL_SCALE = 0.5 - 2**-16  # V, the largest output of an OPX


@dataclass(frozen=True)
class Pulse:
    """One probe's (time,) Rabi rate and quadrature, and the rate at full output, all in rad/s.

    `full_output` is the sample that stands for that rate.
    """

    probe: int
    rabi_rate: Array
    dt: float
    full_scale: float
    quadrature: Array | None = None
    full_output: float = 1

    @property
    def channels(self) -> Array:
        """I and, if there is one, Q: (channel, time)."""
        return np.array([x for x in (self.rabi_rate, self.quadrature) if x is not None])

    @property
    def sample_rate(self) -> float:
        return float(f"{1 / self.dt:.13g}")

    def scaled(self) -> Array:
        return np.clip(self.channels / self.full_scale, -1, 1) * self.full_output


@dataclass(frozen=True)
class Format:
    """A file format for probes.

    `full_output` is the sample that stands for the full scale, or None if files state rates.

    In the qubit's frame, a carrier Re[(I + iQ) e^(−iωt)] drives ½ (I σ₁ + Q σ₂). So a format that
    modulates with e^(+iωt) must hold the opposite of the rate about y: its `quadrature_sign` is −1.
    Waits come in multiples of `wait_step` seconds, or else of the sample's length.
    """

    suffix: str
    text: Callable[[Pulse], str]
    full_output: float | None = None
    granularity: int = 1
    fewest_samples: int = 2
    quadrature_sign: int = 1
    wait_step: float | None = None


def _lines(columns: Array) -> list[str]:
    return [",".join(map(repr, row)) + "\n" for row in columns.T.tolist()]


def _csv(pulse: Pulse) -> str:
    names = ["time_s", "rabi_rate_rad_per_s", "quadrature_rad_per_s"][: 1 + len(pulse.channels)]
    rows = (f"{n * pulse.dt:.15g},{line}" for n, line in enumerate(_lines(pulse.channels)))
    return ",".join(names) + "\n" + "".join(rows)


def _awg(pulse: Pulse) -> str:
    return "".join(_lines(pulse.scaled()))


def _open_controls(pulse: Pulse) -> str:
    drive = pulse.rabi_rate + 0.0 + (0j if pulse.quadrature is None else 1j * pulse.quadrature)
    peak = float(np.abs(drive).max()) or pulse.full_scale
    constants = f"0.0,{pulse.dt!r},{peak!r}"
    polar = zip(np.angle(drive).tolist(), (np.abs(drive) / peak).tolist(), strict=True)
    rows = (f"{angle!r},{constants},{rate!r}\n" for angle, rate in polar)
    return "azimuthal_angles,detuning,duration,maximum_rabi_rate,rabi_rates\n" + "".join(rows)


def gate_name(probe: int) -> str:
    """What OpenQASM calls a probe."""
    return f"probe_{probe}".replace("-", "minus_")


def _openqasm(pulse: Pulse) -> str:
    name = gate_name(pulse.probe)
    samples = [
        f"{x!r}" + "".join(f" {'-' if value < 0 else '+'} {abs(value)!r}im" for value in y)
        for x, *y in pulse.scaled().T.tolist()
    ]
    array = ",\n        ".join(", ".join(samples[n : n + 4]) for n in range(0, len(samples), 4))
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


def _qua(pulse: Pulse) -> str:
    # A waveform that states its rate cannot be overridden, so the native one is left unsaid.
    rate = {} if pulse.sample_rate == 1e9 else {"sampling_rate": pulse.sample_rate}
    waveforms = [{"type": "arbitrary", "samples": x, **rate} for x in pulse.scaled().tolist()]
    pair = dict(zip("IQ", waveforms, strict=False))
    return json.dumps(waveforms[0] if pulse.quadrature is None else pair) + "\n"


FORMATS = {
    "csv": Format(".csv", _csv),
    "awg": Format(".csv", _awg, full_output=1, granularity=16, fewest_samples=32),
    "open-controls": Format(".csv", _open_controls),
    "openqasm": Format(".qasm", _openqasm, full_output=1, quadrature_sign=-1),
    "qua": Format(".json", _qua, full_output=_QUA_FULL_SCALE, quadrature_sign=-1, wait_step=16e-9),
}
