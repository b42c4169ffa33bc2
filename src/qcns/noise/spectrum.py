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

# The grid for the filter of free induction over a time T. It is even up to 500/T, and resolves each
# cycle of the filter there. Further out only the filter's mean counts, and the grid is logarithmic.
_RESOLVED_CYCLES = 500
_CELLS_PER_CYCLE = 256
_LOGARITHMIC_POINTS = 4000


@dataclasses.dataclass(frozen=True)
class NoiseSpectrum:
    """A two-sided noise spectrum S(f): the sum of its `components`, times `scale`."""

    components: tuple[Component, ...]
    scale: float = 1.0

    @classmethod
    def from_settings(cls, components: Sequence[Mapping[str, Any]]) -> Self:
        """Build a spectrum from a config's list `amplitude_noise` or `dephasing_noise`.

        Each of the `components` is one validated entry of that list, such as white noise or a peak.
        """
        return cls(tuple(component_of(settings) for settings in components))

    @property
    def cutoff(self) -> float:
        """The frequency in Hz above which there is no noise."""
        return max((component.cutoff for component in self.components), default=0.0)

    def band_power(self, edges: Array) -> Array:
        """The spectrum's power ∫ S df between neighbouring `edges`, which rise and are in Hz."""
        powers = (component.band_power(edges) for component in self.components)
        return self.scale * sum(powers, np.zeros(len(edges) - 1))

    def band_average(self, edges: Array) -> Array:
        """The mean of the spectrum between neighbouring `edges` in Hz."""
        return self.band_power(edges) / np.diff(edges)

    def variance(self) -> float:
        """The variance of the noise, 2 ∫ S df from 0 Hz to the cutoff."""
        return 2 * float(self.band_power(np.array([0, self.cutoff])).sum())

    def edges_about_lines(self) -> Array:
        """Frequencies in Hz that resolve each peak of the spectrum, however narrow it is."""
        lines = [component for component in self.components if isinstance(component, Line)]
        return np.ravel([line.edges() for line in lines])

    def comb(
        self, spacing: float, resolved: float = 8, highest: float = np.inf
    ) -> tuple[Array, Array]:
        """Return the spectrum as discrete frequencies: their ω in rad/s, and their variances.

        The frequencies lie every `spacing` Hz, from 0 to the cutoff or to `highest` Hz. The
        integral (1/π) ∫₀^∞ S F dω of the spectrum S times a filter function F is then
        Σ variance · F(ω). Each frequency takes the power nearest to it. But if a component has
        detail finer than `resolved` spacings, the power between two frequencies is shared between
        them, so that a narrow peak keeps its place.
        """
        lines = int(min(self.cutoff, highest) / spacing + 0.5) + 1
        edges = np.append(0, np.arange(lines) + 0.5) * spacing
        power = np.zeros(lines + 1)  # shared power may reach one line further
        for component in self.components:
            if component.finest_detail >= resolved * spacing:
                power[:-1] += component.band_power(edges)
            else:
                power += _shared_power(component, spacing * np.arange(lines + 1))
        if not power[-1]:
            power = power[:-1]
        omega = 2 * np.pi * spacing * np.arange(len(power))
        return omega, 2 * self.scale * power

    def free_induction_exponent(self, duration: float) -> float:
        """The exponent χ of free-induction coherence e^(−χ), after `duration` seconds T.

        χ = 2⟨(∫₀ᵀ β_z dt)²⟩ = 4 ∫₀^∞ S [T sinc(πfT)]² df, which is 1 at T = T2. β_z is the
        dephasing noise in H = β_z σ_z, and S is this spectrum of it.
        """
        near = np.linspace(0, _RESOLVED_CYCLES / duration, _RESOLVED_CYCLES * _CELLS_PER_CYCLE + 1)
        near_filter = (duration * sinc(np.pi * duration * (near[:-1] + near[1:]) / 2)) ** 2
        far = np.geomspace(near[-1], max(2 * near[-1], self.cutoff), _LOGARITHMIC_POINTS)
        far_filter = 0.5 / (np.pi**2 * far[:-1] * far[1:])  # the mean of sin² is ½
        return float(4 * (self.band_power(near) @ near_filter + self.band_power(far) @ far_filter))

    def with_t2(self, t2: float) -> Self:
        """The spectrum, scaled so that free-induction coherence falls to 1/e after `t2` seconds."""
        exponent = self.free_induction_exponent(t2)
        if not exponent > 0:
            raise InputError(
                "dephasing_noise: has no power, so this spectrum cannot be scaled to give the T2 "
                "that was asked for. Add a noise component with a level above zero to that list in "
                "the config, such as {model: flat, level_per_hz: 1, cutoff_mhz: 2}."
            )
        return dataclasses.replace(self, scale=self.scale / exponent)


def _shared_power(component: Component, lines: Array) -> Array:
    """Divide a noise component's power among the discrete frequencies `lines`, in Hz.

    The power between two of these frequencies is shared between them so that its mean f² is kept.
    That leaves a narrow peak at its true frequency, and is exact near DC, where filters go as f².
    """
    power = component.band_power(lines)
    second_moment = component.band_power(lines, 2)
    to_upper_line = (second_moment - lines[:-1] ** 2 * power) / np.diff(lines**2)
    to_upper_line = np.clip(to_upper_line, 0, power)
    to_lower_line = power - to_upper_line
    return np.append(to_lower_line, 0) + np.append(0, to_upper_line)


def level_text(level: float) -> str:
    """Format a two-sided level of amplitude noise for a message, in 1/Hz and in dBc/Hz.

    >>> level_text(1e-13)
    '1e-13 /Hz, or -130 dBc/Hz'
    """
    return f"{level:.2g} /Hz, or {10 * np.log10(level):.0f} dBc/Hz"
