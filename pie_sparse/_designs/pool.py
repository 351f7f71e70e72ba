"""Centred and scaled copies of the columns in recent use, on the rows that have weight."""

from typing import Any

import numpy as np

from .._arrays import Indices, Matrix, RowIndices, ShortIndices, Vector, enlarged
from .._checks import check_memory
from .._compiler.functions import inlined, inner, vectorised
from .._compiler.lanes import (
    DOUBLES,
    add_product,
    aligned_zeros,
    load,
    padded,
    splat,
    store,
    sum_lanes,
)
from .._compiler.structs import Struct, entry
from .._compiler.vectors import add_scaled, clear, span, sum_of, unsigned
from .batch import ColumnBatch
from .source import Source

# Marks in `slot_of`: not in the pool, and (briefly) about to be gathered or kept.
ABSENT, WANTED = -1, -2
# A pool may hold this many values that are not needed, but at most this share of those in `X`.
SPARE_VALUES = 2**15
SPARE_SHARE = 0.01
TILE_ROWS = 512  # This many rows of four vectors fit well in the fastest cache.
TILE_COLUMNS = 48  # This many columns of those rows fit in the next.


class Pool(Struct):
    """A cache of columns, laid out as in CSC. A column is its stored values minus its offset."""

    source: Source
    is_whitened: bool  # Whether Python must supply the columns, as combinations of the source's.
    is_dense: bool  # If so, `rows` is empty and the offsets are zero.
    n_rows: int  # Includes the padding, where nothing is stored.
    size: int
    slot_of: ShortIndices  # The slot of each column of the design, or ABSENT.
    columns: Indices  # The column in each slot.
    starts: Indices
    data: Vector
    rows: RowIndices
    offsets: Vector

    def __init__(self, source: Source, is_whitened: bool) -> None:
        self.source = source
        self.is_whitened = is_whitened
        self.n_rows = padded(source.rows.size)
        self.slot_of = np.full(source.origin.size, ABSENT, np.int32)
        self.starts = np.zeros(1, np.intp)

    def missing(self, columns: Indices) -> Indices:
        return np.unique(columns[self.slot_of[columns] < 0])

    def reserve(self, n_columns: int, n_values: int) -> None:
        """Make room for this many more columns and values, and some to spare."""
        n_slots = int(self.size) + n_columns
        n_values = int(self.starts[self.size]) + n_values
        typical = max(n_values / max(n_slots, 1), 1.0)
        spare_values = min(SPARE_VALUES, SPARE_SHARE * self.source.n_values)
        # Each growth costs a return to Python, so a small pool doubles.
        spare = n_slots // 4 + max(min(spare_values / typical, 256), min(max(n_slots, 32), 64))
        capacity = max(min(int(n_slots + spare), self.slot_of.size), self.columns.size)
        request = f"A working set of {n_slots:,} columns"
        check_memory(request, typical * capacity, "Raise alpha to keep fewer features.")
        self.columns = enlarged(self.columns, capacity)
        self.offsets = enlarged(self.offsets, capacity)
        self._enlarge(capacity, max(n_values, int(typical * capacity), self.data.size))

    def _enlarge(self, capacity: int, n_values: int) -> None:
        raise NotImplementedError

    def insert(self, columns: Indices, batch: ColumnBatch) -> None:
        """Add these columns, taking their values from a batch that has all the rows."""
        stored = batch.stored[:, self.source.rows]
        self.reserve(columns.size, columns.size * self.n_rows if self.is_dense else stored.nnz)
        slots = np.arange(self.size, self.size + columns.size)
        self.columns[slots] = columns
        self.slot_of[columns] = slots
        self.offsets[slots] = batch.offsets
        self._insert_values(slots, stored)
        self.size += columns.size

    def _insert_values(self, slots: Indices, stored: Any) -> None:
        raise NotImplementedError

    @inner
    def _evict(self, kept: Indices) -> None:
        """Drop all but these columns."""
        for column in kept:
            if self.slot_of[column] >= 0:
                self.slot_of[column] = WANTED
        size = end = 0
        for slot in range(self.size):
            column = self.columns[slot]
            first = end
            end = self.starts[slot + 1]
            if self.slot_of[column] != WANTED:
                self.slot_of[column] = ABSENT
                continue
            start = self.starts[size]
            if start < first:
                for i in span(0, end - first):
                    self.data[unsigned(start) + i] = self.data[unsigned(first) + i]
            if not self.is_dense:
                for i in range(end - first):
                    self.rows[start + i] = self.rows[first + i]
            self.columns[size] = column
            self.slot_of[column] = size
            self.offsets[size] = self.offsets[slot]
            self.starts[size + 1] = start + end - first
            size += 1
        self.size = size

    @entry
    def hold(self, columns: Indices) -> bool:
        """Gather any of these columns that are missing. Return False if Python must help first."""
        n_new = n_values = 0
        for column in columns:
            if self.slot_of[column] == ABSENT:
                self.slot_of[column] = WANTED
                n_new += 1
                n_values += self.source.n_stored(column)
        for column in columns:
            self.slot_of[column] = max(self.slot_of[column], ABSENT)
        if not n_new:
            return True
        capacity = self.columns.size
        if self.size + n_new > capacity or self.starts[self.size] + n_values > self.data.size:
            self._evict(columns)
            # A pool that is nearly full would be emptied again at once.
            is_cramped = 1.125 * (self.size + n_new) > capacity and capacity < self.slot_of.size
            if is_cramped or self.starts[self.size] + n_values > self.data.size:
                return False
        if self.is_whitened:
            return False
        first = self.size
        for column in columns:
            if self.slot_of[column] == ABSENT:
                self.slot_of[column] = self.size
                self.columns[self.size] = column
                self.size += 1
        new = self.columns[first : self.size]
        self.source.gather(new, self.starts[first:], self.data, self.rows, self.offsets[first:])
        return True

    @entry
    def predict(self, slots: Indices, coef: Vector, intercept: float, out: Vector) -> float:
        """Set `out` to the linear predictor. Return its value on the rows that store nothing."""
        return 0.0

    @entry
    def correlate(self, slots: Indices, vector: Vector, out: Vector) -> None:
        """Set `out[k]` to the product of `vector` with the column in `slots[k]`."""

    @entry
    def correlate_many(self, slots: Indices, vectors: Matrix, count: int, out: Matrix) -> None:
        """Set `out[k, m]` to the product of the column in `slots[k]` with `vectors[m]`.

        It reads the `count` vectors in fours, and may overwrite two rows of `out` past the last
        slot.
        """

    @entry
    def expand(self, slot: int, out: Vector) -> None:
        """Write one column to `out` as a dense vector."""
        for i in range(self.n_rows):
            out[i] = -self.offsets[slot]
        self.add_stored(slot, 1.0, out)

    @inlined
    def add_stored(self, slot: int, factor: float, out: Vector) -> None:
        """Add `factor` times a column's stored values to `out`."""
        if self.is_dense:
            add_scaled(out, factor, self.data[self.starts[slot] :], self.n_rows)
        else:
            for i in span(self.starts[slot], self.starts[slot + 1]):
                out[self.rows[i]] += factor * self.data[i]

    @vectorised
    def add_weighted(self, slot: int, factor: float, weights: Vector, out: Vector) -> None:
        """Add `factor * weights` times a column's stored values to `out`."""
        if self.is_dense:
            column = self.data[self.starts[slot] :]
            for i in range(self.n_rows):
                out[i] += factor * weights[i] * column[i]
        else:
            for k in span(self.starts[slot], self.starts[slot + 1]):
                out[self.rows[k]] += factor * weights[self.rows[k]] * self.data[k]

    @vectorised
    def weighted_dot(self, slot: int, weights: Vector, vector: Vector) -> float:
        """The weighted product of a column's stored values with `vector`."""
        total = 0.0
        if self.is_dense:
            column = self.data[self.starts[slot] :]
            for i in range(self.n_rows):
                total += column[i] * weights[i] * vector[i]
        else:
            for k in span(self.starts[slot], self.starts[slot + 1]):
                total += self.data[k] * weights[self.rows[k]] * vector[self.rows[k]]
        return total


