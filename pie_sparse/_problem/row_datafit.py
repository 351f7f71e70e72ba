"""The datafit of a loss on rows in memory."""

import math
from functools import cached_property

import numpy as np

from .._arrays import Indices, Matrix, StoredVector, Vector
from .._compiler.functions import inner
from .._compiler.lanes import aligned_zeros
from .._compiler.structs import entry
from .._compiler.vectors import clear, copy, span, sum_of
from .._designs.design import Response
from .._designs.pool import Pool
from .._designs.rows import RowDesign
from .._designs.screen import PassScreen
from .._engine.datafit import OWN, Datafit
from .._engine.hessians import Hessian, ImplicitHessian, matrix_hessian
from .._engine.jobs import Tally
from .._engine.working_set import WorkingSet
from .._losses.loss import Loss
from .._recipe import RECIPE
from .hessian_cache import BATCH, HessianCache
from .sparse_caches import SparseHessianCache, TiledHessianCache

# Flags that select coordinates of the working set.
ZEROS, NON_ZEROS = 1, 2
# A Hessian with more rows than this is freed while other arrays grow.
LARGE_MATRIX = 512
# Each row of a matrix costs a pass over the working set's values, while conjugate gradients need
# only a few passes for a whole block, such as a factor's dummies. So on sparse columns a matrix may
# have this many rows for each block. A quadratic loss fills it only once, and can afford more.
# So can curves, whose neighbours correlate and so need many passes.
ROWS_PER_BLOCK = 16
QUADRATIC_ROWS_PER_BLOCK = 128


