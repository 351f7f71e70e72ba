"""The curvature of a quadratic model on the working set, in two forms.

A sweep keeps the effect of its moves so far in an *image*: `push` adds a move to it, and `pull`
reads from it how one derivative has changed. Neither counts the ridge.
"""

from typing import NamedTuple

import numpy as np

from .compile import (
    Form,
    Indices,
    OutIndices,
    OutMatrix,
    OutVector,
    RowIndices,
    Vector,
    by_form,
    vectorised,
)
from .vectors import column_dot, dot


class Gram(NamedTuple):
    """`matrix + ridge * I`. With a `width`, each column has so many coordinates in a row, one for
    each output, and the outputs do not interact."""

    matrix: OutMatrix
    ridge: float
    width: int = 1


class Rows(NamedTuple):
    """The columns themselves, for working sets whose matrix would dwarf them.

    The curvature by one row's outputs is `diag(bends) - shares shares'`, and `centre' centre` comes
    off the total to eliminate the intercepts. Outputs that do not interact share its one row.
    """

    data: OutVector
    rows: RowIndices  # Empty if the columns are dense.
    starts: OutIndices  # Each coordinate's stretch of `data`, and its output.
    ends: OutIndices
    outputs: OutIndices
    bends: OutMatrix
    shares: OutMatrix  # Empty if the outputs do not interact.
    centre: OutMatrix
    ridge: float


Hessian = Gram | Rows


@by_form
def describe(hessian: Form) -> tuple[int, float, bool]:  # type: ignore[empty-body]
    """The size of an image, the multiplications in a product, and whether there is a matrix."""


@by_form
def push(hessian: Form, j: int, move: float, image: OutVector) -> None: ...


@by_form
def pull(hessian: Form, j: int, image: Vector) -> float: ...  # type: ignore[empty-body]


@by_form
def multiply(
    hessian: Form, vector: Vector, wanted: Vector, image: OutVector, out: OutVector
) -> None:
    """Set `out` to the Hessian times `vector`, at least where `wanted` is not zero."""


@by_form
def diagonal(hessian: Form, j: int) -> float: ...  # type: ignore[empty-body]


@by_form
def fill_upper(hessian: Form, support: Indices, out: OutMatrix) -> None:
    """Copy the upper triangle of a submatrix, if there is a matrix."""


@describe.register(Gram)
def _describe_gram(hessian: Gram) -> tuple[int, float, bool]:
    return hessian.matrix.shape[0] * hessian.width, float(hessian.matrix.size * hessian.width), True


