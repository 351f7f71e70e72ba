"""Half the Poisson deviance, for counts."""

import numpy as np

from .._kernels.compile import Matrix
from .log_link import LogLink, exp, log_of


class Poisson(LogLink):
    ridge_share, has_dispersion = 1e-4, False

    def values(self, y: Matrix, z: Matrix) -> Matrix:
        excess = z - log_of(y)
        grown = np.expm1(np.minimum(excess, 300.0))
        return np.where(y > 0.0, y * (grown - excess), exp(z))

    def slopes(self, y: Matrix, z: Matrix) -> Matrix:
        return exp(z) - y

    def bends(self, y: Matrix, z: Matrix) -> Matrix:
        return exp(z)
