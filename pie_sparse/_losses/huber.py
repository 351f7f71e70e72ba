"""Huber's loss: r^2 / 2 up to a residual of delta, and linear beyond."""

from typing import Any

import numpy as np

from .._arrays import Vector
from .._checks import check_number
from .._compiler.functions import inlined
from .._designs.design import Response
from .loss import Loss


class Huber(Loss):
    parameters = ("delta",)
    max_curvature = 1.0
    is_likelihood = False
    has_far_intercept = True

    def __init__(self, delta: Any = None) -> None:
        """If `delta` is None, the caller must set one for each target before using the loss."""
        self.delta: Any = delta if delta is None else check_number("delta", delta, positive=True)

    @inlined
    def row(self, y: float, z: float, delta: float) -> tuple[float, float, float]:
        clipped = min(max(z - y, -delta), delta)
        return clipped * (z - y - 0.5 * clipped), clipped, 1.0 if abs(z - y) < delta else 0.0

    def on(self, response: Response, targets: slice = slice(None), origin: Any = None) -> "Huber":
        # Subtract the intercept once here, so that a huge one costs no digits.
        net = response.net_targets[targets] - (0.0 if origin is None else origin[:, None])
        loss = super().on(Response(net, response.weights))
        loss.delta = self.delta[targets] if np.ndim(self.delta) else self.delta
        loss.parameter[:] = np.ravel(loss.delta)
        return loss

    def intercept_sums(self) -> tuple[Vector, ...]:
        return (self.y @ self.weights,)

    def intercept(self, *sums: Vector) -> Vector:
        return sums[0]

    def scale(self, null_loss: float, reference: float) -> float:
        # Outliers raise the loss without bound, but the gradient only up to delta.
        return min(super().scale(null_loss, reference), float(np.max(self.delta)))
