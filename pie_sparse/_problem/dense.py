"""A dense design, in C or Fortran order and either precision."""

import numpy as np
from scipy import sparse

from .._checks import check_gram
from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.dense import fill_block, fill_column_sums, fill_correlation
from .._kernels.hessian import Hessian
from .design import Block, Design


class DenseBlock(Block):
    def __init__(self, values: Matrix) -> None:
        self.values = values

    def predict(self, coef: Vector, intercept: float) -> Vector:
        return coef @ self.values + intercept

    def correlate(self, vector: Vector) -> Vector:
        return self.values @ vector

    def hessian(self, row_weights: Vector, ridge: float, centred: bool) -> tuple[Hessian, Vector]:
        values = self.values
        check_gram(len(values))
        if 2 * np.count_nonzero(row_weights) < row_weights.size:
            rows = row_weights.nonzero()[0]
            values, row_weights = values.take(rows, axis=1), row_weights[rows]
        total = row_weights.sum() if centred else 0.0
        means = values @ row_weights / total if total else np.zeros(len(values))
        rooted = values - means[:, None]
        rooted *= np.sqrt(row_weights)
        return Hessian(rooted @ rooted.T, ridge), means

    def stored(self) -> tuple[sparse.csr_matrix, Vector]:
        return sparse.csr_matrix(self.values), np.zeros(len(self.values))

    def dense(self) -> Matrix:
        return self.values


class DenseDesign(Design):
    def _stored(self) -> tuple[Matrix, bool]:
        """The data in C order, and whether that is the transpose."""
        return (self.X, False) if self.X.flags.c_contiguous else (self.X.T, True)

    def _column_sums(self, row_marks: Vector) -> tuple[Vector, Matrix]:
        origin = self.X[self.weights.argmax()].astype(np.float64)
        sums = np.zeros((3, origin.size))
        fill_column_sums(*self._stored(), origin, self.weights, row_marks, sums)
        return origin, sums

    def _correlate_raw(self, vectors: Matrix) -> Matrix:
        if self.X.dtype == np.float64:
            return self._times_data(vectors)
        if len(vectors) == 1:  # The columns' order rests on these, so they get all their digits.
            products = np.zeros(self.X.shape[1])
            fill_correlation(*self._stored(), vectors[0], products)
            return products[None]
        size = np.abs(vectors).max() or 1.0
        products = self._times_data((vectors / size).astype(np.float32))
        return np.multiply(products, size, dtype=np.float64)

    def _multiply_raw(self, vector: Vector) -> Vector:
        if self.X.dtype == np.float64:
            return self.X @ vector
        (stored, transposed), image = self._stored(), np.zeros(self.X.shape[0])
        fill_correlation(stored, not transposed, vector, image)
        return image

    def _times_data(self, vectors: Matrix) -> Matrix:
        # A matrix product repacks X, which costs more than reading it twice.
        return (
            np.array([row @ self.X for row in vectors]) if len(vectors) == 2 else vectors @ self.X
        )

    def block(self, columns: Indices) -> DenseBlock:
        values = np.empty((columns.size, self.weights.size))
        fill_block(*self._stored(), columns, self.origin, self.offsets, self.columns.scales, values)
        return DenseBlock(values)

    @property
    def batch_size(self) -> int:
        # The gradients of a batch stay well below the size of X.
        return min(max(self.X.shape[0] * self.X.itemsize // 100, 4), 24)
