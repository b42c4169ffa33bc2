"""What is known of the qubit and its readout, from measurements with no drive or from the user."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from qcns.qubit import ReadoutError
from qcns.qubit.readings import Values

# Where a value of the calibration came from. The empty text means that the value is unknown.
Source = Literal["references", "curves", "stated", "simulated", ""]

_MEASUREMENTS = {"references": "the references", "curves": "the T1 curve"}
_SLOWEST_DECAY_RATE = 1e-6  # in 1/s. A slower rate is taken for rounding error in exact data


@dataclass(frozen=True)
class Calibration:
    """The qubit's readout, relaxation and slow dephasing, as far as they are known.

    `parameters` has the readout's `contrast` and `offset` for the axes x, y and z, and the
    `decay_rate` 1/T1 in 1/s. They come from the user or from the reference rows, which are
    measurements with no drive. `shifts` has the change of each parameter when one such row moves by
    its standard error: (reference row, size of the parameter).

    `readout` says where the contrast and the offset came from, and `decay` says so for the decay
    rate. A Ramsey curve gives the `detuning` in rad/s, and `t2` in s.
    """

    parameters: Values
    shifts: Values = field(repr=False)
    readout: Source = ""
    decay: Source = ""
    detuning: float = math.nan
    t2: float = math.nan
    t2_stderr: float = math.nan

    @property
    def decay_rate(self) -> float:
        """The qubit's relaxation rate 1/T1 in 1/s, or 0 if T1 is unknown."""
        return float(self.parameters["decay_rate"][0])

    @property
    def slow_variance(self) -> float:
        """The mean square of the dephasing, ⟨β_z²⟩ = Δ² + 1/(2 T2²), in rad²/s².

        Δ is the detuning. The formula takes all the dephasing to be constant during a shot. The
        value is NaN if no Ramsey curve was measured.
        """
        return self.detuning**2 + 0.5 / self.t2**2

    @property
    def is_from_references(self) -> bool:
        """Whether both the readout error and T1 were found from measurements with no drive."""
        return self.readout == "references" and self.decay == "references"

    def with_added_rate(self, rate: float) -> "Calibration":
        """A copy of the calibration whose relaxation rate 1/T1 is higher by `rate`, in 1/s."""
        decay_rate = np.array([self.decay_rate + rate])
        return replace(self, parameters={**self.parameters, "decay_rate": decay_rate})

    def t1_and_stderr(self) -> tuple[float, float]:
        """The qubit's T1 and its standard error, in s.

        Both are NaN if T1 is unknown, and infinite if the decay is too slow to see.
        """
        if not self.decay:
            return math.nan, math.nan
        rate_stderr = float(np.linalg.norm(self.shifts["decay_rate"]))
        if not is_decay_seen(self.decay_rate, rate_stderr):
            return math.inf, math.inf
        t1 = 1 / self.decay_rate
        return t1, rate_stderr * t1**2

    def values(self) -> dict[str, Any]:
        """The qubit's T1, readout error rates, detuning and T2, by the names that a spectrum uses.

        The units are s and rad/s. An unknown value is NaN.
        """
        t1, t1_stderr = self.t1_and_stderr()
        survived_as_lost, lost_as_survived = self._readout_error_rates()
        return {
            "t1": t1,
            "t1_stderr": t1_stderr,
            "survived_as_lost": survived_as_lost,
            "lost_as_survived": lost_as_survived,
            "detuning": self.detuning,
            "t2": self.t2,
            "t2_stderr": self.t2_stderr if math.isfinite(self.t2) else None,
        }

    def _readout_error_rates(self) -> tuple[float, float]:
        """The readout error rates on z: (survived read as lost, lost read as survived), or NaN."""
        if not self.readout:
            return math.nan, math.nan
        mean_rate = (1 - self.parameters["contrast"][2]) / 2
        offset = self.parameters["offset"][2]
        return mean_rate - offset, mean_rate + offset

    def description(self) -> str:
        """One sentence that lists the known values of the qubit, and where they came from."""
        phrases = []
        if self.readout:
            phrases.append(self._readout_phrase())
        if self.decay:
            phrases.append(self._t1_phrase())
        if not math.isnan(self.detuning):
            phrases += self._ramsey_phrases()
        if not phrases:
            return "Nothing is known of the qubit."
        return f"The qubit: {', '.join(phrases)}."

    def _readout_phrase(self) -> str:
        """The words that give the two readout error rates and their source."""
        survived_as_lost, lost_as_survived = self._readout_error_rates()
        if self.readout == "stated" and survived_as_lost == 0 and lost_as_survived == 0:
            return "no readout error to divide out"
        rates = f"{survived_as_lost:.2%} and {lost_as_survived:.2%}"
        return f"readout errors {rates} {_source_phrase(self.readout, 'from')}"

    def _t1_phrase(self) -> str:
        """The words that give T1, its standard error and its source."""
        t1, stderr = self.t1_and_stderr()
        if not math.isfinite(t1):
            return f"T1 too long to see {_source_phrase(self.decay, 'in')}"
        microseconds = f"{t1 * 1e6:.4g}"
        if 0 < stderr < math.inf:
            microseconds += f" ± {stderr * 1e6:.2g}"
        return f"T1 = {microseconds} µs {_source_phrase(self.decay, 'from')}"

    def _ramsey_phrases(self) -> list[str]:
        """The words that give the detuning, and the words that give T2."""
        detuning = "no Ramsey fringe"
        if self.detuning:
            detuning = f"detuning ±{self.detuning / 1e6:.3g} rad/µs"
        t2 = "T2 too long to see"
        if math.isfinite(self.t2):
            t2 = f"T2 = {self.t2 * 1e6:.4g} µs"
        return [detuning, t2]

    def __str__(self) -> str:
        """The known values of the qubit as text, with advice on how to measure the unknown ones."""
        text = self.description()
        if self.readout == "simulated":
            return (
                f"{text} What decay could explain is in psd_systematic. To remove it, use more "
                "shots."
            )
        unknown = []
        if not self.readout:
            unknown.append("readout error")
        if not self.decay:
            unknown.append("decay")
        if not unknown:
            return text
        return (
            f"{text} What {' and '.join(unknown)} could explain is in psd_systematic. To remove "
            "it, measure the sheet of qcns export --checks or --references, or state --t1-us and "
            "the readout error rates."
        )


def _source_phrase(source: Source, preposition: str) -> str:
    """The words that name a value's source, such as "from the references" or "as stated"."""
    if source in _MEASUREMENTS:
        return f"{preposition} {_MEASUREMENTS[source]}"
    return f"as {source}"


def is_decay_seen(rate: float, stderr: float) -> bool:
    """Whether a relaxation rate in 1/s exceeds its standard error, so that T1 can be quoted."""
    return rate > max(stderr, _SLOWEST_DECAY_RATE)


def stated_calibration(readout: ReadoutError | None, t1: float | None = None) -> Calibration:
    """A calibration that holds only the readout error and the T1, in s, that the user stated.

    An unstated readout is taken as perfect, and an unstated T1 as infinite.
    """
    error_rates = readout or ReadoutError()
    parameters = {
        "contrast": np.full(3, error_rates.contrast),
        "offset": np.full(3, error_rates.offset),
        "decay_rate": np.array([1 / t1 if t1 else 0]),
    }
    no_shifts = {name: np.zeros((0, len(value))) for name, value in parameters.items()}
    return Calibration(
        parameters,
        no_shifts,
        readout="stated" if readout else "",
        decay="stated" if t1 else "",
    )
