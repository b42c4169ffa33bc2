"""Minimise one drive waveform's sensitivity to dephasing, under a limit on its Rabi rate."""

import functools
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import linalg, optimize

from qcns.arrays import Array
from qcns.design.bases import Bases
from qcns.design.objective import DephasingObjective
from qcns.design.probes import bessel_root
from qcns.filters.first_order import mean_phasor, mean_phasor_gradient, rotation_angle
from qcns.fourier import modulation_phase

# The sizes of all these tolerances and counts are assumptions.
FEASIBILITY_TOLERANCE = 1e-9  # at a stationary point, every constraint is violated by less
OPTIMALITY_TOLERANCE = 1e-5  # at a stationary point, the Lagrangian's gradient is shorter
_ACTIVE_ABOVE = 1 - 1e-7  # a constraint row·point ≤ 1 is active if row·point exceeds this
# A combination of basis waveforms is left out if it is weaker than this share of the strongest.
_RANK_TOLERANCE = 1e-6
_WEAKEST_CONSTRAINT = 1e-8  # the whitening of the null divides by no singular value below this
_DIFFERENCE_STEP = 1e-7  # the step in the variables, for the Hessian from differences of gradients
_NNLS_ITERATIONS_PER_ROW = 100

_MOST_RUNS = 3  # of SLSQP; a restart forgets a Hessian estimate that stopped the solver early
_MOST_ROUNDS = 30  # of solving and adding violated rows, when the rows are not pruned
_ROWS_PER_ROUND = 40  # the highest peaks of the waveform, which become rows in each round
# An added row is tighter by this share, so the solver's own tolerance cannot break the Rabi limit.
_LIMIT_MARGIN = 1e-8

T = TypeVar("T")


@dataclass(frozen=True)
class Solution:
    """The point at which the optimisation of a waveform stopped, and how good that point is.

    `status` is SLSQP's exit mode, with 0 for success. The other checks do not rely on SLSQP:
    `feasibility_residual` is the largest violation of a constraint, `optimality_residual` is the
    norm of the Lagrangian's gradient, and `within_limit` says whether the Rabi rate is under its
    limit at every sample.
    """

    point: Array
    status: int
    iterations: int
    feasibility_residual: float
    optimality_residual: float
    within_limit: bool

    @property
    def stationary(self) -> bool:
        """Whether the solver's last point meets the first-order conditions of an optimum.

        Only the constraints that the solver was given count, which may be a reduced set.
        """
        return (
            self.status == 0
            and self.feasibility_residual < FEASIBILITY_TOLERANCE
            and self.optimality_residual < OPTIMALITY_TOLERANCE
        )

    @property
    def converged(self) -> bool:
        """Whether the solver ended at a stationary point whose Rabi rate never passes the limit."""
        return self.stationary and self.within_limit


def _with_cache(method: Callable[[Array], T]) -> Callable[[Array], T]:
    """Wrap a bound method that takes one array of floats, so that its last two results are reused.

    The wrapper refers to the method's object weakly. Otherwise an object that stores the wrapper
    would be in a reference cycle, and its arrays would wait for the garbage collector.
    """
    weak_method: Any = weakref.WeakMethod(method)

    @functools.lru_cache(2)
    def from_bytes(point_bytes: bytes) -> T:
        return weak_method()(np.frombuffer(point_bytes))

    def cached(point: Array) -> T:
        return from_bytes(point.tobytes())  # an array cannot be a key, but its bytes can

    return cached


def _variables_to_coefficients(basis: Array, norm: float) -> Array:
    """The (coefficient, variable) matrix from the solver's variables to the basis coefficients.

    A drive waveform is a weighted sum of the rows of the (coefficient, time) `basis`. Each of the
    solver's variables stands for one such sum whose integral, the qubit's net rotation, is zero.
    These waveforms are orthogonal, and each has the Euclidean `norm`.
    """
    net_rotations = basis.sum(axis=1)
    rotation_free = linalg.null_space(net_rotations[None])
    _, singular_values, right_vectors = np.linalg.svd(basis.T @ rotation_free, full_matrices=False)
    usable = singular_values > _RANK_TOLERANCE * singular_values[0]
    return rotation_free @ right_vectors[usable].T / singular_values[usable] * norm


def _active_rows(rows: Array, point: Array) -> Array:
    """The constraints among `rows`·point ≤ 1 that hold with equality at the `point`."""
    return rows[rows @ point > _ACTIVE_ABOVE]


