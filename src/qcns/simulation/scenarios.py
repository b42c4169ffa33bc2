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
        """Read a simulation's detuning and T2 from a name such as "detuning_0.19_t2_4".

        That name stands for a detuning of 0.19 rad/µs and a T2 of 4 µs.
        """
        detuning = _number_after("detuning", name)
        if name.endswith("measured"):
            return cls(detuning, "measured")
        return cls(detuning, _number_after("t2", name))

    @property
    def name(self) -> str:
        """A text for file names that gives the simulated detuning in rad/µs and T2 in µs.

        An example is "detuning_0.19_t2_4". A value that is not set is left out.
        """
        parts = []
        if self.detuning_rad_per_us is not None:
            parts.append(f"detuning_{_as_text(self.detuning_rad_per_us)}")
        if self.t2_us is not None:
            parts.append(f"t2_{_as_text(self.t2_us)}")
        return "_".join(parts)

    @property
    def detuning(self) -> float:
        """The static detuning Δ to simulate, in rad/s, for H = Δ σ_z. It is 0 if none is set."""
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
    """The number after `key` in a `name`, such as 4 for "t2" in "detuning_0.19_t2_4", or None."""
    match = re.search(rf"{key}_({_NUMBER})", name)
    return float(match[1]) if match else None


def _as_text(value: float | str) -> str:
    """Write a simulated detuning or T2 as text for a file's name, where 4 and 4.0 are both "4"."""
    if isinstance(value, str):
        return value
    number = float(value) + 0.0  # adding zero turns −0.0 into 0.0
    return str(number).removesuffix(".0")
