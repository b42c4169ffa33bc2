"""Scenarios: the detuning and the dephasing under which probes are simulated."""

import math
import re
from dataclasses import dataclass
from typing import Literal, Self

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?"
_T2 = rf"(?:{_NUMBER}|measured)"
NAME_PATTERN = rf"detuning_{_NUMBER}|t2_{_T2}|detuning_{_NUMBER}_t2_{_T2}"


@dataclass(frozen=True)
class Scenario:
    """The dephasing under which probes are simulated: a static detuning, noise, or both.

    The noise is scaled to the T2 of `t2_us`, or keeps its own level if `t2_us` is "measured".

    >>> Scenario(detuning_rad_per_us=0.19, t2_us=4.0).name
    'detuning_0.19_t2_4'
    """

    detuning_rad_per_us: float | None = None
    t2_us: float | Literal["measured"] | None = None

    @classmethod
    def from_name(cls, name: str) -> Self:
        """The scenario that a name such as "detuning_0.19_t2_4" stands for."""
        detuning = _number_after("detuning", name)
        if name.endswith("measured"):
            return cls(detuning, "measured")
        return cls(detuning, _number_after("t2", name))

    @property
    def name(self) -> str:
        """The scenario's name in file names, such as "detuning_0.19_t2_4". 4.0 is written as 4."""
        parts = []
        if self.detuning_rad_per_us is not None:
            parts.append(f"detuning_{_as_text(self.detuning_rad_per_us)}")
        if self.t2_us is not None:
            parts.append(f"t2_{_as_text(self.t2_us)}")
        return "_".join(parts)

    @property
    def detuning(self) -> float:
        """The scenario's static detuning Δ, in rad/s."""
        return (self.detuning_rad_per_us or 0) * 1e6

    @property
    def t2(self) -> float:
        """The T2 in s to which the scenario scales the dephasing noise.

        It is infinite if there is no dephasing noise. It is NaN if `t2_us` is "measured", for which
        the noise keeps the level that the config gives.
        """
        if isinstance(self.t2_us, str):
            return math.nan
        return math.inf if self.t2_us is None else self.t2_us / 1e6


def _number_after(key: str, name: str) -> float | None:
    """The number that follows `key` in a scenario's name, or None if there is none."""
    match = re.search(rf"{key}_({_NUMBER})", name)
    return float(match[1]) if match else None


def _as_text(value: float | str) -> str:
    """A value as it is written in a scenario's name, where 4 and 4.0 are both "4"."""
    if isinstance(value, str):
        return value
    number = float(value) + 0.0  # adding zero turns −0.0 into 0.0
    return str(number).removesuffix(".0")
