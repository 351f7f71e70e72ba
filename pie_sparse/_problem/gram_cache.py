"""The Hessian at one point, of the coordinates that recent working sets have held."""

import numpy as np

from .._arrays import Indices, Matrix, ShortIndices, Vector, enlarged
from .._checks import check_gram
from .._compiler.functions import inlined, inner
from .._compiler.lanes import DOUBLES, add_product, load, spread, store
from .._compiler.structs import Struct, entry
from .._compiler.vectors import span, sum_of, unsigned
from .._designs.pool import ABSENT, WANTED, Pool
from .._engine.jobs import WORK_PER_CALL, Tally
from .._losses.loss import Loss

# So many rows of the matrix are filled in one pass over the pool.
BATCH = 16


class GramCache(Struct):
    """The intercepts are not eliminated."""

    pool: Pool
    loss: Loss  # Evaluated at that point.
    scale: float  # On its curvature, in `gram`. It is 1 if there are intercepts to eliminate.
    tally: Tally
    size: int
    n_filled: int  # Of its rows.
    slot_of: ShortIndices  # For each place.
    columns: Indices
    outputs: Indices
    gram: Matrix
    cross: Matrix  # The derivatives by an intercept and a coordinate.
    totals: Matrix  # Those by two intercepts.

    expanded: Vector
    image: Vector
    images: Matrix  # The Hessian times each column of a batch.
    products: Matrix
    members: Indices
    pool_slots: Indices

    def __init__(
        self, pool: Pool, loss: Loss, tally: Tally, scratch: Matrix, scale: float = 1.0
    ) -> None:
        """`scratch` is zeros of the shape `(BATCH + 2, pool.n_rows)`. Caches can share it."""
        self.pool, self.loss, self.tally, self.scale = pool, loss, tally, scale
        width = len(loss.gradient)
        self.slot_of = np.full(width * pool.slot_of.size, ABSENT, np.int32)
        self.expanded, self.image, self.images = scratch[0], scratch[1], scratch[2:]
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
        self.size = self.n_filled = 0
        ones, image = self.expanded, self.image
        for i in range(ones.size):
            ones[i] = 1.0
        for output in range(len(self.totals)):
            for other in range(len(self.totals)):
                self.loss.multiply(ones, output, other, image)
                self.totals[output, other] = sum_of(image, image.size)

    @inner
    def _evict(self, places: Indices, keeps_pooled: bool) -> None:
        """Keep these places, and perhaps the others whose columns are still in the pool."""
        for slot in range(self.n_filled * keeps_pooled):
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
            self.slot_of[place], self.members[size] = size, slot
            self.columns[size], self.outputs[size] = self.columns[slot], self.outputs[slot]
            for output in range(len(self.cross)):
                self.cross[output, size] = self.cross[output, slot]
            size += 1
        for a in range(size):
            row = self.gram[self.members[a]]
            for b in range(size):
                self.gram[a, b] = row[unsigned(self.members[b])]
        self.size = self.n_filled = size

    @inner
    def _list_members(self, output: int, end: int) -> int:
        """List one output's slots before `end`, here and in the pool. Return their number."""
        count = 0
        for slot in range(end):
            self.members[count] = slot
            self.pool_slots[count] = self.pool.slot_of[self.columns[slot]]
            count += self.outputs[slot] == output
        return count

    @entry
    def _fill_rows(self, first: int, end: int) -> None:
        pool = self.pool
        for output in range(len(self.totals)):
            for slot in range(first, end):
                image = self.images[slot - first]
                pool.expand(pool.slot_of[self.columns[slot]], self.expanded)
                self.loss.multiply(self.expanded, self.outputs[slot], output, image)
                self.cross[output, slot] = sum_of(image, image.size)
            count = self._list_members(output, end)
            pool.correlate_many(self.pool_slots[:count], self.images, end - first, self.products)
            for k in range(count):
                other = unsigned(self.members[k])
                for slot in span(max(first, self.members[k]), end):
                    product = self.scale * self.products[k, slot - unsigned(first)]
                    self.gram[slot, other] = self.gram[other, slot] = product
        self.tally.work += 2.0 * (end - first) * self.loss.gradient.size

    @entry
    def hold(self, places: Indices) -> bool:
        """Add any of these that are missing. Return False if it must be called again."""
        n_new = n_stale = 0
        for place in places:
            n_new += self.slot_of[place] == ABSENT
        for slot in range(self.size if n_new else 0):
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
            first, end = self.n_filled, min(self.n_filled + BATCH, self.size)
            self._fill_rows(first, end)
            self.n_filled = end
            self.tally.work += (end - first) * self.pool.starts[self.pool.size] / 4.0
        return True


