"""Small vector operations."""

import numpy as np

from .compile import Matrix, OutVector, RowIndices, Vector, vectorised


@vectorised
def dot(left: Vector, right: Vector) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@vectorised
def sum_of(values: Vector) -> float:
    total = 0.0
    for i in range(values.size):
        total += values[i]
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
