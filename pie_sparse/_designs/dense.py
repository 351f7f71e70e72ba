"""A dense design, in C or Fortran order and either precision."""

from typing import Any

import numpy as np

from .._arrays import Indices, Matrix, RowIndices, StoredMatrix, Vector
from .._compiler.functions import inlined, inner, kernel, vectorised
from .._compiler.lanes import padded
from .._compiler.structs import entry
from .._compiler.vectors import clear, span, sum_of, unsigned
from .block import Block
from .columns import Scaling
from .pool import DensePool
from .response import Response
from .rows import RowDesign
from .sketch import Rounded, Sketch
from .source import Source


@inner
def _sum_by_rows(X: Any, origin: Vector, weights: Vector, marks: Vector, out: Matrix) -> None:
    """Two rows at a time, which halves the reading and writing of the sums."""
    sums, squares, prints = out[0], out[1], out[2]
    for a in range(0, len(X), 2):
        b = min(a + 1, len(X) - 1)
        weight, mark = weights[a], marks[a]
        next_weight, next_mark = (weights[b], marks[b]) if b > a else (0.0, 0.0)
        for j in range(X.shape[1] if weight or next_weight else 0):
            value, next_value = X[a, j] - origin[j], X[b, j] - origin[j]
            sums[j] += weight * value + next_weight * next_value
            squares[j] += weight * value * value + next_weight * next_value * next_value
            prints[j] += mark * value + next_mark * next_value


@vectorised
def _sum_by_columns(X: Any, origin: Vector, weights: Vector, marks: Vector, out: Matrix) -> None:
    for j in range(X.shape[0]):
        total = square = fingerprint = 0.0
        for i in range(X.shape[1]):
            value = X[j, i] - origin[j]
            total += weights[i] * value
            square += weights[i] * value * value
            fingerprint += marks[i] * value
        out[0, j], out[1, j], out[2, j] = total, square, fingerprint


@kernel
def _fill_column_sums(
    X: StoredMatrix,
    is_transposed: bool,
    origin: Vector,
    weights: Vector,
    marks: Vector,
    out: Matrix,
) -> None:
    """In one pass, with Z = X - origin: `weights @ Z`, `weights @ Z**2` and `marks @ Z`."""
    if is_transposed:
        _sum_by_columns(X, origin, weights, marks, out)
    else:
        _sum_by_rows(X, origin, weights, marks, out)


@vectorised
def _add_products(X: Any, is_transposed: bool, origin: Vector, coef: Vector, out: Vector) -> None:
    for a in range(X.shape[0]):
        if is_transposed:
            for i in range(X.shape[1]):
                out[i] += (X[a, i] - origin[a]) * coef[a]
        else:
            total = 0.0
            for j in range(X.shape[1]):
                total += (X[a, j] - origin[j]) * coef[j]
            out[a] += total


@kernel
def _fill_products(
    X: StoredMatrix, is_transposed: bool, origin: Vector, coef: Vector, out: Vector
) -> None:
    _add_products(X, is_transposed, origin, coef, out)


class DenseSource(Source):
    X: StoredMatrix

    @entry
    def n_stored(self, column: int) -> int:
        return padded(self.rows.size)

    @inlined
    def _scaled(self, column: int, product: float, total: float) -> float:
        """From a vector's product with `x - origin`, and the vector's sum."""
        return (product - self.offsets[column] * total) * self.inverse_scales[column]

    @inlined
    def _value(self, column: int, stored: Any) -> float:
        return ((stored - self.origin[column]) - self.offsets[column]) * self.inverse_scales[column]


