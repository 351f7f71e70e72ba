"""The Hessian at one point, of the coordinates that recent working sets have held."""

import numpy as np

from .._arrays import Indices, Matrix, ShortIndices, enlarged
from .._checks import check_gram
from .._compiler.functions import inner
from .._compiler.lanes import aligned_zeros
from .._compiler.structs import Struct, entry
from .._compiler.vectors import span, sum_of, unsigned
from .._designs.pool import ABSENT, WANTED, Pool
from .._engine.tally import WORK_PER_CALL, Tally
from .._losses.loss import Loss


class GramCache(Struct):
    """The intercepts are not eliminated."""

    pool: Pool
    loss: Loss  # Evaluated at that point.
    tally: Tally
    size: int
    n_filled: int  # Of its rows.
    slot_of: ShortIndices  # For each place.
    columns: Indices
    outputs: Indices
    gram: Matrix
    cross: Matrix  # The derivatives by an intercept and a coordinate.
    totals: Matrix  # Those by two intercepts.

    expanded: Matrix
    images: Matrix
    products: Matrix
    members: Indices
    pool_slots: Indices

    def __init__(self, pool: Pool, loss: Loss, tally: Tally) -> None:
        self.pool, self.loss, self.tally = pool, loss, tally
        width = len(loss.gradient)
        self.slot_of = np.full(width * pool.slot_of.size, ABSENT, np.int32)
        self.expanded, self.images = aligned_zeros((2, 4, pool.n_rows))
        self.totals = np.empty((width, width))

    def reserve(self, capacity: int) -> None:
        check_gram(capacity)
        self.columns = enlarged(self.columns, capacity)
        self.outputs = enlarged(self.outputs, capacity)
        self.gram = enlarged(self.gram[: self.n_filled, : self.n_filled], capacity, capacity)
        self.cross = enlarged(self.cross, len(self.totals), capacity)
        self.members, self.pool_slots = np.empty((2, capacity), np.intp)
        self.products = np.empty((capacity + 2, 4))

    @inner
    def place(self, slot: int) -> int:
        return self.outputs[slot] * self.pool.slot_of.size + self.columns[slot]

    @entry
    def restart(self) -> None:
        """Forget all the coordinates, because the loss has been evaluated at another point."""
        for slot in range(self.size):
            self.slot_of[self.place(slot)] = ABSENT
        self.size = self.n_filled = 0
        ones, image = self.expanded[0], self.images[0]
        for i in range(ones.size):
            ones[i] = 1.0
        for output in range(len(self.totals)):
            for other in range(len(self.totals)):
                self.loss.multiply(ones, output, other, image)
                self.totals[output, other] = sum_of(image, image.size)

    @inner
    def _keep_only(self, places: Indices) -> None:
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
    def _fill_four_rows(self) -> None:
        pool, first = self.pool, self.n_filled
        end = min(first + 4, self.size)
        for slot in range(first, end):
            pool.expand(pool.slot_of[self.columns[slot]], self.expanded[slot - first])
        for output in range(len(self.totals)):
            for slot in range(first, end):
                image = self.images[slot - first]
                self.loss.multiply(self.expanded[slot - first], self.outputs[slot], output, image)
                self.cross[output, slot] = sum_of(image, image.size)
            count = 0
            for slot in range(end):
                self.members[count], self.pool_slots[count] = slot, pool.slot_of[self.columns[slot]]
                count += self.outputs[slot] == output
            pool.correlate_four(self.pool_slots[:count], self.images, self.products)
            for k in range(count):
                other = unsigned(self.members[k])
                for slot in span(max(first, self.members[k]), end):
                    product = self.products[k, slot - unsigned(first)]
                    self.gram[slot, other] = self.gram[other, slot] = product
        self.n_filled = end
        self.tally.work += pool.starts[pool.size] * end / pool.size + 8.0 * self.loss.gradient.size

    @entry
    def hold(self, places: Indices) -> bool:
        """Add any of these that are missing. Return False if it must be called again."""
        n_new, is_stale = 0, False
        for place in places:
            n_new += self.slot_of[place] == ABSENT
        for slot in range(self.size if n_new else 0):
            is_stale |= self.pool.slot_of[self.columns[slot]] < 0
        if is_stale or self.size + n_new > self.columns.size:
            self._keep_only(places)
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
            self._fill_four_rows()
        return True
