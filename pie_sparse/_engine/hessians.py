"""The Hessian of a quadratic model on the working set, in three forms. None includes the ridge.

A sweep of coordinate descent gathers the effect of its moves so far in an `accumulator`: `add_move`
adds to it, and `gradient_change` reads from it.
"""

import math

import numpy as np

from .._arrays import Indices, Matrix, RowIndices, Vector
from .._checks import check_gram
from .._compiler.functions import inlined, inner, vectorised
from .._compiler.lanes import (
    DOUBLES,
    add_product,
    add_row,
    aligned_zeros,
    load,
    padded,
    splat,
    store,
    sum_lanes,
)
from .._compiler.structs import Struct, entry
from .._compiler.vectors import add_scaled, clear, dot, span, sum_of, unsigned
from .._designs.pool import Pool
from .._losses.loss import Loss
from .steps import Steps
from .working_set import WorkingSet


class Hessian(Struct):
    """The interface of a Hessian from which the intercepts have been eliminated.

    If the intercepts came first in the whole Hessian, the first rows of its Cholesky factor would
    be `root` for the intercepts and `cross` for the coordinates.
    """

    size: int
    capacity: int
    is_matrix: bool  # Whether it can be copied from another, updated and factorised.
    stride: int  # The number of coordinates for each row of that matrix.
    product_work: float  # The multiplications in one product with a vector.
    diagonal: Vector
    root: Matrix
    cross: Matrix

    def __init__(self, width: int, stride: int = 1, is_matrix: bool = True) -> None:
        self.root = np.zeros((width, width))
        self.stride = stride
        self.is_matrix = is_matrix

    def reserve(self, capacity: int) -> None:
        self.capacity = capacity
        self.diagonal = np.empty(capacity)
        self.cross = np.zeros((len(self.root), capacity))

    @inlined
    def clear_moves(self) -> None:
        return

    @inlined
    def add_move(self, j: int, move: float) -> None:
        return

    @inlined
    def gradient_change(self, j: int) -> float:
        return 0.0

    @inlined
    def end_sweep(self, gradient: Vector) -> None:
        """Add the effect of all the moves to the gradient."""
        for j in range(self.size):
            gradient[j] += self.gradient_change(j)

    @entry
    def sweep(self, steps: Steps, coef: Vector, gradient: Vector, new: Vector) -> float:
        """Step each block in turn. Return the largest violation. `new` is scratch space."""
        self.clear_moves()
        first = 0
        violation = 0.0
        while first < self.size:
            term = steps.terms[first]
            end = first + term["size"]
            for j in range(first, end):
                new[j] = coef[j] - term["length"] * (gradient[j] + self.gradient_change(j))
            violation = max(violation, steps.step_block(steps.kind, first, coef, new))
            for j in range(first, end):
                if new[j] != coef[j]:
                    self.add_move(j, new[j] - coef[j])
                    gradient[j] += steps.terms[j]["ridge"] * (new[j] - coef[j])
                    coef[j] = new[j]
            first = end
        self.end_sweep(gradient)
        return violation

    @entry
    def multiply(self, vector: Vector, wanted: Vector, out: Vector) -> None:
        """Set `out` to the Hessian times `vector`, at least where `wanted` is not zero."""
        self.clear_moves()
        for j in range(self.size):
            if vector[j] != 0.0:
                self.add_move(j, vector[j])
        for j in range(self.size):
            out[j] = self.gradient_change(j) if wanted[j] != 0.0 else 0.0

    @entry
    def fill(self, working_set: WorkingSet, is_centred: bool) -> None:
        """If it is no matrix, set up for these coordinates at the loss's current curvature."""

    @entry
    def fill_upper(self, support: Indices, size: int, out: Matrix) -> None:
        """Copy to `out` the upper triangle of the submatrix on `support[:size]`."""

    @entry
    def copy_from(self, gram: Matrix, slots: Indices, has_intercept: bool) -> None:
        """Copy the rows and columns `slots` of `gram`, and eliminate any intercepts from them.

        If `has_intercept`, `eliminate_intercepts` must have been called first.
        """

    @entry
    def update(self, gained: Vector, lost: Vector) -> None:
        """Add the outer product of `gained` with itself, and subtract that of `lost`."""

    @entry
    def eliminate_intercepts(self) -> None:
        """Turn the second derivatives in `root` and `cross` into rows of the Cholesky factor.

        A redundant intercept, such as the last of a softmax, gets a row of zeros.
        """
        root = self.root
        cross = self.cross
        largest = 0.0
        for a in range(len(root)):
            largest = max(largest, root[a, a])
        for a in range(len(root)):
            scale = 1.0 / math.sqrt(root[a, a]) if root[a, a] > 1e-12 * largest else 0.0
            for b in range(len(root)):
                root[a, b] *= scale if b >= a else 0.0
            for j in range(self.size):
                cross[a, j] *= scale
            for b in range(a + 1, len(root)):
                add_scaled(root[b], -root[a, b], root[a], len(root))
                add_scaled(cross[b], -root[a, b], cross[a], self.size)


