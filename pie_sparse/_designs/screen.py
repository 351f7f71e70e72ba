"""List the columns whose gradient may exceed a cutoff, reading as little of `X` as possible.

Every bound here is rigorous, so a screen changes only the speed. A *place* is one column for one
output: `output * n_columns + column`.
"""

import math
from typing import Any

import numpy as np

from .._arrays import Indices, Matrix, ShortIndices, Vector
from .._compiler.functions import inner, vectorised
from .._compiler.structs import Struct, entry
from .._compiler.vectors import copy, span
from .sketch import Sketch
from .source import Source

# Rounding moves a dot product by less than this share of the product of the vectors' norms.
PRODUCT_ROUNDING = 1e-12
# A pass over `X` costs as much as this many products with its sketch.
SKETCHES_PER_PASS = 6.0


class Screen(Struct):
    """The gradient at every place. In this base class, the datafit fills it in."""

    gradient: Vector
    bounds: Vector  # Upper bounds on its absolute value, needed only if it is not exact.
    is_exact: bool
    suspects: ShortIndices  # The places that `list_above` found.

    def __init__(self, n_places: int) -> None:
        self.gradient = np.empty(n_places)
        self.suspects = np.empty(n_places + 1, np.int32)
        self.is_exact = True

    @entry
    def list_above(self, values: Vector, cutoff: float) -> int:
        """Fill `suspects` with the places where `abs(values) > cutoff`. Return their number."""
        count = 0
        for first in range(0, values.size, 32):
            end = min(first + 32, values.size)
            n_above = 0
            for place in span(first, end):
                n_above += abs(values[place]) > cutoff
            if not n_above:
                continue
            for place in span(first, end):
                self.suspects[np.uint64(count)] = place
                count += abs(values[place]) > cutoff
        return count


class PassScreen(Screen):
    """Computes the whole gradient at each new point, by a pass over `X`."""

    source: Source
    derivatives: Matrix  # The loss's derivatives, by output and row. The datafit fills them in.
    products: Matrix  # The gradient before any whitening, by output and column.
    n_passes: int
    is_whitened: bool
    # The groups' basis, in CSR.
    basis_starts: Indices
    basis_columns: Indices
    basis_values: Vector

    def __init__(self, source: Source, width: int, n_rows: int, basis: Any = None) -> None:
        super().__init__(width * source.origin.size)
        self.source = source
        self.derivatives = np.zeros((width, n_rows))
        self.products = self.gradient.reshape(width, -1)
        if basis is not None:
            self.is_whitened = True
            self.products = np.empty(self.products.shape)
            self.basis_values = basis.data
            self.basis_starts = basis.indptr.astype(np.intp)
            self.basis_columns = basis.indices.astype(np.intp)

    @inner
    def take_pass(self) -> None:
        self.source.correlate_all(self.derivatives, self.products)
        self.n_passes += 1
        self.is_exact = True
        if not self.is_whitened:
            return
        width, n_columns = self.products.shape
        for output in range(width):
            for column in range(n_columns):
                total = 0.0
                for k in range(self.basis_starts[column], self.basis_starts[column + 1]):
                    total += self.basis_values[k] * self.products[output, self.basis_columns[k]]
                self.gradient[output * n_columns + column] = total

    @entry
    def update(self, cutoff: float) -> int:
        """List the suspects at the current `derivatives`, and return their number."""
        self.take_pass()
        return self.list_above(self.gradient, cutoff)

    @entry
    def charge(self, n_columns: int) -> None:
        """Record the cost of reading this many single columns. Enough of it triggers a pass."""


