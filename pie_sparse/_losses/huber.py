"""r^2 / 2 up to a residual of delta, and linear beyond."""

from typing import Any

import numpy as np

from .._checks import check_number
from .._designs.response import Response
from .._kernels.compile import Matrix, Vector
from .loss import Loss


class Huber(Loss):
    parameters = ("delta",)
    bound, is_likelihood, has_far_intercept = 1.0, False, True

    def __init__(self, delta: Any = None) -> None:
        """Without a `delta`, one for each target must be found before the loss is used."""
        self.delta: Any = delta if delta is None else check_number("delta", delta, positive=True)

    def values(self, y: Matrix, z: Matrix) -> Matrix:
        inner = np.minimum(sizes := np.abs(y - z), self.delta)
        return inner * (sizes - 0.5 * inner)

    def slopes(self, y: Matrix, z: Matrix) -> Matrix:
        return np.clip(z - y, -self.delta, self.delta)

    def bends(self, y: Matrix, z: Matrix) -> Matrix:
        return np.multiply(np.abs(z - y) < self.delta, 1.0)

    def on(self, response: Response, targets: slice = slice(None), origin: Any = None) -> "Huber":
        own = super().on(response, targets, origin)
        if own.offset is not None:  # Taken off once, a huge intercept costs no digits.
            own.y, own.offset = own.y - own.offset, None
        own.delta = self.delta[targets] if np.ndim(self.delta) else self.delta
        return own

    def intercept_sums(self) -> tuple[Vector, ...]:
        return (self.y @ self.weights,)

    def intercept(self, *sums: Vector) -> Vector:
        return sums[0]

    def scale(self, null_loss: float, reference: float) -> float:
        # Outliers add to the loss without bound, but to no gradient.
        return min(super().scale(null_loss, reference), float(np.max(self.delta)))
