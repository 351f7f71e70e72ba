"""An upper Cholesky factor that can lose a variable. It fills the first `size` rows and columns."""

import math

from .._arrays import Matrix, Vector
from .._compiler.functions import vectorised
from .._compiler.vectors import span


@vectorised
def factorise(matrix: Matrix, size: int, floors: Vector, clamp: bool) -> bool:
    """Factorise in place. A pivot below its floor is raised to it if `clamp`, or else fails."""
    for i in range(size):
        for m in range(0, i - 3, 4):
            a, b, c, d = matrix[m, i], matrix[m + 1, i], matrix[m + 2, i], matrix[m + 3, i]
            for j in span(i, size):
                matrix[i, j] -= (a * matrix[m, j] + b * matrix[m + 1, j]) + (
                    c * matrix[m + 2, j] + d * matrix[m + 3, j]
                )
        for m in range(i - i % 4, i):
            a = matrix[m, i]
            for j in span(i, size):
                matrix[i, j] -= a * matrix[m, j]
        if not matrix[i, i] >= floors[i]:
            if not clamp:
                return False
            matrix[i, i] = floors[i]
        inverse = 1.0 / math.sqrt(matrix[i, i])
        for j in span(i, size):
            matrix[i, j] *= inverse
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