class RowMajorSource(DenseSource):
    """`X` is in C order."""

    @entry
    def gather(
        self, columns: Indices, starts: Indices, data: Vector, rows: RowIndices, offsets: Vector
    ) -> None:
        for first in range(0, self.rows.size, 32):
            for k in range(columns.size):
                column, start = unsigned(columns[k]), unsigned(starts[k])
                for i in span(first, min(first + 32, self.rows.size)):
                    data[start + i] = self._value(column, self.X[self.rows[i], column])

    @entry
    def correlate_all(self, vectors: Matrix, out: Matrix) -> None:
        X, rows, origin, last = self.X, self.rows, self.origin, self.rows.size - 1
        for output in range(len(out)):
            clear(out[output], origin.size)
        for i in range(0, rows.size, 4):
            a, b = rows[i], rows[min(i + 1, last)]
            c, d = rows[min(i + 2, last)], rows[min(i + 3, last)]
            for output in range(len(out)):
                vector, sums = vectors[output], out[output]
                u, v = vector[a], vector[b] if i + 1 <= last else 0.0
                w, x = vector[c] if i + 2 <= last else 0.0, vector[d] if i + 3 <= last else 0.0
                for j in range(origin.size):
                    level = origin[j]
                    first = _times(u, X[a, j], level) + _times(v, X[b, j], level)
                    sums[j] += first + _times(w, X[c, j], level) + _times(x, X[d, j], level)
        for output in range(len(out)):
            total = sum_of(vectors[output], vectors.shape[1])
            for j in span(0, origin.size):
                out[output, j] = self._scaled(j, out[output, j], total)

    @entry
    def correlate_some(self, vector: Vector, columns: Indices, out: Vector) -> None:
        clear(out, columns.size)
        for row in self.rows:
            for k in range(columns.size):
                column = unsigned(columns[k])
                out[k] += _times(vector[row], self.X[row, column], self.origin[column])
        total = sum_of(vector, vector.size)
        for k in range(columns.size):
            out[k] = self._scaled(unsigned(columns[k]), out[k], total)


@inlined
def _times(factor: float, stored: Any, origin: float) -> float:
    """Not vectorised, so that the subtraction is never reordered."""
    return factor * (stored - origin)


class ColumnMajorSource(DenseSource):
    """`X` is the transpose of data in Fortran order."""

    @entry
    def gather(
        self, columns: Indices, starts: Indices, data: Vector, rows: RowIndices, offsets: Vector
    ) -> None:
        for k in range(columns.size):
            column, start = unsigned(columns[k]), unsigned(starts[k])
            for i in span(0, self.rows.size):
                data[start + i] = self._value(column, self.X[column, self.rows[i]])

    @vectorised
    def _product(self, column: int, vector: Vector, total: float) -> float:
        product, origin = 0.0, self.origin[column]
        for i in range(vector.size):
            product += _times(vector[i], self.X[column, i], origin)
        return self._scaled(column, product, total)

    @entry
    def correlate_all(self, vectors: Matrix, out: Matrix) -> None:
        for first in range(0, self.origin.size, 64):
            for output in range(len(out)):
                total = sum_of(vectors[output], vectors.shape[1])
                for j in span(first, min(first + 64, self.origin.size)):
                    out[output, j] = self._product(j, vectors[output], total)

    @entry
    def correlate_some(self, vector: Vector, columns: Indices, out: Vector) -> None:
        total = sum_of(vector, vector.size)
        for k in range(columns.size):
            out[k] = self._product(unsigned(columns[k]), vector, total)


class DenseDesign(RowDesign):
    pool_type = DensePool

    def __init__(
        self, X: Any, response: Response, scaling: Scaling, rounded: Rounded | None = None
    ) -> None:
        self._rounded = rounded
        super().__init__(X, response, scaling)

    def _stored(self) -> tuple[Matrix, bool]:
        """The data in C order, and whether that is the transpose."""
        return (self.X, False) if self.X.flags.c_contiguous else (self.X.T, True)

    def _column_sums(self, row_marks: Vector) -> tuple[Vector, Matrix]:
        origin = self.X[self.weights.argmax()].astype(np.float64)
        sums = np.zeros((3, origin.size))
        _fill_column_sums(*self._stored(), origin, self.weights, row_marks, sums)
        return origin, sums

    def _new_source(self) -> Source:
        stored, is_transposed = self._stored()
        source = ColumnMajorSource() if is_transposed else RowMajorSource()
        source.X, source.n_values = stored, stored.size
        source.column_cost = 1.5 if is_transposed else 128 / stored.itemsize
        return source

    def _multiply_stored(self, coef: Vector) -> Vector:
        products = np.zeros(self.weights.size)
        _fill_products(*self._stored(), self._origin, coef, products)
        return products

    def sketch(self) -> Sketch | None:
        return None if self._rounded is None else Sketch(self.source, self._rounded)

    def scaled_block(self, columns: Indices) -> Block:
        values = self.X.T[columns] - self._origin[columns, None]
        values -= self._offsets[columns, None]
        values /= self.columns.scales[columns, None]
        return Block.of(values)
