"""Two factors on the dephasing term, for other interpretations of the paper's Hamiltonian."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Conventions:
    """Two factors on the dephasing term: H = dephasing_scale · (detuning_scale · Δ + noise) σ_z.

    Δ is a scenario's nominal detuning, and the noise has been scaled to its nominal T2. So a
    `dephasing_scale` of ½ reads σ_z as σ_z/2, and a `detuning_scale` of 2π reads Δ in MHz.
    """

    dephasing_scale: float = 1
    detuning_scale: float = 1

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Read the two factors on the dephasing term from a config's section `conventions`.

        A factor that is absent, as in old datasets, is 1.
        """
        return cls(**settings.get("conventions", {}))

    def felt_detuning(self, nominal: Any) -> Any:
        """The detuning that the qubit feels: `nominal` · `detuning_scale` · `dephasing_scale`.

        The result has the unit of `nominal`.
        """
        return self.dephasing_scale * self.detuning_scale * nominal

    @property
    def noise_power(self) -> float:
        """The factor by which the conventions multiply the spectrum of the dephasing noise."""
        return self.dephasing_scale**2
