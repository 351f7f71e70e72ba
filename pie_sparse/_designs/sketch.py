"""A copy of dense `X` in one byte for each value, which bounds products with its columns."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Matrix, ShortIndices, StoredMatrix, Vector, array_type
from .._compiler.functions import kernel, vectorised
from .._compiler.lanes import SINGLES, add_pairs, aligned_zeros, splat, store
from .._compiler.structs import Struct, entry
from .._compiler.vectors import difference, dot
from .source import Source

Codes = Annotated[NDArray[np.int8], array_type(np.int8, 2)]
# Up to this many rows, no sum of products overflows int32.
MOST_ROWS = 10**6
# The codes are stored in panels of this many columns.
PANEL = 4 * SINGLES


class Rounded(NamedTuple):
    """`X` rounded to int8. Column j is `centres[j] + units[j] * codes`, to within norm `errors[j]`.

    A row of `codes` is a panel. For each pair of rows of `X` in turn, it has each column's two
    codes.
    """

    codes: Codes
    centres: Vector
    units: Vector
    errors: Vector


@vectorised
def _find_ranges(X: Any, lowest: Vector, highest: Vector) -> None:
    for i in range(len(X)):
        for j in range(X.shape[1]):
            lowest[j] = min(lowest[j], X[i, j])
            highest[j] = max(highest[j], X[i, j])


@kernel
def _round(X: StoredMatrix, out_codes: Codes, out_columns: Matrix, out_pair: Codes) -> None:
    """Fill the codes, and the rows of `out_columns` with the centres, units and squared errors.

    The fourth row of `out_columns` is scratch space, as is `out_pair`.
    """
    centres = out_columns[0]
    units = out_columns[1]
    errors = out_columns[2]
    inverses = out_columns[3]
    n_rows, n_columns = X.shape
    lowest, highest = centres, units  # These hold the ranges first.
    for j in range(n_columns):
        lowest[j] = highest[j] = X[0, j]
    _find_ranges(X, lowest, highest)
    for j in range(n_columns):
        low, high = lowest[j], highest[j]
        centres[j] = 0.5 * (low + high)
        units[j] = max((high - low) / 254.0, 1e-300)
        inverses[j] = 1.0 / units[j]
    for pair in range((n_rows + 1) // 2):
        for half in range(min(2, n_rows - 2 * pair)):
            row = X[2 * pair + half]
            codes = out_pair[half]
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
    codes = aligned_zeros((n_panels, (n_rows + n_rows % 2) * PANEL), np.int8)
    parts = []
    step = n_panels if X.flags.c_contiguous else max(2**11 // n_rows, 1)
    for first in range(0, n_panels, step):
        columns = np.ascontiguousarray(X[:, first * PANEL : (first + step) * PANEL])
        parts.append(np.zeros((4, columns.shape[1])))
        pair = np.zeros((2, step * PANEL), np.int8)
        _round(columns, codes[first : first + step], parts[-1], pair)
    centres, units, errors = np.concatenate([part[:3] for part in parts], axis=1)
    return Rounded(codes, centres, units, np.sqrt(errors, errors))


class Sketch(Struct):
    """Bounds a vector's products with the columns, by multiplying their codes in integers."""

    source: Source
    codes: Codes
    centres: Vector
    units: Vector
    errors: Vector
    rounded_vector: Annotated[NDArray[np.int16], array_type(np.int16)]
    pairs: ShortIndices  # The same memory, two values at a time.
    products: ShortIndices

    def __init__(self, source: Source, rounded: Rounded) -> None:
        self.source = source
        self.codes, self.centres, self.units, self.errors = rounded
        self.rounded_vector = np.zeros(self.codes.shape[1] // PANEL, np.int16)
        self.pairs = self.rounded_vector.view(np.int32)
        self.products = np.empty(len(self.codes) * PANEL, np.int32)

    @vectorised
    def _multiply(self) -> None:
        products = self.products
        for panel in range(len(self.codes)):
            codes = self.codes[panel]
            a = b = c = d = splat(0, products)
            for k in range(self.pairs.size):
                first = 2 * PANEL * k
                pair = self.pairs[k]
                a = add_pairs(codes, first, pair, a)
                b = add_pairs(codes, first + 2 * SINGLES, pair, b)
                c = add_pairs(codes, first + 4 * SINGLES, pair, c)
                d = add_pairs(codes, first + 6 * SINGLES, pair, d)
            store(products, PANEL * panel, a)
            store(products, PANEL * panel + SINGLES, b)
            store(products, PANEL * panel + 2 * SINGLES, c)
            store(products, PANEL * panel + 3 * SINGLES, d)

    @entry
    def bound(self, vector: Vector, anchor: Vector, anchor_products: Vector, out: Vector) -> None:
        """Set `out` to upper bounds on the sizes of the vector's products with the columns.

        The products of `anchor` are known exactly. So the codes multiply only what is left of the
        vector after subtracting a multiple of the anchor.
        """
        source = self.source
        square = dot(anchor, anchor, anchor.size)
        along = dot(vector, anchor, anchor.size) / square if square > 0.0 else 0.0
        total = sizes = squares = error = 0.0
        for i in range(vector.size):
            rest = vector[i] - along * anchor[i]
            total += rest
            sizes += abs(rest)
            squares += rest * rest
        length = math.sqrt(squares)
        # This unit keeps each value within int16, and each sum of products within int32.
        unit = max(length / 32000.0, sizes * 127.0 / 2e9, 1e-300)
        for i in range(vector.size):
            rest = vector[i] - along * anchor[i]
            code = np.rint(rest * (1.0 / unit))
            self.rounded_vector[i] = np.int32(code)
            error += (rest - code * unit) * (rest - code * unit)
        error = math.sqrt(error) + 1e-12 * (length + abs(along) * math.sqrt(square))
        slack = 127.0 * math.sqrt(vector.size) * error
        self._multiply()
        for j in range(self.centres.size):
            shift = difference(difference(self.centres[j], source.origin[j]), source.offsets[j])
            estimate = self.products[j] * unit * self.units[j] + shift * total
            radius = self.errors[j] * length + self.units[j] * slack
            inverse = source.inverse_scales[j]
            out[j] = abs(along * anchor_products[j] + estimate * inverse) + radius * inverse
