"""The file formats of waveforms for hardware. Each file holds one probe."""

import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array

_QUA_FULL_SCALE = 0.5 - 2**-16  # V, the largest output of an OPX


@dataclass(frozen=True)
class Pulse:
    """One probe's (time,) Rabi rate, and the rate at the hardware's full output, both in rad/s."""

    probe: int
    rabi_rate: Array
    dt: float
    full_scale: float

    @property
    def sample_rate(self) -> float:
        return float(f"{1 / self.dt:.13g}")

    def scaled(self, full_output: float = 1) -> list[float]:
        return list((np.clip(self.rabi_rate / self.full_scale, -1, 1) * full_output).tolist())


@dataclass(frozen=True)
class Format:
    """`full_output` is the sample that stands for the full scale, or None if files state rates."""

    suffix: str
    text: Callable[[Pulse], str]
    full_output: float | None = None
    granularity: int = 1
    fewest_samples: int = 2
    most_samples: int | None = None


def _csv(pulse: Pulse) -> str:
    rows = (f"{n * pulse.dt:.15g},{rate!r}\n" for n, rate in enumerate(pulse.rabi_rate.tolist()))
    return "time_s,rabi_rate_rad_per_s\n" + "".join(rows)


def _awg(pulse: Pulse) -> str:
    return "".join(f"{sample!r}\n" for sample in pulse.scaled())


def _open_controls(pulse: Pulse) -> str:
    peak = float(np.abs(pulse.rabi_rate).max()) or pulse.full_scale
    constants = f"0.0,{pulse.dt!r},{peak!r}"
    rows = (
        f"{np.pi if rate < 0 else 0.0!r},{constants},{abs(rate) / peak!r}\n"
        for rate in pulse.rabi_rate.tolist()
    )
    return "azimuthal_angles,detuning,duration,maximum_rabi_rate,rabi_rates\n" + "".join(rows)


def _openqasm(pulse: Pulse) -> str:
    name, samples = f"probe_{pulse.probe}".replace("-", "minus_"), pulse.scaled()
    lines = (", ".join(map(repr, samples[n : n + 4])) for n in range(0, len(samples), 4))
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


def _qua(pulse: Pulse) -> str:
    samples = pulse.scaled(_QUA_FULL_SCALE)
    waveform = {"type": "arbitrary", "samples": samples, "sampling_rate": pulse.sample_rate}
    return json.dumps(waveform) + "\n"


FORMATS = {
    "csv": Format(".csv", _csv),
    "awg": Format(".csv", _awg, full_output=1, granularity=16, fewest_samples=32),
    "open-controls": Format(".csv", _open_controls),
    "openqasm": Format(".qasm", _openqasm, full_output=1),
    "qua": Format(".json", _qua, full_output=_QUA_FULL_SCALE, most_samples=65_000),
}
