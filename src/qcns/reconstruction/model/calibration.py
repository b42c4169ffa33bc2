"""What is known of the qubit and its readout, from the reference rows or from stated values."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qcns.qubit import ReadoutError
from qcns.qubit.readings import Values


@dataclass(frozen=True)
class Calibration:
    """The qubit's readout and relaxation, as far as they are known.

    `parameters` has the `contrast` and the `offset` of each axis, and the `decay_rate` in 1/s.

    `shifts` holds the change of each, (row, size), for one standard error of each reference row.
    `readout` and `decay` say where the values came from: "references", "stated", "curves",
    "simulated", or "" for nowhere. The `detuning` is in rad/s, and `t2` in s.
    """

    parameters: Values
    shifts: Values = field(repr=False)
    readout: str = ""
    decay: str = ""
    detuning: float = math.nan
    t2: float = math.nan
    t2_stderr: float = math.nan

    @property
    def decay_rate(self) -> float:
        """1/T1 in 1/s, and 0 if it is unknown."""
        return float(self.parameters["decay_rate"][0])

    @property
    def slow_variance(self) -> float:
        """⟨β_z²⟩ in rad²/s², were all the dephasing static during a shot; NaN if unknown."""
        return self.detuning**2 + 0.5 / self.t2**2

    def with_added_rate(self, rate: float) -> "Calibration":
        """The calibration with 1/T1 raised by `rate`, in 1/s."""
        return replace(
            self, parameters={**self.parameters, "decay_rate": np.array([self.decay_rate + rate])}
        )

    def values(self) -> dict[str, Any]:
        """The qubit in SI units, with NaN for what is unknown."""
        contrast, offset = self.parameters["contrast"][2], self.parameters["offset"][2]
        rate, rate_stderr = self.decay_rate, float(np.linalg.norm(self.shifts["decay_rate"]))
        t1 = (1 / rate if rate > max(rate_stderr, 1e-6) else math.inf) if self.decay else math.nan
        lost = (1 - contrast) / 2 if self.readout else math.nan
        return {
            "t1": t1,
            "t1_stderr": float(rate_stderr * t1**2) if math.isfinite(t1) else t1,
            "survived_as_lost": lost - offset,
            "lost_as_survived": lost + offset,
            "detuning": self.detuning,
            "t2": self.t2,
            "t2_stderr": self.t2_stderr if math.isfinite(self.t2) else None,
        }

    def description(self) -> str:
        """A sentence on what is known of the qubit, and from where."""
        found, parts = self.values(), []
        source = {"references": "from the references", "stated": "as stated"}
        source["curves"] = "from the T1 curve"
        source["simulated"] = "as simulated"
        if self.readout == "stated" and found["survived_as_lost"] == found["lost_as_survived"] == 0:
            parts.append("no readout error to divide out")
        elif self.readout:
            rates = f"{found['survived_as_lost']:.2%} and {found['lost_as_survived']:.2%}"
            parts.append(f"readout errors {rates} {source[self.readout]}")
        if self.decay:
            stderr = f" ± {found['t1_stderr'] * 1e6:.2g}" * (0 < found["t1_stderr"] < math.inf)
            parts.append(
                f"T1 {_microseconds(found['t1'], stderr)} {source[self.decay]}".replace(
                    "see from", "see in"
                )
            )
        if not math.isnan(self.detuning):
            detuning = f"detuning ±{self.detuning / 1e6:.3g} rad/µs"
            parts += [
                detuning if self.detuning else "no Ramsey fringe",
                f"T2 {_microseconds(self.t2)}",
            ]
        return f"The qubit: {', '.join(parts)}." if parts else "Nothing is known of the qubit."

    def __str__(self) -> str:
        text = self.description()
        unknown = ["readout error"] * (not self.readout) + ["decay"] * (not self.decay)
        if self.readout == "simulated":
            text += " What decay could explain is in psd_systematic. To remove it, use more shots."
        elif unknown:
            text += (
                f" What {' and '.join(unknown)} could explain is in psd_systematic. To remove it, "
                "measure the sheet of qcns export --checks or --references, or state --t1-us and "
                "the readout error rates."
            )
        return text


def _microseconds(time: float, stderr: str = "") -> str:
    return f"= {time * 1e6:.4g}{stderr} µs" if math.isfinite(time) else "too long to see"


def stated_calibration(readout: ReadoutError | None, t1: float | None = None) -> Calibration:
    """The calibration that holds only what the user stated. `t1` is in s."""
    rates = readout or ReadoutError()
    parameters = {
        "contrast": np.full(3, rates.contrast),
        "offset": np.full(3, rates.offset),
        "decay_rate": np.array([1 / t1 if t1 else 0]),
    }
    shifts = {name: np.zeros((0, len(value))) for name, value in parameters.items()}
    return Calibration(parameters, shifts, "stated" * bool(readout), "stated" * bool(t1))
