"""max(0, 1 - y z). Its smooth stand-in is the squared hinge, continued as a line from slope 1
on."""

import numpy as np

from .._kernels.compile import Matrix
from .loss import MarginLoss


class Hinge(MarginLoss):
    bound, is_smooth = 2.0, False

    def true_values(self, y: Matrix, z: Matrix) -> Matrix:
        return np.maximum(1.0 - y * z, 0.0)

    def values(self, y: Matrix, z: Matrix) -> Matrix:
        shortfall = self.true_values(y, z)
        return np.where(shortfall < 0.5, shortfall**2, shortfall - 0.25)

    def slopes(self, y: Matrix, z: Matrix) -> Matrix:
        return -y * np.clip(2.0 * (1.0 - y * z), 0.0, 1.0)

    def bends(self, y: Matrix, z: Matrix) -> Matrix:
        return np.where(np.abs(y * z - 0.75) < 0.25, 2.0, 0.0)
