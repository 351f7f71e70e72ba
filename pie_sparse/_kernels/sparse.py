"""Loops over CSC data."""

import numpy as np

from .compile import (
    Indices,
    Matrix,
    OutMatrix,
    OutVector,
    RowIndices,
    Stored,
    Vector,
    kernel,
)
from .hessian import column_dot


@kernel
def fill_column_sums(
    data: Stored,
    rows: Stored,
    indptr: Stored,
    weights: Vector,
    marks: Vector,
    origin: OutVector,
    out: OutMatrix,
) -> None:
    """With Z = X - origin: `weights @ Z`, `weights @ Z**2` and `marks @ Z`.

    The origin is one of the column's values if all the rows that count are stored, and else 0.
    """
    n_counted = 0
    for weight in weights:
        n_counted += weight > 0.0
    for j in range(origin.size):
        if indptr[j + 1] - indptr[j] >= n_counted:
            count, sample = 0, 0.0
            for i in range(indptr[j], indptr[j + 1]):
                if weights[rows[i]] > 0.0:
                    count, sample = count + 1, float(data[i])
            if count == n_counted:
                origin[j] = sample
        total, square, fingerprint = 0.0, 0.0, 0.0
        for i in range(indptr[j], indptr[j + 1]):
            value = data[i] - origin[j]
            total += weights[rows[i]] * value
            square += weights[rows[i]] * value * value
            fingerprint += marks[rows[i]] * value
        out[0, j], out[1, j], out[2, j] = total, square, fingerprint


@kernel
def fill_block(
    data: Stored,
    rows: Stored,
    indptr: Stored,
    columns: Indices,
    shifts: Vector,
    scales: Vector,
    out_data: OutVector,
    out_rows: RowIndices,
) -> None:
    """Copy some columns' stored values, shifted and divided by their scales."""
    position = 0
    for j in columns:
        inverse = 1.0 / scales[j]
        for i in range(indptr[j], indptr[j + 1]):
            out_data[position] = (data[i] - shifts[j]) * inverse
            out_rows[position] = rows[i]
            position += 1


@kernel
def add_product(
    data: Vector, rows: RowIndices, indptr: Indices, coef: Vector, out: OutVector
) -> None:
    for j in range(coef.size):
        if coef[j] != 0.0:
            for i in range(np.uint64(indptr[j]), np.uint64(indptr[j + 1])):
                out[rows[i]] += coef[j] * data[i]


@kernel
def fill_transposed_product(
    data: Vector, rows: RowIndices, indptr: Indices, vector: Vector, out: OutVector
) -> None:
    for j in range(out.size):
        out[j] = column_dot(data, rows, indptr[j], indptr[j + 1], vector)


@kernel
def fill_gram(
    data: Vector,
    rows: RowIndices,
    indptr: Indices,
    row_weights: Vector,
    centre: Vector,
    out: OutMatrix,
) -> None:
    """Fill a zeroed `out` with `A' diag(row_weights) A - centre centre'`."""
    starts = np.zeros(row_weights.size + 1, np.intp)
    for row in rows:
        starts[row + 1] += 1
    for row in range(row_weights.size):
        starts[row + 1] += starts[row]
    # Each entry meets those of its row that came before it, kept here in CSR order.
    counts = np.zeros(row_weights.size, np.intp)
    seen_columns, seen_data = np.empty(data.size, np.uint32), np.empty(data.size)
    for j in range(centre.size):
        for i in range(indptr[j], indptr[j + 1]):
            row = rows[i]
            if row_weights[row] != 0.0:
                end = starts[row] + counts[row]
                seen_columns[end], seen_data[end] = j, data[i]
                counts[row] += 1
                value = row_weights[row] * data[i]
                for m in range(np.uint64(starts[row]), np.uint64(end + 1)):
                    out[j, seen_columns[m]] += value * seen_data[m]
        for other in range(j + 1):
            out[j, other] -= centre[j] * centre[other]
            out[other, j] = out[j, other]


@kernel
def fill_correlations(
    data: Stored, rows: Stored, indptr: Stored, vectors: Matrix, out: OutMatrix
) -> None:
    """Set `out` to `vectors @ X`, reading `X` once for every eight vectors."""
    count, n_rows = vectors.shape
    lanes = np.zeros((n_rows, 8))
    for first in range(0, count, 8):
        width = min(8, count - first)
        for lane in range(width):
            for row in range(n_rows):
                lanes[row, lane] = vectors[first + lane, row]
        for j in range(out.shape[1]):
            a = b = c = d = e = f = g = h = 0.0
            for i in range(np.uint64(indptr[j]), np.uint64(indptr[j + 1])):
                at, value = np.uint32(rows[i]), data[i]
                a, b = a + value * lanes[at, 0], b + value * lanes[at, 1]
                c, d = c + value * lanes[at, 2], d + value * lanes[at, 3]
                e, f = e + value * lanes[at, 4], f + value * lanes[at, 5]
                g, h = g + value * lanes[at, 6], h + value * lanes[at, 7]
            sums = (a, b, c, d, e, f, g, h)
            for lane in range(width):
                out[first + lane, j] = sums[lane]
