"""A CSC design. Centring is carried beside the stored values, so nothing is densified."""

from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Indices, Matrix, RowIndices, ShortIndices, StoredVector, Vector
from .._compiler.functions import inlined
from .._compiler.structs import entry
from .._compiler.vectors import difference, span, unsigned
from .batch import ColumnBatch
from .columns import Scaling
from .design import Response
from .pool import SparsePool
from .rows import RowDesign
from .source import Source

LONG_COLUMN = 64


class SparseSource(Source):
    data: StoredVector
    indices: StoredVector
    indptr: StoredVector
    positions: ShortIndices  # Each row's position among those with weight, or -1.

    def __init__(self, X: Any, is_counted: Any) -> None:
        self.data, self.indices, self.indptr = X.data, X.indices, X.indptr
        self.positions = np.where(is_counted, is_counted.cumsum() - 1, -1).astype(np.int32)
        self.origin = np.zeros(X.shape[1])
        self.n_values = X.nnz
        self.column_cost = 2.0

    @entry
    def sum_columns(self, weights: Vector, noise: Vector, out: Matrix) -> None:
        """Also set the origin of each column that stores a value in every row with weight."""
        for j in range(self.origin.size):
            stored = span(self.indptr[j], self.indptr[j + 1])
            if self.indptr[j + 1] - self.indptr[j] >= self.rows.size:
                count = 0
                sample = 0.0
                for k in stored:
                    if weights[self.indices[k]] > 0.0:
                        count += 1
                        sample = float(self.data[k])
                self.origin[j] = sample if count == self.rows.size else 0.0
            total = square = fingerprint = 0.0
            for k in stored:
                value = difference(self.data[k], self.origin[j])
                row = np.uint32(self.indices[k])
                total += weights[row] * value
                square += weights[row] * value * value
                fingerprint += noise[row] * value
            out[0, j], out[1, j], out[2, j] = total, square, fingerprint

    @entry
    def add_product(self, coef: Vector, out: Vector) -> None:
        for j in range(coef.size):
            for k in span(self.indptr[j], self.indptr[j + 1]):
                row = np.uint32(self.indices[k])
                out[row] += difference(self.data[k], self.origin[j]) * coef[j]

    @entry
    def n_stored(self, column: int) -> int:
        return self.indptr[column + 1] - self.indptr[column]

    @entry
    def gather(
        self, columns: Indices, starts: Indices, data: Vector, rows: RowIndices, offsets: Vector
    ) -> None:
        end = starts[0]
        for a, column in enumerate(columns):
            inverse = self.inverse_scales[column]
            for k in span(self.indptr[column], self.indptr[column + 1]):
                position = self.positions[np.uint32(self.indices[k])]
                data[end] = difference(self.data[k], self.origin[column]) * inverse
                rows[end] = position
                end += position >= 0
            starts[a + 1] = end
            offsets[a] = self.offsets[column] * inverse

    @inlined
    def product(self, column: int, vector: Vector) -> float:
        first, end = self.indptr[column], self.indptr[column + 1]
        origin = self.origin[column]
        a = b = c = d = 0.0
        while end - first >= LONG_COLUMN:  # Four sums do not wait for each other.
            for k in range(first, first + LONG_COLUMN, 4):
                a += self._term(unsigned(k), origin, vector)
                b += self._term(unsigned(k + 1), origin, vector)
                c += self._term(unsigned(k + 2), origin, vector)
                d += self._term(unsigned(k + 3), origin, vector)
            first += LONG_COLUMN
        a += b + c + d
        for k in span(first, end):
            a += self._term(k, origin, vector)
        return a

    @inlined
    def _term(self, k: int, origin: float, vector: Vector) -> float:
        return difference(self.data[k], origin) * vector[np.uint32(self.indices[k])]


class SparseDesign(RowDesign):
    """A design on CSC data. `by_rows` is an optional CSR copy of very sparse data."""

    pool_type = SparsePool

    def __init__(self, X: Any, response: Response, scaling: Scaling, by_rows: Any = None) -> None:
        super().__init__(X, response, scaling)
        self.by_rows = None if self.source.origin.any() or self.basis is not None else by_rows

    def _new_source(self) -> Source:
        return SparseSource(self.X, self.weights > 0.0)

    def scaled_batch(self, columns: Indices) -> ColumnBatch:
        firsts = self.X.indptr[columns]
        lengths = self.X.indptr[columns + 1] - firsts
        starts = np.concatenate(([0], lengths.cumsum()))
        positions = np.arange(starts[-1]) + (firsts - starts[:-1]).repeat(lengths)
        scales = self.columns.scales[columns]
        data = self.X.data[positions] - self.source.origin[columns].repeat(lengths)
        data /= scales.repeat(lengths)
        shape = columns.size, self.weights.size
        stored = sparse.csr_matrix((data, self.X.indices[positions], starts), shape)
        return ColumnBatch(stored, self.source.offsets[columns] / scales)

    def _is_partition(self, columns: Indices) -> bool:
        means = self.columns.means[columns]
        spreads = self.columns.spreads[columns]
        # For a dummy column, this ratio is its share of the rows. For any other it is less.
        if not (spreads.all() and abs((means**2 / (means**2 + spreads**2)).sum() - 1.0) < 1e-12):
            return False
        stored = self.scaled_batch(columns).stored
        counts = np.bincount(stored.indices[stored.data != 0.0], minlength=self.weights.size)
        return bool((counts[self.weights > 0.0] == 1).all())
