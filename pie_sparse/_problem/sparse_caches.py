"""Hessian caches for sparse columns and a row-wise loss, which read only the stored values."""

import numpy as np

from .._arrays import Indices, Matrix, RowIndices, UnsignedMatrix, Vector
from .._compiler.functions import inlined, inner
from .._compiler.lanes import DOUBLES, add_product, load, splat, store
from .._compiler.structs import entry
from .._compiler.vectors import clear, span, unsigned
from .._designs.pool import TILE_ROWS, Pool
from .._engine.jobs import WORK_PER_CALL, Tally
from .._losses.loss import Loss
from .hessian_cache import BATCH, HessianCache


class SparseHessianCache(HessianCache):
    """Multiplies each cached column with a table of a batch of columns, by SIMD."""

    table: Matrix  # A batch's stored values times the curvature, side by side. Zero between calls.
    sums: Vector

    def __init__(
        self, pool: Pool, loss: Loss, tally: Tally, scratch: Matrix, scale: float = 1.0
    ) -> None:
        super().__init__(pool, loss, tally, scratch, scale)
        self.table = self.weighted_columns.reshape(-1, BATCH)
        self.sums = np.empty(BATCH)

    @inlined
    def _weighted(self, k: int, output: int, other: int) -> float:
        """A stored value of the pool, times its row's second derivative for these two outputs."""
        loss = self.loss
        row = self.pool.rows[k]
        curvature = loss.curvature[output, row] if output == other else 0.0
        if loss.couples_outputs():
            curvature -= loss.coupling[output, row] * loss.coupling[other, row]
        return curvature * self.pool.data[k]

    @inlined
    def _multiply_table(self, pool_slot: int) -> None:
        """Set `sums` to the products of one column's stored values with the table's columns."""
        pool = self.pool
        for lane in range(0, BATCH, 2 * DOUBLES):
            left = right = splat(0.0, self.sums)
            for k in span(pool.starts[pool_slot], pool.starts[pool_slot + 1]):
                row = self.table[pool.rows[k]]
                value = splat(pool.data[k], self.sums)
                left = add_product(left, value, load(row, lane))
                right = add_product(right, value, load(row, lane + DOUBLES))
            store(self.sums, lane, left)
            store(self.sums, lane + DOUBLES, right)

    @entry
    def _fill_rows(self) -> None:
        pool = self.pool
        first = self.n_filled
        end = min(first + BATCH, self.size)
        for output in range(len(self.totals)):
            self._fill_table(first, end, output)
            for k in range(self._list_members(output, end)):
                other = self.members[k]
                self._multiply_table(self.pool_slots[k])
                for slot in span(max(first, other), end):
                    self.gram[slot, other] = self.sums[slot - unsigned(first)]
        self._fill_table(first, end, -1)
        self._complete_rows(end)
        self.tally.work += (end - first) * pool.starts[pool.size] / 4.0

    @inner
    def _fill_table(self, first: int, end: int, output: int) -> None:
        """Fill the table with a batch's columns for one output, or clear it if `output` is -1."""
        pool = self.pool
        for slot in range(first, end):
            pool_slot = pool.slot_of[self.columns[slot]]
            for k in span(pool.starts[pool_slot], pool.starts[pool_slot + 1]):
                value = self._weighted(k, self.outputs[slot], output) if output >= 0 else 0.0
                self.table[pool.rows[k], slot - first] = value

    @inner
    def _complete_rows(self, end: int) -> None:
        """Centre and mirror the new rows: so far, products of stored values up to the diagonal."""
        pool = self.pool
        totals = self.totals
        for slot in range(self.n_filled, end):
            output = self.outputs[slot]
            pool_slot = pool.slot_of[self.columns[slot]]
            offset = pool.offsets[pool_slot]
            for other_output in range(len(totals)):
                total = -offset * totals[output, other_output]
                for k in span(pool.starts[pool_slot], pool.starts[pool_slot + 1]):
                    total += self._weighted(k, output, other_output)
                self.cross[other_output, slot] = total
            for other in span(0, slot + 1):
                other_output = self.outputs[other]
                other_offset = pool.offsets[pool.slot_of[self.columns[other]]]
                shift = other_offset * self.cross[other_output, slot]
                shift += offset * self.cross[output, other]
                shift += other_offset * offset * totals[output, other_output]
                product = self.scale * (self.gram[slot, other] - shift)
                self.gram[slot, other] = self.gram[other, slot] = product
        self.n_filled = end


class TiledHessianCache(SparseHessianCache):
    """Multiplies only values that share a row. That suits a curve, which has two in each.

    It lists the values by row for one tile of rows at a time. So, unlike the table, its scratch
    space stays in the processor's cache however many rows there are.
    """

    cursors: Indices  # For each slot, its first value in the pool that is past the earlier tiles.
    # For each row of the tile: how many values are listed so far, their slots, and the values.
    counts: RowIndices
    listed_slots: UnsignedMatrix
    listed_values: Matrix

    def reserve(self, capacity: int) -> None:
        super().reserve(capacity)
        n_rows = min(int(self.pool.n_rows), TILE_ROWS)
        self.cursors = np.empty(capacity, np.intp)
        self.counts = np.empty(n_rows, np.uint32)
        self.listed_slots = np.empty((n_rows, capacity), np.uint32)
        self.listed_values = np.empty((n_rows, capacity))

    @entry
    def _fill_rows(self) -> None:
        pool = self.pool
        n_values = pool.starts[pool.size]
        # A column's values times a row's, at four multiplications each for want of SIMD.
        slot_work = 1.0 + 4.0 * len(self.totals) * n_values / pool.size * n_values / pool.n_rows
        first = self.n_filled
        end = min(first + 1 + int(WORK_PER_CALL / slot_work), self.size)
        for slot in range(first, end):
            clear(self.gram[slot], slot + 1)
        for output in range(len(self.totals)):
            for slot in range(end):
                self.pool_slots[slot] = pool.slot_of[self.columns[slot]]
                self.cursors[slot] = pool.starts[self.pool_slots[slot]]
            for top in range(0, pool.n_rows, self.counts.size):
                self._add_tile(end, output, top)
        self._complete_rows(end)
        self.tally.work += (end - first) * slot_work + 4.0 * n_values

    @inner
    def _add_tile(self, end: int, output: int, top: int) -> None:
        """Add the new slots' products with one output's slots, over the tile from row `top`."""
        rows, data = self.pool.rows, self.pool.data
        counts, slots, values = self.counts, self.listed_slots, self.listed_values
        for row in range(counts.size):
            counts[row] = 0
        for slot in range(end):
            slot_output = self.outputs[slot]
            is_new = slot >= self.n_filled
            sums = self.gram[slot]
            k = self.cursors[slot]
            stop = self.pool.starts[self.pool_slots[slot] + 1]
            while k < stop and rows[unsigned(k)] < top + counts.size:
                row = unsigned(rows[unsigned(k)] - top)
                if slot_output == output:
                    slots[row, counts[row]] = slot
                    values[row, counts[row]] = data[unsigned(k)]
                    counts[row] += 1
                if is_new:
                    weighted = self._weighted(unsigned(k), slot_output, output)
                    for m in span(0, counts[row]):
                        sums[slots[row, m]] += weighted * values[row, m]
                k += 1
            self.cursors[slot] = k
