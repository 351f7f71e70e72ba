"""The hinge loss, max(0, 1 - y z).

`row` is a smooth surrogate: the squared hinge, continued as a line once its derivative reaches 1.
"""

import numpy as np

from .._arrays import Tensor, Vector
from .._compiler.functions import inlined
from .loss import MarginLoss


class Hinge(MarginLoss):
    max_curvature = 2.0
    is_smooth = False

    @inlined
    def row(self, y: float, z: float, parameter: float) -> tuple[float, float, float]:
        shortfall = max(1.0 - y * z, 0.0)
        clipped = min(shortfall, 0.5)
        curvature = 2.0 if 0.0 < shortfall < 0.5 else 0.0
        return clipped * (2.0 * shortfall - clipped), -2.0 * y * clipped, curvature

    def held_out(self, z: Tensor) -> Vector:
        return (np.maximum(1.0 - self.y * (z + self.offset), 0.0) @ self.weights).mean(axis=1)
