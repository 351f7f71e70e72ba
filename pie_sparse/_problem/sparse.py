"""A CSC design. Centring is carried beside the stored values, so nothing is densified."""

import numpy as np
from scipy import sparse

from .._kernels import sparse as kernels
from .._kernels.compile import Indices, Matrix, RowIndices, Vector
from .._kernels.hessian import Hessian
from .design import Block, Design
from .quadratic import with_gram

_NO_GRAM = np.empty((0, 0))


class SparseBlock(Block):
    """Column j is its stored values minus `offsets[j]`."""

    def __init__(
        self, arrays: tuple[Vector, RowIndices, Indices], offsets: Vector, n_rows: int
    ) -> None:
        self.arrays, self.offsets, self.n_rows = arrays, offsets, n_rows

    def predict(self, coef: Vector, intercept: float) -> Vector:
        image = np.full(self.n_rows, intercept - self.offsets @ coef)
        kernels.add_product(*self.arrays, coef, image)
        return image

    def _correlate_stored(self, vector: Vector) -> Vector:
        products = np.empty(self.offsets.size)
        kernels.fill_transposed_product(*self.arrays, vector, products)
        return products

    def correlate(self, vector: Vector) -> Vector:
        return self._correlate_stored(vector) - self.offsets * vector.sum()

    def hessian(self, row_weights: Vector, ridge: float, centred: bool) -> tuple[Hessian, Vector]:
        size = self.offsets.size
        total = row_weights.sum() if centred else 0.0
        means = centre = np.zeros(size)
        if total:
            stored_means = self._correlate_stored(row_weights) / total
            means, centre = stored_means - self.offsets, stored_means * np.sqrt(total)
        hessian = Hessian(_NO_GRAM, ridge, *self.arrays, row_weights.copy(), centre)
        is_large = size * size > max(2**14, 16 * self.arrays[0].size)
        return hessian if is_large else with_gram(hessian), means

    def stored(self) -> tuple[sparse.csr_matrix, Vector]:
        return sparse.csr_matrix(self.arrays, (self.offsets.size, self.n_rows)), self.offsets


class SparseDesign(Design):
    def _stored(self) -> tuple[Vector, Indices, Indices]:
        return self.X.data, self.X.indices, self.X.indptr

    def _column_sums(self, row_marks: Vector) -> tuple[Vector, Matrix]:
        origin, sums = np.zeros(self.X.shape[1]), np.zeros((3, self.X.shape[1]))
        kernels.fill_column_sums(*self._stored(), self.weights, row_marks, origin, sums)
        return origin, sums

    def _correlate_raw(self, vectors: Matrix) -> Matrix:
        products = np.empty((len(vectors), self.X.shape[1]))
        kernels.fill_correlations(*self._stored(), vectors, products)
        return products

    def block(self, columns: Indices) -> SparseBlock:
        indptr = np.zeros(columns.size + 1, np.intp)
        np.cumsum(self.X.indptr[columns + 1] - self.X.indptr[columns], out=indptr[1:])
        data, rows = np.empty(indptr[-1]), np.empty(indptr[-1], np.uint32)
        scales = self.columns.scales
        origin = self.origin if self.centred else self.columns.shifts
        kernels.fill_block(*self._stored(), columns, origin, scales, data, rows)
        offsets = self.offsets[columns] / scales[columns] if self.centred else origin[columns]
        return SparseBlock((data, rows, indptr), offsets, self.weights.size)

    @property
    def batch_size(self) -> int:
        return 8
