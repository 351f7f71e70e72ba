"""Loops over dense data."""

import numpy as np

from .compile import (
    Indices,
    Matrix,
    OutIndices,
    OutMatrix,
    OutVector,
    Stored,
    Vector,
    inlined,
    kernel,
    vectorised,
)
from .vectors import add_row


@vectorised
def _sum_by_rows(X: Stored, origin: Vector, weights: Vector, marks: Vector, out: OutMatrix) -> None:
    sums, squares, prints = out[0], out[1], out[2]
    for i in range(X.shape[0]):
        weight, mark = weights[i], marks[i]
        for j in range(X.shape[1]):
            value = X[i, j] - origin[j]
            sums[j] += weight * value
            squares[j] += weight * value * value
            prints[j] += mark * value


@vectorised
def _sum_by_columns(
    columns: Stored, origin: Vector, weights: Vector, marks: Vector, out: OutMatrix
) -> None:
    for j in range(columns.shape[0]):
        total, square, fingerprint = 0.0, 0.0, 0.0
        for i in range(columns.shape[1]):
            value = columns[j, i] - origin[j]
            total += weights[i] * value
            square += weights[i] * value * value
            fingerprint += marks[i] * value
        out[0, j], out[1, j], out[2, j] = total, square, fingerprint


@kernel
def fill_column_sums(
    X: Stored, transposed: bool, origin: Vector, weights: Vector, marks: Vector, out: OutMatrix
) -> None:
    """In one pass, with Z = X - origin: `weights @ Z`, `weights @ Z**2` and `marks @ Z`."""
    if transposed:
        _sum_by_columns(X, origin, weights, marks, out)
    else:
        _sum_by_rows(X, origin, weights, marks, out)


@vectorised
def _correlate(X: Stored, transposed: bool, vector: Vector, out: OutVector) -> None:
    for a in range(X.shape[0]):
        if transposed:
            total = 0.0
            for i in range(X.shape[1]):
                total += vector[i] * X[a, i]
            out[a] = total
        else:
            value = vector[a]
            for j in range(X.shape[1]):
                out[j] += value * X[a, j]


@kernel
def fill_correlation(X: Stored, transposed: bool, vector: Vector, out: OutVector) -> None:
    """Fill a zeroed `out` with `vector @ X`, in float64."""
    _correlate(X, transposed, vector, out)


@inlined
def _eight(X: Stored, i: int, j: int) -> tuple[float, ...]:
    """Column j from row i on. Past the end, the last row stands in."""
    last = X.shape[0] - 1
    return (
        *(X[i, j], X[min(i + 1, last), j], X[min(i + 2, last), j], X[min(i + 3, last), j]),
        *(X[min(i + 4, last), j], X[min(i + 5, last), j]),
        *(X[min(i + 6, last), j], X[min(i + 7, last), j]),
    )


@vectorised
def _dot_eight(a: tuple[float, ...], x: tuple[float, ...]) -> float:
    first = a[0] * x[0] + a[1] * x[1] + a[2] * x[2] + a[3] * x[3]
    return first + a[4] * x[4] + a[5] * x[5] + a[6] * x[6] + a[7] * x[7]


@vectorised
def _add_products(X: Stored, vectors: Matrix, out: OutMatrix) -> None:
    for i in range(0, X.shape[0], 8):
        for start in range(0, X.shape[1], 512):
            for k in range(0, out.shape[0], 4):
                a, b = _eight(vectors, i, k), _eight(vectors, i, k + 1)
                c, d = _eight(vectors, i, k + 2), _eight(vectors, i, k + 3)
                for j in range(np.uint64(start), np.uint64(min(start + 512, X.shape[1]))):
                    x = _eight(X, i, j)
                    out[k, j] += _dot_eight(a, x)
                    out[k + 1, j] += _dot_eight(b, x)
                    out[k + 2, j] += _dot_eight(c, x)
                    out[k + 3, j] += _dot_eight(d, x)


@kernel
def fill_few_products(X: Stored, vectors: Matrix, out: OutMatrix) -> None:
    """Fill a zeroed `out` with `vectors.T @ X`. Zeros pad `vectors` to eights by fours."""
    _add_products(X, vectors, out)


@kernel
def fill_submatrix(matrix: Matrix, slots: Indices, out: OutMatrix) -> None:
    for a in range(slots.size):
        row = np.uint64(slots[a])
        for b in range(slots.size):
            out[a, b] = matrix[row, np.uint64(slots[b])]


@kernel
def add_rows(matrix: Matrix, slots: Indices, coef: Vector, out: OutMatrix) -> None:
    """Add multiples of `matrix[slots]` to the rows of `out`, which take turns in `coef`."""
    width = out.shape[0]
    for a in range(slots.size):
        for k in range(width):
            if coef[a * width + k] != 0.0:
                add_row(out[k], coef[a * width + k], matrix, slots[a])


@kernel
def find_slots(
    slot_of: Indices, columns: Indices, last_used: OutIndices, clock: int, slots: OutIndices
) -> int:
    """Look up cached columns and mark them as used. Return how many are missing."""
    n_missing = 0
    for a in range(columns.size):
        slots[a] = slot_of[columns[a]]
        if slots[a] < 0:
            n_missing += 1
        else:
            last_used[slots[a]] = clock
    return n_missing


@kernel
def fill_block(
    X: Stored,
    transposed: bool,
    columns: Indices,
    origin: Vector,
    offsets: Vector,
    scales: Vector,
    out: OutMatrix,
) -> None:
    """Copy some columns, centred and scaled, into the rows of `out`."""
    n_rows = out.shape[1]
    tile = n_rows if transposed else 32
    for start in range(0, n_rows, tile):
        rows = range(np.uint64(start), np.uint64(min(start + tile, n_rows)))
        for a in range(columns.size):
            j = np.uint64(columns[a])
            first, second, inverse = origin[j], offsets[j], 1.0 / scales[j]
            if transposed:
                for i in rows:
                    out[a, i] = ((X[j, i] - first) - second) * inverse
            else:
                for i in rows:
                    out[a, i] = ((X[i, j] - first) - second) * inverse


@kernel
def fill_rows(
    X: Stored,
    transposed: bool,
    targets: Stored,
    rows: Indices,
    origin: Vector,
    roots: Vector,
    out: OutMatrix,
) -> None:
    """Copy some rows of `[X - origin, targets - origin, 1]` times `roots`, laid out like `X`."""
    p = origin.size - targets.shape[0]
    if transposed:
        for j in range(p):
            for a in range(rows.size):
                out[j, a] = (X[j, np.uint64(rows[a])] - origin[j]) * roots[a]
    else:
        for a in range(rows.size):
            i, root = rows[a], roots[a]
            for j in range(p):
                out[a, j] = (X[i, j] - origin[j]) * root
    for j in range(p, origin.size + 1):
        for a in range(rows.size):
            value = targets[j - p, rows[a]] - origin[j] if j < origin.size else 1.0
            out[(j, a) if transposed else (a, j)] = value * roots[a]