class WaveformProblem:
    """The search for the probe waveform that is least sensitive to 1/f dephasing.

    The waveform has `cycles` periods and is a weighted sum of the `bases`. The `objective` gives
    its sensitivity I_Z. It must leave no net rotation, keep its Rabi rate under `max_rabi` rad/s,
    and be blind to a static detuning.

    A *point* holds the solver's variables. They span the waveforms of no net rotation
    orthonormally, in units of the waveform's angular frequency. To be blind to a detuning, the
    waveform needs ∫e^(iΘ)dt = 0 for the qubit's rotation angle Θ. The real and the imaginary part
    are two constraints, because the squared modulus has no gradient where it is zero. The two are
    rescaled to be equally sensitive, since one is far weaker than the other.

    Attributes:
        to_coefficients: The (coefficient, variable) matrix from a point to its DPSS coefficients.
        sine: The sine on the first root of J₀, as (time,) in rad/s. The solver starts near it.
        sine_objective: I_Z of that sine, in s².
        objective: The function from a point to its I_Z over the sine's, and the gradient of that.
    """

    _precision = 1e-12  # SLSQP stops when the objective and the constraints are this well settled

    def __init__(
        self, bases: Bases, cycles: int, max_rabi: float, objective: DephasingObjective
    ) -> None:
        self._dt = bases.dt
        self._max_rabi = max_rabi
        self._objective = objective
        samples = len(bases.time)
        modulation = 2 * np.pi * cycles / (samples * self._dt)

        basis = bases.modulated(cycles)
        unit_norm = modulation * np.sqrt(samples / 2) / max_rabi  # of λ sin λt, over Ω_max
        self.to_coefficients = _variables_to_coefficients(basis, unit_norm)
        self._shapes = max_rabi * self.to_coefficients.T @ basis  # (variable, time), in rad/s

        amplitude = bessel_root(1) * modulation
        phase = modulation_phase(cycles, samples)
        self.sine = amplitude * np.sin(phase)
        self.sine_objective, _ = objective(self.sine)
        # Sampled at mid-step, the sine has the bases' symmetry under time reversal. Half a step
        # off, the solver leaves along a flat valley that shifts the phase of the carrier.
        symmetric_sine = amplitude * np.sin(phase + np.pi * cycles / samples)
        self._start = np.linalg.lstsq(self._shapes.T, symmetric_sine)[0]

        # The checks of a solution ask again for what the solver has just computed.
        self.objective = _with_cache(self._relative_objective)
        self._phasor_jacobian = _with_cache(self._compute_phasor_jacobian)

        jacobian = self._phasor_jacobian(self._start)
        left_vectors, singular_values, _ = np.linalg.svd(jacobian, full_matrices=False)
        self._whitening = (left_vectors / np.maximum(singular_values, _WEAKEST_CONSTRAINT)).T

    def waveform(self, point: Array) -> Array:
        """The (time,) Rabi rate in rad/s of the waveform that a `point` stands for.

        `point` holds the optimiser's variables, which are the weights of the waveform's basis
        shapes.
        """
        return point @ self._shapes

    def solve(
        self, rows: Array, most_iterations: int = 500, start: Array | None = None
    ) -> Solution:
        """Minimise the waveform's sensitivity to dephasing with SLSQP, and return a `Solution`.

        A point is a vector of the solver's variables. The inequalities `rows`·point ≤ 1 keep the
        Rabi rate under its limit. The waveform must also be blind to a static detuning. The solver
        begins at the point `start`, or else at the weakest sine that is blind to a detuning. It is
        run up to three times, for at most `most_iterations` iterations each.
        """
        constraints = [{"type": "eq", "fun": self._null, "jac": self._null_jacobian}]
        if len(rows):
            constraints.append(
                {"type": "ineq", "fun": lambda point: 1 - rows @ point, "jac": lambda _: -rows}
            )
        point = self._start if start is None else start
        iterations = 0
        for _ in range(_MOST_RUNS):
            result = optimize.minimize(
                self.objective,
                point,
                jac=True,
                method="SLSQP",
                constraints=constraints,
                options={"ftol": self._precision, "maxiter": most_iterations},
            )
            point = result.x
            iterations += result.nit
            solution = self._checked_solution(point, rows, result.status, iterations)
            if solution.stationary or result.status != 0:
                break
        return solution

    def solve_unpruned(self) -> tuple[Solution, Array]:
        """Optimise the waveform, with its Rabi rate held under the limit at every time step.

        The solver starts with no constraints for the limit, and adds some at the waveform's peaks
        until the limit holds. Returns the solution, and the added constraints as
        (constraint, variable).
        """
        rows = np.zeros((0, len(self._start)))
        for _ in range(_MOST_ROUNDS):
            solution = self.solve(rows)
            if solution.within_limit or not solution.stationary:
                break
            rows = np.concatenate([rows, self._rows_at_peaks(solution.point)])
        return solution, rows

    def curvature(self, point: Array, rows: Array) -> float:
        """Measure whether the optimiser's `point` is a minimum (above 0) or a saddle (below 0).

        The result is the least eigenvalue of the Lagrangian's Hessian, over the directions in which
        the active constraints stay met. The inequalities `rows`·point ≤ 1 keep the Rabi rate under
        its limit.
        """
        multipliers, _ = self._multipliers(point, rows)
        active = np.concatenate([self._null_jacobian(point), _active_rows(rows, point)])
        tangents = linalg.null_space(active)

        def lagrangian_gradient(at: Array) -> Array:
            _, gradient = self.objective(at)
            return gradient + multipliers @ self._null_jacobian(at)

        at_point = lagrangian_gradient(point)
        differences = [
            lagrangian_gradient(point + _DIFFERENCE_STEP * tangent) - at_point
            for tangent in tangents.T
        ]
        # The shape is stated, because there may be no tangent at all.
        hessian = np.reshape(differences, tangents.T.shape) @ tangents / _DIFFERENCE_STEP
        return float(np.linalg.eigvalsh(hessian).min(initial=np.inf))

    def _relative_objective(self, point: Array) -> tuple[float, Array]:
        """The quantity to minimise at a `point` of the solver's variables, and its gradient.

        The quantity is the waveform's sensitivity I_Z to 1/f dephasing, divided by the I_Z of the
        sine from which the solver starts.
        """
        value, gradient = self._objective(self.waveform(point))
        return value / self.sine_objective, self._shapes @ gradient / self.sine_objective

    def _null(self, point: Array) -> Array:
        """Two numbers that are both zero if a waveform is blind to a static detuning: F_Z(0) = 0.

        They are the real and imaginary parts of the mean of e^(iΘ), for the rotation angle Θ. They
        are mixed and rescaled so that both are equally sensitive to the solver's `point`.
        """
        phasor = mean_phasor(self.waveform(point), self._dt)
        return self._whitening @ [phasor.real, phasor.imag]

    def _null_jacobian(self, point: Array) -> Array:
        """The (2, variable) Jacobian of the constraints that make a waveform blind to a detuning.

        The two constraints are rescaled mixtures of the real and imaginary parts of the mean of
        e^(iΘ), for the qubit's rotation angle Θ. `point` holds the optimiser's variables, which are
        the weights of the waveform's basis shapes.
        """
        return self._whitening @ self._phasor_jacobian(point)

    def _compute_phasor_jacobian(self, point: Array) -> Array:
        """The (2, variable) Jacobian of the real and imaginary parts of the mean of e^(iΘ).

        Θ(t) is the qubit's rotation angle, and the mean is over the waveform. A mean of zero makes
        the waveform blind to a static detuning. `point` holds the optimiser's variables, which are
        the weights of the waveform's basis shapes.
        """
        gradient = mean_phasor_gradient(self.waveform(point), self._dt)
        return np.stack([gradient.real, gradient.imag]) @ self._shapes.T

    def _rows_at_peaks(self, point: Array) -> Array:
        """Inequalities A·point ≤ 1 that hold a waveform's highest peaks under the largest rate.

        `point` holds the optimiser's variables, which are the weights of the waveform's basis
        shapes. The result is A, as (peak, variable).
        """
        rate = self.waveform(point)
        magnitude = np.abs(rate)
        is_peak = (magnitude >= np.roll(magnitude, 1)) & (magnitude >= np.roll(magnitude, -1))
        peaks = np.flatnonzero(is_peak)
        highest = peaks[np.argsort(magnitude[peaks])[-_ROWS_PER_ROUND:]]
        scale = np.sign(rate[highest]) * (1 + _LIMIT_MARGIN) / self._max_rabi
        return (self._shapes[:, highest] * scale).T

    def _checked_solution(
        self, point: Array, rows: Array, status: int, iterations: int
    ) -> Solution:
        """Check the feasibility and the optimality of the `point` at which SLSQP stopped.

        The inequalities `rows`·point ≤ 1 keep the Rabi rate under its limit. Returns a `Solution`
        with the outcome, and with SLSQP's exit `status` and its number of `iterations`.
        """
        if not np.isfinite(point).all():  # with no rows to hold it, the solver can run away
            return Solution(point, status, iterations, np.inf, np.inf, within_limit=False)
        rate = self.waveform(point)
        net_rotation = abs(rate.sum() * self._dt)
        null_violation = abs(mean_phasor(rate, self._dt))
        row_violation = (rows @ point - 1).max(initial=0)
        _, optimality_residual = self._multipliers(point, rows)
        return Solution(
            point=point,
            status=status,
            iterations=iterations,
            feasibility_residual=max(net_rotation, null_violation, row_violation),
            optimality_residual=optimality_residual,
            within_limit=bool(np.abs(rate).max() <= self._max_rabi),
        )

    def _multipliers(self, point: Array, rows: Array) -> tuple[Array, float]:
        """Return two Lagrange multipliers at a `point`, and the norm of the Lagrangian's gradient.

        The multipliers belong to the two equalities that make the waveform blind to a static
        detuning. The inequalities `rows`·point ≤ 1 keep the Rabi rate under its limit. The
        multipliers of all the active constraints are chosen to make the gradient as short as
        possible, by non-negative least squares. Those of the equalities may have either sign, so
        each is the difference of two weights.
        """
        jacobian = self._null_jacobian(point)
        normals = np.concatenate([jacobian, -jacobian, _active_rows(rows, point)])
        _, gradient = self.objective(point)
        most_iterations = _NNLS_ITERATIONS_PER_ROW * len(normals)
        weights, _ = optimize.nnls(normals.T, -gradient, maxiter=most_iterations)
        positive_parts = weights[: len(jacobian)]
        negative_parts = weights[len(jacobian) : 2 * len(jacobian)]
        residual = float(np.linalg.norm(gradient + weights @ normals))
        return positive_parts - negative_parts, residual


