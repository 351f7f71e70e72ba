"""The Hessian of a quadratic model on the working set, in three forms. None counts the ridge.

A sweep keeps the effect of its moves so far in an *image*: `push` adds a move to it, and `pull`
reads from it how one derivative has changed.
"""

import math

import numpy as np

from .._arrays import Indices, Matrix, Vector
from .._checks import check_gram
from .._compiler.functions import inlined
from .._compiler.structs import Struct, entry
from .._compiler.vectors import add_scaled, clear, dot, span, sum_of
from .._designs.pool import Pool
from .._losses.loss import Loss
from .steps import Steps


class Hessian(Struct):
    """The intercepts are eliminated. `root` and `cross` are the first rows of the Cholesky factor
    of the whole Hessian, if the intercepts came first."""

    size: int
    capacity: int
    has_entries: bool  # Whether `fill_upper` works.
    product_work: float  # The multiplications in one product with a vector.
    diagonal: Vector
    root: Matrix
    cross: Matrix
    matrix: Matrix  # Empty in the forms that have none.
    image: Vector
    image_size: int

    def __init__(self, width: int) -> None:
        self.root = np.zeros((width, width))

    def reserve(self, capacity: int) -> None:
        self.capacity = capacity
        self.diagonal, self.image = np.empty(capacity), np.empty(capacity)
        self.cross = np.zeros((len(self.root), capacity))

    @inlined
    def push(self, j: int, move: float) -> None:
        return

    @inlined
    def pull(self, j: int) -> float:
        return 0.0

    @entry
    def sweep(self, steps: Steps, coef: Vector, gradient: Vector, new: Vector) -> float:
        """Step each block in turn. Return the largest violation met. `new` is scratch space."""
        clear(self.image, self.image_size)
        first, violation = 0, 0.0
        while first < self.size:
            term = steps.terms[first]
            end = first + term["size"]
            for j in range(first, end):
                new[j] = coef[j] - term["length"] * (gradient[j] + self.pull(j))
            violation = max(violation, steps.step_block(steps.kind, first, coef, new))
            for j in range(first, end):
                if new[j] != coef[j]:
                    self.push(j, new[j] - coef[j])
                    gradient[j] += steps.terms[j]["ridge"] * (new[j] - coef[j])
                    coef[j] = new[j]
            first = end
        for j in range(self.size):
            gradient[j] += self.pull(j)
        return violation

    @entry
    def multiply(self, vector: Vector, wanted: Vector, out: Vector) -> None:
        """Set `out` to the Hessian times `vector`, at least where `wanted` is not zero."""
        clear(self.image, self.image_size)
        for j in range(self.size):
            if vector[j] != 0.0:
                self.push(j, vector[j])
        for j in range(self.size):
            out[j] = self.pull(j) if wanted[j] != 0.0 else 0.0

    @entry
    def fill_upper(self, support: Indices, size: int, out: Matrix) -> None:
        """Copy the upper triangle of a submatrix."""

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
            for j in range(self.size if self.matrix.size else 0):
                add_scaled(self.matrix[j], -cross[a, j], cross[a], self.size)


class MatrixHessian(Hessian):
    """The whole matrix."""

    def reserve(self, capacity: int) -> None:
        check_gram(capacity)
        super().reserve(capacity)
        self.matrix = Hessian.matrix  # Free the old one first.
        self.matrix, self.has_entries = np.empty((capacity, capacity)), True

    @inlined
    def push(self, j: int, move: float) -> None:
        add_scaled(self.image, move, self.matrix[j], self.size)

    @inlined
    def pull(self, j: int) -> float:
        return self.image[j]

    @entry
    def multiply(self, vector: Vector, wanted: Vector, out: Vector) -> None:
        # Memory sets the pace. So the rows that count go four at a time, last first, and an entry
        # below the diagonal serves twice.
        matrix = self.matrix
        clear(out, self.size)
        a = b = c = d = -1
        for row in range(self.size - 1, -5, -1):
            if row >= 0 and vector[row] == 0.0 and wanted[row] == 0.0:
                continue
            a, b, c, d = row, a, b, c
            if d < 0:
                continue
            for i in (a, b, c, d):
                for j in (a, b, c, d):
                    if i >= 0 and j >= 0:
                        out[i] += matrix[i, j] * vector[j]
            if a > 0:
                xa, xb, xc, xd = vector[a], vector[b], vector[c], vector[d]
                ya = yb = yc = yd = 0.0
                for k in range(a):
                    ma, mb, mc, md = matrix[a, k], matrix[b, k], matrix[c, k], matrix[d, k]
                    x = vector[k]
                    out[k] += xa * ma + xb * mb + xc * mc + xd * md
                    ya, yb, yc, yd = ya + x * ma, yb + x * mb, yc + x * mc, yd + x * md
                out[a], out[b], out[c], out[d] = out[a] + ya, out[b] + yb, out[c] + yc, out[d] + yd
            a = b = c = -1

    @entry
    def fill_upper(self, support: Indices, size: int, out: Matrix) -> None:
        for a in range(size):
            row = self.matrix[support[a]]
            for b in span(a, size):
                out[a, b] = row[np.uint64(support[b])]