@push.register(Gram)
def _push_gram(hessian: Gram, j: int, move: float, image: OutVector) -> None:
    matrix, _, width = hessian
    size = np.uint64(matrix.shape[0])
    row, first = (j, np.uint64(0)) if width == 1 else (j // width, np.uint64(j % width) * size)
    for i in range(size):
        image[first + i] += move * matrix[row, i]


@pull.register(Gram)
def _pull_gram(hessian: Gram, j: int, image: Vector) -> float:
    matrix, _, width = hessian
    return image[j if width == 1 else j % width * matrix.shape[0] + j // width]


@multiply.register(Gram)
def _multiply_gram(
    hessian: Gram, vector: Vector, wanted: Vector, image: OutVector, out: OutVector
) -> None:
    matrix, ridge, width = hessian
    size = matrix.shape[0]
    for output in range(width):
        own, a, b, c, d = out[output * size :], -1, -1, -1, -1
        for row in range(size):
            image[row] = vector[row * width + output]
            own[row] = ridge * image[row]
        # Memory sets the pace. So the rows that count go four at a time, last first, and an entry
        # below the diagonal serves twice.
        for row in range(size - 1, -5, -1):
            if row >= 0 and image[row] == 0.0 and wanted[row * width + output] == 0.0:
                continue
            a, b, c, d = row, a, b, c
            if d < 0:
                continue
            for i in (a, b, c, d):
                for j in (a, b, c, d):
                    if i >= 0 and j >= 0:
                        own[i] += matrix[i, j] * image[j]
            if a > 0:
                xa, xb, xc, xd = image[a], image[b], image[c], image[d]
                ya = yb = yc = yd = 0.0
                for k in range(np.uint64(a)):
                    ma, mb, mc, md, x = (
                        matrix[a, k],
                        matrix[b, k],
                        matrix[c, k],
                        matrix[d, k],
                        image[k],
                    )
                    own[k] += xa * ma + xb * mb + xc * mc + xd * md
                    ya, yb, yc, yd = ya + x * ma, yb + x * mb, yc + x * mc, yd + x * md
                own[a], own[b], own[c], own[d] = own[a] + ya, own[b] + yb, own[c] + yc, own[d] + yd
            a = b = c = -1
    if width > 1:
        for j in range(out.size):
            image[j] = out[j]
        for a in range(size):
            for output in range(width):
                out[a * width + output] = image[output * size + a]


@diagonal.register(Gram)
def _diagonal_gram(hessian: Gram, j: int) -> float:
    return hessian.matrix[j // hessian.width, j // hessian.width]


@fill_upper.register(Gram)
def _fill_upper_gram(hessian: Gram, support: Indices, out: OutMatrix) -> None:
    matrix, _, width = hessian
    for a in range(out.shape[0]):
        i = support[a]
        if width == 1:
            for b in range(np.uint64(a), np.uint64(out.shape[0])):
                out[a, b] = matrix[i, np.uint64(support[b])]
            continue
        for b in range(a, out.shape[0]):
            j = support[b]
            out[a, b] = matrix[i // width, j // width] if i % width == j % width else 0.0


# An image of `Rows` has the moves' effect on each output's rows, then its sum over the outputs by
# their shares, then the moves' products with `centre`.


@describe.register(Rows)
def _describe_rows(hessian: Rows) -> tuple[int, float, bool]:
    work = hessian.bends.size
    for j in range(hessian.starts.size):
        work += (8 if hessian.rows.size else 2) * (hessian.ends[j] - hessian.starts[j])
    return hessian.bends.size + hessian.shares.shape[1] + hessian.bends.shape[0], float(work), False


@vectorised
def _add_column(hessian: Rows, j: int, factor: float, out: OutVector) -> None:
    data, rows, start = hessian.data, hessian.rows, np.uint64(hessian.starts[j])
    if rows.size:
        for i in range(start, np.uint64(hessian.ends[j])):
            out[rows[i]] += factor * data[i]
    else:
        for i in range(np.uint64(hessian.ends[j]) - start):
            out[i] += factor * data[start + i]


@vectorised
def _weighted_dot(hessian: Rows, j: int, weights: Vector, vector: Vector) -> float:
    data, rows, start, total = hessian.data, hessian.rows, np.uint64(hessian.starts[j]), 0.0
    if rows.size:
        for i in range(start, np.uint64(hessian.ends[j])):
            total += data[i] * weights[rows[i]] * vector[rows[i]]
    else:
        for i in range(np.uint64(hessian.ends[j]) - start):
            total += data[start + i] * weights[i] * vector[i]
    return total


@push.register(Rows)
def _push_rows(hessian: Rows, j: int, move: float, image: OutVector) -> None:
    data, rows, starts, ends, outputs, bends, shares, centre, _ = hessian
    _add_column(hessian, j, move, image[outputs[j] * bends.shape[1] :])
    if shares.size:
        mixed, own, start = image[bends.size :], shares[outputs[j]], np.uint64(starts[j])
        if rows.size:
            for i in range(start, np.uint64(ends[j])):
                mixed[rows[i]] += move * data[i] * own[rows[i]]
        else:
            for i in range(np.uint64(ends[j]) - start):
                mixed[i] += move * data[start + i] * own[i]
    for k in range(centre.shape[0]):
        image[image.size - 1 - (k if shares.size else outputs[j])] += move * centre[k, j]


@pull.register(Rows)
def _pull_rows(hessian: Rows, j: int, image: Vector) -> float:
    bends, shares, centre, output = (
        hessian.bends,
        hessian.shares,
        hessian.centre,
        hessian.outputs[j],
    )
    total = _weighted_dot(hessian, j, bends[output], image[output * bends.shape[1] :])
    if shares.size:
        total -= _weighted_dot(hessian, j, shares[output], image[bends.size :])
    for k in range(centre.shape[0]):
        total -= centre[k, j] * image[image.size - 1 - (k if shares.size else output)]
    return total


@multiply.register(Rows)
def _multiply_rows(
    hessian: Rows, vector: Vector, wanted: Vector, image: OutVector, out: OutVector
) -> None:
    data, rows, starts, ends, outputs, bends, shares, centre, ridge = hessian
    width, n_rows = bends.shape
    for i in range(image.size):
        image[i] = 0.0
    for j in range(out.size):
        out[j] = ridge * vector[j]
        if vector[j] != 0.0:
            _add_column(hessian, j, vector[j], image[outputs[j] * n_rows :])
    mixed = image[bends.size :]
    for k in range(shares.shape[0]):
        own = image[k * n_rows :]
        for i in range(n_rows):
            mixed[i] += shares[k, i] * own[i]
    for k in range(width):
        own = image[k * n_rows :]
        for i in range(n_rows):
            own[i] *= bends[k, i]
        for i in range(shares.shape[1]):
            own[i] -= shares[k, i] * mixed[i]
    for j in range(out.size):
        if wanted[j] != 0.0:
            own = image[outputs[j] * n_rows :]
            if rows.size:
                out[j] += column_dot(data, rows, starts[j], ends[j], own)
            else:
                out[j] += dot(data[starts[j] : ends[j]], own)
    for k in range(centre.shape[0]):
        shifts = image[image.size - width :]
        for j in range(out.size):
            shifts[k if shares.size else outputs[j]] += centre[k, j] * vector[j]
        for j in range(out.size):
            out[j] -= centre[k, j] * shifts[k if shares.size else outputs[j]]


@diagonal.register(Rows)
def _diagonal_rows(hessian: Rows, j: int) -> float:
    data, rows, starts, ends, outputs, bends, shares, centre, _ = hessian
    total = 0.0
    for i in range(starts[j], ends[j]):
        row = np.intp(rows[i]) if rows.size else i - starts[j]
        share = shares[outputs[j], row] if shares.size else 0.0
        total += (bends[outputs[j], row] - share * share) * data[i] * data[i]
    for k in range(centre.shape[0]):
        total -= centre[k, j] * centre[k, j]
    return total


@fill_upper.register(Rows)
def _fill_upper_rows(hessian: Rows, support: Indices, out: OutMatrix) -> None:
    return