class MatrixHessian(Hessian):
    """Stores the whole matrix.

    Float32 would be faster, but its rounding depends on the order of the columns, and is enough to
    steer a large model to another minimum.
    """

    matrix: Matrix
    accumulator: Vector
    operands: Matrix  # Padded copies of the vectors that SIMD loops read.

    def reserve(self, capacity: int) -> None:
        check_gram(capacity)
        super().reserve(capacity)
        size = padded(capacity)
        self.matrix = np.empty((0, 0))  # Free the old one first.
        self.matrix = aligned_zeros((size, size))
        vectors = aligned_zeros((3, size))
        self.accumulator = vectors[0]
        self.operands = vectors[1:]

    @inlined
    def clear_moves(self) -> None:
        for j in range(padded(self.size)):
            self.accumulator[j] = 0.0

    @inlined
    def add_move(self, j: int, move: float) -> None:
        add_row(self.accumulator, move, self.matrix[j], self.size)

    @inlined
    def gradient_change(self, j: int) -> float:
        return self.accumulator[j]

    @vectorised
    def _set_operand(self, which: int, vector: Vector) -> None:
        for j in range(self.size):
            self.operands[which, j] = vector[j]
        for j in range(self.size, padded(self.size)):
            self.operands[which, j] = 0.0

    @entry
    def multiply(self, vector: Vector, wanted: Vector, out: Vector) -> None:
        # Memory bandwidth is the limit. So take four rows at a time, and use symmetry to let each
        # entry left of the diagonal serve twice.
        accumulator = self.accumulator
        operand = self.operands[0]
        self._set_operand(0, vector)
        self.clear_moves()
        for row in range(0, self.size, 4):
            a = self.matrix[row]
            b = self.matrix[row + 1]
            c = self.matrix[row + 2]
            d = self.matrix[row + 3]
            xa = splat(operand[row], accumulator)
            xb = splat(operand[row + 1], accumulator)
            xc = splat(operand[row + 2], accumulator)
            xd = splat(operand[row + 3], accumulator)
            ya = yb = yc = yd = splat(0.0, accumulator)
            diagonal = row // DOUBLES * DOUBLES
            for k in range(0, diagonal + 1, DOUBLES):
                ma = load(a, k)
                mb = load(b, k)
                mc = load(c, k)
                md = load(d, k)
                x = load(operand, k)
                ya = add_product(ya, x, ma)
                yb = add_product(yb, x, mb)
                yc = add_product(yc, x, mc)
                yd = add_product(yd, x, md)
                if k < diagonal:
                    sums = add_product(add_product(load(accumulator, k), xa, ma), xb, mb)
                    store(accumulator, k, add_product(add_product(sums, xc, mc), xd, md))
            accumulator[row] = sum_lanes(ya)
            accumulator[row + 1] = sum_lanes(yb)
            accumulator[row + 2] = sum_lanes(yc)
            accumulator[row + 3] = sum_lanes(yd)
        for j in range(self.size):
            out[j] = accumulator[j]

    @entry
    def fill_upper(self, support: Indices, size: int, out: Matrix) -> None:
        for a in range(size):
            row = self.matrix[support[a]]
            for b in span(a, size):
                out[a, b] = row[unsigned(support[b])]

    @entry
    def copy_from(self, gram: Matrix, slots: Indices, has_intercept: bool) -> None:
        for a in range(self.size):
            row = gram[slots[a]]
            target = self.matrix[a]
            for b in range(self.size):
                target[b] = row[unsigned(slots[b])]
        if has_intercept:
            for output in range(len(self.root)):
                self._set_operand(0, self.cross[output])
                for a in range(self.size):
                    add_row(self.matrix[a], -self.cross[output, a], self.operands[0], self.size)
        for a in range(self.size):
            self.diagonal[a] = self.matrix[a, a]

    @entry
    def update(self, gained: Vector, lost: Vector) -> None:
        self._set_operand(0, gained)
        self._set_operand(1, lost)
        for a in range(self.size):
            add_row(self.matrix[a], gained[a], self.operands[0], self.size)
            add_row(self.matrix[a], -lost[a], self.operands[1], self.size)
            self.diagonal[a] = self.matrix[a, a]