class CentredProblem(WaveformProblem):
    """A form of the waveform's optimisation that also converges from starts far from a sine.

    It differs from `WaveformProblem` in the two constraints that make the waveform blind to a
    static detuning. They are the real and imaginary parts of (1/T) ∫ e^(i(Θ − Θ̄)) dt, where Θ is
    the qubit's rotation angle and Θ̄ is its mean over the length T. One constraint is far more
    sensitive to the waveform than the other. The factor e^(−iΘ̄) moves no zero. Without it, the two
    turn into each other as Θ̄ changes, so a rescaling that balances them for a sine holds only
    there. With it, the sensitive one is always the real part.
    """

    # The weak constraint has a multiplier of thousands, which lifts its rounding error to 1e-12.
    _precision = 1e-11

    @functools.cached_property
    def _mean_angle_gradient(self) -> Array:
        """The gradient of the qubit's time-averaged rotation angle by the optimiser's variables.

        It is in rad, and is constant because the angle is linear in those variables.
        """
        return np.array([rotation_angle(shape, self._dt, 0.5).mean() for shape in self._shapes])

    def _centring(self, point: Array) -> complex:
        """The phase factor e^(−iΘ̄), for the time average Θ̄ of the qubit's rotation angle.

        `point` holds the optimiser's variables, which are the weights of the waveform's basis
        shapes. The factor is used in the constraints that make the waveform blind to a static
        detuning.
        """
        return complex(np.exp(-1j * self._mean_angle_gradient @ point))

    def _null(self, point: Array) -> Array:
        """Two numbers that are both zero if a waveform is blind to a static detuning.

        They are the real and imaginary parts of the mean of e^(i(Θ − Θ̄)), where Θ is the qubit's
        rotation angle and Θ̄ is its time average. `point` holds the optimiser's variables, which
        are the weights of the waveform's basis shapes.
        """
        centred = mean_phasor(self.waveform(point), self._dt) * self._centring(point)
        return np.array([centred.real, centred.imag])

    def _null_jacobian(self, point: Array) -> Array:
        """The (2, variable) Jacobian of the constraints that make a waveform blind to a detuning.

        The two constraints are the real and imaginary parts of the mean of e^(i(Θ − Θ̄)), where Θ
        is the qubit's rotation angle and Θ̄ is its time average. `point` holds the optimiser's
        variables, which are the weights of the waveform's basis shapes.
        """
        phasor = mean_phasor(self.waveform(point), self._dt)
        real, imaginary = self._phasor_jacobian(point)
        from_centring = -1j * self._mean_angle_gradient * phasor
        gradient = (real + 1j * imaginary + from_centring) * self._centring(point)
        return np.stack([gradient.real, gradient.imag])
