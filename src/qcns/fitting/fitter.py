"""The nonlinear fit that all analyses share, with bounds and priors, on SciPy's `least_squares`.

The fit minimises the *misfit*, which is χ² plus the priors' part:

    |W (data − model)|² + Σ |root · (mean − parameter)|².

The matrix W makes the data's errors independent and of size 1, and `root` does so for a prior. The
*free values* are the numbers in all the free parameters, in one vector. A *mode* is one of a set of
independent shifts of the free values, each by one standard error. *Slopes* are derivatives by each
parameter, in a dictionary by its name.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array
from qcns.fitting.whitening import Whitening
from qcns.qubit.readings import Slopes, Term, Values

# The least singular value, for columns of norm 1, of a combination that counts as measured.
_FAINTEST_MODE = 1e-10
_MOST_UNMEASURED_SHARE = 1e-6  # assumed: a value with more outside the modes has no finite error
_FAINTEST_ADDITION = 1e-9  # assumed: of the best-measured combination of added parameters
_ROUNDING = 1e-12  # of the data's size, as 10⁴ steps in double precision may leave
_FIRST_STEP = 3.0  # in units of each parameter's scale. SciPy takes it from the size of the start
_SHORTEST_STEP = 1e-12  # SciPy's `xtol`; assumed small enough to leave the end to `tolerance`


class Prior(NamedTuple):
    """A Gaussian prior on a parameter, which adds |`root` · (parameter − `mean`)|² to χ².

    `root` is a square root of the prior's inverse covariance matrix, such as diag(1/σ).
    """

    mean: Array
    root: Array

    @classmethod
    def normal(cls, mean: ArrayLike, stderr: ArrayLike) -> Self:
        """The prior of independent Gaussian values, each with its `mean` and its `stderr`."""
        means, stderrs = np.broadcast_arrays(np.atleast_1d(mean), stderr)
        return cls(means.astype(float), np.diag(1 / stderrs))


@dataclass(frozen=True)
class Parameter:
    """A parameter of a fit: one number or a vector, in the `unit`, between `low` and `high`.

    `scale` is a change of the parameter that is large but still sensible, and sets the size of the
    fit's first steps. A parameter that is not `free` stays at its `start`. A free one begins there,
    and may have a Gaussian `prior`.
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
        """The parameter's present value, which its field `start` holds, as a 1-D array."""
        return np.atleast_1d(np.asarray(self.start, float))


