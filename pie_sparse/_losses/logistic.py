"""The logistic loss, log(1 + exp(-y z))."""

from typing import Any, ClassVar

import numpy as np

from .._arrays import Tensor
from .._compiler.elementary import exp, log1p
from .._compiler.functions import inlined
from .loss import MarginLoss
from .orderings import ZERO, Orderings

# The estimators' default, which keeps the coefficients finite on separable classes.
DEFAULT_RIDGE = 1e-4


class Logistic(MarginLoss):
    max_curvature = 0.25
    is_likelihood = True
    ratio: ClassVar[str | None] = "odds_ratio"

    @inlined
    def row(self, y: float, z: float, parameter: float) -> tuple[float, float, float]:
        odds = exp(-abs(z))
        likelier = 1.0 / (1.0 + odds)
        error = odds * likelier if y * z > 0.0 else likelier
        return log1p(odds) - min(y * z, 0.0), -y * error, odds * likelier * likelier

    def n_errors(self, z: Tensor) -> Any:
        """For each predictor along the first axis, the weight of the misclassified rows."""
        return ((self.y * (z + self.offset) <= 0.0) @ self.weights).sum(axis=1)

    def orderings(self, output: int) -> Orderings:
        """The rows of the class may rise, and the others may fall."""
        rows = np.flatnonzero(self.weights)
        is_in_class = self.y[output, rows] > 0.0
        higher = np.where(is_in_class, rows, ZERO)
        return Orderings(higher, np.where(is_in_class, ZERO, rows), np.zeros(rows.size, bool))
