"""Weighted non-negative least squares, for any numbers of probes and bins."""

import functools
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array

# A pattern of the spectrum is unseen if it moves the probes by less than this share of what each
# would see of a pattern made for it.
_FAINTEST_PATTERN = 0.01
_FEWEST_FOR_GUESS = 300  # unknowns; SciPy is quick enough for fewer


@dataclass(frozen=True)
class Inversion:
    """A fitted spectrum, and what is needed to judge it."""

    psd: Array  # (bin,)
    gain: Array  # (bin, probe): the change of the spectrum with each overlap, ignoring the bound
    unseen: Array  # (bin, pattern): orthonormal patterns to which the probes are blind
    residual: Array  # (probe,): overlap less its fit

    @property
    def spare_probes(self) -> int:
        """The degrees of freedom of the residual."""
        return len(self.residual) - len(self.psd) + self.unseen.shape[1]


class Inverter:
    """The fit of bins to these probes. What depends on the probes alone is worked out once.

    Patterns that the probes cannot see are set so that the spectrum is as smooth as can be. Left
    at zero, a bin without a probe would push its leakage into its neighbours.
    """

    def __init__(self, response: Array, response_above: Array) -> None:
        self._response = response
        self._unseen = unseen = _unseen_patterns(response, response_above)
        slopes = np.diff(unseen, axis=0)
        roughness = -np.diff(slopes, axis=0, prepend=0, append=0).T
        ridge = 1e-10  # decides between patterns that are equally smooth
        self._smoothness = np.linalg.solve(
            slopes.T @ slopes + ridge * np.eye(unseen.shape[1]), roughness + ridge * unseen.T
        )

    def __call__(self, overlap: Array, stderr: Array) -> Inversion:
        """Minimise Σ [(response·S − overlap)/stderr]² over S ≥ 0."""
        (probes, bins), unseen = self._response.shape, self._unseen
        if unseen.shape[1] == bins:
            return Inversion(np.zeros(bins), np.zeros((bins, probes)), unseen, overlap)

        sigma = stderr * np.linalg.norm(self._response / stderr[:, None]) / np.sqrt(probes)
        system = np.concatenate([self._response / sigma[:, None], self._smoothness])
        if len(system) == bins:
            gain = self._exact_gain
        else:
            orthogonal, triangular = np.linalg.qr(system)
            gain = np.linalg.solve(triangular, orthogonal[:probes].T) / sigma
        psd = gain @ overlap
        if psd.min() < 0:  # otherwise the free optimum is the bounded one too
            psd = nonnegative_least_squares(
                system, np.pad(overlap / sigma, (0, unseen.shape[1])), psd > 0
            )
        return Inversion(psd, gain, unseen, overlap - self._response @ psd)

    @functools.cached_property
    def _exact_gain(self) -> Array:
        """The gain with no probe to spare, when the fit meets every overlap at any weights."""
        size = np.linalg.norm(self._response, axis=1)
        system = np.concatenate([self._response / size[:, None], self._smoothness])
        return np.linalg.inv(system)[:, : len(size)] / size


def invert(response: Array, response_above: Array, overlap: Array, stderr: Array) -> Inversion:
    """Fit the bins to one set of overlaps."""
    return Inverter(response, response_above)(overlap, stderr)


def nonnegative_least_squares(system: Array, target: Array, guess: Array | None = None) -> Array:
    """The x ≥ 0 that minimises |system·x − target|. `guess` marks what is probably above zero.

    SciPy's NNLS adds one unknown at a time, so its time grows with the cube of their number. With a
    guess, it gets only the unknowns for which the guess has proved wrong. The rest are solved for
    freely or held at zero. The problem is rescaled and the answer is checked, because some releases
    of SciPy return zeros for input at the scale of SI units.
    """
    from scipy import linalg, optimize  # slow to import, and most spectra have no bin at zero

    column_scale, target_scale = np.linalg.norm(system, axis=0), np.linalg.norm(target)
    system, target, count = system / column_scale, target / target_scale, system.shape[1]
    is_doubtful = np.full(count, guess is None or count < _FEWEST_FOR_GUESS)
    while True:
        is_free, solution = ~is_doubtful & (False if guess is None else guess), np.zeros(count)
        free, rest = system[:, is_free], np.column_stack([system[:, is_doubtful], target])
        absorbed = linalg.solve(free.T @ free, free.T @ rest, assume_a="pos")
        if is_doubtful.any():
            rest -= free @ absorbed
            solution[is_doubtful] = optimize.nnls(rest[:, :-1], rest[:, -1], maxiter=30 * count)[0]
        solution[is_free] = absorbed[:, -1] - absorbed[:, :-1] @ solution[is_doubtful]
        fault = np.abs(np.minimum(solution, system.T @ (system @ solution - target)))
        if not (is_wrong := (fault > 1e-12) & ~is_doubtful).any():
            break
        is_doubtful |= is_wrong
    if not fault.max() < 1e-7:
        raise RuntimeError("scipy.optimize.nnls returned a point that is not optimal")
    return solution.clip(0) * target_scale / column_scale


def _unseen_patterns(response: Array, response_above: Array) -> Array:
    size = np.hypot(np.linalg.norm(response, axis=1), response_above)
    rows = response / np.where(size > 0, size, 1)[:, None]
    excess = rows.T @ rows - _FAINTEST_PATTERN**2 * np.eye(rows.shape[1])
    try:
        np.linalg.cholesky(excess)  # a quick proof that there are none
        return excess[:, :0]
    except np.linalg.LinAlgError:
        strength, patterns = np.linalg.eigh(excess)
        return patterns[:, strength < 0]
