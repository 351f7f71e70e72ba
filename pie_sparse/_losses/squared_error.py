"""(y - z)^2 / 2."""

import numpy as np

from .._kernels.compile import Matrix
from .loss import Loss


class SquaredError(Loss):
    bound, is_quadratic = 1.0, True

    def values(self, y: Matrix, z: Matrix) -> Matrix:
        return 0.5 * (y - z) ** 2

    def slopes(self, y: Matrix, z: Matrix) -> Matrix:
        return z - y

    def bends(self, y: Matrix, z: Matrix) -> Matrix:
        return np.ones_like(z)
