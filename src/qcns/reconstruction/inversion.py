"""Fits the levels S of a spectrum's bins to the probes' measurements I, with S ≥ 0.

The fit minimises Σ [(response·S − I)/stderr]², where the matrix `response` has each probe
waveform's sensitivity to the noise in each frequency bin. There may be more probes than bins, or
fewer. A *pattern* is a vector of levels, one for each bin.
"""

import functools
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array

# A pattern of the spectrum is unseen if it moves the probes by less than this share of what each
# would see of a pattern made for it.
_FAINTEST_PATTERN = 0.01
_RIDGE = 1e-10  # decides between unseen patterns that are equally smooth

_FEWEST_FOR_GUESS = 300  # unknowns; SciPy is quick enough for fewer
_STEPS_PER_UNKNOWN = 30  # ten times SciPy's own limit
# How far a solution of size 1 may break the conditions of an optimum
_ROUNDING_ERROR = 1e-12  # past which the guess for an unknown was wrong
_LARGEST_VIOLATION = 1e-7  # past which the solver has failed


@dataclass(frozen=True)
class Inversion:
    """The fitted level of each frequency bin of a spectrum, with what is needed for its errors."""

    psd: Array  # (bin,)
    inverse_response: (
        Array  # (bin, probe): each bin's derivative by each overlap, without the bound S ≥ 0
    )
    unseen: Array  # (bin, pattern): orthonormal patterns to which the probes are blind
    residual: Array  # (probe,): the overlap less its fitted value

    @property
    def degrees_of_freedom(self) -> int:
        """The number of probes, less the number of bin levels that they determine independently."""
        return len(self.residual) - len(self.psd) + self.unseen.shape[1]


class Inverter:
    """Fits the bins of a spectrum to many sets of measurements, all from the same probe waveforms.

    `response` (probe, bin) is each probe's sensitivity to the noise in each frequency bin, and
    `response_above` (probe,) is its sensitivity to white noise above the last bin.

    Combinations of bins to which the probes are blind are set so that the spectrum is as smooth as
    can be. If a bin without a probe were left at zero, its noise would be counted in its
    neighbours.
    """

    def __init__(self, response: Array, response_above: Array) -> None:
        self._response = response
        self._unseen = _unseen_patterns(response, response_above)
        self._smoothness = _smoothness_equations(self._unseen)

    def __call__(self, overlap: Array, stderr: Array) -> Inversion:
        """Find the levels S ≥ 0 of the bins that minimise Σ [(response·S − overlap)/stderr]².

        `overlap` is each probe's measured value, and `stderr` is its standard error. The matrix
        `response` has each probe's sensitivity to the noise in each frequency bin.
        """
        probe_count, bin_count = self._response.shape
        unseen_count = self._unseen.shape[1]
        if unseen_count == bin_count:
            no_inverse = np.zeros((bin_count, probe_count))
            return Inversion(np.zeros(bin_count), no_inverse, self._unseen, overlap)

        # Scale the errors so that the probes' equations are of size 1, like those of smoothness.
        sigma = stderr * np.linalg.norm(self._response / stderr[:, None]) / np.sqrt(probe_count)
        system = np.concatenate([self._response / sigma[:, None], self._smoothness])
        if len(system) == bin_count:
            inverse_response = self._exact_inverse
        else:
            orthogonal, triangular = np.linalg.qr(system)
            inverse_response = np.linalg.solve(triangular, orthogonal[:probe_count].T) / sigma

        psd = inverse_response @ overlap
        if psd.min() < 0:  # otherwise the free optimum is the bounded one too
            target = np.pad(overlap / sigma, (0, unseen_count))
            psd = nonnegative_least_squares(system, target, guess=psd > 0)
        return Inversion(psd, inverse_response, self._unseen, overlap - self._response @ psd)

    @functools.cached_property
    def _exact_inverse(self) -> Array:
        """The (bin, probe) matrix that takes the probes' measured values to a spectrum's bins.

        It is for a fit with no degrees of freedom. Such a fit meets every value exactly, so the
        matrix does not depend on the weights.
        """
        norms = np.linalg.norm(self._response, axis=1)
        system = np.concatenate([self._response / norms[:, None], self._smoothness])
        return np.linalg.inv(system)[:, : len(norms)] / norms


def invert(response: Array, response_above: Array, overlap: Array, stderr: Array) -> Inversion:
    """Fit the levels S ≥ 0 of a spectrum's bins to overlap = response·S, weighted by `stderr`.

    `overlap` is each probe's measured value. `response` (probe, bin) is its sensitivity to the
    noise in each frequency bin, and `response_above` (probe,) is that to white noise above them.
    """
    return Inverter(response, response_above)(overlap, stderr)


