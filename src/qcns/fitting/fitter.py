"""The one nonlinear fit: named parameters with bounds and priors, on SciPy's `least_squares`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array
from qcns.qubit.readings import Slopes, Term, Values

_FAINTEST_MODE = 1e-10  # of the strongest; a weaker combination of the parameters is not measured
_ROUNDING = 1e-12  # of the data's size, as 10⁴ steps in double precision may leave
_FIRST_STEP = 3.0  # in units of each parameter's scale. SciPy takes it from the size of the start


class Prior(NamedTuple):
    """A Gaussian prior, which adds |`root` · (parameter − `mean`)|² to χ²."""

    mean: Array
    root: Array

    @classmethod
    def normal(cls, mean: ArrayLike, stderr: ArrayLike) -> Self:
        """Independent values with these means and standard errors."""
        means, stderrs = np.broadcast_arrays(np.atleast_1d(mean), stderr)
        return cls(means.astype(float), np.diag(1 / stderrs))


@dataclass(frozen=True)
class Parameter:
    """One number or a vector of them, in the `unit`.

    `scale` is a change that is large but harmless, and sets the size of the first steps. A
    parameter that is not `free` stays at its start.
    """

    name: str
    unit: str
    start: ArrayLike
    low: ArrayLike = -np.inf
    high: ArrayLike = np.inf
    prior: Prior | None = None
    scale: ArrayLike = 1.0
    free: bool = True

    @property
    def value(self) -> Array:
        """The start, as a (size,) array."""
        return np.atleast_1d(np.asarray(self.start, float))


class Whitening:
    """The matrix that turns the errors of the data into independent ones of size 1.

    Their covariance is diag(`stderr`²) + DᵀD, where D is the (source, row) array `shared`. A row
    with an infinite `stderr` plays no part in a fit.
    """

    def __init__(self, stderr: Array, shared: Array | None = None) -> None:
        self.stderr, self._scale = stderr, 1 / stderr[:, None]
        self._modes, self._shrink = np.zeros((len(stderr), 0)), np.zeros((0, 1))
        if shared is not None:
            self._modes, strength, _ = np.linalg.svd(shared.T * self._scale, full_matrices=False)
            self._shrink = 1 - (1 + strength[:, None] ** 2) ** -0.5

    def __matmul__(self, values: Array) -> Array:
        return self._mixed(self._scale * values.reshape(len(values), -1)).reshape(values.shape)

    def transposed(self, values: Array) -> Array:
        """The transpose of the matrix, times a (row, column) array."""
        return self._scale * self._mixed(values)

    def _mixed(self, values: Array) -> Array:
        if not len(self._shrink):
            return values
        return values - self._modes @ (self._shrink * (self._modes.T @ values))


@dataclass(frozen=True)
class Estimate:
    """A `model` beside its `data`, with each parameter at its start. `optimum` fits them.

    Every error is that of the linear approximation about the present values.
    """

    model: Term
    parameters: Sequence[Parameter]
    data: Array
    errors: Whitening

    @cached_property
    def values(self) -> Values:
        return {parameter.name: parameter.value for parameter in self.parameters}

    def changed(self, name: str, **changes: Any) -> Self:
        """The estimate with other fields for one parameter, such as its `start` or its `prior`."""
        parameters = [replace(x, **changes) if x.name == name else x for x in self.parameters]
        return replace(self, parameters=parameters)

    @cached_property
    def _prediction(self) -> tuple[Array, Slopes]:
        return self.model(self.values)

    @property
    def predicted(self) -> Array:
        """What the model gives for each row."""
        return self._prediction[0]

    @property
    def slopes(self) -> Slopes:
        """The derivatives of `predicted` by each parameter, whether it is free or not."""
        return self._prediction[1]

    @cached_property
    def residual(self) -> Array:
        """The data less the model, in standard errors."""
        return self.errors @ (self.data - self.predicted)

    @property
    def chi_square(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def misfit(self) -> float:
        """χ² with the priors' part, which is what the fit minimises."""
        return self.chi_square + float(self.prior_residual @ self.prior_residual)

    @cached_property
    def _free(self) -> list[Parameter]:
        return [parameter for parameter in self.parameters if parameter.free]

    def side_by_side(self, slopes: Slopes) -> Array:
        """Derivatives by name, as one (row, free value) matrix. What is absent is zero."""
        rows = len(next(iter(slopes.values())))
        blocks = (slopes.get(x.name, np.zeros((rows, len(x.value)))) for x in self._free)
        return np.hstack([np.zeros((rows, 0)), *blocks])

    def by_name(self, vector: Array) -> dict[str, Array]:
        """Split the last axis of an array, which runs over the free values, by parameter."""
        ends = np.cumsum([len(x.value) for x in self._free])
        return dict(zip((x.name for x in self._free), np.split(vector, ends, -1), strict=False))

    @cached_property
    def jacobian(self) -> Array:
        """The derivatives of the model in standard errors: (row, free value)."""
        return self.errors @ self.side_by_side(self.slopes)

    @cached_property
    def prior_residual(self) -> Array:
        """The means of the priors less the values, in standard errors."""
        parts = (x.prior.root @ (x.prior.mean - x.value) for x in self._free if x.prior)
        return np.concatenate([np.zeros(0), *parts])

    @cached_property
    def prior_jacobian(self) -> Array:
        """The rows that the priors add to the `jacobian`."""
        parts = (self.side_by_side({x.name: x.prior.root}) for x in self._free if x.prior)
        return np.vstack([np.zeros((0, sum(len(x.value) for x in self._free))), *parts])

    @cached_property
    def _modes(self) -> tuple[Array, Array]:
        system = np.vstack([self.jacobian, self.prior_jacobian])
        size = np.linalg.norm(system, axis=0)
        size = np.where(size > 0, size, 1)
        _, strength, modes = np.linalg.svd(np.linalg.qr(system / size, "r"), full_matrices=False)
        modes = modes[seen := strength > _FAINTEST_MODE]
        return modes / strength[seen, None] / size, (modes**2).sum(axis=0) < 1 - 1e-6

    @property
    def variation(self) -> Array:
        """Independent shifts of the free values by one standard error: (mode, free value)."""
        return self._modes[0]

    @property
    def covariance(self) -> Array:
        """The covariance of the free values, given the data and the priors."""
        return self.variation.T @ self.variation

    @cached_property
    def stderr(self) -> Values:
        """The standard error of each free parameter. It is infinite where nothing measures it."""
        variation, is_blind = self._modes
        return self.by_name(np.where(is_blind, np.inf, np.linalg.norm(variation, axis=0)))

    def shifts(self, slopes: Slopes) -> Array:
        """How some quantities with these derivatives move with each mode: (quantity, mode)."""
        return self.side_by_side(slopes) @ self.variation.T

    def gain(self, slopes: Slopes) -> Array:
        """How some quantities with these derivatives move with each datum: (quantity, row)."""
        return self.errors.transposed(self.fitted_modes @ self.shifts(slopes).T).T

    @cached_property
    def fitted_modes(self) -> Array:
        """The change of each row's model with each mode, in standard errors: (row, mode)."""
        return self.jacobian @ self.variation.T

    @property
    def freedom(self) -> float:
        """The number of data, less the effective number of parameters."""
        return float(np.isfinite(self.errors.stderr).sum() - (self.fitted_modes**2).sum())

    @property
    def expected_chi_square(self) -> float:
        """The mean of χ² if the model holds: the trace of (1 − H)², for the fit's hat matrix H."""
        overlaps = self.fitted_modes.T @ self.fitted_modes
        return float(self.freedom - np.trace(overlaps) + (overlaps**2).sum())

    def prior_errors(self, shifts: Array) -> dict[str, Array]:
        """The error that each parameter's prior leaves in some quantities with these `shifts`."""
        return {
            x.name: np.linalg.norm(self.shifts({x.name: x.prior.root}) @ shifts.T, axis=0)
            for x in self._free
            if x.prior
        }

    def surprise(self, claims: Values, stderr: float = 0.0) -> float:
        """χ² of a claim that some free values are so, within `stderr`. NaN claims nothing."""
        picks = {name: np.eye(len(x))[np.isfinite(x)] for name, x in claims.items()}
        gaps = np.hstack([picks[x] @ np.nan_to_num(claims[x] - self.values[x]) for x in claims])
        shifts = np.vstack([self.shifts({name: pick}) for name, pick in picks.items()])
        return float(
            gaps @ np.linalg.pinv(shifts @ shifts.T + stderr**2 * np.eye(len(gaps))) @ gaps
        )

    def fall_with(self, slopes: Array) -> float:
        """How far χ² would fall with further parameters, which have (row, value) derivatives."""
        added = self.errors @ slopes
        absorbed = self.fitted_modes.T @ added
        precision, pull = added.T @ added - absorbed.T @ absorbed, added.T @ self.residual
        return float(pull @ np.linalg.pinv(precision, 1e-9) @ pull)

    def _is_exact(self) -> bool:
        """Whether the model meets the data to rounding, as it can for a noiseless simulation."""
        size = np.linalg.norm(self.errors @ self.data)
        return bool(np.sqrt(self.misfit) <= _ROUNDING * size)

    def optimum(self, tolerance: float = 1e-10, most_steps: int = 100) -> Self:
        """The most likely values. The fit ends when a step gains under this share of the misfit."""

        def joined(field: Callable[[Parameter], ArrayLike]) -> Array:
            parts = (np.broadcast_to(field(x), x.value.shape) for x in self._free)
            return np.concatenate([np.zeros(0), *parts])

        low, high = joined(lambda x: x.low), joined(lambda x: x.high)
        if not len(start := joined(lambda x: x.value).clip(low, high)):
            return self
        if np.array_equal(start, joined(lambda x: x.value)) and self._is_exact():
            return self
        from scipy.optimize import least_squares  # which takes longer than a small job's work

        scale = np.minimum(joined(lambda x: x.scale), np.hstack(list(self.stderr.values())))
        origin, latest = start - _FIRST_STEP * scale, dict[bytes, Self]()

        def at(point: Array) -> Any:
            if (key := point.tobytes()) not in latest:
                values = self.by_name((origin + scale * point).clip(low, high))
                moved = [replace(x, start=values.get(x.name, x.start)) for x in self.parameters]
                latest.clear()
                latest[key] = replace(self, parameters=moved)
            return latest[key]

        bounds = (low - origin) / scale, (high - origin) / scale
        found = least_squares(
            lambda x: -np.append(at(x).residual, at(x).prior_residual),
            np.full(len(start), _FIRST_STEP).clip(*bounds),
            lambda x: np.vstack([at(x).jacobian, self.prior_jacobian]) * scale,
            bounds,
            ftol=tolerance,
            xtol=1e-12,
            max_nfev=most_steps,
        )
        return at(found.x)