class RowDatafit(Datafit):
    """Works on the pool's copies of the columns, and reads `X` only to check the others."""

    pool: Pool
    loss: Loss
    pass_screen: PassScreen  # `screen` again, with a type that has the methods of a PassScreen.
    inherited_cache: HessianCache
    own_cache: HessianCache
    rows_per_block: int
    has_intercept: bool
    is_centred: bool
    is_quadratic: bool
    stride: int  # The number of coordinates for each row of the Hessian's matrix.

    z: Matrix
    background: float  # The last output's predictor, on the rows that store nothing.
    is_screened: bool  # Whether the screen has this point's derivatives.
    filled: Indices  # The places that a quadratic loss's Hessian now holds.
    n_filled: int  # Their number, or -1 if it must be filled again.
    # Scratch space for some coordinates, their slots, and a number for each.
    members: Indices
    slots: Indices
    values: Vector

    def __init__(self, design: RowDesign, loss: Loss, has_intercept: bool) -> None:
        """`loss` must be bound to the rows that have weight, padded like the pool's."""
        self.design = design
        self.tally = Tally()
        self.pool = design.new_pool()
        self.loss = loss
        self.z = aligned_zeros(self.loss.gradient.shape)
        self.can_inherit = True
        self.has_intercept = has_intercept
        self.is_centred = design.scaling.centred
        self.is_quadratic = loss.is_quadratic
        self.pass_screen = self.screen = design.new_screen(len(self.z))
        cache_type = HessianCache
        if loss.is_row_wise and not self.pool.is_dense:
            cache_type = TiledHessianCache if design.scaling.has_roughness else SparseHessianCache
        scratch = aligned_zeros((BATCH + 2, self.pool.n_rows))
        if self.loss.is_quadratic:  # The curvature is the same at every point, and for each target.
            # Equal weights become ones, so that no entry depends on which column came first.
            largest = loss.weights.max()
            single = loss.on(Response(loss.y[:1], loss.weights / largest))
            single.evaluate(self.z[:1])
            self.own_cache = cache_type(self.pool, single, self.tally, scratch, largest)
            self.own_cache.restart()
            self.inherited_cache = self.own_cache
        else:
            self.inherited_cache = cache_type(self.pool, loss.twin(), self.tally, scratch)
            self.own_cache = cache_type(self.pool, loss.twin(), self.tally, scratch)
        self._matrix = self.hessian = matrix_hessian(len(self.z), loss.is_quadratic)
        self.stride = self.hessian.stride
        self.n_filled = -1
        self.rows_per_block = QUADRATIC_ROWS_PER_BLOCK if loss.is_quadratic else ROWS_PER_BLOCK

    @cached_property
    def _implicit(self) -> Hessian:
        """Most problems never need it, so it is not compiled early."""
        loss = self.loss if self.is_quadratic else self.own_cache.loss
        return self._as_seen(ImplicitHessian(self.pool, loss))

    def _as_seen(self, implicit: ImplicitHessian) -> Hessian:
        """The solvers' Hessian, from that of the pool's columns."""
        return implicit

    def _gather(self, columns: Indices) -> None:
        """Put these columns in the pool, with the help that compiled code cannot give."""
        pool = self.pool
        while not pool.hold(columns):
            missing = pool.missing(columns)
            if pool.is_whitened:
                pool.insert(missing, self.design.batch(missing))
            else:
                pool.reserve(missing.size, sum(map(pool.source.n_stored, missing.tolist())))

    def predict(self, columns: Indices, coef: Vector) -> Vector:
        """The columns' product with `coef`, on the rows that have weight."""
        self._gather(columns)
        z = np.empty(self.pool.n_rows)
        self.pool.predict(self.pool.slot_of[columns].astype(np.intp), coef, 0.0, z)
        return z[: self.pool.source.rows.size]

    def make_room(self, working_set: WorkingSet) -> None:
        size = int(working_set.size)
        if self.members.size < working_set.capacity:
            self.members, self.slots, self.filled = np.empty((3, working_set.capacity), np.intp)
            self.values = np.empty(working_set.capacity)
        # The pool and caches hold their old arrays while they grow, so free a large matrix first.
        matrix_capacity = int(self._matrix.capacity)
        if matrix_capacity > LARGE_MATRIX * self.stride:
            self._matrix.reserve(self.stride)
        self._gather(working_set.columns[:size])
        self.hessian = self._matrix if self._prefers_matrix(working_set) else self._implicit
        self.n_filled = -1
        capacity = matrix_capacity if self.hessian.is_matrix else int(self.hessian.capacity)
        if size > capacity or not capacity:
            capacity = max(min(size * 9 // 8 + 48, len(working_set.coordinates)), self.stride)
        n_rows = capacity // self.stride
        for cache in (self.inherited_cache, self.own_cache):
            if self.hessian.is_matrix and cache.columns.size < n_rows:
                cache.reserve(n_rows)
        if capacity != self.hessian.capacity:
            self.hessian.reserve(capacity)

    def whole_gradient(self) -> Vector:
        self.pass_screen.charge(self.screen.gradient.size)
        return super().whole_gradient()

    @inner
    def _has_large_blocks(self, working_set: WorkingSet) -> bool:
        first = n_blocks = 0
        while first < working_set.size:
            first += working_set.steps.terms[first]["size"]
            n_blocks += 1
        return working_set.size > self.rows_per_block * n_blocks * len(self.z)

    @entry
    def _prefers_matrix(self, working_set: WorkingSet) -> bool:
        """Whether a matrix is better than the implicit Hessian. Also set `product_work`.

        The pool must hold the working set's columns.
        """
        pool = self.pool
        size = working_set.size
        n_values = 0
        for column in working_set.columns[:size]:
            n_values += pool.starts[pool.slot_of[column] + 1] - pool.starts[pool.slot_of[column]]
        order = size // self.stride  # The matrix's number of rows.
        n_entries = order * size
        if not pool.is_dense:
            is_cheap = n_entries <= 50 * n_values and not self._has_large_blocks(working_set)
            is_small = order <= RECIPE.sparse_matrix or is_cheap
        elif len(self.z) == self.stride:
            is_small = order <= max(RECIPE.dense_matrix, 4 * pool.n_rows)
        else:  # A matrix costs more if each output needs rows of its own.
            is_small = order <= RECIPE.dense_matrix
        is_matrix = is_small or working_set.wants_matrix
        self.hessian.product_work = n_entries if is_matrix else 8 * n_values + self.z.size
        return is_matrix

    @entry
    def restrict(self, working_set: WorkingSet) -> bool:
        hessian = self.hessian
        columns = working_set.columns[: working_set.size]
        if self.members.size < working_set.capacity or not self.pool.hold(columns):
            return False
        hessian.size = working_set.size
        is_matrix = self._prefers_matrix(working_set)
        return hessian.is_matrix == is_matrix and max(hessian.size, 1) <= hessian.capacity

    @inner
    def _list_members(self, working_set: WorkingSet, coef: Vector, output: int, which: int) -> int:
        """List one output's ZEROS or NON_ZEROS, with their slots and values. Return how many."""
        count = 0
        for j in range(working_set.size):
            kind = ZEROS if coef[j] == 0.0 else NON_ZEROS
            if working_set.outputs[j] == output and kind & which:
                self.members[count] = j
                self.values[count] = coef[j]
                self.slots[count] = self.pool.slot_of[working_set.columns[j]]
                count += 1
        return count

    @entry
    def evaluate(self, working_set: WorkingSet) -> None:
        self._evaluate_at(working_set, working_set.coef)

    @inner
    def _evaluate_at(self, working_set: WorkingSet, coef: Vector) -> None:
        """Evaluate the loss, given the coefficients of the pool's columns."""
        for output in range(len(self.z)):
            slots = self.slots[: self._list_members(working_set, coef, output, NON_ZEROS)]
            intercept = working_set.intercept[output]
            self.background = self.pool.predict(slots, self.values, intercept, self.z[output])
        working_set.loss = self.loss.evaluate(self.z)
        self.is_screened = False
        values_in_column = self.pool.starts[self.pool.size] / max(self.pool.size, 1)
        self.tally.work += 4.0 * working_set.size * values_in_column + 30.0 * self.z.size

    @entry
    def _correlate(self, working_set: WorkingSet, which: int) -> None:
        self._correlate_into(working_set, which, working_set.gradient)

    @inner
    def _correlate_into(self, working_set: WorkingSet, which: int, out: Vector) -> None:
        for output in range(len(self.z)):
            count = self._list_members(working_set, working_set.coef, output, which)
            self.pool.correlate(self.slots[:count], self.loss.gradient[output], self.values)
            for k in range(count):
                out[self.members[k]] = self.values[k]

    @entry
    def differentiate(self, working_set: WorkingSet) -> None:
        self._correlate(working_set, ZEROS | NON_ZEROS)
        for output, gradient in enumerate(self.loss.gradient):
            working_set.intercept_gradient[output] = sum_of(gradient, gradient.size)

    @entry
    def differentiate_inactive(self, working_set: WorkingSet) -> None:
        self._correlate(working_set, ZEROS)

    @entry
    def keep_curvature(self, owner: int, damping: float) -> None:
        cache = self.own_cache if owner == OWN else self.inherited_cache
        cache.loss.evaluate(self.z)
        cache.loss.damp(max(1.0 - damping, 0.0), damping * self.damping_curvature)
        cache.restart()

    @entry
    def _whiten(self, working_set: WorkingSet, cache: HessianCache) -> None:
        """Bring the cache's `gram` and the Hessian's `cross` to the solvers' columns."""

    @inner
    def _fill_matrix(self, working_set: WorkingSet, cache: HessianCache, count: int) -> None:
        """Fill the Hessian from the cache's rows that `slots` lists."""
        hessian = self.hessian
        if self.has_intercept:
            for output in range(len(self.z)):
                copy(hessian.root[output], cache.totals[output], len(self.z))
                for a in range(count):
                    hessian.cross[output, a] = cache.cross[output, self.slots[a]]
        self._whiten(working_set, cache)
        if self.has_intercept:
            hessian.eliminate_intercepts()
        hessian.copy_from(cache.gram, self.slots, self.has_intercept)

    @entry
    def fill_hessian(self, working_set: WorkingSet, owner: int) -> bool:
        if not self.hessian.is_matrix:
            self.hessian.fill(working_set, self.is_centred)
            return True
        cache = self.own_cache if owner == OWN else self.inherited_cache
        count = working_set.size // self.stride
        n_columns = self.pool.slot_of.size
        for a in range(count):
            j = a * self.stride
            self.members[a] = working_set.outputs[j] * n_columns + working_set.columns[j]
        is_filled = count == self.n_filled
        for a in range(count):
            is_filled &= self.members[a] == self.filled[a]
        if is_filled:
            return True
        if not cache.hold(self.members[:count]):
            return False
        for a in range(count):
            self.slots[a] = cache.slot_of[self.members[a]]
            self.filled[a] = self.members[a]
        self.n_filled = count if self.is_quadratic else -1
        self._fill_matrix(working_set, cache, count)
        return True

    @entry
    def list_suspects(self, cutoff: float) -> int:
        screen = self.pass_screen
        rows = self.pool.source.rows
        if self.is_screened and screen.is_exact:
            return screen.list_above(screen.gradient, cutoff)
        for output in range(len(self.z)):
            for i in range(rows.size):
                screen.derivatives[output, rows[i]] = self.loss.gradient[output, i]
        self.is_screened = True
        screen.n_passes = 0
        count = screen.update(cutoff)
        self.tally.passes += screen.n_passes
        self.tally.work += (0.2 + 2.0 * screen.n_passes) * len(self.z) * screen.source.n_values
        return count

    @entry
    def refine(self, places: Indices, count: int) -> None:
        """Make the gradient exact at these places, from the pool if possible and else from `X`."""
        pool = self.pool
        screen = self.pass_screen
        n_columns = pool.slot_of.size
        n_absent = 0
        for k in range(count):
            n_absent += pool.slot_of[places[k] % n_columns] < 0
        if n_absent * screen.source.column_cost > screen.gradient.size:  # A pass costs less.
            screen.charge(screen.gradient.size)
            self.list_suspects(math.inf)
        if screen.is_exact:
            return
        for output in range(len(self.z)):
            for is_held in (True, False):
                k = 0
                while k < count:  # Take one buffer of places at a time.
                    size = 0
                    while k < count and size < self.slots.size:
                        column = places[k] - output * n_columns
                        if 0 <= column < n_columns and (pool.slot_of[column] >= 0) == is_held:
                            self.members[size] = places[k]
                            self.slots[size] = pool.slot_of[column] if is_held else column
                            size += 1
                        k += 1
                    if is_held:
                        pool.correlate(self.slots[:size], self.loss.gradient[output], self.values)
                    elif size:
                        derivatives = screen.derivatives[output]
                        screen.source.correlate_some(derivatives, self.slots[:size], self.values)
                        screen.charge(size)
                    for a in range(size):
                        screen.gradient[self.members[a]] = self.values[a]


class ThinDatafit(RowDatafit):
    """Least squares of one target on very sparse data.

    The gradient is the empty model's plus the predictor's part, which needs only the few rows that
    the model's columns touch.
    """

    row_starts: StoredVector
    row_columns: StoredVector
    row_values: StoredVector
    null_gradient: Vector

    def __init__(self, design: RowDesign, loss: Loss, has_intercept: bool) -> None:
        by_rows = design.by_rows
        self.row_starts = by_rows.indptr
        self.row_columns = by_rows.indices
        self.row_values = by_rows.data
        super().__init__(design, loss, has_intercept)
        self.pass_screen = self.screen = PassScreen(design.source, 1, design.weights.size)
        derivatives = self.pass_screen.derivatives[0]
        rows = design.source.rows
        derivatives[rows] = (-self.loss.y[0] * self.loss.weights)[: rows.size]
        self.null_gradient = design.correlate(derivatives)

    @entry
    def list_suspects(self, cutoff: float) -> int:
        source = self.pool.source
        gradient = self.screen.gradient
        if not self.is_screened:
            clear(gradient, gradient.size)
            total = 0.0
            for i in range(source.rows.size):
                value = self.loss.weights[i] * (self.z[0, i] - self.background)
                row = source.rows[i]
                total += value
                if value:
                    for k in span(self.row_starts[row], self.row_starts[row + 1]):
                        gradient[np.uint32(self.row_columns[k])] += value * self.row_values[k]
            for j in range(gradient.size):
                gradient[j] = self.null_gradient[j] + source.scaled(j, gradient[j], total)
            self.is_screened = True
            self.tally.passes += 1
            self.tally.work += source.n_values
        return self.screen.list_above(gradient, cutoff)
