"""Noise spectra: two-sided, S(ω) = ∫ C(τ) e^(−iωτ) dτ, and given here against f = ω/2π in Hz.

A variance is therefore 2 ∫₀^∞ S df. Each component knows its integral in closed form, so a narrow
line or a steep slope keeps its power on any grid.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.fourier import sinc
from qcns.noise.models import Component, Line, component_of


@dataclasses.dataclass(frozen=True)
class NoiseSpectrum:
    """A sum of components, times `scale`."""

    components: tuple[Component, ...]
    scale: float = 1.0

    @classmethod
    def from_settings(cls, components: Sequence[Mapping[str, Any]]) -> Self:
        """Build the spectrum of a checked `amplitude_noise` or `dephasing_noise` list."""
        return cls(tuple(component_of(settings) for settings in components))

    @property
    def cutoff(self) -> float:
        """The frequency in Hz above which there is no noise."""
        return max((component.cutoff for component in self.components), default=0.0)

    def band_power(self, edges: Array) -> Array:
        """∫ S df between neighbouring `edges`, which rise and are in Hz."""
        powers = (component.band_power(edges) for component in self.components)
        return self.scale * sum(powers, np.zeros(len(edges) - 1))

    def band_average(self, edges: Array) -> Array:
        """The mean of S between neighbouring `edges`."""
        return self.band_power(edges) / np.diff(edges)

    def variance(self) -> float:
        """2 ∫ S df, from 0 Hz to the cutoff."""
        return 2 * float(self.band_power(np.array([0, self.cutoff])).sum())

    def edges_about_lines(self) -> Array:
        """Frequencies in Hz that resolve each line, however narrow it is."""
        return np.ravel([x.edges() for x in self.components if isinstance(x, Line)])

    def comb(
        self, spacing: float, resolved: float = 8, highest: float = np.inf
    ) -> tuple[Array, Array]:
        """Lines from 0 at every `spacing` Hz, up to the `highest`: their ω, and their variances.

        An overlap integral (1/π) ∫₀^∞ S F dω is then Σ variance · F(ω). Each line takes the power
        nearest to it, unless a component has detail finer than `resolved` spacings.
        """
        lines = int(min(self.cutoff, highest) / spacing + 0.5) + 1
        edges = np.append(0, np.arange(lines) + 0.5) * spacing
        power = np.zeros(lines + 1)
        for component in self.components:
            if component.finest_detail >= resolved * spacing:
                power[:-1] += component.band_power(edges)
            else:
                power += _shared_power(component, spacing * np.arange(lines + 1))
        power = power if power[-1] else power[:-1]
        return 2 * np.pi * spacing * np.arange(len(power)), 2 * self.scale * power

    def free_induction_exponent(self, duration: float) -> float:
        """2⟨(∫β_z dt)²⟩ over `duration` seconds, which is 1 at T2."""
        near = np.linspace(0, 500 / duration, 500 * 256 + 1)
        response = duration * sinc(np.pi * duration * (near[:-1] + near[1:]) / 2)
        # Further out only the mean of sin² counts, and a logarithmic grid reaches any cutoff.
        far = np.geomspace(near[-1], max(2 * near[-1], self.cutoff), 4000)
        mean_filter = 0.5 / (np.pi**2 * far[:-1] * far[1:])
        return float(4 * (self.band_power(near) @ response**2 + self.band_power(far) @ mean_filter))

    def with_t2(self, t2: float) -> Self:
        """This shape, scaled so that free-induction coherence falls to 1/e after `t2` seconds."""
        exponent = self.free_induction_exponent(t2)
        if not exponent > 0:
            raise InputError("dephasing_noise: has no power to scale to a T2. Add a component.")
        return dataclasses.replace(self, scale=self.scale / exponent)


def _shared_power(component: Component, lines: Array) -> Array:
    """The power between two lines, shared so as to keep its mean f².

    That leaves a narrow peak at its true frequency, and is exact near DC, where filters go as f².
    """
    power = component.band_power(lines)
    upper = (component.band_power(lines, 2) - lines[:-1] ** 2 * power) / np.diff(lines**2)
    upper = np.clip(upper, 0, power)
    return np.append(power - upper, 0) + np.append(0, upper)


def level_text(level: float) -> str:
    """A two-sided level of amplitude noise, also as an analyser shows it.

    >>> level_text(1e-13)
    '1e-13 /Hz, or -130 dBc/Hz'
    """
    return f"{level:.2g} /Hz, or {10 * np.log10(level):.0f} dBc/Hz"
