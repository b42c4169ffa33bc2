"""Weighted non-negative least squares, for any numbers of probes and bins."""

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


def invert(response: Array, response_above: Array, overlap: Array, stderr: Array) -> Inversion:
    """Minimise Σ [(response·S − overlap)/stderr]² over S ≥ 0.

    Patterns that the probes cannot see are set so that the spectrum is as smooth as can be. Left
    at zero, a bin without a probe would push its leakage into its neighbours.
    """
    probes, bins = response.shape
    unseen = _unseen_patterns(response, response_above)
    if unseen.shape[1] == bins:
        return Inversion(np.zeros(bins), np.zeros((bins, probes)), unseen, overlap)

    weighted = response / stderr[:, None]
    scale = np.linalg.norm(weighted) / np.sqrt(probes)
    slopes = np.diff(unseen, axis=0)
    roughness = -np.diff(slopes, axis=0, prepend=0, append=0).T
    ridge = 1e-10  # decides between patterns that are equally smooth
    smoothness = np.linalg.solve(
        slopes.T @ slopes + ridge * np.eye(unseen.shape[1]), roughness + ridge * unseen.T
    )
    system = np.concatenate([weighted / scale, smoothness])
    target = np.concatenate([overlap / stderr / scale, np.zeros(len(smoothness))])

    if len(system) == bins:
        inverse = np.linalg.inv(system)
    else:
        orthogonal, triangular = np.linalg.qr(system)
        inverse = np.linalg.solve(triangular, orthogonal.T)
    psd = inverse @ target
    if psd.min() < 0:  # otherwise the free optimum is the bounded one too
        psd = nonnegative_least_squares(system, target)
    gain = inverse[:, :probes] / (stderr * scale)
    return Inversion(psd, gain, unseen, overlap - response @ psd)


def nonnegative_least_squares(system: Array, target: Array) -> Array:
    """SciPy's NNLS, rescaled and then checked: some releases return zeros for SI-scale input."""
    from scipy.optimize import nnls  # slow to import, and most spectra have no bin at zero

    column_scale, target_scale = np.linalg.norm(system, axis=0), np.linalg.norm(target)
    system, target = system / column_scale, target / target_scale
    solution, _ = nnls(system, target, maxiter=30 * system.shape[1])
    gradient = system.T @ (system @ solution - target)
    if np.abs(np.minimum(solution, gradient)).max() > 1e-7:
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
