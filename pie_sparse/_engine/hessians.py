"""The Hessian of a quadratic model on the working set, in three forms. None counts the ridge.

A sweep keeps the effect of its moves so far in an *image*: `add_move` adds to it, and
`gradient_change` reads from it.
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
    spread,
    store,
    total,
)
from .._compiler.structs import Struct, entry
from .._compiler.vectors import add_scaled, clear, dot, span, sum_of, unsigned
from .._designs.pool import Pool
from .._losses.loss import Loss
from .steps import Steps


class Hessian(Struct):
    """The intercepts are eliminated. `root` and `cross` are the first rows of the Cholesky factor
    of the whole Hessian, if the intercepts came first."""

    size: int
    capacity: int
    is_matrix: bool  # Whether it can be copied from another, updated and factorised.
    stride: int  # The coordinates for each row of that matrix.
    product_work: float  # The multiplications in one product with a vector.
    diagonal: Vector
    root: Matrix
    cross: Matrix

    def __init__(self, width: int, stride: int = 1, is_matrix: bool = True) -> None:
        self.root, self.stride, self.is_matrix = np.zeros((width, width)), stride, is_matrix

    def reserve(self, capacity: int) -> None:
        self.capacity = capacity
        self.diagonal = np.empty(capacity)
        self.cross = np.zeros((len(self.root), capacity))

    @inlined
    def clear_image(self) -> None:
        return

    @inlined
    def add_move(self, j: int, move: float) -> None:
        return

    @inlined
    def gradient_change(self, j: int) -> float:
        return 0.0

    @entry
    def sweep(self, steps: Steps, coef: Vector, gradient: Vector, new: Vector) -> float:
        """Step each block in turn. Return the largest violation met. `new` is scratch space."""
        self.clear_image()
        first, violation = 0, 0.0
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
        for j in range(self.size):
            gradient[j] += self.gradient_change(j)
        return violation

    @entry
    def multiply(self, vector: Vector, wanted: Vector, out: Vector) -> None:
        """Set `out` to the Hessian times `vector`, at least where `wanted` is not zero."""
        self.clear_image()
        for j in range(self.size):
            if vector[j] != 0.0:
                self.add_move(j, vector[j])
        for j in range(self.size):
            out[j] = self.gradient_change(j) if wanted[j] != 0.0 else 0.0

    @entry
    def fill_upper(self, support: Indices, size: int, out: Matrix) -> None:
        """Copy the upper triangle of a submatrix."""

    @entry
    def copy_from(self, gram: Matrix, slots: Indices, has_intercept: bool) -> None:
        """Take these rows and columns of a matrix. The intercepts must have been eliminated."""

    @entry
    def update(self, gained: Vector, lost: Vector) -> None:
        """Add the outer square of one vector, and subtract that of another."""

    @entry
    def eliminate_intercepts(self) -> None:
        """Turn the second derivatives in `root` and `cross` into rows of the Cholesky factor.

        An idle intercept, such as the last of a softmax, gets a row of zeros.
        """
        root, cross, largest = self.root, self.cross, 0.0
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
    """The whole matrix. Float32 would be faster, but its rounding depends on the order of the
    columns, and is enough to steer a large model to another minimum."""

    matrix: Matrix
    image: Vector
    operands: Matrix

    def reserve(self, capacity: int) -> None:
        check_gram(capacity)
        super().reserve(capacity)
        size = padded(capacity)
        self.matrix = np.empty((0, 0))  # Free the old one first.
        self.matrix, vectors = aligned_zeros((size, size)), aligned_zeros((3, size))
        self.image, self.operands = vectors[0], vectors[1:]

    @inlined
    def clear_image(self) -> None:
        for j in range(padded(self.size)):
            self.image[j] = 0.0

    @inlined
    def add_move(self, j: int, move: float) -> None:
        add_row(self.image, move, self.matrix[j], self.size)

    @inlined
    def gradient_change(self, j: int) -> float:
        return self.image[j]

    @vectorised
    def _set_operand(self, which: int, vector: Vector) -> None:
        for j in range(self.size):
            self.operands[which, j] = vector[j]
        for j in range(self.size, padded(self.size)):
            self.operands[which, j] = 0.0

    @entry
    def multiply(self, vector: Vector, wanted: Vector, out: Vector) -> None:
        # Memory sets the pace. So the rows go four at a time, and an entry to the left of their
        # diagonal lanes serves twice.
        image, operand = self.image, self.operands[0]
        self._set_operand(0, vector)
        self.clear_image()
        for row in range(0, self.size, 4):
            a = self.matrix[row]
            b = self.matrix[row + 1]
            c = self.matrix[row + 2]
            d = self.matrix[row + 3]
            xa, xb = spread(operand[row], image), spread(operand[row + 1], image)
            xc, xd = spread(operand[row + 2], image), spread(operand[row + 3], image)
            ya = yb = yc = yd = spread(0.0, image)
            diagonal = row // DOUBLES * DOUBLES
            for k in range(0, diagonal + 1, DOUBLES):
                ma, mb, mc, md, x = load(a, k), load(b, k), load(c, k), load(d, k), load(operand, k)
                ya, yb = add_product(ya, x, ma), add_product(yb, x, mb)
                yc, yd = add_product(yc, x, mc), add_product(yd, x, md)
                if k < diagonal:
                    sums = add_product(add_product(load(image, k), xa, ma), xb, mb)
                    store(image, k, add_product(add_product(sums, xc, mc), xd, md))
            image[row], image[row + 1] = total(ya), total(yb)
            image[row + 2], image[row + 3] = total(yc), total(yd)
        for j in range(self.size):
            out[j] = image[j]

    @entry
    def fill_upper(self, support: Indices, size: int, out: Matrix) -> None:
        for a in range(size):
            row = self.matrix[support[a]]
            for b in span(a, size):
                out[a, b] = row[unsigned(support[b])]

    @entry
    def copy_from(self, gram: Matrix, slots: Indices, has_intercept: bool) -> None:
        for a in range(self.size):
            row, own = gram[slots[a]], self.matrix[a]
            for b in range(self.size):
                own[b] = row[unsigned(slots[b])]
        for output in range(len(self.root) * has_intercept):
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
    """Of least squares with shared support. Each column has a coordinate for each target in turn,
    and all the targets have the same `matrix`."""

    matrix: Matrix
    image: Matrix  # With a row for each target.
    rows: RowIndices  # Each coordinate's in the matrix.
    targets: RowIndices

    def reserve(self, capacity: int) -> None:
        width, size = self.stride, padded(capacity // self.stride)
        check_gram(size)
        self.capacity, self.diagonal = capacity, np.empty(capacity)
        self.matrix, self.image = aligned_zeros((size, size)), aligned_zeros((width, size))
        self.rows, self.targets = np.divmod(np.arange(capacity, dtype=np.uint32), np.uint32(width))

    @inlined
    def clear_image(self) -> None:
        for target in range(len(self.image)):
            clear(self.image[target], self.image.shape[1])

    @inlined
    def add_move(self, j: int, move: float) -> None:
        n_columns = self.rows[self.size - 1] + 1
        add_row(self.image[self.targets[j]], move, self.matrix[self.rows[j]], n_columns)

    @inlined
    def gradient_change(self, j: int) -> float:
        return self.image[self.targets[j], self.rows[j]]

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
        """`slots` has one for each column."""
        for a in range(self.size // self.stride):
            for b in range(self.size // self.stride):
                self.matrix[a, b] = gram[slots[a], unsigned(slots[b])]
        for j in range(self.size):
            self.diagonal[j] = self.matrix[self.rows[j], self.rows[j]]


def matrix_hessian(width: int, is_quadratic: bool) -> Hessian:
    return SharedHessian(width, width) if is_quadratic and width > 1 else MatrixHessian(width)


class ImplicitHessian(Hessian):
    """The columns themselves, for working sets whose matrix would dwarf them.

    An image has the moves' effect on each output's rows; then its sum over the outputs, by the
    loss's `shares`; then the moves' products with `centre`, which is `cross` for the columns as
    they are stored. It leaves out any coupling between rows, and so bounds Cox's Hessian.
    """

    pool: Pool
    loss: Loss
    slots: Indices  # Each coordinate's column in the pool.
    outputs: Indices
    centre: Matrix
    image: Vector
    members: Indices  # Some coordinates of one output,
    member_slots: Indices  # their columns,
    values: Vector  # and a number for each.

    def __init__(self, pool: Pool, loss: Loss) -> None:
        super().__init__(len(loss.curvature), is_matrix=False)
        self.pool, self.loss = pool, loss
        size = loss.curvature.size + loss.shares.shape[1] + len(self.root)
        self.image = aligned_zeros((size,))

    def reserve(self, capacity: int) -> None:
        super().reserve(capacity)
        self.centre = np.zeros(self.cross.shape)
        self.slots, self.outputs, self.members, self.member_slots = np.empty((4, capacity), np.intp)
        self.values = np.empty(capacity)

    @entry
    def fill(self, columns: Indices, outputs: Indices, is_centred: bool) -> None:
        """Take these members, at the loss's present curvature."""
        pool, loss, width = self.pool, self.loss, len(self.root)
        n_rows = pool.n_rows
        for j in range(self.size):
            slot, output = pool.slot_of[columns[j]], outputs[j]
            self.slots[j], self.outputs[j] = slot, output
            mass = square = 0.0
            for k in range(pool.starts[slot], pool.starts[slot + 1]):
                row = k - pool.starts[slot] if pool.is_dense else np.int64(pool.rows[k])
                own = pool.data[k] * loss.curvature[output, row]
                mass += own
                if loss.shares.size:
                    own -= pool.data[k] * loss.shares[output, row] * loss.shares[output, row]
                square += own * pool.data[k]
            self.diagonal[j] = square
            for other in range(width * is_centred):  # If not, `cross` stays zero.
                self.cross[other, j] = mass if other == output else 0.0
                if loss.shares.size:
                    shared = pool.weighted_dot(slot, loss.shares[output], loss.shares[other])
                    self.cross[other, j] -= shared
        if not is_centred:
            return
        for a in range(width):
            for b in range(width):
                self.root[a, b] = sum_of(loss.curvature[a], n_rows) if a == b else 0.0
                if loss.shares.size:
                    self.root[a, b] -= dot(loss.shares[a], loss.shares[b], n_rows)
        self.eliminate_intercepts()
        for a in range(width):
            for j in range(self.size):
                self.centre[a, j] = self.cross[a, j]
                self.diagonal[j] -= self.cross[a, j] * self.cross[a, j]
                self.cross[a, j] -= self.root[a, self.outputs[j]] * pool.offsets[self.slots[j]]

    @inlined
    def clear_image(self) -> None:
        clear(self.image, self.image.size)

    @inlined
    def add_move(self, j: int, move: float) -> None:
        loss, image, slot, output = self.loss, self.image, self.slots[j], self.outputs[j]
        self.pool.add_stored(slot, move, image[output * loss.weights.size :])
        if loss.shares.size:
            self.pool.add_weighted(slot, move, loss.shares[output], image[loss.curvature.size :])
        for k in range(len(self.root)):
            image[image.size - 1 - k] += move * self.centre[k, j]

    @inlined
    def gradient_change(self, j: int) -> float:
        loss, image, slot, output = self.loss, self.image, self.slots[j], self.outputs[j]
        own = image[output * loss.weights.size :]
        change = self.pool.weighted_dot(slot, loss.curvature[output], own)
        if loss.shares.size:
            change -= self.pool.weighted_dot(
                slot, loss.shares[output], image[loss.curvature.size :]
            )
        for k in range(len(self.root)):
            change -= self.centre[k, j] * image[image.size - 1 - k]
        return change

    @inner
    def _list_members(self, output: int, vector: Vector) -> int:
        """List this output's coordinates where `vector` is not zero. Return their number."""
        count = 0
        for j in range(self.size):
            if self.outputs[j] == output and vector[j] != 0.0:
                self.members[count], self.member_slots[count] = j, self.slots[j]
                self.values[count] = vector[j]
                count += 1
        return count

    @vectorised
    def _apply_curvature(self) -> None:
        """Turn each output's rows in the image into the change of the loss's gradient there."""
        loss, n_rows, shared = self.loss, self.pool.n_rows, self.image[self.loss.curvature.size :]
        clear(shared, loss.shares.shape[1])
        for output in range(len(self.root)):
            own = self.image[output * n_rows :]
            for i in range(loss.shares.shape[1]):
                shared[i] += loss.shares[output, i] * own[i]
        for output in range(len(self.root)):
            own = self.image[output * n_rows :]
            for i in range(n_rows):
                own[i] *= loss.curvature[output, i]
            for i in range(loss.shares.shape[1]):
                own[i] -= loss.shares[output, i] * shared[i]

    @entry
    def multiply(self, vector: Vector, wanted: Vector, out: Vector) -> None:
        # Unlike a sweep, this needs the curvature only once for each row, not for each value.
        pool, n_rows = self.pool, self.pool.n_rows
        for output in range(len(self.root)):
            slots = self.member_slots[: self._list_members(output, vector)]
            pool.predict(slots, self.values, 0.0, self.image[output * n_rows :])
        self._apply_curvature()
        clear(out, self.size)
        for output in range(len(self.root)):
            count = self._list_members(output, wanted)
            pool.correlate(self.member_slots[:count], self.image[output * n_rows :], self.values)
            for k in range(count):
                out[self.members[k]] = self.values[k]
        for cross in self.cross:
            add_scaled(out, -dot(cross, vector, self.size), cross, self.size)
