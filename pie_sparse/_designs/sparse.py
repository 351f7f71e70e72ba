"""A CSC design. Centring is carried beside the stored values, so nothing is densified."""

from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Indices, Matrix, RowIndices, ShortIndices, StoredVector, Vector
from .._compiler.functions import inlined, kernel
from .._compiler.structs import entry
from .._compiler.vectors import span, sum_of
from .block import Block
from .columns import Scaling
from .pool import SparsePool
from .response import Response
from .rows import RowDesign
from .source import Source


@kernel
def _fill_column_sums(
    data: StoredVector,
    rows: StoredVector,
    indptr: StoredVector,
    weights: Vector,
    marks: Vector,
    out_origin: Vector,
    out: Matrix,
) -> None:
    """With Z = X - origin: `weights @ Z`, `weights @ Z**2` and `marks @ Z`.

    The origin is one of the column's values if all the rows that count are stored, and else 0.
    """
    n_counted = 0
    for weight in weights:
        n_counted += weight > 0.0
    for j in range(out_origin.size):
        if indptr[j + 1] - indptr[j] >= n_counted:
            count, sample = 0, 0.0
            for i in range(indptr[j], indptr[j + 1]):
                if weights[rows[i]] > 0.0:
                    count, sample = count + 1, float(data[i])
            if count == n_counted:
                out_origin[j] = sample
        total = square = fingerprint = 0.0
        for k in span(indptr[j], indptr[j + 1]):
            value, row = data[k] - out_origin[j], np.uint32(rows[k])
            total += weights[row] * value
            square += weights[row] * value * value
            fingerprint += marks[row] * value
        out[0, j], out[1, j], out[2, j] = total, square, fingerprint


class SparseSource(Source):
    data: StoredVector
    indices: StoredVector
    indptr: StoredVector
    positions: ShortIndices  # Each row's place among those with weight, or -1.

    @entry
    def n_stored(self, column: int) -> int:
        return self.indptr[column + 1] - self.indptr[column]

    @inlined
    def _shifted(self, k: int, origin: float) -> float:
        return self.data[k] - origin

    @entry
    def gather(
        self, columns: Indices, starts: Indices, data: Vector, rows: RowIndices, offsets: Vector
    ) -> None:
        end = starts[0]
        for a, column in enumerate(columns):
            inverse = self.inverse_scales[column]
            for k in span(self.indptr[column], self.indptr[column + 1]):
                position = self.positions[np.uint32(self.indices[k])]
                data[end], rows[end] = self._shifted(k, self.origin[column]) * inverse, position
                end += position >= 0
            starts[a + 1], offsets[a] = end, self.offsets[column] * inverse

    @inlined
    def _product(self, column: int, vector: Vector, total: float) -> float:
        product, origin = -total * self.offsets[column], self.origin[column]
        for k in span(self.indptr[column], self.indptr[column + 1]):
            product += self._shifted(k, origin) * vector[np.uint32(self.indices[k])]
        return product * self.inverse_scales[column]

    @entry
    def correlate_all(self, vectors: Matrix, out: Matrix) -> None:
        for output in range(len(out)):
            total = sum_of(vectors[output], vectors.shape[1])
            for column in range(self.origin.size):
                out[output, column] = self._product(column, vectors[output], total)

    @entry
    def correlate_some(self, vector: Vector, columns: Indices, out: Vector) -> None:
        total = sum_of(vector, vector.size)
        for a, column in enumerate(columns):
            out[a] = self._product(column, vector, total)


class SparseDesign(RowDesign):
    """`by_rows` is a CSR copy of very sparse data."""

    pool_type = SparsePool

    def __init__(self, X: Any, response: Response, scaling: Scaling, by_rows: Any = None) -> None:
        super().__init__(X, response, scaling)
        self.by_rows = None if self._origin.any() or self.basis is not None else by_rows

    def _column_sums(self, row_marks: Vector) -> tuple[Vector, Matrix]:
        X = self.X
        origin, sums = np.zeros(X.shape[1]), np.zeros((3, X.shape[1]))
        _fill_column_sums(X.data, X.indices, X.indptr, self.weights, row_marks, origin, sums)
        return origin, sums

    def _new_source(self) -> Source:
        source, is_counted = SparseSource(), self.weights > 0.0
        source.data, source.indices, source.indptr = self.X.data, self.X.indices, self.X.indptr
        source.positions = np.where(is_counted, is_counted.cumsum() - 1, -1).astype(np.int32)
        source.n_values, source.column_cost = self.X.nnz, 2.0
        return source

    def _multiply_stored(self, coef: Vector) -> Vector:
        full = self._origin.nonzero()[0]
        products = self.X @ np.where(self._origin, 0.0, coef)
        for chunk in self.chunks(full):
            products += coef[chunk] @ (self.X[:, chunk].T.toarray() - self._origin[chunk, None])
        return products

    def scaled_block(self, columns: Indices) -> Block:
        firsts = self.X.indptr[columns]
        lengths = self.X.indptr[columns + 1] - firsts
        starts = np.concatenate(([0], lengths.cumsum()))
        places = np.arange(starts[-1]) + (firsts - starts[:-1]).repeat(lengths)
        scales = self.columns.scales[columns]
        data = (self.X.data[places] - self._origin[columns].repeat(lengths)) / scales.repeat(
            lengths
        )
        shape = columns.size, self.weights.size
        stored = sparse.csr_matrix((data, self.X.indices[places], starts), shape)
        return Block(stored, self._offsets[columns] / scales)

    def _is_partition(self, columns: Indices) -> bool:
        means, spreads = self.columns.means[columns], self.columns.spreads[columns]
        # For a column with one constant, this is its share of the rows. For any other it is less.
        if not (spreads.all() and abs((means**2 / (means**2 + spreads**2)).sum() - 1.0) < 1e-12):
            return False
        stored = self.scaled_block(columns).stored
        counts = np.bincount(stored.indices[stored.data != 0.0], minlength=self.weights.size)
        return bool((counts[self.weights > 0.0] == 1).all())
