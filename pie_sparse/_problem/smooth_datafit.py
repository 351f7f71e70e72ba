"""The datafit of smooth groups, which are whitened without touching a row.

A curve has two non-zeros in each row, and its whitened columns would all be dense. So the pool
holds the scaled columns, and the basis is applied to coefficients, gradients and Hessians instead.
"""

import numpy as np

from .._arrays import Indices, Vector
from .._compiler.functions import inner
from .._compiler.structs import entry
from .._compiler.vectors import add_scaled, clear, copy
from .._designs.basis import Basis
from .._designs.rows import RowDesign
from .._engine.hessians import Hessian, ImplicitHessian
from .._engine.steps import Steps
from .._engine.working_set import WorkingSet
from .._losses.loss import Loss
from .hessian_cache import HessianCache
from .row_datafit import NON_ZEROS, QUADRATIC_ROWS_PER_BLOCK, ZEROS, RowDatafit


class WhitenedHessian(Hessian):
    """An implicit Hessian of the scaled columns, seen through the basis."""

    scaled: ImplicitHessian
    basis: Basis
    columns: Indices
    ones: Vector
    # Scratch space, for the scaled and the whitened columns.
    coef: Vector
    products: Vector
    whitened: Vector

    def __init__(self, scaled: ImplicitHessian, basis: Basis) -> None:
        super().__init__(len(scaled.root), is_matrix=False)
        self.scaled, self.basis = scaled, basis
        self.root = scaled.root

    def reserve(self, capacity: int) -> None:
        super().reserve(capacity)
        self.scaled.reserve(capacity)
        self.columns = np.empty(capacity, np.intp)
        self.ones, self.coef, self.products, self.whitened = np.ones((4, capacity))

    @entry
    def fill(self, working_set: WorkingSet, is_centred: bool) -> None:
        scaled = self.scaled
        size = scaled.size = self.size
        scaled.fill(working_set, is_centred)
        for j in range(size):
            self.columns[j] = working_set.columns[j]
        for output in range(len(self.root)):
            self.basis.whiten(self.columns, 0, size, scaled.cross[output], self.cross[output])
        first = 0
        while first < size:
            end = first + working_set.steps.terms[first]["size"]
            for j in range(first, end):
                self.diagonal[j] = self._curvature(j, first, end)
            first = end

    @inner
    def _curvature(self, j: int, first: int, end: int) -> float:
        """One entry of the diagonal, in the block from `first` to `end`."""
        basis = self.basis
        start = basis.starts[self.columns[j]]
        if basis.starts[self.columns[j] + 1] == start + 1:
            return basis.values[start] ** 2 * self.scaled.diagonal[j]
        for k in range(first, end):
            self.whitened[k] = k == j
        self.scaled.clear_moves()
        self._add_moves(first, end)
        self._read_changes(first, end)
        return self.whitened[j]

    @inner
    def _add_moves(self, first: int, end: int) -> None:
        """Add one block's moves, which are in `whitened`, to the accumulator."""
        self.basis.unwhiten(self.columns, first, end, self.whitened, self.coef)
        for j in range(first, end):
            if self.coef[j] != 0.0:
                self.scaled.add_move(j, self.coef[j])

    @inner
    def _read_changes(self, first: int, end: int) -> None:
        """Set `whitened` to the accumulated change of one block's gradient."""
        for j in range(first, end):
            self.products[j] = self.scaled.gradient_change(j)
        self.basis.whiten(self.columns, first, end, self.products, self.whitened)

    @entry
    def sweep(self, steps: Steps, coef: Vector, gradient: Vector, new: Vector) -> float:
        self.scaled.clear_moves()
        first = 0
        violation = 0.0
        while first < self.size:
            term = steps.terms[first]
            end = first + term["size"]
            self._read_changes(first, end)
            for j in range(first, end):
                new[j] = coef[j] - term["length"] * (gradient[j] + self.whitened[j])
            violation = max(violation, steps.step_block(steps.kind, first, coef, new))
            for j in range(first, end):
                self.whitened[j] = new[j] - coef[j]
                gradient[j] += steps.terms[j]["ridge"] * self.whitened[j]
                coef[j] = new[j]
            self._add_moves(first, end)
            first = end
        clear(self.products, self.size)
        self.scaled.end_sweep(self.products)
        self.basis.whiten(self.columns, 0, self.size, self.products, self.whitened)
        add_scaled(gradient, 1.0, self.whitened, self.size)
        return violation

    @entry
    def multiply(self, vector: Vector, wanted: Vector, out: Vector) -> None:
        self.basis.unwhiten(self.columns, 0, self.size, vector, self.coef)
        self.scaled.multiply(self.coef, wanted, self.products)
        self.basis.whiten(self.columns, 0, self.size, self.products, out)


