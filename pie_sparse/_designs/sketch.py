"""A copy of dense `X` in one byte for each value, which bounds products with its columns."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Matrix, ShortIndices, StoredMatrix, Vector, array_type
from .._compiler.functions import kernel, vectorised
from .._compiler.lanes import SINGLES, add_pairs, aligned_zeros, spread, store
from .._compiler.structs import Struct, entry
from .._compiler.vectors import difference, dot
from .source import Source

Codes = Annotated[NDArray[np.int8], array_type(np.int8, 2)]
# Up to so many rows, no sum of products passes the range of int32.
MOST_ROWS = 10**6
# The columns in a panel.
PANEL = 4 * SINGLES


class Rounded(NamedTuple):
    """Column j is `centres[j] + units[j] * codes`, but for a vector of length `errors[j]`.

    A row of `codes` is a panel. For each pair of rows in turn, it has each column's two codes.
    """

    codes: Codes
    centres: Vector
    units: Vector
    errors: Vector


@vectorised
def _find_ranges(X: Any, lowest: Vector, highest: Vector) -> None:
    for i in range(len(X)):
        for j in range(X.shape[1]):
            lowest[j], highest[j] = min(lowest[j], X[i, j]), max(highest[j], X[i, j])


@kernel
def _round(X: StoredMatrix, out_codes: Codes, out_columns: Matrix, out_pair: Codes) -> None:
    """The rows of `out_columns` get the centres, the units, the squared errors, and scratch."""
    centres = out_columns[0]
    units = out_columns[1]
    errors = out_columns[2]
    inverses = out_columns[3]
    n_rows, n_columns = X.shape
    for j in range(n_columns):
        centres[j] = units[j] = X[0, j]
    _find_ranges(X, centres, units)
    for j in range(n_columns):
        centres[j], units[j] = (
            0.5 * (centres[j] + units[j]),
            max((units[j] - centres[j]) / 254.0, 1e-300),
        )
        inverses[j] = 1.0 / units[j]
    for pair in range((n_rows + 1) // 2):
        for half in range(min(2, n_rows - 2 * pair)):
            row, codes = X[2 * pair + half], out_pair[half]
            for j in range(n_columns):
                value = row[j] - centres[j]
                code = min(max(np.rint(value * inverses[j]), -127.0), 127.0)
                codes[j] = np.int32(code)
                errors[j] += (value - code * units[j]) * (value - code * units[j])
        for panel in range(len(out_codes)):
            target = out_codes[panel, 2 * PANEL * pair :]
            upper, lower = out_pair[0, PANEL * panel :], out_pair[1, PANEL * panel :]
            for j in range(PANEL):
                target[2 * j], target[2 * j + 1] = upper[j], lower[j]


def round_columns(X: Any) -> Rounded:
    n_rows, n_columns = X.shape
    n_panels = -(-n_columns // PANEL)
    codes, parts = aligned_zeros((n_panels, (n_rows + n_rows % 2) * PANEL), np.int8), []
    step = n_panels if X.flags.c_contiguous else max(2**11 // n_rows, 1)
    for first in range(0, n_panels, step):
        columns = np.ascontiguousarray(X[:, first * PANEL : (first + step) * PANEL])
        parts.append(np.zeros((4, columns.shape[1])))
        _round(
            columns, codes[first : first + step], parts[-1], np.zeros((2, step * PANEL), np.int8)
        )
    centres, units, errors = np.concatenate([part[:3] for part in parts], axis=1)
    return Rounded(codes, centres, units, np.sqrt(errors, errors))


class Sketch(Struct):
    """It multiplies the codes by a vector that is rounded to int16."""

    source: Source
    codes: Codes
    centres: Vector
    units: Vector
    errors: Vector
    whole: Annotated[NDArray[np.int16], array_type(np.int16)]
    pairs: ShortIndices  # The same memory.
    products: ShortIndices

    def __init__(self, source: Source, rounded: Rounded) -> None:
        self.source = source
        self.codes, self.centres, self.units, self.errors = rounded
        self.whole = np.zeros(self.codes.shape[1] // PANEL, np.int16)
        self.pairs = self.whole.view(np.int32)
        self.products = np.empty(len(self.codes) * PANEL, np.int32)

    @vectorised
    def _multiply(self) -> None:
        products = self.products
        for panel in range(len(self.codes)):
            codes = self.codes[panel]
            a = b = c = d = spread(0, products)
            for k in range(self.pairs.size):
                first, pair = 2 * PANEL * k, self.pairs[k]
                a = add_pairs(codes, first, pair, a)
                b = add_pairs(codes, first + 2 * SINGLES, pair, b)
                c = add_pairs(codes, first + 4 * SINGLES, pair, c)
                d = add_pairs(codes, first + 6 * SINGLES, pair, d)
            store(products, PANEL * panel, a)
            store(products, PANEL * panel + SINGLES, b)
            store(products, PANEL * panel + 2 * SINGLES, c)
            store(products, PANEL * panel + 3 * SINGLES, d)

    @entry
    def bound(self, vector: Vector, anchor: Vector, known: Vector, out: Vector) -> None:
        """Bound the vector's products with the columns. `known` are those of `anchor`.

        The sketch is needed only for what is left of the vector after a multiple of the anchor.
        """
        source, square = self.source, dot(anchor, anchor, anchor.size)
        along = dot(vector, anchor, anchor.size) / square if square > 0.0 else 0.0
        total = sizes = squares = error = 0.0
        for i in range(vector.size):
            rest = vector[i] - along * anchor[i]
            total, sizes, squares = total + rest, sizes + abs(rest), squares + rest * rest
        length = math.sqrt(squares)
        # No value passes the range of int16, and no sum of products that of int32.
        unit = max(length / 32000.0, sizes * 127.0 / 2e9, 1e-300)
        for i in range(vector.size):
            rest = vector[i] - along * anchor[i]
            whole = np.rint(rest * (1.0 / unit))
            self.whole[i] = np.int32(whole)
            error += (rest - whole * unit) * (rest - whole * unit)
        error = math.sqrt(error) + 1e-12 * (length + abs(along) * math.sqrt(square))
        slack = 127.0 * math.sqrt(vector.size) * error
        self._multiply()
        for j in range(self.centres.size):
            shift = difference(difference(self.centres[j], source.origin[j]), source.offsets[j])
            estimate = self.products[j] * unit * self.units[j] + shift * total
            radius = self.errors[j] * length + self.units[j] * slack
            inverse = source.inverse_scales[j]
            out[j] = abs(along * known[j] + estimate * inverse) + radius * inverse
