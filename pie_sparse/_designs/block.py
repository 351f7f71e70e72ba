"""A few centred, scaled columns in float64, dense or sparse.

Coefficients and vectors over the rows are matrices, with one row for each output.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from .._checks import check_gram
from .._kernels import sparse as kernels
from .._kernels.compile import Indices, Matrix, RowIndices, Vector
from .._kernels.hessian import Gram, Hessian, Rows

NO_SHARES, NO_ROWS = np.empty((0, 0)), np.empty(0, np.uint32)


class Block(ABC):
    """Column j is its stored values minus `offsets[j]`."""

    offsets: Vector
    arrays: tuple[Vector, RowIndices, Indices]  # As in CSC; the rows are empty if all are stored.

    @abstractmethod
    def predict(self, coef: Matrix) -> Matrix: ...

    @abstractmethod
    def correlate(self, vectors: Matrix) -> Matrix: ...

    @abstractmethod
    def hessian(self, bends: Vector, ridge: float, centred: bool) -> tuple[Hessian, Vector]:
        """The Gram matrix with these weights on the rows, and the columns' weighted means.

        If `centred` it is taken about those means, which eliminates the intercept. If not, the
        means come back as zeros.
        """

    @abstractmethod
    def stored(self) -> Any:
        """The stored values as an array or a sparse matrix, with one row for each column."""

    @abstractmethod
    def mixed(self, mixture: sparse.csr_matrix) -> "Block":
        """The block with a column for each row of `mixture`."""

    def dense(self) -> Matrix:
        """One row for each column."""
        return self.stored().toarray() - self.offsets[:, None]

    def as_rows(
        self, sources: Indices, outputs: Indices, bends: Matrix, shares: Matrix, ridge: float
    ) -> Rows:
        """The Hessian of coordinates with these columns and outputs, without the offsets."""
        data, rows, indptr = self.arrays
        centre = np.empty((0, sources.size))
        return Rows(
            data, rows, indptr[sources], indptr[sources + 1], outputs, bends, shares, centre, ridge
        )


class DenseBlock(Block):
    def __init__(self, values: Matrix) -> None:
        self.values = values

    @property
    def offsets(self) -> Vector:  # type: ignore[override]
        return np.zeros(len(self.values))

    @property
    def arrays(self) -> tuple[Vector, RowIndices, Indices]:  # type: ignore[override]
        size, n_rows = self.values.shape
        return self.values.ravel(), NO_ROWS, np.arange(size + 1) * n_rows

    def predict(self, coef: Matrix) -> Matrix:
        return coef @ self.values

    def correlate(self, vectors: Matrix) -> Matrix:
        return vectors @ self.values.T

    def hessian(self, bends: Vector, ridge: float, centred: bool) -> tuple[Hessian, Vector]:
        values = self.values
        check_gram(len(values))
        if 2 * np.count_nonzero(bends) < bends.size:
            rows = bends.nonzero()[0]
            values, bends = values.take(rows, axis=1), bends[rows]
        total = bends.sum() if centred else 0.0
        means = values @ bends / total if total else np.zeros(len(values))
        rooted = values - means[:, None]
        rooted *= np.sqrt(bends)
        return Gram(rooted @ rooted.T, ridge), means

    def stored(self) -> Matrix:
        return self.values

    def mixed(self, mixture: sparse.csr_matrix) -> Block:
        return DenseBlock(mixture @ self.values)

    def dense(self) -> Matrix:
        return self.values


class SparseBlock(Block):
    def __init__(
        self, arrays: tuple[Vector, RowIndices, Indices], offsets: Vector, n_rows: int
    ) -> None:
        self.arrays, self.offsets, self.n_rows = arrays, offsets, n_rows

    def predict(self, coef: Matrix) -> Matrix:
        images = np.empty((len(coef), self.n_rows))
        kernels.fill_products(*self.arrays, self.offsets, coef, images)
        return images

    def correlate(self, vectors: Matrix) -> Matrix:
        products = np.empty((len(vectors), self.offsets.size))
        kernels.fill_transposed_products(*self.arrays, self.offsets, vectors, products)
        return products

    def hessian(self, bends: Vector, ridge: float, centred: bool) -> tuple[Hessian, Vector]:
        (data, rows, indptr), size = self.arrays, self.offsets.size
        total, weights = bends.sum() if centred else 0.0, bends[None].copy()
        means = self.correlate(weights)[0] / total if total else np.zeros(size)
        centre, outputs = (means + self.offsets)[None] * np.sqrt(total), np.zeros(size, np.intp)
        hessian = Rows(
            data, rows, indptr[:-1], indptr[1:], outputs, weights, NO_SHARES, centre, ridge
        )
        is_large = size * size > max(2**14, 50 * data.size)
        return hessian if is_large else as_gram(hessian), means

    def stored(self) -> sparse.csr_matrix:
        return sparse.csr_matrix(self.arrays, (self.offsets.size, self.n_rows))

    def mixed(self, mixture: sparse.csr_matrix) -> Block:
        stored = mixture @ self.stored()
        arrays = stored.data, stored.indices.astype(np.uint32), stored.indptr.astype(np.intp)
        return SparseBlock(arrays, mixture @ self.offsets, self.n_rows)


def as_gram(hessian: Hessian) -> Gram:
    """The same Hessian, as a matrix."""
    if isinstance(hessian, Gram):
        return hessian
    data, rows, starts, ends, outputs, bends, shares, centre, ridge = hessian
    size, (width, n_rows) = starts.size, bends.shape
    check_gram(size)
    matrix = np.zeros((size, size))
    if width == 1 and rows.size:
        kernels.fill_gram(data, rows, starts, ends, bends[0], centre, matrix)
        return Gram(matrix, ridge)
    lengths = ends - starts
    if rows.size or not lengths.any():
        indptr = np.concatenate(([0], lengths.cumsum()))
        places = np.arange(indptr[-1]) + np.repeat(starts - indptr[:-1], lengths)

        def weighted(weights: Matrix) -> Any:
            own = data[places] * weights[outputs.repeat(lengths), rows[places]]
            return sparse.csr_matrix((own, rows[places], indptr), (size, n_rows))
    else:

        def weighted(weights: Matrix) -> Any:
            return data.reshape(-1, n_rows)[starts // n_rows] * weights[outputs]

    rooted = weighted(np.sqrt(bends))
    for output in range(width):
        own = np.flatnonzero(outputs == output)
        matrix[np.ix_(own, own)] = _square(rooted[own])
    if shares.size:
        matrix -= _square(weighted(shares))
    return Gram(
        matrix - centre.T @ centre * (shares.size > 0 or outputs == outputs[:, None]), ridge
    )


def _square(rows: Any) -> Matrix:
    product = rows @ rows.T
    return product.toarray() if sparse.issparse(product) else product
