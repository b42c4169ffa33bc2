"""The constrained optimisation of one waveform."""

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

FEASIBILITY_TOLERANCE = 1e-9
OPTIMALITY_TOLERANCE = 1e-5
_ACTIVE = 1 - 1e-7

T = TypeVar("T")


@dataclass(frozen=True)
class Solution:
    """Where the solver stopped, judged by checks that do not rely on its word."""

    point: Array
    status: int
    iterations: int
    feasibility_residual: float
    optimality_residual: float
    within_limit: bool

    @property
    def stationary(self) -> bool:
        """Whether the first-order conditions hold for the rows that the solver was given."""
        return (
            self.status == 0
            and self.feasibility_residual < FEASIBILITY_TOLERANCE
            and self.optimality_residual < OPTIMALITY_TOLERANCE
        )

    @property
    def converged(self) -> bool:
        """Whether the point is stationary, and within the Rabi limit at every sample."""
        return self.stationary and self.within_limit


def _remembering(method: Callable[[Array], T]) -> Callable[[Array], T]:
    """The method with its last two results kept, for as long as its object lives.

    The reference is weak: in a cycle, every problem's arrays would wait for the garbage collector.
    """
    weak: Any = weakref.WeakMethod(method)
    by_bytes = functools.lru_cache(2)(lambda point: weak()(np.frombuffer(point)))
    return lambda point: by_bytes(point.tobytes())


class WaveformProblem:
    """Minimise I_Z at one frequency, with no net rotation, F_Z(0) = 0 and the Rabi limit.

    The variables span the waveforms of no net rotation orthonormally, in units of λ. The null is
    two constraints, the real and imaginary parts of ∫e^(iΘ)dt, because its square has no gradient
    where it holds. They are whitened, since one is far weaker than the other.
    """

    _precision = 1e-12  # SLSQP stops when the objective and the constraints are this well settled

    def __init__(
        self, bases: Bases, cycles: int, max_rabi: float, objective: DephasingObjective
    ) -> None:
        samples = len(bases.time)
        self._dt, self._max_rabi, self._objective = bases.dt, max_rabi, objective
        modulation = 2 * np.pi * cycles / (samples * self._dt)
        basis = bases.modulated(cycles)
        free = linalg.null_space(basis.sum(axis=1)[None])
        _, singular, right = np.linalg.svd(basis.T @ free, full_matrices=False)
        usable = singular > 1e-6 * singular[0]
        scale = modulation * np.sqrt(samples / 2) / max_rabi
        self.to_coefficients = free @ right[usable].T / singular[usable] * scale
        self._shapes = max_rabi * self.to_coefficients.T @ basis

        amplitude, phase = bessel_root(1) * modulation, modulation_phase(cycles, samples)
        self.sine = amplitude * np.sin(phase)
        self.sine_objective = objective(self.sine)[0]
        # Sampled at mid-step, the sine has the bases' symmetry under time reversal. Half a step
        # off, the solver leaves along a flat valley that shifts the phase of the carrier.
        symmetric = amplitude * np.sin(phase + np.pi * cycles / samples)
        self._start = np.linalg.lstsq(self._shapes.T, symmetric)[0]

        # The checks ask again for what the solver has just computed.
        self.objective = _remembering(self._relative_objective)
        self._phasor_jacobian = _remembering(self._raw_jacobian)
        left, strength, _ = np.linalg.svd(self._phasor_jacobian(self._start), full_matrices=False)
        self._whitening = (left / np.maximum(strength, 1e-8)).T

    def waveform(self, point: Array) -> Array:
        """The Rabi rate, (time,), in rad/s."""
        return point @ self._shapes

    def _relative_objective(self, point: Array) -> tuple[float, Array]:
        """I_Z over that of the first-root sine, and its gradient."""
        value, gradient = self._objective(self.waveform(point))
        return value / self.sine_objective, self._shapes @ gradient / self.sine_objective

    def _null(self, point: Array) -> Array:
        phasor = mean_phasor(self.waveform(point), self._dt)
        return self._whitening @ [phasor.real, phasor.imag]

    def _null_jacobian(self, point: Array) -> Array:
        return self._whitening @ self._phasor_jacobian(point)

    def _raw_jacobian(self, point: Array) -> Array:
        gradient = mean_phasor_gradient(self.waveform(point), self._dt)
        return np.stack([gradient.real, gradient.imag]) @ self._shapes.T

    def solve(
        self, rows: Array, most_iterations: int = 500, start: Array | None = None
    ) -> Solution:
        """Run SLSQP from `start`, or else from the first-root sine, subject to `rows`·point ≤ 1."""
        constraints = [{"type": "eq", "fun": self._null, "jac": self._null_jacobian}]
        if len(rows):
            constraints += [{"type": "ineq", "fun": lambda y: 1 - rows @ y, "jac": lambda _: -rows}]
        point = self._start if start is None else start
        iterations = 0
        for _ in range(3):  # a restart forgets a Hessian estimate that stopped the solver early
            result = optimize.minimize(
                self.objective,
                point,
                jac=True,
                method="SLSQP",
                constraints=constraints,
                options={"ftol": self._precision, "maxiter": most_iterations},
            )
            point, iterations = result.x, iterations + result.nit
            solution = self._judge(point, rows, result.status, iterations)
            if solution.stationary or result.status:
                break
        return solution

    def solve_unpruned(self) -> tuple[Solution, Array]:
        """Solve under all 2N rows, by adding the violated ones; return the rows used, too."""
        rows = np.zeros((0, len(self._start)))
        for _ in range(30):
            solution = self.solve(rows)
            if solution.within_limit or not solution.stationary:
                break
            rate = self.waveform(solution.point)
            size = np.abs(rate)
            crests = np.flatnonzero((size >= np.roll(size, 1)) & (size >= np.roll(size, -1)))
            worst = crests[np.argsort(size[crests])[-40:]]
            # The margin keeps the solver's own tolerance on the safe side of the limit.
            scale = np.sign(rate[worst]) * (1 + 1e-8) / self._max_rabi
            rows = np.concatenate([rows, (self._shapes[:, worst] * scale).T])
        return solution, rows

    def _judge(self, point: Array, rows: Array, status: int, iterations: int) -> Solution:
        if not np.isfinite(point).all():  # with no rows to hold it, the solver can run away
            return Solution(point, status, iterations, np.inf, np.inf, within_limit=False)
        rate = self.waveform(point)
        violations = [abs(rate.sum() * self._dt), abs(mean_phasor(rate, self._dt))]
        return Solution(
            point=point,
            status=status,
            iterations=iterations,
            feasibility_residual=max(*violations, (rows @ point - 1).max(initial=0)),
            optimality_residual=self._multipliers(point, rows)[1],
            within_limit=bool(np.abs(rate).max() <= self._max_rabi),
        )

    def _multipliers(self, point: Array, rows: Array) -> tuple[Array, float]:
        """The null's multipliers, and the norm of the Lagrangian's gradient that remains."""
        jacobian = self._null_jacobian(point)
        normals = np.concatenate([jacobian, -jacobian, rows[rows @ point > _ACTIVE]])
        gradient = self.objective(point)[1]
        weights, _ = optimize.nnls(normals.T, -gradient, maxiter=100 * len(normals))
        null_weights = weights[: len(jacobian)] - weights[len(jacobian) : 2 * len(jacobian)]
        return null_weights, float(np.linalg.norm(gradient + weights @ normals))

    def curvature(self, point: Array, rows: Array) -> float:
        """The Lagrangian's least curvature along the active constraints: below 0 at a saddle."""
        multipliers, _ = self._multipliers(point, rows)
        active = np.concatenate([self._null_jacobian(point), rows[rows @ point > _ACTIVE]])
        tangents = linalg.null_space(active)

        def gradient(at: Array) -> Array:
            return self.objective(at)[1] + multipliers @ self._null_jacobian(at)

        step, here = 1e-7, gradient(point)
        columns = [gradient(point + step * tangent) - here for tangent in tangents.T]
        hessian = np.reshape(columns, tangents.T.shape) @ tangents / step
        return float(np.linalg.eigvalsh(hessian).min(initial=np.inf))


