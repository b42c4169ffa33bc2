"""The config's noise models as something to fit: each is a level times a shape."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, optimize

from qcns.arrays import Array
from qcns.noise.spectrum import LINES
from qcns.reconstruction.inversion import nonnegative_least_squares
from qcns.reconstruction.model_filters import Filters

Component = dict[str, Any]

SHAPE_KEYS: dict[str, tuple[str, ...]] = {"power_law": ("exponent",)}
SHAPE_KEYS |= dict.fromkeys(LINES, ("center_mhz", "width_mhz"))


class Whitening:
    """The matrix that takes errors to independent ones of size 1.

    Their covariance is diag(`variance`) + DᵀD, for a (source, probe) factor D that is `shared`.
    """

    def __init__(self, variance: Array, shared: Array) -> None:
        self._scale = variance[:, None] ** -0.5
        self._modes, strength, _ = np.linalg.svd(shared.T * self._scale, full_matrices=False)
        self._shrink = 1 - (1 + strength[:, None] ** 2) ** -0.5

    def __matmul__(self, values: Array) -> Array:
        return self._mixed(self._scale * values.reshape(len(values), -1)).reshape(values.shape)

    def transposed(self, values: Array) -> Array:
        """Its transpose times a (probe, column) array."""
        return self._scale * self._mixed(values)

    def _mixed(self, values: Array) -> Array:
        return values - self._modes @ (self._shrink * (self._modes.T @ values))


@dataclass(frozen=True)
class Model:
    """Components with their levels at the optimum, and the `chi_square` that is left."""

    components: list[Component]
    chi_square: float


@dataclass(frozen=True)
class Problem:
    """Overlaps to fit. `whitening` takes their errors to independent ones of size 1."""

    probes: Filters
    overlap: Array
    whitening: Whitening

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
            low, high = np.transpose([self._bounds(key, start[at]) for at, key in places])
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
        centres, filters = self.probes.lines()
        lines, target = self.whitening @ filters, self.whitening @ self.overlap
        if others:
            basis = linalg.orth(np.transpose([_unit(self.column(other)) for other in others]))
            lines, target = (x - basis @ (basis.T @ x) for x in (lines, target))
        gains = np.maximum(target @ lines, 0) ** 2 / ((lines**2).sum(axis=0) + 1e-300)
        return centres / 1e6, gains

    # Centres and widths are searched in units of 1/T. The offset keeps relative steps finite.
    def _to_search(self, key: str, value: float) -> float:
        return 10 + (value if key == "exponent" else value * 1e6 / self.probes.resolution)

    def _from_search(self, key: str, value: float) -> float:
        return float(value - 10) * (1 if key == "exponent" else self.probes.resolution / 1e6)

    def _bounds(self, key: str, component: Component) -> tuple[float, float]:
        reach = self.probes.reach / 1e6
        narrowest = self.probes.narrowest(component.get("center_mhz", 0) * 1e6) / 1e6
        low, high = {
            "exponent": (-8, 8),
            "center_mhz": (0, reach),
            "width_mhz": (narrowest, 10 * reach),
        }[key]
        return self._to_search(key, low), self._to_search(key, high)


def _unit(vector: Array) -> Array:
    return vector / (np.linalg.norm(vector) or 1)
