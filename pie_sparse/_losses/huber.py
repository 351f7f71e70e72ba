"""r^2 / 2 up to a residual of delta, and linear beyond."""

from typing import Any

import numpy as np

from .._arrays import Vector
from .._checks import check_number
from .._compiler.functions import inlined
from .._designs.design import Response
from .loss import Loss


class Huber(Loss):
    parameters = ("delta",)
    bound, is_likelihood, has_far_intercept = 1.0, False, True

    def __init__(self, delta: Any = None) -> None:
        """Without a `delta`, one for each target must be found before the loss is used."""
        self.delta: Any = delta if delta is None else check_number("delta", delta, positive=True)

    @inlined
    def row(self, y: float, z: float, delta: float) -> tuple[float, float, float]:
        clipped = min(max(z - y, -delta), delta)
        return clipped * (z - y - 0.5 * clipped), clipped, 1.0 if abs(z - y) < delta else 0.0

    def on(self, response: Response, targets: slice = slice(None), origin: Any = None) -> "Huber":
        # Taken off once, a huge intercept costs no digits.
        net = response.net_targets[targets] - (0.0 if origin is None else origin[:, None])
        own = super().on(Response(net, response.weights))
        own.delta = self.delta[targets] if np.ndim(self.delta) else self.delta
        own.parameter[:] = np.ravel(own.delta)
        return own

    def intercept_sums(self) -> tuple[Vector, ...]:
        return (self.y @ self.weights,)

    def intercept(self, *sums: Vector) -> Vector:
        return sums[0]

    def scale(self, null_loss: float, reference: float) -> float:
        # Outliers add to the loss without bound, but to no gradient.
        return min(super().scale(null_loss, reference), float(np.max(self.delta)))
