"""A dense design, in C or Fortran order and either precision."""

import numpy as np

from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.dense import fill_block, fill_column_sums
from .block import DenseBlock
from .design import LeastSquares
from .gram_cache import CachedLeastSquares
from .products import times_data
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
        return times_data(vectors, self._X)

    def _multiply_raw(self, vector: Vector) -> Vector:
        return times_data(vector[None], self._X.T)[0]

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
