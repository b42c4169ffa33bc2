"""The search for a noise model's shapes, with the levels solved for exactly at each step.

Each component is a level times a shape, and the overlaps are linear in the levels. Solving for
those by NNLS keeps the search from being trapped where a line's height trades against its width.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.fitting.fitter import Estimate, Parameter, Whitening
from qcns.noise.models import MODELS, free_keys
from qcns.noise_fit.overlaps import Filters, slope_by, with_values
from qcns.qubit.readings import Slopes, Values
from qcns.reconstruction.inversion import nonnegative_least_squares

Component = dict[str, Any]

_LEVEL = "level_per_hz"
_NARROWEST = 0.01  # width of a line, as a share of the lowest frequency that the filters resolve


def noise_parameters(
    filters: Filters, noise: str, components: Sequence[Settings]
) -> list[Parameter]:
    """A parameter for each free key of each component. Its unit is in its name."""
    parameters, reach = [], filters.reach / 1e6
    for at, component in enumerate(components):
        for key in free_keys(component):
            (low, high), value = MODELS[component["model"]].fitted_keys()[key], component[key]
            scale = abs(value) / 3 or 1
            if key == "center_mhz":
                high, scale = reach, max(filters.resolution / 1e6, component["width_mhz"]) / 3
            elif key == "width_mhz":
                low, high = _NARROWEST * filters.lowest / 1e6, 10 * reach
            elif key == _LEVEL:
                high = np.inf
            parameters.append(
                Parameter(f"{noise}[{at}].{key}", "as named", value, low, high, None, scale)
            )
    return parameters


@dataclass(frozen=True)
class Candidate:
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
        return self.whitening @ self.probes.overlaps(component | {_LEVEL: 1.0})

    def levels(self, components: Sequence[Component], columns: Array) -> Array:
        """The best levels, which are not negative, for these (probe, component) columns."""
        is_free = np.array([_LEVEL in free_keys(x) for x in components])
        levels = np.where(is_free, 0.0, [x[_LEVEL] for x in components])
        target, seen = (
            self.whitening @ self.overlap - columns @ levels,
            is_free & columns.any(axis=0),
        )
        if seen.any() and target.any():
            levels[seen] = nonnegative_least_squares(columns[:, seen], target)
        return levels

    def residual(self, components: Sequence[Component]) -> Array:
        """The whitened overlaps less those of the components, at their best levels."""
        columns = np.transpose([self.column(component) for component in components])
        return self.whitening @ self.overlap - columns @ self.levels(components, columns)

    def optimum(self, start: Sequence[Component]) -> Candidate:
        """The best shapes from this start. The derivatives are Kaufman's, for a projected fit."""
        known: dict[str, Array] = {}  # a step in one shape leaves the other overlaps as they are

        def solved(values: Values) -> tuple[list[Component], Array]:
            units = [x | {_LEVEL: 1.0} for x in with_values("", start, values)]
            for unit in units:
                if repr(unit) not in known:
                    known[repr(unit)] = self.probes.overlaps(unit)
            return units, self.whitening @ np.transpose([known[repr(unit)] for unit in units])

        def projected(values: Values) -> tuple[Array, Slopes]:
            units, columns = solved(values)
            levels, slopes = self.levels(start, columns), {}
            basis = _basis(columns[:, (levels > 0) & [_LEVEL in free_keys(x) for x in start]])
            for at, unit in enumerate(units):
                for key in (key for key in free_keys(unit) if key != _LEVEL):
                    slope = self.whitening @ slope_by(self.probes, unit, key, known[repr(unit)])
                    slopes[f"[{at}].{key}"] = (
                        levels[at] * (slope - basis @ (slope @ basis))[:, None]
                    )
            return columns @ levels, slopes

        shapes = [
            x for x in noise_parameters(self.probes, "", start) if not x.name.endswith(_LEVEL)
        ]
        errors = Whitening(np.ones(len(self.overlap)))
        fit = Estimate(projected, shapes, self.whitening @ self.overlap, errors).optimum(1e-6, 60)
        units, columns = solved(fit.values)
        levels = zip(units, self.levels(start, columns).tolist(), strict=True)
        return Candidate([unit | {_LEVEL: level} for unit, level in levels], fit.chi_square)

    def line_gains(self, others: Sequence[Component]) -> tuple[Array, Array]:
        """Centres in MHz, and how far χ² falls with a narrow line at each beside the `others`."""
        centres, filters = self.probes.lines()
        lines, target = self.whitening @ filters, self.whitening @ self.overlap
        if others:
            basis = _basis(np.transpose([self.column(other) for other in others]))
            lines, target = (x - basis @ (basis.T @ x) for x in (lines, target))
        gains = np.maximum(target @ lines, 0) ** 2 / ((lines**2).sum(axis=0) + 1e-300)
        return centres / 1e6, gains


def _basis(columns: Array) -> Array:
    """Orthonormal columns that span these, whatever their sizes."""
    return linalg.orth(columns / (np.linalg.norm(columns, axis=0) + 1e-300))
