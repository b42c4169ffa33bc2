"""The shapes that a noise may have where it is still falling at the top of the measured band.

They are power laws, and Lorentzians about zero, which a fluctuator or a bath of spins gives. Each
is a function of x, the frequency over a reference near the band's top, and is 1 at x = 1.
"""

import numpy as np

from qcns.arrays import Array

# A slope under 0.5 cannot be told from the floor. An echo's decay diverges for one over 3. The
# steps are under the errors that good curves give.
_EXPONENTS = np.linspace(0.5, 3, 101)
# Values of x. A lower knee gives the power law 1/f², and a higher one a floor that ends early.
_KNEES = np.geomspace(0.01, 1, 81)

# Where the data leave the shape open, the exponent is assumed to be 1 ± 0.5, as for 1/f noise. A
# Lorentzian is assumed to be as likely as an exponent that is one such error away.
_USUAL_EXPONENT = 1.0
_USUAL_EXPONENT_ERROR = 0.5
PRIOR_CHI_SQUARE = np.append(
    ((_EXPONENTS - _USUAL_EXPONENT) / _USUAL_EXPONENT_ERROR) ** 2, np.ones(len(_KNEES))
)


def falling_shapes(x: Array) -> Array:
    """Evaluate the power laws and Lorentzians that can extrapolate a falling noise spectrum.

    `x` is positive frequencies over a reference frequency. The result is (shape, frequency).
    """
    power_laws = np.exp(np.outer(-_EXPONENTS, np.log(x)))
    knees = _KNEES[:, None]
    lorentzians = (knees**2 + 1) / (knees**2 + x**2)
    return np.vstack([power_laws, lorentzians])