class SmoothDatafit(RowDatafit):
    """`block_width` is how far apart a group's columns are in a block: its number of outputs."""

    basis: Basis
    cache_basis: Basis  # For the Hessian's rows, of which shared least squares has fewer.
    unwhitened: Vector
    whitened: Vector

    def __init__(
        self, design: RowDesign, loss: Loss, has_intercept: bool, block_width: int
    ) -> None:
        super().__init__(design, loss, has_intercept)
        self.basis = Basis(design.basis, block_width)
        self.cache_basis = Basis(design.basis, block_width // int(self.stride))
        self.rows_per_block = QUADRATIC_ROWS_PER_BLOCK

    def _as_seen(self, implicit: ImplicitHessian) -> Hessian:
        return WhitenedHessian(implicit, self.basis)

    def make_room(self, working_set: WorkingSet) -> None:
        super().make_room(working_set)
        capacity = max(working_set.capacity, self.own_cache.columns.size)
        if self.whitened.size < capacity:
            self.unwhitened, self.whitened = np.empty((2, capacity))

    @entry
    def evaluate(self, working_set: WorkingSet) -> None:
        size = working_set.size
        self.basis.unwhiten(working_set.columns, 0, size, working_set.coef, self.unwhitened)
        self._evaluate_at(working_set, self.unwhitened)

    @entry
    def _correlate(self, working_set: WorkingSet, which: int) -> None:
        size = working_set.size
        self._correlate_into(working_set, ZEROS | NON_ZEROS, self.unwhitened)
        self.basis.whiten(working_set.columns, 0, size, self.unwhitened, self.whitened)
        for j in range(size):
            if which & NON_ZEROS or working_set.coef[j] == 0.0:
                working_set.gradient[j] = self.whitened[j]

    @entry
    def _whiten(self, working_set: WorkingSet, cache: HessianCache) -> None:
        self._whiten_new_rows(cache)
        if self.has_intercept:
            for output in range(len(self.z)):
                cross = self.hessian.cross[output]
                self.basis.whiten(working_set.columns, 0, working_set.size, cross, self.whitened)
                copy(cross, self.whitened, working_set.size)

    @inner
    def _whiten_new_rows(self, cache: HessianCache) -> None:
        """Apply the basis to both sides of the rows that the cache has added to its `gram`."""
        first, size = cache.n_whitened, cache.size
        if first == size:
            return
        basis = self.cache_basis
        gram = cache.gram
        for a in range(first, size):
            basis.whiten(cache.columns, 0, size, gram[a], self.whitened)
            copy(gram[a], self.whitened, size)
        for b in range(size):
            for a in range(first, size):
                self.unwhitened[a] = gram[a, b]
            basis.whiten(cache.columns, max(first, b), size, self.unwhitened, self.whitened)
            for a in range(max(first, b), size):
                gram[a, b] = self.whitened[a]
        for a in range(first, size):
            for b in range(a):
                gram[b, a] = gram[a, b]
        cache.n_whitened = size
