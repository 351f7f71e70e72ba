"""The base of the losses that predict a mean of exp(z). Each is half its deviance."""

from typing import Any

import numpy as np

from .._arrays import Matrix, Vector
from .._compiler.elementary import LARGEST_EXPONENT
from .loss import Loss


class LogLink(Loss):
    ratio = "rate_ratio"
    has_far_intercept = True
    allows_zero = True

    def mean(self, z: Any) -> Any:
        return np.exp(z)

    def check(self, y: Matrix) -> None:
        bad = (y < 0.0 if self.allows_zero else y <= 0.0).any(axis=0)
        if bad.any():
            name = type(self).__name__.lower()
            row = int(bad.argmax())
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
        # For a constant y the null loss is only the rounding of its logarithm, so set a floor.
        return max(super().scale(max(null_loss, 0.0), reference), 1e-4 * reference**0.5)

    def informative(self, y: Matrix) -> Any:
        return (y > 0.0).any(axis=0)

    def separates(self, directions: Matrix, output: int, has_intercept: bool) -> Any:
        """True where a direction lowers some rows with y = 0, and moves no row with y > 0."""
        counted = self.weights > 0.0
        positive = self.y[output] > 0.0
        if not (counted & positive).any():
            return super().separates(directions, output, has_intercept)
        on_positive = directions[:, counted & positive]
        on_counted = directions[:, counted]
        least_positive = on_positive.min(axis=1)
        common = least_positive * has_intercept  # An intercept can cancel a common change.
        tolerance = 1e-9 * np.abs(on_counted).max(axis=1)
        is_flat = np.maximum(on_counted.max(axis=1) - common, common - least_positive) <= tolerance
        return is_flat & (on_counted.min(axis=1) < common - tolerance)
