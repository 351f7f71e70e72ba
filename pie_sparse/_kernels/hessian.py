"""The curvature of a quadratic model on the working set, in two forms."""

from typing import NamedTuple

import numpy as np

from .compile import (
    Matrix,
    OutIndices,
    OutMatrix,
    OutVector,
    RowIndices,
    Vector,
    inner,
    vectorised,
)


class Hessian(NamedTuple):
    """`gram + ridge * I`, or, if `gram` is empty, `A' diag(row_weights) A - m m' + ridge * I`.

    The second form, with `A` in CSC arrays and `m = centre`, serves large sets of sparse
    columns, whose Gram matrix would dwarf them.
    """

    gram: OutMatrix
    ridge: float
    data: OutVector = np.empty(0)
    rows: RowIndices = np.empty(0, np.uint32)
    indptr: OutIndices = np.empty(0, np.intp)
    row_weights: OutVector = np.empty(0)
    centre: OutVector = np.empty(0)


@vectorised
def dot(left: Vector, right: Vector) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@vectorised
def add_row(out: OutVector, factor: float, matrix: Matrix, row: int) -> None:
    for i in range(out.size):
        out[i] += factor * matrix[row, i]


@vectorised
def column_dot(data: Vector, rows: RowIndices, start: int, end: int, vector: Vector) -> float:
    total = 0.0
    for i in range(np.uint64(start), np.uint64(end)):
        total += data[i] * vector[rows[i]]
    return total


@vectorised
def multiply(hessian: Hessian, vector: Vector, wanted: Vector, out: OutVector) -> None:
    """Set `out` to the Hessian times `vector`, wherever `wanted` or `vector` is not zero."""
    gram, ridge, data, rows, indptr, row_weights, centre = hessian
    for j in range(out.size):
        out[j] = ridge * vector[j]
    if gram.size:
        for j in range(out.size):
            if vector[j] != 0.0 or wanted[j] != 0.0:
                # Each entry below the diagonal serves twice, which halves the memory traffic.
                value, total = vector[j], 0.0
                for i in range(j):
                    out[i] += value * gram[j, i]
                    total += vector[i] * gram[j, i]
                out[j] += total + value * gram[j, j]
        return
    image = np.zeros(row_weights.size)
    for j in range(out.size):
        if vector[j] != 0.0:
            for i in range(np.uint64(indptr[j]), np.uint64(indptr[j + 1])):
                image[rows[i]] += vector[j] * data[i]
    for row in range(image.size):
        image[row] *= row_weights[row]
    shift = dot(centre, vector)
    for j in range(out.size):
        if vector[j] != 0.0 or wanted[j] != 0.0:
            out[j] += column_dot(data, rows, indptr[j], indptr[j + 1], image) - centre[j] * shift


@inner
def diagonal(hessian: Hessian, size: int) -> Vector:
    gram, ridge, data, rows, indptr, row_weights, centre = hessian
    out = np.zeros(size)
    for j in range(size):
        if gram.size:
            total = gram[j, j]
        else:
            total = -centre[j] * centre[j]
            for i in range(indptr[j], indptr[j + 1]):
                total += row_weights[rows[i]] * data[i] * data[i]
        out[j] = max(total, 0.0) + ridge
    return out
