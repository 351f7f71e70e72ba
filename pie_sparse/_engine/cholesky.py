"""An upper Cholesky factor from which a variable can be removed.

It occupies the first `size` rows and columns of a larger matrix.
"""

import math
from typing import Any

from .._arrays import Matrix, Vector
from .._compiler.functions import inlined, inner, vectorised
from .._compiler.lanes import DOUBLES, PADDING, add_product, add_row, load, splat, store
from .._compiler.vectors import span, unsigned


@inlined
def _subtract_two(sums: Any, factor: float, left: Any, right: Any, like: Vector) -> Any:
    factors = splat(-factor, like)
    return add_product(sums[0], factors, left), add_product(sums[1], factors, right)


@inlined
def _load_two(row: Vector, first: int) -> Any:
    return load(row, first), load(row, first + DOUBLES)


@inlined
def _store_two(row: Vector, first: int, sums: Any) -> None:
    store(row, first, sums[0])
    store(row, first + DOUBLES, sums[1])


@inner
def _subtract_earlier_rows(matrix: Matrix, size: int, first: int) -> None:
    """Update the four rows from `first` on, two SIMD vectors of columns at a time."""
    a, b, c, d = matrix[first], matrix[first + 1], matrix[first + 2], matrix[first + 3]
    for j in range(first // PADDING * PADDING, size, PADDING):
        u = _load_two(a, j)
        v = _load_two(b, j)
        w = _load_two(c, j)
        x = _load_two(d, j)
        for m in range(first):
            row = matrix[m]
            multipliers = matrix[m, unsigned(first) :]
            left, right = _load_two(row, j)
            u = _subtract_two(u, multipliers[0], left, right, a)
            v = _subtract_two(v, multipliers[1], left, right, a)
            w = _subtract_two(w, multipliers[2], left, right, a)
            x = _subtract_two(x, multipliers[3], left, right, a)
        _store_two(a, j, u)
        _store_two(b, j, v)
        _store_two(c, j, w)
        _store_two(d, j, x)


@inner
def factorise(matrix: Matrix, size: int, floors: Vector, clamp: bool) -> bool:
    """Factorise in place. A pivot below its floor is raised to it if `clamp`, and otherwise fails.

    The matrix must be padded. The entries outside the factor are overwritten, and affect nothing.
    """
    for first in range(0, size, 4):
        _subtract_earlier_rows(matrix, size, first)
        start = first // DOUBLES * DOUBLES
        for i in range(first, min(first + 4, size)):
            row = matrix[i]
            if not row[i] >= floors[i]:
                if not clamp:
                    return False
                row[i] = floors[i]
            inverse = splat(1.0 / math.sqrt(row[i]), row)
            zeros = splat(0.0, row)
            for j in range(start, size, DOUBLES):
                store(row, j, add_product(zeros, inverse, load(row, j)))
            for below in range(i + 1, first + 4):
                add_row(matrix[below, start:], -row[below], row[start:], size - start)
    return True


@vectorised
def solve(factor: Matrix, size: int, vector: Vector) -> None:
    """Solve the factorised system in place."""
    for i in range(size):
        value = vector[i] / factor[i, i]
        vector[i] = value
        for j in span(i + 1, size):
            vector[j] -= value * factor[i, j]
    for i in range(size - 1, -1, -1):
        total = 0.0
        for j in span(i + 1, size):
            total += factor[i, j] * vector[j]
        vector[i] = (vector[i] - total) / factor[i, i]


@vectorised
def remove(factor: Matrix, size: int, variable: int) -> None:
    """Remove a variable from the system, by Givens rotations of its row into the rows below."""
    for i in range(variable):
        factor[i, variable] = 0.0
    for i in range(variable + 1, size):
        pivot, extra = factor[i, i], factor[variable, i]
        if extra != 0.0:
            length = math.sqrt(pivot * pivot + extra * extra)
            cosine = pivot / length
            sine = extra / length
            for j in span(i, size):
                kept, lost = factor[i, j], factor[variable, j]
                factor[i, j] = cosine * kept + sine * lost
                factor[variable, j] = cosine * lost - sine * kept
            factor[variable, i] = 0.0