class BoundedScreen(PassScreen):
    """Bounds the gradient in two ways, and takes a pass only if they leave too many suspects.

    The first bound uses how far the derivatives have drifted from `last`, where all the columns
    were last bounded. The second applies a sketch of `X` to their change from `anchor`, where the
    last pass was taken.
    """

    lengths: Vector  # The columns' root mean squares.
    typical_length: float
    inverse_weights: Vector
    last: Matrix
    last_bounds: Matrix
    has_sketch: bool
    sketch: Sketch
    anchor: Matrix
    anchor_gradient: Matrix
    spent: float  # The cost of the single columns read since the last pass, in columns of a pass.

    def __init__(
        self, source: Source, width: int, weights: Vector, lengths: Vector, sketch: Sketch | None
    ) -> None:
        super().__init__(source, width, weights.size)
        self.lengths = lengths
        self.last = np.zeros((width, weights.size))
        self.inverse_weights = np.divide(1.0, weights, np.zeros(weights.size), where=weights > 0.0)
        self.bounds = np.empty(self.gradient.size)
        self.last_bounds = np.empty(self.products.shape)
        self.spent = math.inf
        self.typical_length = lengths.mean()
        if sketch is not None:
            self.sketch = sketch
            self.has_sketch = True
            self.anchor = np.empty(self.last.shape)
            self.anchor_gradient = np.empty(self.products.shape)

    @vectorised
    def _bound_by_drift(self, output: int) -> float:
        """Fill one output's `bounds`. Return how much the drift adds to a typical one.

        The derivatives are a multiple of the last ones plus a remainder, whose effect on each
        gradient is bounded by Cauchy-Schwarz.
        """
        now = self.derivatives[output]
        last = self.last[output]
        inverse = self.inverse_weights
        overlap = square = rest = 0.0
        for i in range(now.size):
            overlap += inverse[i] * last[i] * now[i]
            square += inverse[i] * last[i] * last[i]
        along = overlap / square if square > 0.0 else 0.0
        for i in range(now.size):
            difference = now[i] - along * last[i]
            rest += inverse[i] * difference * difference
        drift = math.sqrt(rest) + PRODUCT_ROUNDING * abs(along) * math.sqrt(square)
        bounds = self.bounds[output * self.lengths.size :]
        last_bounds = self.last_bounds[output]
        for column in range(self.lengths.size):
            bounds[column] = abs(along) * last_bounds[column] + drift * self.lengths[column]
        return drift * self.typical_length

    @inner
    def _is_bounded_by_drift(self, cutoff: float) -> bool:
        """Fill `bounds`. Return whether checking the suspects is cheaper than tighter bounds."""
        drift = 0.0
        n_suspects = 0
        for output in range(len(self.last)):
            drift = max(drift, self._bound_by_drift(output))
        for place in range(self.bounds.size):
            n_suspects += self.bounds[place] > cutoff
        cost = n_suspects * self.source.column_cost
        cost *= SKETCHES_PER_PASS if self.has_sketch else 2.0
        return drift < 0.01 * cutoff or cost < self.bounds.size

    @entry
    def update(self, cutoff: float) -> int:
        n_columns = self.lengths.size
        self.is_exact = False
        if self.spent < n_columns and self._is_bounded_by_drift(cutoff):
            return self.list_above(self.bounds, cutoff)
        if self.spent >= n_columns or not self.has_sketch:
            self.take_pass()
            self.spent = 0.0
        for output in range(len(self.last)):
            derivatives = self.derivatives[output]
            bounds = self.last_bounds[output]
            if not self.is_exact:
                anchor_gradient = self.anchor_gradient[output]
                self.sketch.bound(derivatives, self.anchor[output], anchor_gradient, bounds)
            else:
                for column in range(n_columns):
                    bounds[column] = abs(self.products[output, column])
                if self.has_sketch:
                    copy(self.anchor[output], derivatives, derivatives.size)
                    copy(self.anchor_gradient[output], self.products[output], n_columns)
            copy(self.last[output], derivatives, derivatives.size)
            copy(self.bounds[output * n_columns :], bounds, n_columns)
        return self.list_above(self.bounds, cutoff)

    @entry
    def charge(self, n_columns: int) -> None:
        self.spent += n_columns * self.source.column_cost / len(self.derivatives)
