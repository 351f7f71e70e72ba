"""A copy of dense `X` in one byte for each value, which bounds products with its columns."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Matrix, ShortIndices, Vector, array_type
from .._compiler.functions import kernel, vectorised
from .._compiler.structs import Struct, entry
from .._compiler.vectors import dot
from .source import Source

Bytes = Annotated[NDArray[np.int8], array_type(np.int8, 2)]
# Up to so many rows, no sum of products passes the range of int32.
MOST_ROWS = 10**6
# A column's bytes are padded to a multiple of this.
PADDING = 32


class Rounded(NamedTuple):
    """Column j is `centres[j] + units[j] * codes[j]`, but for a vector of length `errors[j]`."""

    codes: Bytes
    centres: Vector
    units: Vector
    errors: Vector


@vectorised
def _round_column(values: Vector, centre: float, unit: float, out: Any) -> float:
    inverse, error = 1.0 / unit, 0.0
    for i in range(values.size):
        code = min(max(np.rint((values[i] - centre) * inverse), -127.0), 127.0)
        out[i] = np.int32(code)
        rest = (values[i] - centre) - code * unit
        error += rest * rest
    return math.sqrt(error)


@kernel
def _fill_codes(
    columns: Matrix, centres: Vector, units: Vector, out_codes: Bytes, out_errors: Vector
) -> None:
    for j in range(len(columns)):
        out_errors[j] = _round_column(columns[j], centres[j], units[j], out_codes[j])


def round_columns(X: Any) -> Rounded:
    n_rows, n_columns = X.shape
    codes = np.zeros((n_columns, n_rows + -n_rows % PADDING), np.int8)
    lowest, highest = X.min(axis=0).astype(float), X.max(axis=0).astype(float)
    centres, units = 0.5 * (lowest + highest), np.maximum((highest - lowest) / 254.0, 1e-300)
    errors, step = np.empty(n_columns), max(2**15 // n_rows, min(n_columns // 32 + 1, 16))
    for first in range(0, n_columns, step):
        own = slice(first, first + step)
        columns = np.ascontiguousarray(X[:, own].T, float)
        _fill_codes(columns, centres[own], units[own], codes[own], errors[own])
    return Rounded(codes, centres, units, errors)


class Sketch(Struct):
    """It multiplies the codes by a vector that is rounded to int16."""

    source: Source
    codes: Bytes
    centres: Vector
    units: Vector
    errors: Vector
    whole: Annotated[NDArray[np.int16], array_type(np.int16)]
    # Of the vector: what 1 stands for, its sum, its length and that of its rounding errors.
    unit: float
    total: float
    length: float
    error: float

    def __init__(self, source: Source, rounded: Rounded) -> None:
        self.source = source
        self.codes, self.centres, self.units, self.errors = rounded
        self.whole = np.zeros(self.codes.shape[1], np.int16)

    @entry
    def set_vector(self, vector: Vector, known: Vector) -> float:
        """Round what is left of `vector` after a multiple of `known`. Return that multiple."""
        square = dot(known, known, known.size)
        along = dot(vector, known, known.size) / square if square > 0.0 else 0.0
        total = sizes = squares = error = 0.0
        for i in range(vector.size):
            rest = vector[i] - along * known[i]
            total, sizes, squares = total + rest, sizes + abs(rest), squares + rest * rest
        # No value passes the range of int16, and no sum of products that of int32.
        unit = max(math.sqrt(squares) / 32000.0, sizes * 127.0 / 2e9, 1e-300)
        for i in range(vector.size):
            rest = vector[i] - along * known[i]
            whole = np.rint(rest * (1.0 / unit))
            self.whole[i] = np.int32(whole)
            error += (rest - whole * unit) * (rest - whole * unit)
        self.unit, self.total, self.length = unit, total, math.sqrt(squares)
        self.error = math.sqrt(error) + 1e-12 * (self.length + abs(along) * math.sqrt(square))
        return along

    @entry
    def bound(
        self, places: ShortIndices, first_place: int, along: float, known: Vector, out: Vector
    ) -> None:
        """Bound the products of the vector with some columns, given those of `known` with all."""
        source, codes, last = self.source, self.codes, places.size - 1
        slack = 127.0 * math.sqrt(self.whole.size) * self.error
        for k in range(0, places.size, 4):
            columns = (
                np.uint64(places[k] - first_place),
                np.uint64(places[min(k + 1, last)] - first_place),
                np.uint64(places[min(k + 2, last)] - first_place),
                np.uint64(places[min(k + 3, last)] - first_place),
            )
            a = b = c = d = np.int32(0)
            for i in range(self.whole.size):
                value = np.int32(self.whole[i])
                a = np.int32(a + np.int32(codes[columns[0], i] * value))
                b = np.int32(b + np.int32(codes[columns[1], i] * value))
                c = np.int32(c + np.int32(codes[columns[2], i] * value))
                d = np.int32(d + np.int32(codes[columns[3], i] * value))
            products = a, b, c, d
            for lane in range(4):
                j = columns[lane]
                shift = (self.centres[j] - source.origin[j]) - source.offsets[j]
                estimate = products[lane] * self.unit * self.units[j] + shift * self.total
                radius = self.errors[j] * self.length + self.units[j] * slack
                inverse = source.inverse_scales[j]
                out[j] = abs(along * known[j] + estimate * inverse) + radius * inverse
