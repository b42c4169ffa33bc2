"""The config's noise models as something to fit: each is a level times a shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import linalg, optimize

from qcns.arrays import Array, row_slices
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.filters.first_order import amplitude_filters, total_response
from qcns.noise.spectrum import NoiseSpectrum
from qcns.reconstruction.inversion import nonnegative_least_squares

Component = dict[str, Any]
SHAPE_KEYS = {"power_law": ("exponent",), "lorentzian": ("center_mhz", "width_mhz")}
_LINES_PER_CYCLE = 32  # on each 1/T, which places a narrow line's overlaps to a part in 1,000
_MOST_FILTER_VALUES = 3e8
_NARROWEST = 1e-3  # width of a line, in 1/T


class ProbeFilters:
    """F_Ω of some probes on a fine comb, up to twice the `top` of their band, in Hz."""

    def __init__(self, waveforms: Waveforms, rows: Array, top: float) -> None:
        self.resolution, self.top = 1 / waveforms.duration, top
        self.reach = min(2 * top + 4 * self.resolution, 0.5 / waveforms.dt)
        self.spacing = self.resolution / _LINES_PER_CYCLE
        if np.count_nonzero(rows) * self.reach / self.spacing > _MOST_FILTER_VALUES:
            raise InputError("a fit takes about 2,000 probes at most. Use fewer, or shorter ones.")
        self.frequency = np.arange(int(self.reach / self.spacing) + 3) * self.spacing
        rate, omega = waveforms.rabi_rate[rows], 2 * np.pi * self.frequency
        self.filters = np.empty((len(rate), len(omega)), float if len(rate) < 500 else np.float32)
        for part in row_slices(len(rate), len(omega), 2**21):
            self.filters[part] = amplitude_filters(rate[part], waveforms.dt, omega)
        seen = 2 * self.spacing * self.filters.sum(axis=1, dtype=float)
        self._beyond = np.maximum(total_response(rate, waveforms.dt) - seen, 0)

    def overlaps(self, component: Component) -> Array:
        """I_Ω of each probe under this noise."""
        cutoff = min(component["cutoff_mhz"], self.reach / 1e6)
        noise = NoiseSpectrum.from_settings([component])
        variance = noise.comb(self.spacing, resolved=np.inf, highest=cutoff * 1e6)[1]
        # Further out the sidelobes fall as 1/f², so each of these bands holds an equal share.
        outer = noise.band_average(self.reach / np.linspace(1, 1e-3, 9)).mean()
        near = self.filters[:, : len(variance)] @ variance.astype(self.filters.dtype)
        return near + self._beyond * outer


@dataclass(frozen=True)
class Model:
    """Components with their levels at the optimum, and the `chi_square` that is left."""

    components: list[Component]
    chi_square: float


@dataclass(frozen=True)
class Problem:
    """Overlaps to fit. `whitening` takes their errors to independent ones of size 1."""

    probes: ProbeFilters
    overlap: Array
    whitening: Array

    def with_covariance(self, covariance: Array) -> Self:
        identity = np.eye(len(covariance))
        factor = linalg.cholesky(covariance, lower=True)
        return replace(self, whitening=linalg.solve_triangular(factor, identity, lower=True))

    def column(self, component: Component) -> Array:
        """The whitened overlaps of a component at a level of 1."""
        return self.whitening @ self.probes.overlaps(component | {"level_per_hz": 1.0})

    def levels(self, columns: Sequence[Array]) -> tuple[Array, Array]:
        """The best levels, which are not negative, and the whitened residual."""
        system, target = np.transpose(columns), self.whitening @ self.overlap
        levels, seen = np.zeros(len(columns)), system.any(axis=0)
        if seen.any() and target.any():
            levels[seen] = nonnegative_least_squares(system[:, seen], target)
        return levels, target - system @ levels

    def residual(self, components: Sequence[Component]) -> Array:
        return self.levels([self.column(component) for component in components])[1]

    def optimum(self, start: Sequence[Component]) -> Model:
        """Search over the shapes, with the levels solved for at each step."""
        places = [(at, key) for at, x in enumerate(start) for key in SHAPE_KEYS.get(x["model"], ())]
        known: dict[str, Array] = {}  # a step in one shape leaves the other columns as they are

        def shaped(point: Array) -> list[Component]:
            components = [dict(component) for component in start]
            for (at, key), value in zip(places, point, strict=True):
                components[at][key] = self._from_search(key, value)
            return components

        def solved(point: Array) -> tuple[Array, Array]:
            for component in (components := shaped(point)):
                if repr(component) not in known:
                    known[repr(component)] = self.column(component)
            return self.levels([known[repr(component)] for component in components])

        point = np.zeros(0)
        if places:
            low, high = np.transpose([self._bounds(key) for _, key in places])
            point = np.clip([self._to_search(key, start[at][key]) for at, key in places], low, high)
            point = optimize.least_squares(
                lambda x: solved(x)[1],
                point,
                bounds=(low, high),
                diff_step=1e-6,
                max_nfev=60,
                ftol=1e-6,
            ).x
        levels, residual = solved(point)
        fitted = [
            x | {"level_per_hz": float(v)} for x, v in zip(shaped(point), levels, strict=True)
        ]
        return Model(fitted, float(residual @ residual))

    def line_gains(self, others: Sequence[Component]) -> tuple[Array, Array]:
        """Centres in MHz, and how far χ² falls with a narrow line at each beside the `others`."""
        chosen = slice(
            4, int((self.probes.top + 2 * self.probes.resolution) / self.probes.spacing), 4
        )
        lines, target = (
            self.whitening @ self.probes.filters[:, chosen],
            self.whitening @ self.overlap,
        )
        if others:
            basis = linalg.orth(np.transpose([_unit(self.column(other)) for other in others]))
            lines, target = (x - basis @ (basis.T @ x) for x in (lines, target))
        gains = np.maximum(target @ lines, 0) ** 2 / ((lines**2).sum(axis=0) + 1e-300)
        return self.probes.frequency[chosen] / 1e6, gains

    # Centres and widths are searched in units of 1/T. The offset keeps relative steps finite.
    def _to_search(self, key: str, value: float) -> float:
        return 10 + (value if key == "exponent" else value * 1e6 / self.probes.resolution)

    def _from_search(self, key: str, value: float) -> float:
        return float(value - 10) * (1 if key == "exponent" else self.probes.resolution / 1e6)

    def _bounds(self, key: str) -> tuple[float, float]:
        reach, narrowest = self.probes.reach / 1e6, _NARROWEST * self.probes.resolution / 1e6
        low, high = {
            "exponent": (-8, 8),
            "center_mhz": (0, reach),
            "width_mhz": (narrowest, 10 * reach),
        }[key]
        return self._to_search(key, low), self._to_search(key, high)


def _unit(vector: Array) -> Array:
    return vector / (np.linalg.norm(vector) or 1)
