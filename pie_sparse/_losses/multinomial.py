"""The softmax's log loss, with no reference class. `y` is 1 for each row's class, and else -1."""

from typing import Any

import numpy as np

from .._kernels.compile import Matrix
from .logistic import Logistic


def _softmax(z: Matrix) -> Matrix:
    shares = np.exp(z - z.max(axis=0))
    return shares / shares.sum(axis=0)


class Multinomial(Logistic):
    bound, joins_targets, ratio = 0.5, True, None

    def values(self, y: Matrix, z: Matrix) -> Matrix:
        """One row, whatever the number of classes."""
        gaps = z - np.where(y > 0.0, z, 0.0).sum(axis=-2, keepdims=True)
        top = gaps.max(axis=-2, keepdims=True)
        others = np.where(y > 0.0, 0.0, np.exp(gaps - top)).sum(axis=-2, keepdims=True)
        return top + np.log1p(others + np.expm1(-top))

    def slopes(self, y: Matrix, z: Matrix) -> Matrix:
        return _softmax(z) - (y > 0.0)

    def bends(self, y: Matrix, z: Matrix) -> Matrix:
        return _softmax(z)

    def coupling(self, z: Matrix, columns: Matrix | None) -> Matrix:
        return _softmax(z) * np.sqrt(self.weights)

    def reference(self, shared: bool) -> float:
        return 0.5 if shared else 0.25

    def n_errors(self, z: Matrix) -> Any:
        own, best = (
            np.where(side, z, -np.inf).max(axis=0) for side in (self.y > 0.0, self.y < 0.0)
        )
        return (own <= best)[None] @ self.weights
