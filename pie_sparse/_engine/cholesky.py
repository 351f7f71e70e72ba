"""An upper Cholesky factor that can lose a variable. It fills the first `size` rows and columns."""

import math
from typing import Any

from .._arrays import Matrix, Vector
from .._compiler.functions import inlined, inner, vectorised
from .._compiler.lanes import DOUBLES, PADDING, add_product, add_row, load, spread, store
from .._compiler.vectors import span, unsigned


@inlined
def _subtract_two(sums: Any, factor: float, left: Any, right: Any, like: Vector) -> Any:
    factors = spread(-factor, like)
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
    """From the four rows that begin at `first`, two lanes of columns at a time."""
    a, b, c, d = matrix[first], matrix[first + 1], matrix[first + 2], matrix[first + 3]
    for j in range(first // PADDING * PADDING, size, PADDING):
        u, v, w, x = _load_two(a, j), _load_two(b, j), _load_two(c, j), _load_two(d, j)
        for m in range(first):
            row, own = matrix[m], matrix[m, unsigned(first) :]
            left, right = _load_two(row, j)
            u = _subtract_two(u, own[0], left, right, a)
            v = _subtract_two(v, own[1], left, right, a)
            w = _subtract_two(w, own[2], left, right, a)
            x = _subtract_two(x, own[3], left, right, a)
        _store_two(a, j, u)
        _store_two(b, j, v)
        _store_two(c, j, w)
        _store_two(d, j, x)


@inner
def factorise(matrix: Matrix, size: int, floors: Vector, clamp: bool) -> bool:
    """Factorise in place. A pivot below its floor is raised to it if `clamp`, or else fails.

    The matrix is padded. Its other entries get values without meaning, which affect nothing.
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
            inverse, zeros = spread(1.0 / math.sqrt(row[i]), row), spread(0.0, row)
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
    """Uncouple a variable, by rotating its row into the rows below."""
    for i in range(variable):
        factor[i, variable] = 0.0
    for i in range(variable + 1, size):
        pivot, extra = factor[i, i], factor[variable, i]
        if extra != 0.0:
            length = math.sqrt(pivot * pivot + extra * extra)
            cosine, sine = pivot / length, extra / length
            for j in span(i, size):
                kept, lost = factor[i, j], factor[variable, j]
                factor[i, j] = cosine * kept + sine * lost
                factor[variable, j] = cosine * lost - sine * kept
            factor[variable, i] = 0.0
