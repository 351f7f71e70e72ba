"""Half the gamma deviance, for positive amounts."""

import numpy as np

from .._kernels.compile import Matrix
from .log_link import LogLink, exp


class Gamma(LogLink):
    allows_zero, ratio = False, "mean_ratio"

    def values(self, y: Matrix, z: Matrix) -> Matrix:
        excess = z - np.log(y)
        return np.expm1(np.minimum(-excess, 300.0)) + excess

    def slopes(self, y: Matrix, z: Matrix) -> Matrix:
        return 1.0 - self.bends(y, z)

    def bends(self, y: Matrix, z: Matrix) -> Matrix:
        return exp(np.log(y) - z)