class DensePool(Pool):
    """A pool of dense columns. Its loops take several at once, repeating the last to fill up."""

    values: Matrix  # The memory of `data`, with a row for each slot.

    def __init__(self, source: Source, is_whitened: bool) -> None:
        super().__init__(source, is_whitened)
        self.is_dense = True

    def _enlarge(self, capacity: int, n_values: int) -> None:
        if capacity > len(self.values):
            values = aligned_zeros((capacity, self.n_rows))
            values[: self.size] = self.data.reshape(-1, self.n_rows)[: self.size]
            self.values = values
            self.data = values.ravel()
            self.starts = np.arange(capacity + 1) * self.n_rows
            self.offsets = np.zeros(capacity)

    def _insert_values(self, slots: Indices, stored: Any) -> None:
        self.values[slots, : stored.shape[1]] = stored

    @inlined
    def _slot(self, slots: Indices, k: int) -> int:
        return slots[min(k, slots.size - 1)]

    @entry
    def predict(self, slots: Indices, coef: Vector, intercept: float, out: Vector) -> float:
        for i in range(0, self.n_rows, DOUBLES):
            store(out, i, splat(intercept, out))
        for k in range(0, slots.size, 4):
            a = self.values[self._slot(slots, k)]
            b = self.values[self._slot(slots, k + 1)]
            c = self.values[self._slot(slots, k + 2)]
            d = self.values[self._slot(slots, k + 3)]
            u = splat(coef[k], out)
            v = splat(coef[k + 1] if k + 1 < slots.size else 0.0, out)
            w = splat(coef[k + 2] if k + 2 < slots.size else 0.0, out)
            x = splat(coef[k + 3] if k + 3 < slots.size else 0.0, out)
            for i in range(0, self.n_rows, DOUBLES):
                sums = add_product(add_product(load(out, i), u, load(a, i)), v, load(b, i))
                store(out, i, add_product(add_product(sums, w, load(c, i)), x, load(d, i)))
        return intercept

    @entry
    def correlate(self, slots: Indices, vector: Vector, out: Vector) -> None:
        for k in range(0, slots.size, 4):
            a = self.values[self._slot(slots, k)]
            b = self.values[self._slot(slots, k + 1)]
            c = self.values[self._slot(slots, k + 2)]
            d = self.values[self._slot(slots, k + 3)]
            u = v = w = x = splat(0.0, out)
            for i in range(0, self.n_rows, DOUBLES):
                lanes = load(vector, i)
                u = add_product(u, lanes, load(a, i))
                v = add_product(v, lanes, load(b, i))
                w = add_product(w, lanes, load(c, i))
                x = add_product(x, lanes, load(d, i))
            sums = sum_lanes(u), sum_lanes(v), sum_lanes(w), sum_lanes(x)
            for lane in range(min(4, slots.size - k)):
                out[k + lane] = sums[lane]

    @entry
    def correlate_many(self, slots: Indices, vectors: Matrix, count: int, out: Matrix) -> None:
        for k in range(slots.size + 2):
            clear(out[k], out.shape[1])
        for first in range(0, self.n_rows, TILE_ROWS):
            for tile in range(0, slots.size, TILE_COLUMNS):
                for m in range(0, count, 4):
                    self._add_tile(slots[tile : tile + TILE_COLUMNS], vectors, m, first, out[tile:])

    @inlined
    def _add_tile(self, slots: Indices, vectors: Matrix, m: int, first: int, out: Matrix) -> None:
        """Add the products with the four vectors from `m` on, over the rows of one tile."""
        zeros = splat(0.0, self.data)
        for k in range(0, slots.size, 3):
            a = self.values[self._slot(slots, k)]
            b = self.values[self._slot(slots, k + 1)]
            c = self.values[self._slot(slots, k + 2)]
            u = v = w = x = zeros, zeros, zeros
            for i in range(first, min(first + TILE_ROWS, self.n_rows), DOUBLES):
                columns = load(a, i), load(b, i), load(c, i)
                u = _add_three(u, columns, load(vectors[m], i))
                v = _add_three(v, columns, load(vectors[m + 1], i))
                w = _add_three(w, columns, load(vectors[m + 2], i))
                x = _add_three(x, columns, load(vectors[m + 3], i))
            _add_totals(out[k, m:], u[0], v[0], w[0], x[0])
            _add_totals(out[k + 1, m:], u[1], v[1], w[1], x[1])
            _add_totals(out[k + 2, m:], u[2], v[2], w[2], x[2])