class CentredProblem(WaveformProblem):
    """The same problem, with the null in a form that suits a start far from the sine.

    The null is the real and imaginary parts of z = (1/T) ∫ e^(i(Θ − Θ̄)) dt, where Θ̄ is the mean
    of Θ over time. The factor e^(−iΘ̄) moves no zero. Without it, the strong and the weak
    constraint turn into each other as Θ̄ changes, and a whitening at the sine holds only there.
    With it, the strong one is always the real part.
    """

    # The weak constraint has a multiplier of thousands, which lifts its rounding error to 1e-12.
    _precision = 1e-11

    @functools.cached_property
    def _mean_angle_gradient(self) -> Array:
        """The derivative of Θ̄ by each variable, in rad. Θ̄ is linear in them."""
        return np.array([rotation_angle(shape, self._dt, 0.5).mean() for shape in self._shapes])

    def _centring(self, point: Array) -> complex:
        """The factor e^(−iΘ̄)."""
        return complex(np.exp(-1j * self._mean_angle_gradient @ point))

    def _null(self, point: Array) -> Array:
        centred = mean_phasor(self.waveform(point), self._dt) * self._centring(point)
        return np.array([centred.real, centred.imag])

    def _null_jacobian(self, point: Array) -> Array:
        phasor = mean_phasor(self.waveform(point), self._dt)
        real, imaginary = self._phasor_jacobian(point)
        from_centring = -1j * self._mean_angle_gradient * phasor
        gradient = (real + 1j * imaginary + from_centring) * self._centring(point)
        return np.stack([gradient.real, gradient.imag])
