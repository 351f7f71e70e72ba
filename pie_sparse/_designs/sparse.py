"""A CSC design. Centring is carried beside the stored values, so nothing is densified."""

import numpy as np

from .._kernels import sparse as kernels
from .._kernels.compile import Indices, Matrix, Vector
from .block import SparseBlock
from .rows import RowDesign


class SparseDesign(RowDesign):
    batch_size = 8

    def _stored(self) -> tuple[Vector, Indices, Indices]:
        return self._X.data, self._X.indices, self._X.indptr

    def _column_sums(self, row_marks: Vector) -> tuple[Vector, Matrix]:
        origin, sums = np.zeros(self._X.shape[1]), np.zeros((3, self._X.shape[1]))
        kernels.fill_column_sums(*self._stored(), self.weights, row_marks, origin, sums)
        return origin, sums

    def _correlate_raw(self, vectors: Matrix) -> Matrix:
        products = np.empty((len(vectors), self._X.shape[1]))
        kernels.fill_correlations(*self._stored(), vectors, products)
        return products

    def scaled_block(self, columns: Indices) -> SparseBlock:
        indptr = np.zeros(columns.size + 1, np.intp)
        np.cumsum(self._X.indptr[columns + 1] - self._X.indptr[columns], out=indptr[1:])
        data, rows = np.empty(indptr[-1]), np.empty(indptr[-1], np.uint32)
        scales = self.columns.scales
        origin = self._origin if self.scaling.centred else self.columns.shifts
        kernels.fill_block(*self._stored(), columns, origin, scales, data, rows)
        offsets = (
            self._offsets[columns] / scales[columns] if self.scaling.centred else origin[columns]
        )
        return SparseBlock((data, rows, indptr), offsets, self.weights.size)

    def _is_partition(self, columns: Indices) -> bool:
        means, spreads = self.columns.means[columns], self.columns.spreads[columns]
        # For a column with one constant, this is its share of the rows. For any other it is less.
        if not (spreads.all() and abs((means**2 / (means**2 + spreads**2)).sum() - 1.0) < 1e-12):
            return False
        data, rows, _ = self.scaled_block(columns).arrays
        return bool(
            (
                np.bincount(rows[data != 0.0], minlength=self.weights.size)[self.weights > 0.0] == 1
            ).all()
        )
