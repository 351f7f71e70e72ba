"""max(0, 1 - y z)^2."""

import numpy as np

from .._kernels.compile import Matrix
from .loss import MarginLoss


class SquaredHinge(MarginLoss):
    bound = 2.0

    def values(self, y: Matrix, z: Matrix) -> Matrix:
        return np.maximum(1.0 - y * z, 0.0) ** 2

    def slopes(self, y: Matrix, z: Matrix) -> Matrix:
        return 2.0 * y * np.minimum(y * z - 1.0, 0.0)

    def bends(self, y: Matrix, z: Matrix) -> Matrix:
        return np.multiply(y * z < 1.0, 2.0)