def _unseen_patterns(response: Array, response_above: Array) -> Array:
    """Find the combinations of a spectrum's bins to which the probes are nearly blind.

    `response` (probe, bin) is each probe's sensitivity to each bin, and `response_above` (probe,)
    is that to noise above the bins. The result is (bin, combination), with orthonormal columns.
    They are the singular vectors of the response with small singular values, after each probe's row
    is scaled to length 1.
    """
    norms = np.hypot(np.linalg.norm(response, axis=1), response_above)
    rows = response / np.where(norms > 0, norms, 1)[:, None]
    # The eigenvalues of this matrix are negative for just the unseen patterns.
    shifted = rows.T @ rows - _FAINTEST_PATTERN**2 * np.eye(rows.shape[1])
    try:
        np.linalg.cholesky(shifted)  # a quick proof that none is negative
    except np.linalg.LinAlgError:
        eigenvalues, patterns = np.linalg.eigh(shifted)
        return patterns[:, eigenvalues < 0]
    return shifted[:, :0]


def _smoothness_equations(unseen: Array) -> Array:
    """The matrix M for which M·S = 0 makes the binned spectrum S as smooth as the data allow.

    Only the combinations of bins to which the probes are blind may be added to S. They are the
    columns of U = `unseen`. The roughness is |ΔS|², for the differences Δ between neighbouring
    bins. So M = (UᵀΔᵀΔU)⁻¹ UᵀΔᵀΔ, as (combination, bin).
    """
    steps = np.diff(unseen, axis=0)  # ΔU
    roughness = -np.diff(steps, axis=0, prepend=0, append=0).T  # UᵀΔᵀΔ
    normal_matrix = steps.T @ steps + _RIDGE * np.eye(unseen.shape[1])
    return np.linalg.solve(normal_matrix, roughness + _RIDGE * unseen.T)


def nonnegative_least_squares(system: Array, target: Array, guess: Array | None = None) -> Array:
    """The x ≥ 0 that minimises |system·x − target|. `guess` marks the x that are probably positive.

    SciPy's NNLS adds one unknown at a time, so its time grows with the cube of their number. With a
    guess, it gets only the unknowns for which the guess has proved wrong. The others are solved for
    freely or held at zero. The problem is rescaled and the answer is checked, because some releases
    of SciPy return zeros for input at the scale of SI units.
    """
    column_scale = np.linalg.norm(system, axis=0)
    target_scale = np.linalg.norm(target)
    system = system / column_scale
    target = target / target_scale

    count = system.shape[1]
    if guess is None or count < _FEWEST_FOR_GUESS:
        is_free = np.zeros(count, bool)
        is_bounded = np.ones(count, bool)
    else:
        is_free = guess
        is_bounded = np.zeros(count, bool)

    while True:
        solution = _partly_bounded_solution(system, target, is_free, is_bounded)
        # At the optimum, each unknown and its gradient are ≥ 0, and one of the two is zero.
        gradient = system.T @ (system @ solution - target)
        violation = np.abs(np.minimum(solution, gradient))
        is_guess_wrong = (violation > _ROUNDING_ERROR) & ~is_bounded
        if not is_guess_wrong.any():
            break
        is_bounded = is_bounded | is_guess_wrong
        is_free = is_free & ~is_guess_wrong
    if not violation.max() < _LARGEST_VIOLATION:
        raise RuntimeError(
            "a least-squares fit failed, as scipy.optimize.nnls returned a point that is not "
            "optimal. This is a numerical fault of SciPy or qcns. Try another release of SciPy, "
            "and report the fault together with your data."
        )
    return solution.clip(0) * target_scale / column_scale


def _partly_bounded_solution(
    system: Array, target: Array, is_free: Array, is_bounded: Array
) -> Array:
    """The x that minimises |system·x − target|, with x ≥ 0 only where `is_bounded`.

    The unknowns that are `is_free` may have either sign, and all the others are held at zero.
    """
    from scipy import linalg, optimize  # slow to import, and most spectra have no bin at zero

    # Fit the free columns to each bounded column and to the target, which is the last column.
    free_columns = system[:, is_free]
    others = np.column_stack([system[:, is_bounded], target])
    normal_matrix = free_columns.T @ free_columns
    coefficients = linalg.solve(normal_matrix, free_columns.T @ others, assume_a="pos")

    solution = np.zeros(system.shape[1])
    if is_bounded.any():
        others -= free_columns @ coefficients  # leaves what the free unknowns cannot explain
        most_steps = _STEPS_PER_UNKNOWN * len(solution)
        solution[is_bounded], _ = optimize.nnls(others[:, :-1], others[:, -1], maxiter=most_steps)
    solution[is_free] = coefficients[:, -1] - coefficients[:, :-1] @ solution[is_bounded]
    return solution