class SharedHessian(Hessian):
    """Of least squares with shared support. Each column has a coordinate for each target in turn,
    and all the targets have the same `matrix`. An image has a stretch for each target."""

    def reserve(self, capacity: int) -> None:
        n_columns = capacity // len(self.root)
        check_gram(n_columns)
        self.capacity, self.has_entries = capacity, True
        self.diagonal, self.image = np.empty(capacity), np.empty(capacity)
        self.matrix = np.empty((n_columns, n_columns))

    @inlined
    def push(self, j: int, move: float) -> None:
        width = len(self.root)
        n_columns = self.size // width
        add_scaled(self.image[j % width * n_columns :], move, self.matrix[j // width], n_columns)

    @inlined
    def pull(self, j: int) -> float:
        width = len(self.root)
        return self.image[j % width * (self.size // width) + j // width]

    @entry
    def fill_upper(self, support: Indices, size: int, out: Matrix) -> None:
        width = len(self.root)
        for a in range(size):
            for b in range(a, size):
                i, j = support[a], support[b]
                out[a, b] = self.matrix[i // width, j // width] if i % width == j % width else 0.0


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

    def __init__(self, pool: Pool, loss: Loss) -> None:
        super().__init__(len(loss.curvature))
        self.pool, self.loss = pool, loss
        self.image_size = loss.curvature.size + loss.shares.shape[1] + len(self.root)

    def reserve(self, capacity: int) -> None:
        super().reserve(capacity)
        self.image, self.centre = np.empty(self.image_size), np.zeros(self.cross.shape)
        self.slots, self.outputs = np.empty((2, capacity), np.intp)

    @entry
    def fill(self, columns: Indices, outputs: Indices, is_centred: bool) -> None:
        """Take these members, at the loss's present curvature."""
        pool, loss, width = self.pool, self.loss, len(self.root)
        n_rows = pool.n_rows
        for j in range(self.size):
            slot, output = pool.slot_of[columns[j]], outputs[j]
            self.slots[j], self.outputs[j], self.diagonal[j] = slot, output, 0.0
            for other in range(width):
                self.cross[other, j] = 0.0
            for k in range(pool.starts[slot], pool.starts[slot + 1]):
                row = k - pool.starts[slot] if pool.is_dense else np.int64(pool.rows[k])
                own = pool.data[k] * loss.curvature[output, row]
                self.cross[output, j] += own
                if loss.shares.size:
                    shared = pool.data[k] * loss.shares[output, row]
                    own -= shared * loss.shares[output, row]
                    for other in range(width):
                        self.cross[other, j] -= shared * loss.shares[other, row]
                self.diagonal[j] += own * pool.data[k]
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
    def push(self, j: int, move: float) -> None:
        loss, image, slot, output = self.loss, self.image, self.slots[j], self.outputs[j]
        self.pool.add_stored(slot, move, image[output * loss.weights.size :])
        if loss.shares.size:
            self.pool.add_weighted(slot, move, loss.shares[output], image[loss.curvature.size :])
        for k in range(len(self.root)):
            image[image.size - 1 - k] += move * self.centre[k, j]

    @inlined
    def pull(self, j: int) -> float:
        loss, image, slot, output = self.loss, self.image, self.slots[j], self.outputs[j]
        own = image[output * loss.weights.size :]
        total = self.pool.weighted_dot(slot, loss.curvature[output], own)
        if loss.shares.size:
            total -= self.pool.weighted_dot(slot, loss.shares[output], image[loss.curvature.size :])
        for k in range(len(self.root)):
            total -= self.centre[k, j] * image[image.size - 1 - k]
        return total
