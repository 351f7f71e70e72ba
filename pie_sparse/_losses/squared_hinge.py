"""The squared hinge loss, max(0, 1 - y z)^2."""

from .._compiler.functions import inlined
from .loss import MarginLoss


class SquaredHinge(MarginLoss):
    max_curvature = 2.0

    @inlined
    def row(self, y: float, z: float, parameter: float) -> tuple[float, float, float]:
        shortfall = max(1.0 - y * z, 0.0)
        return shortfall * shortfall, -2.0 * y * shortfall, 2.0 if shortfall > 0.0 else 0.0