class SharedHessian(Hessian):
    """The Hessian of least squares with shared support: one `matrix` that serves every target.

    The coordinates run through the targets for each column in turn.
    """

    matrix: Matrix
    accumulator: Matrix  # Has a row for each target.
    rows: RowIndices  # Each coordinate's row of the matrix.
    targets: RowIndices

    def reserve(self, capacity: int) -> None:
        width = self.stride
        size = padded(capacity // self.stride)
        check_gram(size)
        self.capacity = capacity
        self.diagonal = np.empty(capacity)
        self.matrix = aligned_zeros((size, size))
        self.accumulator = aligned_zeros((width, size))
        self.rows, self.targets = np.divmod(np.arange(capacity, dtype=np.uint32), np.uint32(width))

    @inlined
    def clear_moves(self) -> None:
        for target in range(len(self.accumulator)):
            clear(self.accumulator[target], self.accumulator.shape[1])

    @inlined
    def add_move(self, j: int, move: float) -> None:
        n_columns = self.rows[self.size - 1] + 1
        add_row(self.accumulator[self.targets[j]], move, self.matrix[self.rows[j]], n_columns)

    @inlined
    def gradient_change(self, j: int) -> float:
        return self.accumulator[self.targets[j], self.rows[j]]

    @entry
    def fill_upper(self, support: Indices, size: int, out: Matrix) -> None:
        for a in range(size):
            i = support[a]
            for b in range(a, size):
                j = support[b]
                is_coupled = self.targets[i] == self.targets[j]
                out[a, b] = self.matrix[self.rows[i], self.rows[j]] if is_coupled else 0.0

    @entry
    def copy_from(self, gram: Matrix, slots: Indices, has_intercept: bool) -> None:
        """Copy the rows and columns `slots` of `gram`. There is one slot for each column."""
        for a in range(self.size // self.stride):
            for b in range(self.size // self.stride):
                self.matrix[a, b] = gram[slots[a], unsigned(slots[b])]
        for j in range(self.size):
            self.diagonal[j] = self.matrix[self.rows[j], self.rows[j]]


def matrix_hessian(width: int, is_quadratic: bool) -> Hessian:
    return SharedHessian(width, width) if is_quadratic and width > 1 else MatrixHessian(width)


class ImplicitHessian(Hessian):
    """Multiplies by the columns themselves, for working sets whose matrix would dwarf them.

    The accumulator holds the moves' effect on each output's rows; then the sum of those effects
    over the outputs, weighted by the loss's `coupling`; then the moves' products with `centre`,
    which is `cross` for the columns as they are stored. A sweep's steps leave out any coupling
    between rows, and so use an upper bound on Cox's Hessian. The gradient that it ends on is exact.
    """

    pool: Pool
    loss: Loss
    slots: Indices  # Each coordinate's column in the pool.
    outputs: Indices
    centre: Matrix
    accumulator: Vector
    shift: float  # The moves' product with the columns' offsets.
    couples_rows: bool
    row_changes: Vector  # Scratch space, if so.
    # Scratch space for some coordinates of one output, their slots, and a number for each.
    members: Indices
    member_slots: Indices
    values: Vector

    def __init__(self, pool: Pool, loss: Loss) -> None:
        super().__init__(len(loss.curvature), is_matrix=False)
        self.pool, self.loss = pool, loss
        size = loss.curvature.size + loss.coupling.shape[1] + len(self.root)
        self.accumulator = aligned_zeros((size,))
        self.couples_rows = not loss.is_row_wise
        self.row_changes = aligned_zeros((pool.n_rows * self.couples_rows,))

    def reserve(self, capacity: int) -> None:
        super().reserve(capacity)
        self.centre = np.zeros(self.cross.shape)
        self.slots, self.outputs, self.members, self.member_slots = np.empty((4, capacity), np.intp)
        self.values = np.empty(capacity)

    @entry
    def fill(self, working_set: WorkingSet, is_centred: bool) -> None:
        pool = self.pool
        loss = self.loss
        width = len(self.root)
        n_rows = pool.n_rows
        for j in range(self.size):
            slot = pool.slot_of[working_set.columns[j]]
            output = working_set.outputs[j]
            self.slots[j], self.outputs[j] = slot, output
            total = square = 0.0
            for k in range(pool.starts[slot], pool.starts[slot + 1]):
                row = k - pool.starts[slot] if pool.is_dense else np.int64(pool.rows[k])
                weighted = pool.data[k] * loss.curvature[output, row]
                total += weighted
                if loss.coupling.size:  # A call here would change how the sums are vectorised.
                    coupled = pool.data[k] * loss.coupling[output, row]
                    weighted -= coupled * loss.coupling[output, row]
                square += weighted * pool.data[k]
            self.diagonal[j] = square
            if not is_centred:  # `cross` stays zero.
                continue
            for other in range(width):
                self.cross[other, j] = total if other == output else 0.0
                if loss.couples_outputs():
                    coupled = pool.weighted_dot(slot, loss.coupling[output], loss.coupling[other])
                    self.cross[other, j] -= coupled
        if not is_centred:
            return
        for a in range(width):
            for b in range(width):
                self.root[a, b] = sum_of(loss.curvature[a], n_rows) if a == b else 0.0
                if loss.couples_outputs():
                    self.root[a, b] -= dot(loss.coupling[a], loss.coupling[b], n_rows)
        self.eliminate_intercepts()
        for a in range(width):
            for j in range(self.size):
                self.centre[a, j] = self.cross[a, j]
                self.diagonal[j] -= self.cross[a, j] * self.cross[a, j]
                self.cross[a, j] -= self.root[a, self.outputs[j]] * pool.offsets[self.slots[j]]

    @inlined
    def clear_moves(self) -> None:
        clear(self.accumulator, self.accumulator.size)
        self.shift = 0.0

    @inlined
    def add_move(self, j: int, move: float) -> None:
        loss = self.loss
        accumulator = self.accumulator
        slot, output = self.slots[j], self.outputs[j]
        self.pool.add_stored(slot, move, accumulator[output * loss.weights.size :])
        self.shift += move * self.pool.offsets[slot]
        if loss.couples_outputs():
            coupled = accumulator[loss.curvature.size :]
            self.pool.add_weighted(slot, move, loss.coupling[output], coupled)
        for k in range(len(self.root)):
            accumulator[accumulator.size - 1 - k] += move * self.centre[k, j]

    @inlined
    def gradient_change(self, j: int) -> float:
        loss = self.loss
        accumulator = self.accumulator
        slot, output = self.slots[j], self.outputs[j]
        rows = accumulator[output * loss.weights.size :]
        change = self.pool.weighted_dot(slot, loss.curvature[output], rows)
        if loss.couples_outputs():
            coupled = accumulator[loss.curvature.size :]
            change -= self.pool.weighted_dot(slot, loss.coupling[output], coupled)
        for k in range(len(self.root)):
            change -= self.centre[k, j] * accumulator[accumulator.size - 1 - k]
        return change

    @inner
    def _correlate_coupled(self, out: Vector) -> None:
        """Set `out` to the gradient's change for the accumulated one, if the rows are coupled."""
        self.loss.multiply(self.accumulator[: self.pool.n_rows], 0, 0, self.row_changes)
        self.pool.correlate(self.slots[: self.size], self.row_changes, out)

    @inlined
    def end_sweep(self, gradient: Vector) -> None:
        if self.couples_rows:
            for i in range(self.pool.n_rows):
                self.accumulator[i] -= self.shift
            self._correlate_coupled(self.values)
        for j in range(self.size):
            gradient[j] += self.values[j] if self.couples_rows else self.gradient_change(j)

    @inner
    def _list_members(self, output: int, vector: Vector) -> int:
        """List this output's coordinates where `vector` is not zero. Return their number."""
        count = 0
        for j in range(self.size):
            if self.outputs[j] == output and vector[j] != 0.0:
                self.members[count] = j
                self.member_slots[count] = self.slots[j]
                self.values[count] = vector[j]
                count += 1
        return count

    @vectorised
    def _apply_curvature(self) -> None:
        """Turn the accumulated change of each predictor into the change of the loss's gradient."""
        loss = self.loss
        n_rows = self.pool.n_rows
        coupled = self.accumulator[loss.curvature.size :]
        clear(coupled, loss.coupling.shape[1])
        for output in range(len(self.root)):
            rows = self.accumulator[output * n_rows :]
            for i in range(loss.coupling.shape[1]):
                coupled[i] += loss.coupling[output, i] * rows[i]
        for output in range(len(self.root)):
            rows = self.accumulator[output * n_rows :]
            for i in range(n_rows):
                rows[i] *= loss.curvature[output, i]
            for i in range(loss.coupling.shape[1]):
                rows[i] -= loss.coupling[output, i] * coupled[i]

    @entry
    def multiply(self, vector: Vector, wanted: Vector, out: Vector) -> None:
        # Unlike a sweep, this needs the curvature only once for each row, not for each value.
        pool = self.pool
        n_rows = pool.n_rows
        for output in range(len(self.root)):
            slots = self.member_slots[: self._list_members(output, vector)]
            pool.predict(slots, self.values, 0.0, self.accumulator[output * n_rows :])
        if self.couples_rows:
            self._correlate_coupled(out)
            return
        self._apply_curvature()
        clear(out, self.size)
        for output in range(len(self.root)):
            count = self._list_members(output, wanted)
            rows = self.accumulator[output * n_rows :]
            pool.correlate(self.member_slots[:count], rows, self.values)
            for k in range(count):
                out[self.members[k]] = self.values[k]
        for cross in self.cross:
            add_scaled(out, -dot(cross, vector, self.size), cross, self.size)
