"""A dense design, in C or Fortran order and either precision."""

import numpy as np

from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.dense import fill_block, fill_column_sums, fill_correlation
from .block import DenseBlock
from .design import LeastSquares
from .gram_cache import CachedLeastSquares
from .rows import RowDesign


class DenseDesign(RowDesign):
    def _stored(self) -> tuple[Matrix, bool]:
        """The data in C order, and whether that is the transpose."""
        return (self._X, False) if self._X.flags.c_contiguous else (self._X.T, True)

    def _column_sums(self, row_marks: Vector) -> tuple[Vector, Matrix]:
        origin = self._X[self.weights.argmax()].astype(np.float64)
        sums = np.zeros((3, origin.size))
        fill_column_sums(*self._stored(), origin, self.weights, row_marks, sums)
        return origin, sums

    def _correlate_raw(self, vectors: Matrix) -> Matrix:
        if self._X.dtype == np.float64:
            return self._times_data(vectors)
        if len(vectors) == 1:  # The columns' order rests on these, so they get all their digits.
            products = np.zeros(self._X.shape[1])
            fill_correlation(*self._stored(), vectors[0], products)
            return products[None]
        size = np.abs(vectors).max() or 1.0
        products = self._times_data((vectors / size).astype(np.float32))
        return np.multiply(products, size, dtype=np.float64)

    def _multiply_raw(self, vector: Vector) -> Vector:
        if self._X.dtype == np.float64:
            return self._X @ vector
        (stored, transposed), image = self._stored(), np.zeros(self._X.shape[0])
        fill_correlation(stored, not transposed, vector, image)
        return image

    def _times_data(self, vectors: Matrix) -> Matrix:
        # A matrix product repacks X, which costs more than reading it twice.
        return (
            np.array([row @ self._X for row in vectors]) if len(vectors) == 2 else vectors @ self._X
        )

    def scaled_block(self, columns: Indices) -> DenseBlock:
        values = np.empty((columns.size, self.weights.size))
        fill_block(
            *self._stored(), columns, self._origin, self._offsets, self.columns.scales, values
        )
        return DenseBlock(values)

    @property
    def batch_size(self) -> int:  # type: ignore[override]
        # The gradients of a batch stay well below the size of X.
        return min(max(self._X.shape[0] * self._X.itemsize // 100, 4), 24)

    def least_squares(self, targets: slice) -> LeastSquares:
        return CachedLeastSquares(self, targets)
