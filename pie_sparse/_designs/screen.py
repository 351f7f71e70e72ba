"""List the columns whose gradient may pass a bar, reading as little of `X` as possible.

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

# Rounding moves a product of vectors by less than this share of their lengths' product.
ROUNDING = 1e-12
SKETCHES_PER_PASS = 6.0


class Screen(Struct):
    """Its owner fills in the whole gradient."""

    gradient: Vector  # By place.
    bounds: Vector  # On its size. They are needed only if it is not exact.
    is_exact: bool
    suspects: ShortIndices

    def __init__(self, n_places: int) -> None:
        self.gradient, self.suspects = np.empty(n_places), np.empty(n_places + 1, np.int32)
        self.is_exact = True

    @entry
    def list_above(self, values: Vector, bar: float) -> int:
        """Fill `suspects` with the places where `values` passes the bar. Return their number."""
        count = 0
        for first in range(0, values.size, 32):
            end, n_above = min(first + 32, values.size), 0
            for place in span(first, end):
                n_above += abs(values[place]) > bar
            for place in span(first, end if n_above else first):
                self.suspects[np.uint64(count)] = place
                count += abs(values[place]) > bar
        return count


class PassScreen(Screen):
    """It takes a pass over `X` for each new point."""

    source: Source
    residuals: Matrix  # The loss's derivatives, by output and row. Its owner fills them in.
    products: Matrix
    n_passes: int
    # The groups' symmetric basis, in CSR. Empty if there is none.
    basis_starts: Indices
    basis_columns: Indices
    basis_values: Vector

    def __init__(self, source: Source, width: int, n_rows: int, basis: Any = None) -> None:
        super().__init__(width * source.origin.size)
        self.source, self.residuals = source, np.zeros((width, n_rows))
        self.products = self.gradient.reshape(width, -1)
        if basis is not None:
            self.products, self.basis_values = np.empty(self.products.shape), basis.data
            self.basis_starts = basis.indptr.astype(np.intp)
            self.basis_columns = basis.indices.astype(np.intp)

    @inner
    def take_pass(self) -> None:
        self.source.correlate_all(self.residuals, self.products)
        self.n_passes += 1
        self.is_exact = True
        width, n_columns = self.products.shape
        for output in range(width if self.basis_starts.size else 0):
            for column in range(n_columns):
                total = 0.0
                for k in range(self.basis_starts[column], self.basis_starts[column + 1]):
                    total += self.basis_values[k] * self.products[output, self.basis_columns[k]]
                self.gradient[output * n_columns + column] = total

    @entry
    def update(self, bar: float) -> int:
        """List the suspects at the present residuals, and return their number."""
        self.take_pass()
        return self.list_above(self.gradient, bar)

    @entry
    def charge(self, n_columns: int) -> None:
        """Note that so many columns had to be read alone."""


class BoundedScreen(PassScreen):
    """It bounds the gradient in two ways, and takes a pass only when they leave too many suspects.

    The first bound is by the residuals' drift since all the columns were `last` bounded. The second
    is by a sketch of `X`, applied to their change since the last pass, which is the `anchor`.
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
    spent: float  # On single columns since the last pass, in columns of a pass.

    def __init__(
        self, source: Source, width: int, weights: Vector, lengths: Vector, sketch: Sketch | None
    ) -> None:
        super().__init__(source, width, weights.size)
        self.lengths, self.last = lengths, np.zeros((width, weights.size))
        self.inverse_weights = np.divide(1.0, weights, np.zeros(weights.size), where=weights > 0.0)
        self.bounds, self.last_bounds = np.empty(self.gradient.size), np.empty(self.products.shape)
        self.spent, self.typical_length = math.inf, lengths.mean()
        if sketch is not None:
            self.sketch, self.has_sketch = sketch, True
            self.anchor = np.empty(self.last.shape)
            self.anchor_gradient = np.empty(self.products.shape)

    @vectorised
    def _bound_by_drift(self, output: int) -> float:
        """The residuals are a multiple of the last ones, and a rest that moves no gradient far.

        Return how far it can move a typical column's.
        """
        now, last, inverse = self.residuals[output], self.last[output], self.inverse_weights
        overlap = square = rest = 0.0
        for i in range(now.size):
            overlap += inverse[i] * last[i] * now[i]
            square += inverse[i] * last[i] * last[i]
        along = overlap / square if square > 0.0 else 0.0
        for i in range(now.size):
            difference = now[i] - along * last[i]
            rest += inverse[i] * difference * difference
        drift = math.sqrt(rest) + ROUNDING * abs(along) * math.sqrt(square)
        bounds, last_bounds = self.bounds[output * self.lengths.size :], self.last_bounds[output]
        for column in range(self.lengths.size):
            bounds[column] = abs(along) * last_bounds[column] + drift * self.lengths[column]
        return drift * self.typical_length

    @inner
    def _is_bounded_by_drift(self, bar: float) -> bool:
        """Whether that leaves so few suspects that a closer look at all the columns costs more."""
        drift, n_suspects = 0.0, 0
        for output in range(len(self.last)):
            drift = max(drift, self._bound_by_drift(output))
        for place in range(self.bounds.size):
            n_suspects += self.bounds[place] > bar
        cost = (
            n_suspects * self.source.column_cost * (SKETCHES_PER_PASS if self.has_sketch else 2.0)
        )
        return drift < 0.01 * bar or cost < self.bounds.size

    @entry
    def update(self, bar: float) -> int:
        n_columns = self.lengths.size
        self.is_exact = False
        if self.spent < n_columns and self._is_bounded_by_drift(bar):
            return self.list_above(self.bounds, bar)
        if self.spent >= n_columns or not self.has_sketch:
            self.take_pass()
            self.spent = 0.0
        for output in range(len(self.last)):
            residuals, bounds = self.residuals[output], self.last_bounds[output]
            if not self.is_exact:
                self.sketch.bound(
                    residuals, self.anchor[output], self.anchor_gradient[output], bounds
                )
            else:
                for column in range(n_columns):
                    bounds[column] = abs(self.products[output, column])
                if self.has_sketch:
                    copy(self.anchor[output], residuals, residuals.size)
                    copy(self.anchor_gradient[output], self.products[output], n_columns)
            copy(self.last[output], residuals, residuals.size)
            copy(self.bounds[output * n_columns :], bounds, n_columns)
        return self.list_above(self.bounds, bar)

    @entry
    def charge(self, n_columns: int) -> None:
        self.spent += n_columns * self.source.column_cost / len(self.residuals)