@dataclass(frozen=True)
class Estimate:
    """A least-squares fit of a `model` to its `data`, at one set of values of the parameters.

    `errors` describes the data's errors. The values are each parameter's `start`, so a new
    `Estimate` is not yet fitted. `optimum` runs the fit, and returns the estimate at the best
    values. Every standard error comes from the linear approximation about the present values.
    """

    model: Term
    parameters: Sequence[Parameter]
    data: Array
    errors: Whitening

    @cached_property
    def values(self) -> Values:
        """The present value of each parameter, by its name."""
        return {parameter.name: parameter.value for parameter in self.parameters}

    def changed(self, name: str, **changes: Any) -> Self:
        """Copy the fit, with new fields such as `start=…` for the parameter called `name`."""
        parameters = [replace(p, **changes) if p.name == name else p for p in self.parameters]
        return replace(self, parameters=parameters)

    @cached_property
    def _prediction(self) -> tuple[Array, Slopes]:
        return self.model(self.values)

    @property
    def predicted(self) -> Array:
        """The model's value for each data point, at the parameters' present values."""
        return self._prediction[0]

    @property
    def slopes(self) -> Slopes:
        """The derivatives of the model's values by each parameter, whether it is free or not."""
        return self._prediction[1]

    @cached_property
    def residual(self) -> Array:
        """The fit's residuals: the data minus the model, in standard errors of the data."""
        return self.errors @ (self.data - self.predicted)

    @property
    def chi_square(self) -> float:
        """χ² of the data alone, without the priors."""
        return float(self.residual @ self.residual)

    @property
    def misfit(self) -> float:
        """χ² of the data plus χ² of the priors, which is what the fit minimises."""
        return self.chi_square + float(self.prior_residual @ self.prior_residual)

    @cached_property
    def _free(self) -> list[Parameter]:
        return [parameter for parameter in self.parameters if parameter.free]

    @cached_property
    def _priors(self) -> dict[str, Prior]:
        """The prior of each free parameter that has one, by the parameter's name."""
        return {parameter.name: parameter.prior for parameter in self._free if parameter.prior}

    def side_by_side(self, slopes: Slopes) -> Array:
        """Join the derivatives `slopes`, given by parameter name, into one matrix.

        The matrix has a column for each number in the fit's free parameters. A free parameter that
        is absent from `slopes` gets zeros.
        """
        rows = len(next(iter(slopes.values())))
        blocks = [slopes.get(p.name, np.zeros((rows, len(p.value)))) for p in self._free]
        return np.hstack([np.zeros((rows, 0)), *blocks])

    def by_name(self, vector: Array) -> dict[str, Array]:
        """Split an array into a dictionary, with one entry for each free parameter of the fit.

        The last axis of `vector` runs over all the numbers in the free parameters, and is the one
        that is split.
        """
        names = [parameter.name for parameter in self._free]
        ends = np.cumsum([len(parameter.value) for parameter in self._free])
        return dict(zip(names, np.split(vector, ends, -1), strict=False))

    @cached_property
    def jacobian(self) -> Array:
        """The fit's Jacobian, in standard errors of the data: (data point, fitted number)."""
        return self.errors @ self.side_by_side(self.slopes)

    @cached_property
    def prior_residual(self) -> Array:
        """The means of the priors minus the parameters' values, in the priors' standard errors."""
        parts = [p.prior.root @ (p.prior.mean - p.value) for p in self._free if p.prior]
        return np.concatenate([np.zeros(0), *parts])

    @cached_property
    def prior_jacobian(self) -> Array:
        """The rows that the Gaussian priors add to the fit's Jacobian.

        They are the derivatives of the parameters' distances from the priors' means, in the priors'
        standard errors. There is a column for each fitted number.
        """
        free_values = sum(len(parameter.value) for parameter in self._free)
        parts = [self.side_by_side({name: prior.root}) for name, prior in self._priors.items()]
        return np.vstack([np.zeros((0, free_values)), *parts])

    @cached_property
    def _modes(self) -> tuple[Array, Array]:
        """The fit's independent errors, and a mask of the fitted numbers that nothing measures.

        Each independent error, or mode, is a shift of all the fitted numbers by one standard error:
        (mode, fitted number). For the SVD J = U s Vᵀ of the Jacobian with its priors, the modes are
        the rows of Vᵀ/s.
        """
        system = np.vstack([self.jacobian, self.prior_jacobian])
        norms = np.linalg.norm(system, axis=0)  # dividing by them removes the parameters' units
        norms = np.where(norms > 0, norms, 1)
        triangle = np.linalg.qr(system / norms, "r")
        _, singular_values, directions = np.linalg.svd(triangle, full_matrices=False)
        is_measured = singular_values > _FAINTEST_MODE
        directions = directions[is_measured]
        modes = directions / singular_values[is_measured, None] / norms
        measured_share = (directions**2).sum(axis=0)
        return modes, measured_share < 1 - _MOST_UNMEASURED_SHARE

    @property
    def variation(self) -> Array:
        """The fit's errors as independent shifts of the fitted numbers: (shift, fitted number).

        Each shift is one standard error in size. For this matrix V, the covariance is VᵀV.
        """
        return self._modes[0]

    @property
    def covariance(self) -> Array:
        """The covariance matrix of all the fitted numbers, given the data and the priors."""
        return self.variation.T @ self.variation

    @cached_property
    def stderr(self) -> Values:
        """The standard error of each free parameter. It is infinite where nothing measures it."""
        variation, is_unmeasured = self._modes
        return self.by_name(np.where(is_unmeasured, np.inf, np.linalg.norm(variation, axis=0)))

    def shifts(self, slopes: Slopes) -> Array:
        """Propagate the fit's errors to derived quantities, as (quantity, mode).

        `slopes` are the quantities' derivatives by each parameter. Each mode is an independent
        error of the fit, so the norm of a row is that quantity's standard error.
        """
        return self.side_by_side(slopes) @ self.variation.T

    def sensitivity_to_data(self, slopes: Slopes) -> Array:
        """How quantities that follow from the fit change with each data point.

        `slopes` are the quantities' derivatives by each parameter. The result holds their
        derivatives by the data, as (quantity, data point).
        """
        return self.errors.transposed(self.fitted_modes @ self.shifts(slopes).T).T

    @cached_property
    def fitted_modes(self) -> Array:
        """How far each independent error (mode) of the fitted parameters moves the model's values.

        The result is (data point, mode), in standard errors of the data.
        """
        return self.jacobian @ self.variation.T

    @property
    def freedom(self) -> float:
        """The degrees of freedom: the number of data minus the effective number of parameters."""
        data_count = np.isfinite(self.errors.stderr).sum()
        return float(data_count - (self.fitted_modes**2).sum())

    @property
    def expected_chi_square(self) -> float:
        """The mean of χ² if the model holds: the trace of (1 − H)², for the fit's hat matrix H."""
        gram = self.fitted_modes.T @ self.fitted_modes  # has the traces of H and of H²
        return float(self.freedom - np.trace(gram) + (gram**2).sum())

    def prior_errors(self, shifts: Array) -> dict[str, Array]:
        """How much of the standard error of derived quantities comes from each parameter's prior.

        `shifts` holds the change of each quantity under each independent error of the fit, as
        `Estimate.shifts` returns it. The result is a dictionary by the parameter's name.
        """
        return {
            name: np.linalg.norm(self.shifts({name: prior.root}) @ shifts.T, axis=0)
            for name, prior in self._priors.items()
        }

    def chi_square_of_claims(self, claims: Values, stderr: float = 0.0) -> float:
        """χ² of the difference between some parameters' fitted values and values from elsewhere.

        `claims` holds those other values, by the parameter's name. Each has the standard error
        `stderr`, beside the error of the fit. A NaN is left out.
        """
        differences = []
        shifts = []
        for name, claimed in claims.items():
            selection = np.eye(len(claimed))[np.isfinite(claimed)]
            differences.append(selection @ np.nan_to_num(claimed - self.values[name]))
            shifts.append(self.shifts({name: selection}))
        difference = np.hstack(differences)
        shift = np.vstack(shifts)
        covariance = shift @ shift.T + stderr**2 * np.eye(len(difference))
        return float(difference @ np.linalg.pinv(covariance) @ difference)

    def chi_square_drop(self, slopes: Array) -> float:
        """How far χ² would fall if parameters were added to the fit, in the linear approximation.

        `slopes` holds the model's derivatives by the new parameters, as (data point, new
        parameter). This is the score test.
        """
        added = self.errors @ slopes
        absorbed = self.fitted_modes.T @ added  # what the present parameters can imitate
        precision = added.T @ added - absorbed.T @ absorbed
        score = added.T @ self.residual
        return float(score @ np.linalg.pinv(precision, _FAINTEST_ADDITION) @ score)

    def optimum(self, tolerance: float = 1e-10, most_steps: int = 100) -> Self:
        """Run the fit, and return the estimate at the most likely values of the free parameters.

        The fit ends when a step lowers χ², with the priors' part, by less than the fraction
        `tolerance`, or after `most_steps` evaluations of the model.
        """
        values = self._joined(lambda parameter: parameter.value)
        low = self._joined(lambda parameter: parameter.low)
        high = self._joined(lambda parameter: parameter.high)
        start = values.clip(low, high)
        if not len(start) or (np.array_equal(start, values) and self._is_exact()):
            return self
        from scipy.optimize import least_squares  # which takes longer than a small job's work

        # SciPy varies a `point`, with values = origin + scale · point.
        stderr = np.hstack(list(self.stderr.values()))
        scale = np.minimum(self._joined(lambda parameter: parameter.scale), stderr)
        origin = start - _FIRST_STEP * scale
        bounds = ((low - origin) / scale, (high - origin) / scale)
        latest: dict[bytes, Self] = {}  # the residual and the Jacobian share one evaluation

        def estimate_at(point: Array) -> Any:
            key = point.tobytes()
            if key not in latest:
                latest.clear()
                latest[key] = self._moved_to((origin + scale * point).clip(low, high))
            return latest[key]

        def residual(point: Array) -> Array:
            estimate = estimate_at(point)
            return -np.append(estimate.residual, estimate.prior_residual)

        def jacobian(point: Array) -> Array:
            return np.vstack([estimate_at(point).jacobian, self.prior_jacobian]) * scale

        first_point = np.full(len(start), _FIRST_STEP).clip(*bounds)
        solution = least_squares(
            residual,
            first_point,
            jacobian,
            bounds,
            ftol=tolerance,
            xtol=_SHORTEST_STEP,
            max_nfev=most_steps,
        )
        return estimate_at(solution.x)

    def _joined(self, field: Callable[[Parameter], ArrayLike]) -> Array:
        """Join one field of all the free parameters, such as their lower bounds, into a 1-D array.

        `field` is a function that takes a parameter and returns that field.
        """
        parts = [np.broadcast_to(field(p), p.value.shape) for p in self._free]
        return np.concatenate([np.zeros(0), *parts])

    def _moved_to(self, free_values: Array) -> Self:
        """Copy the fit, with its free parameters set to the numbers in the vector `free_values`."""
        values = self.by_name(free_values)
        moved = [replace(p, start=values.get(p.name, p.start)) for p in self.parameters]
        return replace(self, parameters=moved)

    def _is_exact(self) -> bool:
        """Whether the model meets the data to rounding, as it can for a noiseless simulation."""
        size = np.linalg.norm(self.errors @ self.data)
        return bool(np.sqrt(self.misfit) <= _ROUNDING * size)