@inlined
def _add_three(sums: Any, columns: Any, vector: Any) -> Any:
    first = add_product(sums[0], columns[0], vector)
    second = add_product(sums[1], columns[1], vector)
    return first, second, add_product(sums[2], columns[2], vector)


@inlined
def _add_totals(out: Vector, a: Any, b: Any, c: Any, d: Any) -> None:
    out[0] += sum_lanes(a)
    out[1] += sum_lanes(b)
    out[2] += sum_lanes(c)
    out[3] += sum_lanes(d)


class SparsePool(Pool):
    def _enlarge(self, capacity: int, n_values: int) -> None:
        self.starts = enlarged(self.starts, capacity + 1)
        self.data = enlarged(self.data, n_values)
        self.rows = enlarged(self.rows, n_values)

    def _insert_values(self, slots: Indices, stored: Any) -> None:
        first = self.starts[self.size]
        self.starts[slots + 1] = first + stored.indptr[1:]
        self.data[first : first + stored.nnz] = stored.data
        self.rows[first : first + stored.nnz] = stored.indices

    @entry
    def predict(self, slots: Indices, coef: Vector, intercept: float, out: Vector) -> float:
        for k in range(slots.size):
            intercept -= coef[k] * self.offsets[slots[k]]
        for i in range(self.n_rows):
            out[i] = intercept
        for k in range(slots.size):
            for i in span(self.starts[slots[k]], self.starts[slots[k] + 1]):
                out[self.rows[i]] += coef[k] * self.data[i]
        return intercept

    @entry
    def correlate(self, slots: Indices, vector: Vector, out: Vector) -> None:
        vector_sum = sum_of(vector, self.n_rows)
        for k in range(slots.size):
            product = -vector_sum * self.offsets[slots[k]]
            for i in span(self.starts[slots[k]], self.starts[slots[k] + 1]):
                product += self.data[i] * vector[self.rows[i]]
            out[k] = product

    @entry
    def correlate_many(self, slots: Indices, vectors: Matrix, count: int, out: Matrix) -> None:
        for m in range(0, count, 2):
            left, right = vectors[m], vectors[m + 1]
            left_sum = sum_of(left, self.n_rows)
            right_sum = sum_of(right, self.n_rows)
            for k, slot in enumerate(slots):
                u = -left_sum * self.offsets[slot]
                v = -right_sum * self.offsets[slot]
                for i in span(self.starts[slot], self.starts[slot + 1]):
                    u += self.data[i] * left[self.rows[i]]
                    v += self.data[i] * right[self.rows[i]]
                out[k, m], out[k, m + 1] = u, v
