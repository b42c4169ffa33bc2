"""Two factors that turn the paper's dephasing term into another reading of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Conventions:
    """The qubit feels H = dephasing_scale · (detuning_scale · Δ + noise) · σ_z.

    Δ is a scenario's nominal detuning, and the noise has been scaled to its nominal T2. So a
    `dephasing_scale` of ½ reads σ_z as σ_z/2, and a `detuning_scale` of 2π reads Δ in MHz.
    """

    dephasing_scale: float = 1
    detuning_scale: float = 1

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """The conventions of a config. Datasets from earlier releases have none, which is 1."""
        return cls(**settings.get("conventions", {}))

    def felt_detuning(self, nominal: Any) -> Any:
        """The static factor on σ_z, in the unit of the `nominal` detuning."""
        return self.dephasing_scale * self.detuning_scale * nominal

    @property
    def noise_power(self) -> float:
        """The factor on the spectrum of the dephasing noise."""
        return self.dephasing_scale**2
