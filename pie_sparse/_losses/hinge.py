"""max(0, 1 - y z). Its smooth stand-in is the squared hinge, continued as a line of slope 1."""

import numpy as np

from .._arrays import Tensor, Vector
from .._compiler.functions import inlined
from .loss import MarginLoss


class Hinge(MarginLoss):
    bound, is_smooth = 2.0, False

    @inlined
    def row(self, y: float, z: float, parameter: float) -> tuple[float, float, float]:
        shortfall = max(1.0 - y * z, 0.0)
        inner = min(shortfall, 0.5)
        curvature = 2.0 if 0.0 < shortfall < 0.5 else 0.0
        return inner * (2.0 * shortfall - inner), -2.0 * y * inner, curvature

    def held_out(self, z: Tensor) -> Vector:
        return (np.maximum(1.0 - self.y * (z + self.offset), 0.0) @ self.weights).mean(axis=1)
