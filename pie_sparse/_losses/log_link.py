"""What the losses with a mean of exp(z) share. Each is half its deviance."""

from typing import Any

import numpy as np

from .._arrays import Matrix, Vector
from .._compiler.elementary import LARGEST_EXPONENT
from .loss import Loss


class LogLink(Loss):
    ratio, has_far_intercept = "rate_ratio", True
    allows_zero = True

    def mean(self, z: Any) -> Any:
        return np.exp(z)

    def check(self, y: Matrix) -> None:
        bad = (y < 0.0 if self.allows_zero else y <= 0.0).any(axis=0)
        if bad.any():
            name, row = type(self).__name__.lower(), int(bad.argmax())
            remedy = "loss='squared_error' or 'huber'" if y[:, row].min() else "loss='tweedie'"
            raise ValueError(
                f"loss={name!r} needs y {'>=' if self.allows_zero else '>'} 0, but row {row} has "
                f"{y[:, row].min():g}. Drop that row, or use {remedy}."
            )

    def intercept_sums(self) -> tuple[Vector, ...]:
        exposures = np.exp(np.minimum(self.offset, LARGEST_EXPONENT))
        return self.y @ self.weights, np.full(len(self.y), exposures @ self.weights)

    def intercept(self, *sums: Vector) -> Vector:
        if not sums[0].all():
            raise ValueError(
                "y is 0 in all the training rows with weight, so there is no rate to fit."
            )
        return np.log(sums[0] / sums[1])

    def scale(self, null_loss: float, reference: float) -> float:
        # A constant y leaves only the rounding of its logarithm.
        return max(super().scale(max(null_loss, 0.0), reference), 1e-4 * reference**0.5)

    def informative(self, y: Matrix) -> Any:
        return (y > 0.0).any(axis=0)

    def separates(self, directions: Matrix, output: int, has_intercept: bool) -> Any:
        """Where a direction lowers some rows without counts, and leaves those with counts alone."""
        counted, positive = self.weights > 0.0, self.y[output] > 0.0
        if not (counted & positive).any():
            return super().separates(directions, output, has_intercept)
        own, every = directions[:, counted & positive], directions[:, counted]
        level, spread = own.min(axis=1) * has_intercept, np.abs(every).max(axis=1)
        is_flat = np.maximum(every.max(axis=1) - level, level - own.min(axis=1)) <= 1e-9 * spread
        return is_flat & (every.min(axis=1) < level - 1e-9 * spread)
