"""Small operations on the first `size` entries of vectors."""

from typing import Any

import numpy as np

from .._arrays import Vector
from .functions import IS_ENABLED, inlined, vectorised

# A signed index may count from the end, and allowing for that prevents SIMD. Uncompiled, NumPy 1
# would turn the sum of a signed and an unsigned index into a float.
unsigned: Any = np.uint64 if IS_ENABLED else int


@inlined
def span(first: int, end: int) -> range:
    """A range of unsigned indices."""
    return range(unsigned(first), unsigned(end))


@inlined
def difference(left: Any, right: float) -> float:
    """A subtraction that is done as written, even within a sum that may be reordered."""
    return left - right


@vectorised
def dot(left: Vector, right: Vector, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += left[i] * right[i]
    return total


@vectorised
def sum_of(values: Vector, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += values[i]
    return total


@vectorised
def add_scaled(out: Vector, factor: float, values: Vector, size: int) -> None:
    for i in range(size):
        out[i] += factor * values[i]


@vectorised
def copy(out: Vector, values: Vector, size: int) -> None:
    for i in range(size):
        out[i] = values[i]


@vectorised
def clear(out: Vector, size: int) -> None:
    for i in range(size):
        out[i] = 0.0
