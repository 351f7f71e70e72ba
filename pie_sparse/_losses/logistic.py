"""log(1 + exp(-y z))."""

from typing import Any, ClassVar

import numpy as np

from .._kernels.compile import Matrix
from .loss import MarginLoss


class Logistic(MarginLoss):
    bound, is_likelihood = 0.25, True
    ratio: ClassVar[str | None] = "odds_ratio"

    def values(self, y: Matrix, z: Matrix) -> Matrix:
        return np.log1p(np.exp(-np.abs(z))) - np.minimum(y * z, 0.0)

    def slopes(self, y: Matrix, z: Matrix) -> Matrix:
        return y / (-1.0 - np.exp(np.minimum(y * z, 700.0)))

    def bends(self, y: Matrix, z: Matrix) -> Matrix:
        odds = np.exp(-np.abs(z))
        return odds / (1.0 + odds) ** 2

    def n_errors(self, z: Matrix) -> Any:
        """The weight of the rows that are not on their class's side."""
        return (self.y * self._shifted(z) <= 0.0) @ self.weights
