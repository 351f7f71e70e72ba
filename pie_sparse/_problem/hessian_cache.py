"""The Hessian at one point, for the coordinates that recent working sets have held."""

import numpy as np

from .._arrays import Indices, Matrix, ShortIndices, Vector, enlarged
from .._checks import check_gram
from .._compiler.functions import inner
from .._compiler.structs import Struct, entry
from .._compiler.vectors import span, sum_of, unsigned
from .._designs.pool import ABSENT, WANTED, Pool
from .._engine.jobs import WORK_PER_CALL, Tally
from .._losses.loss import Loss

# This many rows of the matrix are filled in one pass over the pool.
BATCH = 16


class HessianCache(Struct):
    """Keeps each cached coordinate in a slot of `gram`. The intercepts are not eliminated."""

    pool: Pool
    loss: Loss  # It has been evaluated at the point.
    # A factor on the curvature in `gram`. It is 1 if there are intercepts to eliminate.
    scale: float
    tally: Tally
    size: int
    n_filled: int  # The number of slots whose rows of `gram` are filled.
    n_whitened: int  # The number that a `SmoothDatafit` has whitened since.
    slot_of: ShortIndices  # The slot of each place, or ABSENT.
    columns: Indices
    outputs: Indices
    gram: Matrix
    cross: Matrix  # The second derivatives with respect to an intercept and a coordinate.
    totals: Matrix  # Those with respect to two intercepts.

    expanded: Vector
    weighted_column: Vector
    weighted_columns: Matrix  # The loss's Hessian times each column of a batch.
    products: Matrix
    members: Indices
    pool_slots: Indices

    def __init__(
        self, pool: Pool, loss: Loss, tally: Tally, scratch: Matrix, scale: float = 1.0
    ) -> None:
        """`scratch` must be zeros of the shape `(BATCH + 2, pool.n_rows)`. Caches can share it."""
        self.pool = pool
        self.loss = loss
        self.tally = tally
        self.scale = scale
        width = len(loss.gradient)
        self.slot_of = np.full(width * pool.slot_of.size, ABSENT, np.int32)
        self.expanded = scratch[0]
        self.weighted_column = scratch[1]
        self.weighted_columns = scratch[2:]
        self.totals = np.empty((width, width))

    def reserve(self, capacity: int) -> None:
        check_gram(capacity)
        self.columns = enlarged(self.columns, capacity)
        self.outputs = enlarged(self.outputs, capacity)
        self.gram = enlarged(self.gram[: self.n_filled, : self.n_filled], capacity, capacity)
        self.cross = enlarged(self.cross, len(self.totals), capacity)
        self.members, self.pool_slots = np.empty((2, capacity), np.intp)
        self.products = np.empty((capacity + 2, BATCH))

    @inner
    def place(self, slot: int) -> int:
        return self.outputs[slot] * self.pool.slot_of.size + self.columns[slot]

    @entry
    def restart(self) -> None:
        """Forget all the coordinates, because the loss has been evaluated at another point."""
        for slot in range(self.size):
            self.slot_of[self.place(slot)] = ABSENT
        self.size = self.n_filled = self.n_whitened = 0
        ones = self.expanded
        weighted_column = self.weighted_column
        for i in range(ones.size):
            ones[i] = 1.0
        for output in range(len(self.totals)):
            for other in range(len(self.totals)):
                self.loss.multiply(ones, output, other, weighted_column)
                self.totals[output, other] = sum_of(weighted_column, weighted_column.size)

    @inner
    def _evict(self, places: Indices, keeps_pooled: bool) -> None:
        """Keep these places and, if `keeps_pooled`, those whose columns are still in the pool."""
        if keeps_pooled:
            for slot in range(self.n_filled):
                if self.pool.slot_of[self.columns[slot]] >= 0:
                    self.slot_of[self.place(slot)] = WANTED
        for place in places:
            if 0 <= self.slot_of[place] < self.n_filled:
                self.slot_of[place] = WANTED
        size = 0
        for slot in range(self.size):
            place = self.place(slot)
            if self.slot_of[place] != WANTED:
                self.slot_of[place] = ABSENT
                continue
            self.slot_of[place] = size
            self.members[size] = slot
            self.columns[size] = self.columns[slot]
            self.outputs[size] = self.outputs[slot]
            for output in range(len(self.cross)):
                self.cross[output, size] = self.cross[output, slot]
            size += 1
        for a in range(size):
            row = self.gram[self.members[a]]
            for b in range(size):
                self.gram[a, b] = row[unsigned(self.members[b])]
        self.size = self.n_filled = self.n_whitened = size

    @inner
    def _list_members(self, output: int, end: int) -> int:
        """List one output's slots before `end`, and their slots in the pool. Return how many."""
        count = 0
        for slot in range(end):
            self.members[count] = slot
            self.pool_slots[count] = self.pool.slot_of[self.columns[slot]]
            count += self.outputs[slot] == output
        return count

    @entry
    def _fill_rows(self) -> None:
        """Fill the next few rows of `gram`."""
        pool = self.pool
        first = self.n_filled
        end = min(first + BATCH, self.size)
        for output in range(len(self.totals)):
            for slot in range(first, end):
                weighted_column = self.weighted_columns[slot - first]
                pool.expand(pool.slot_of[self.columns[slot]], self.expanded)
                self.loss.multiply(self.expanded, self.outputs[slot], output, weighted_column)
                self.cross[output, slot] = sum_of(weighted_column, weighted_column.size)
            count = self._list_members(output, end)
            pool_slots = self.pool_slots[:count]
            pool.correlate_many(pool_slots, self.weighted_columns, end - first, self.products)
            for k in range(count):
                other = unsigned(self.members[k])
                for slot in span(max(first, self.members[k]), end):
                    product = self.scale * self.products[k, slot - unsigned(first)]
                    self.gram[slot, other] = self.gram[other, slot] = product
        self.n_filled = end
        row_work = 2.0 * self.loss.gradient.size + pool.starts[pool.size] / 4.0
        self.tally.work += (end - first) * row_work

    @entry
    def hold(self, places: Indices) -> bool:
        """Add any of these places that are missing. Return False if it must be called again."""
        n_new = n_stale = 0
        for place in places:
            n_new += self.slot_of[place] == ABSENT
        if n_new:
            for slot in range(self.size):
                n_stale += self.pool.slot_of[self.columns[slot]] < 0
        if n_stale or self.size + n_new > self.columns.size:
            self._evict(places, self.size - n_stale + n_new <= self.columns.size)
        self.tally.hessians += places.size > 0 and self.size == 0
        for place in places:
            if self.slot_of[place] == ABSENT:
                self.slot_of[place] = self.size
                output, column = divmod(place, self.pool.slot_of.size)
                self.outputs[self.size], self.columns[self.size] = output, column
                self.size += 1
        while self.n_filled < self.size:
            if self.tally.work > WORK_PER_CALL:
                return False
            self._fill_rows()
        return True
