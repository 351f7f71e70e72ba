"""A dense design, in C or Fortran order and either precision."""

from typing import Any

import numpy as np

from .._arrays import Indices, Matrix, RowIndices, StoredMatrix, Vector
from .._compiler.functions import inlined, vectorised
from .._compiler.lanes import padded
from .._compiler.structs import entry
from .._compiler.vectors import clear, difference, span, sum_of, unsigned
from .batch import ColumnBatch
from .columns import Scaling
from .design import Response
from .pool import DensePool
from .rows import RowDesign
from .sketch import Rounded, Sketch
from .source import Source


class DenseSource(Source):
    X: StoredMatrix

    def __init__(self, X: Any, origin: Vector, column_cost: float) -> None:
        self.X = X
        self.origin = origin
        self.n_values = X.size
        self.column_cost = column_cost

    @entry
    def n_stored(self, column: int) -> int:
        return padded(self.rows.size)

    @inlined
    def _value(self, column: int, stored: Any) -> float:
        return ((stored - self.origin[column]) - self.offsets[column]) * self.inverse_scales[column]


class RowMajorSource(DenseSource):
    """Reads data in C order."""

    @entry
    def sum_columns(self, weights: Vector, noise: Vector, out: Matrix) -> None:
        # Take two rows at a time, which halves the reading and writing of the sums.
        X = self.X
        origin = self.origin
        sums = out[0]
        squares = out[1]
        fingerprints = out[2]
        for a in range(0, len(X), 2):
            b = min(a + 1, len(X) - 1)
            weight, row_noise = weights[a], noise[a]
            next_weight, next_noise = (weights[b], noise[b]) if b > a else (0.0, 0.0)
            if not (weight or next_weight):
                continue
            for j in range(X.shape[1]):
                value = difference(X[a, j], origin[j])
                next_value = difference(X[b, j], origin[j])
                sums[j] += weight * value + next_weight * next_value
                squares[j] += weight * value * value + next_weight * next_value * next_value
                fingerprints[j] += row_noise * value + next_noise * next_value

    @entry
    def add_product(self, coef: Vector, out: Vector) -> None:
        for i in range(out.size):
            total = 0.0
            for j in range(coef.size):
                total += difference(self.X[i, j], self.origin[j]) * coef[j]
            out[i] += total

    @entry
    def gather(
        self, columns: Indices, starts: Indices, data: Vector, rows: RowIndices, offsets: Vector
    ) -> None:
        for first in range(0, self.rows.size, 32):
            for k in range(columns.size):
                column = unsigned(columns[k])
                start = unsigned(starts[k])
                for i in span(first, min(first + 32, self.rows.size)):
                    data[start + i] = self._value(column, self.X[self.rows[i], column])

    @entry
    def correlate_all(self, vectors: Matrix, out: Matrix) -> None:
        X = self.X
        rows = self.rows
        origin = self.origin
        last = rows.size - 1
        for output in range(len(out)):
            clear(out[output], origin.size)
        for i in range(0, rows.size, 4):
            a = rows[i]
            b = rows[min(i + 1, last)]
            c = rows[min(i + 2, last)]
            d = rows[min(i + 3, last)]
            for output in range(len(out)):
                vector = vectors[output]
                sums = out[output]
                u = vector[a]
                v = vector[b] if i + 1 <= last else 0.0
                w = vector[c] if i + 2 <= last else 0.0
                x = vector[d] if i + 3 <= last else 0.0
                for j in range(origin.size):
                    centre = origin[j]
                    pair = u * difference(X[a, j], centre) + v * difference(X[b, j], centre)
                    pair += w * difference(X[c, j], centre) + x * difference(X[d, j], centre)
                    sums[j] += pair
        for output in range(len(out)):
            total = sum_of(vectors[output], vectors.shape[1])
            for j in span(0, origin.size):
                out[output, j] = self.scaled(j, out[output, j], total)

    @entry
    def correlate_some(self, vector: Vector, columns: Indices, out: Vector) -> None:
        clear(out, columns.size)
        for row in self.rows:
            for k in range(columns.size):
                column = unsigned(columns[k])
                out[k] += vector[row] * difference(self.X[row, column], self.origin[column])
        total = sum_of(vector, vector.size)
        for k in range(columns.size):
            out[k] = self.scaled(unsigned(columns[k]), out[k], total)


class ColumnMajorSource(DenseSource):
    """Reads data in Fortran order. `X` is their transpose."""

    @entry
    def sum_columns(self, weights: Vector, noise: Vector, out: Matrix) -> None:
        for j in range(len(self.X)):
            total = square = fingerprint = 0.0
            for i in range(weights.size):
                value = difference(self.X[j, i], self.origin[j])
                total += weights[i] * value
                square += weights[i] * value * value
                fingerprint += noise[i] * value
            out[0, j], out[1, j], out[2, j] = total, square, fingerprint

    @entry
    def add_product(self, coef: Vector, out: Vector) -> None:
        for j in range(coef.size):
            origin = self.origin[j]
            factor = coef[j]
            for i in range(out.size):
                out[i] += difference(self.X[j, i], origin) * factor

    @entry
    def gather(
        self, columns: Indices, starts: Indices, data: Vector, rows: RowIndices, offsets: Vector
    ) -> None:
        for k in range(columns.size):
            column = unsigned(columns[k])
            start = unsigned(starts[k])
            for i in span(0, self.rows.size):
                data[start + i] = self._value(column, self.X[column, self.rows[i]])

    @vectorised
    def product(self, column: int, vector: Vector) -> float:
        product = 0.0
        origin = self.origin[column]
        for i in range(vector.size):
            product += vector[i] * difference(self.X[column, i], origin)
        return product


class DenseDesign(RowDesign):
    pool_type = DensePool

    def __init__(
        self, X: Any, response: Response, scaling: Scaling, rounded: Rounded | None = None
    ) -> None:
        self._rounded = rounded
        super().__init__(X, response, scaling)

    def _new_source(self) -> Source:
        origin = self.X[self.weights.argmax()].astype(np.float64)
        if self.X.flags.c_contiguous:
            return RowMajorSource(self.X, origin, column_cost=128 / self.X.itemsize)
        return ColumnMajorSource(self.X.T, origin, column_cost=1.5)

    def sketch(self) -> Sketch | None:
        return None if self._rounded is None else Sketch(self.source, self._rounded)

    def scaled_batch(self, columns: Indices) -> ColumnBatch:
        values = self.X.T[columns] - self.source.origin[columns, None]
        values -= self.source.offsets[columns, None]
        values /= self.columns.scales[columns, None]
        return ColumnBatch.of(values)
