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
    """A static detuning, dephasing noise with a given T2 or at its "measured" level, or both.

    >>> Scenario(detuning_rad_per_us=0.19, t2_us=4.0).name
    'detuning_0.19_t2_4'
    """

    detuning_rad_per_us: float | None = None
    t2_us: float | Literal["measured"] | None = None

    @classmethod
    def from_name(cls, name: str) -> Self:
        """The inverse of `name`."""
        found = (re.search(rf"{key}_({_NUMBER})", name) for key in ("detuning", "t2"))
        detuning, t2 = (float(match[1]) if match else None for match in found)
        return cls(detuning, "measured" if name.endswith("measured") else t2)

    @property
    def name(self) -> str:
        """The stem of the scenario's files. Equal numbers give equal names, however written."""
        parts = {"detuning": self.detuning_rad_per_us, "t2": self.t2_us}
        return "_".join(
            f"{key}_{value if isinstance(value, str) else float(value) + 0.0}".removesuffix(".0")
            for key, value in parts.items()
            if value is not None
        )

    @property
    def detuning(self) -> float:
        """Δ, in rad/s."""
        return (self.detuning_rad_per_us or 0) * 1e6

    @property
    def t2(self) -> float:
        """T2 in s, which is infinite without dephasing noise, and NaN if that is not scaled."""
        if isinstance(self.t2_us, str):
            return math.nan
        return math.inf if self.t2_us is None else self.t2_us / 1e6
