"""Factors that rescale the detuning and the dephasing noise in a simulation.

They serve to test other readings of the Hamiltonian in the paper that qcns reproduces, such as
σ_z/2 in place of σ_z.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Conventions:
    """Two factors on the dephasing term: H = dephasing_scale · (detuning_scale · Δ + noise) σ_z.

    They serve to simulate other conventions for the Hamiltonian. Δ is the detuning that the config
    states, and the noise has first been scaled to the T2 that it states. A `dephasing_scale` of ½
    turns σ_z into σ_z/2. A `detuning_scale` of 2π takes the stated Δ to be in MHz, not in rad/µs.
    """

    dephasing_scale: float = 1
    detuning_scale: float = 1

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Read the two factors on the dephasing term from a config's section `conventions`.

        `detuning_scale` multiplies the simulated detuning, and `dephasing_scale` multiplies both
        the detuning and the dephasing noise. A factor that is absent, as in old datasets, is 1.
        """
        return cls(**settings.get("conventions", {}))

    def felt_detuning(self, nominal: Any) -> Any:
        """The detuning that the qubit feels: `nominal` · `detuning_scale` · `dephasing_scale`.

        `nominal` is the detuning that the config states, and the result has its unit. The two
        factors come from the config's section `conventions`, and are 1 by default.
        """
        return self.dephasing_scale * self.detuning_scale * nominal

    @property
    def noise_power(self) -> float:
        """The factor on the simulated dephasing spectrum: the square of `dephasing_scale`.

        That key of the config's section `conventions` multiplies the Hamiltonian's σ_z term.
        """
        return self.dephasing_scale**2
