"""Loops over sparse data, which are CSC unless it says otherwise."""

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
from .vectors import column_dot, dot, sum_of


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
def fill_products(
    data: Vector, rows: RowIndices, indptr: Indices, offsets: Vector, coef: Matrix, out: OutMatrix
) -> None:
    for k in range(coef.shape[0]):
        image, shift = out[k], dot(coef[k], offsets)
        for row in range(image.size):
            image[row] = -shift
        for j in range(offsets.size):
            if coef[k, j] != 0.0:
                for i in range(np.uint64(indptr[j]), np.uint64(indptr[j + 1])):
                    image[rows[i]] += coef[k, j] * data[i]


@kernel
def fill_transposed_products(
    data: Vector,
    rows: RowIndices,
    indptr: Indices,
    offsets: Vector,
    vectors: Matrix,
    out: OutMatrix,
) -> None:
    for k in range(vectors.shape[0]):
        total = sum_of(vectors[k])
        for j in range(offsets.size):
            out[k, j] = (
                column_dot(data, rows, indptr[j], indptr[j + 1], vectors[k]) - offsets[j] * total
            )


@kernel
def fill_gram(
    data: Vector,
    rows: RowIndices,
    starts: Indices,
    ends: Indices,
    bends: Vector,
    centre: Matrix,
    out: OutMatrix,
) -> None:
    """Fill a zeroed `out` with `A' diag(bends) A - centre' centre`."""
    firsts = np.zeros(bends.size + 1, np.intp)
    for row in rows:
        firsts[row + 1] += 1
    for row in range(bends.size):
        firsts[row + 1] += firsts[row]
    # Each entry meets those of its row that came before it, kept here in CSR order.
    counts = np.zeros(bends.size, np.intp)
    seen_columns, seen_data = np.empty(data.size, np.uint32), np.empty(data.size)
    for j in range(starts.size):
        for i in range(starts[j], ends[j]):
            row = rows[i]
            if bends[row] != 0.0:
                end = firsts[row] + counts[row]
                seen_columns[end], seen_data[end] = j, data[i]
                counts[row] += 1
                value = bends[row] * data[i]
                for m in range(np.uint64(firsts[row]), np.uint64(end + 1)):
                    out[j, seen_columns[m]] += value * seen_data[m]
        for k in range(centre.shape[0]):
            for other in range(j + 1):
                out[j, other] -= centre[k, j] * centre[k, other]
        for other in range(j):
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


@kernel
def fill_from_rows(
    data: Stored,
    indptr: Stored,
    columns: Stored,
    start: Vector,
    shifts: Vector,
    scales: Vector,
    vector: Vector,
    out: OutVector,
) -> None:
    """Fill a zeroed `out` with `start + vector @ (X - shifts) * scales`, for CSR data. Only the
    rows that the vector uses are read."""
    for row in range(vector.size):
        value = vector[row]
        if value != 0.0:
            for i in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
                out[np.uint32(columns[i])] += value * data[i]
    total = sum_of(vector)
    for j in range(start.size):
        out[j] = start[j] + (out[j] - total * shifts[j]) * scales[j]
