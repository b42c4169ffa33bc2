"""Choose how strongly to smooth the dephasing spectrum that is fitted to decay curves.

A Gaussian prior limits the second differences of ln S along ln f. Its width, the roughness, is set
to the value under which the data are most likely. This is empirical Bayes, in the linear
approximation about the present fit.
"""

import numpy as np

from qcns.coherence.joint.fit import JointFit, prior_of
from qcns.coherence.joint.spectrum_terms import smoothness
from qcns.fitting.fitter import Estimate

# The second differences of ln S that are tried: from a power law, to a factor e from bin to bin
_ROUGHNESS = np.geomspace(0.01, 1, 17)
_FAINTEST = 1e-13  # of the strongest precision, to which weaker ones are lifted


def with_best_roughness(fit: JointFit) -> JointFit:
    """Fit the spectrum again, with the smoothness prior under which the data are most likely."""
    estimate = fit.estimate
    curvature = estimate.jacobian.T @ estimate.jacobian
    pull = estimate.residual @ estimate.jacobian
    prior = prior_of(estimate, "log_level")
    bends = len(prior.mean) - 2

    def with_roughness(roughness: float) -> Estimate:
        return estimate.changed("log_level", prior=smoothness(prior.mean, roughness))

    def cost(roughness: float) -> float:
        """−2 ln of the Bayesian evidence for a smoothness prior, up to a constant. Lower is better.

        `roughness` is the prior's standard deviation of the second differences of ln S, for the
        noise spectrum S.
        """
        trial = with_roughness(roughness)
        precision = curvature + trial.prior_jacobian.T @ trial.prior_jacobian
        gradient = pull + trial.prior_residual @ trial.prior_jacobian
        # A parameter that nothing sees, such as a tone's phase where its curve is left out, has 1.
        size = np.sqrt(np.where(precision.diagonal() > 0, precision.diagonal(), 1))
        balanced = precision / size / size[:, None] + _FAINTEST * np.eye(len(size))
        gain = gradient / size @ np.linalg.solve(balanced, gradient / size)
        misfit = trial.prior_residual @ trial.prior_residual - gain
        volume = np.linalg.slogdet(balanced)[1] + 2 * np.log(size).sum()
        return misfit + volume + 2 * bends * np.log(roughness)

    best = min(_ROUGHNESS, key=cost)
    return fit.fitted(with_roughness(best))
