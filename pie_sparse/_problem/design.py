"""What the problems ask of a matrix in memory, whatever its storage."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.hessian import Hessian
from .columns import describe_columns
from .order import marks
from .settings import Settings


class Block(ABC):
    """A few centred, scaled columns, in float64."""

    @abstractmethod
    def predict(self, coef: Vector, intercept: float) -> Vector: ...

    @abstractmethod
    def correlate(self, vector: Vector) -> Vector: ...

    @abstractmethod
    def hessian(self, row_weights: Vector, ridge: float, centred: bool) -> tuple[Hessian, Vector]:
        """The weighted Gram matrix and the columns' weighted means.

        If `centred` it is taken about those means, which eliminates the intercept. If not, the
        means come back as zeros.
        """

    @abstractmethod
    def stored(self) -> tuple[sparse.csr_matrix, Vector]:
        """One row for each column, and what to subtract from that row."""

    def dense(self) -> Matrix:
        """One row for each column."""
        rows, offsets = self.stored()
        return rows.toarray() - offsets[:, None]


class Design(ABC):
    """`X` with row weights that sum to 1, centred and scaled without a copy."""

    def __init__(self, X: Any, weights: Vector, settings: Settings) -> None:
        self.X, self.weights, self.centred = X, weights, settings.fit_intercept
        row_marks = marks(weights.size) * weights
        self.origin, (sums, squares, prints) = self._column_sums(row_marks)
        self.eps = float(np.finfo(X.dtype).eps)
        means, variances = self.origin + sums, squares - sums * sums
        self.columns = describe_columns(means, variances, self.eps, settings)
        # The means to more digits than `means` holds, as distances from the origin.
        self.offsets = sums if self.centred else -self.origin
        self.fingerprints = (prints - self.offsets * row_marks.sum()) / self.columns.scales
        self._scaled = settings.standardize
        # A product with the raw values loses too many digits for these columns.
        limit = 0.03 / np.sqrt(self.eps) * self.columns.spreads
        self._far = np.flatnonzero((np.abs(self.columns.shifts) > limit) & (limit > 0.0))

    @abstractmethod
    def _column_sums(self, row_marks: Vector) -> tuple[Vector, Matrix]:
        """An origin near each column's values; about it, the mean, mean square and marked sum."""

    @abstractmethod
    def _correlate_raw(self, vectors: Matrix) -> Matrix: ...

    def _multiply_raw(self, vector: Vector) -> Vector:
        return self.X @ vector

    @abstractmethod
    def block(self, columns: Indices) -> Block: ...

    @property
    @abstractmethod
    def batch_size(self) -> int:
        """How many vectors to correlate in one pass."""

    def chunks(self, columns: Indices) -> list[Indices]:
        """Split columns so that each part is small as a dense block."""
        size = max(1, 2**17 // self.weights.size)
        return [columns[start : start + size] for start in range(0, columns.size, size)]

    def correlate(self, vectors: Matrix) -> Matrix:
        """Each vector's product with every column. It overwrites `vectors`."""
        if self.centred:
            vectors -= vectors.sum(axis=1, keepdims=True) * self.weights
        products = self._correlate_raw(vectors)
        if self._scaled:
            products /= self.columns.scales
        for chunk in self.chunks(self._far):
            products[:, chunk] = vectors @ self.block(chunk).dense().T
        return products

    def covariance_product(self, vector: Vector) -> Vector:
        """The columns' weighted Gram matrix times a vector."""
        raw = vector / self.columns.scales
        raw[self._far] = 0.0
        image = self._multiply_raw(raw)
        for chunk in self.chunks(self._far):
            image += self.block(chunk).predict(vector[chunk], 0.0)
        return self.correlate((image * self.weights)[None])[0]
