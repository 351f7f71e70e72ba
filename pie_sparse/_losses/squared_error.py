"""The squared error, (y - z)^2 / 2."""

from .._compiler.functions import inlined
from .loss import Loss


class SquaredError(Loss):
    max_curvature = 1.0
    is_quadratic = True

    @inlined
    def row(self, y: float, z: float, parameter: float) -> tuple[float, float, float]:
        return 0.5 * (z - y) * (z - y), z - y, 1.0
