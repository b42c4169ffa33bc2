"""Weighted non-negative least squares, for any numbers of probes and bins."""

import functools
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array

# A pattern of the spectrum is unseen if it moves the probes by less than this share of what each
# would see of a pattern made for it.
_FAINTEST_PATTERN = 0.01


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
            psd = nonnegative_least_squares(system, np.pad(overlap / sigma, (0, unseen.shape[1])))
        return Inversion(psd, gain, unseen, overlap - self._response @ psd)

    @functools.cached_property
    def _exact_gain(self) -> Array:
        """With no probe to spare, the free fit meets every overlap, whatever their weights."""
        size = np.linalg.norm(self._response, axis=1)
        system = np.concatenate([self._response / size[:, None], self._smoothness])
        return np.linalg.inv(system)[:, : len(size)] / size


def invert(response: Array, response_above: Array, overlap: Array, stderr: Array) -> Inversion:
    """A single fit, under its released name."""
    return Inverter(response, response_above)(overlap, stderr)


def nonnegative_least_squares(system: Array, target: Array) -> Array:
    """Rescaled and then checked, as some releases of SciPy return zeros for SI-scale input."""
    from scipy.optimize import nnls  # slow to import, and most spectra have no bin at zero

    column_scale, target_scale = np.linalg.norm(system, axis=0), np.linalg.norm(target)
    system, target = system / column_scale, target / target_scale
    solution = nnls(system, target, maxiter=30 * system.shape[1])[0]
    gradient = system.T @ (system @ solution - target)
    if not np.abs(np.minimum(solution, gradient)).max() < 1e-7:
        raise RuntimeError("scipy.optimize.nnls returned a point that is not optimal")
    return solution * target_scale / column_scale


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