class SparseGramCache(GramCache):
    """Of sparse columns, under a loss that couples no rows. It reads only the stored values."""

    table: Matrix  # A batch's stored values times the curvature, side by side. Zero between calls.
    sums: Vector

    def __init__(
        self, pool: Pool, loss: Loss, tally: Tally, scratch: Matrix, scale: float = 1.0
    ) -> None:
        super().__init__(pool, loss, tally, scratch, scale)
        self.table, self.sums = self.images.reshape(-1, BATCH), np.empty(BATCH)

    @inlined
    def _weighted(self, k: int, output: int, other: int) -> float:
        """A stored value of the pool, times its row's second derivative by these outputs."""
        loss, row = self.loss, self.pool.rows[k]
        curvature = loss.curvature[output, row] if output == other else 0.0
        if loss.shares.size:
            curvature -= loss.shares[output, row] * loss.shares[other, row]
        return curvature * self.pool.data[k]

    @inlined
    def _multiply_table(self, pool_slot: int) -> None:
        pool = self.pool
        for lane in range(0, BATCH, 2 * DOUBLES):
            left = right = spread(0.0, self.sums)
            for k in span(pool.starts[pool_slot], pool.starts[pool_slot + 1]):
                row, value = self.table[pool.rows[k]], spread(pool.data[k], self.sums)
                left = add_product(left, value, load(row, lane))
                right = add_product(right, value, load(row, lane + DOUBLES))
            store(self.sums, lane, left)
            store(self.sums, lane + DOUBLES, right)

    @entry
    def _fill_rows(self, first: int, end: int) -> None:
        pool, totals = self.pool, self.totals
        for slot in range(first, end):
            own = pool.slot_of[self.columns[slot]]
            for output in range(len(totals)):
                mass = -pool.offsets[own] * totals[self.outputs[slot], output]
                for k in span(pool.starts[own], pool.starts[own + 1]):
                    mass += self._weighted(k, self.outputs[slot], output)
                self.cross[output, slot] = mass
        for output in range(len(totals)):
            self._fill_table(first, end, output)
            for k in range(self._list_members(output, end)):
                other, offset = self.members[k], pool.offsets[self.pool_slots[k]]
                self._multiply_table(self.pool_slots[k])
                for slot in span(max(first, other), end):
                    own = self.outputs[slot]
                    own_offset = pool.offsets[pool.slot_of[self.columns[slot]]]
                    shift = offset * self.cross[output, slot] + own_offset * self.cross[own, other]
                    shift += offset * own_offset * totals[own, output]
                    product = self.scale * (self.sums[slot - unsigned(first)] - shift)
                    self.gram[slot, other] = self.gram[other, slot] = product
        self._fill_table(first, end, -1)

    @inner
    def _fill_table(self, first: int, end: int, output: int) -> None:
        """A negative `output` clears it."""
        pool = self.pool
        for slot in range(first, end):
            own = pool.slot_of[self.columns[slot]]
            for k in span(pool.starts[own], pool.starts[own + 1]):
                value = self._weighted(k, self.outputs[slot], output) if output >= 0 else 0.0
                self.table[pool.rows[k], slot - first] = value
