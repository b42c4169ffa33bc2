"""The errors of a fit's data, as a matrix that makes them independent and of size 1."""

import numpy as np

from qcns.arrays import Array


class Whitening:
    """The matrix W that turns the errors of a fit's data into independent errors of size 1.

    The data's covariance is diag(`stderr`²) + DᵀD. D is the array `shared`,
    (source of error, data point), of the errors that several points share. A point with an infinite
    `stderr` plays no part in a fit.
    """

    def __init__(self, stderr: Array, shared: Array | None = None) -> None:
        # With the SVD Dᵀ/stderr = U s Vᵀ, W = [1 − U (1 − 1/√(1 + s²)) Uᵀ] / stderr.
        self.stderr = stderr
        self._scale = 1 / stderr[:, None]
        self._directions = np.zeros((len(stderr), 0))
        self._shrink = np.zeros((0, 1))
        if shared is not None:
            scaled = shared.T * self._scale
            self._directions, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
            self._shrink = 1 - (1 + singular_values[:, None] ** 2) ** -0.5

    def __matmul__(self, values: Array) -> Array:
        """Multiply `values` by the matrix that makes the data's errors independent, of size 1.

        The first axis of `values` runs over the data points. There may be a second axis.
        """
        columns = values.reshape(len(values), -1)
        return self._decorrelated(self._scale * columns).reshape(values.shape)

    def transposed(self, values: Array) -> Array:
        """Multiply (data point, column) `values` by the transpose of the whitening matrix W.

        W is the matrix that makes the errors of a fit's data independent and of size 1.
        """
        return self._scale * self._decorrelated(values)

    def _decorrelated(self, values: Array) -> Array:
        """Remove the correlation that shared errors cause in (data point, column) `values`.

        The values are shrunk along the directions in which the data points share errors.
        """
        if not len(self._shrink):
            return values
        return values - self._directions @ (self._shrink * (self._directions.T @ values))
