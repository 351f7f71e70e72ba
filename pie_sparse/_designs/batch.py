"""A few centred, scaled columns in float64, for the work that Python does on the rows."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Matrix, Vector


class ColumnBatch(NamedTuple):
    """A few columns, of which column j is row j of `stored` minus `offsets[j]`.

    The offsets are kept apart so that sparse columns stay sparse. Coefficients and vectors over the
    rows are passed as matrices, with one row for each output.
    """

    stored: Any  # An array, or a CSR matrix.
    offsets: Vector

    @classmethod
    def of(cls, values: Matrix) -> "ColumnBatch":
        return cls(values, np.zeros(len(values)))

    def predict(self, coef: Matrix) -> Matrix:
        return coef @ self.stored - (coef @ self.offsets)[:, None]

    def correlate(self, vectors: Matrix) -> Matrix:
        return vectors @ self.stored.T - vectors.sum(axis=1, keepdims=True) * self.offsets

    def dense(self) -> Matrix:
        """The columns as a dense array, with one row for each."""
        if sparse.issparse(self.stored):
            return self.stored.toarray() - self.offsets[:, None]
        return self.stored

    def gram(self, weights: Vector) -> Matrix:
        """The weighted Gram matrix. Any offsets must be the means under these weights."""
        if not sparse.issparse(self.stored):
            return (self.stored * weights) @ self.stored.T
        products = (self.stored.multiply(weights) @ self.stored.T).toarray()
        return products - np.outer(self.offsets, self.offsets)

    def combined(self, combination: sparse.csr_matrix) -> "ColumnBatch":
        """The linear combinations of the columns, one for each row of `combination`."""
        return ColumnBatch(combination @ self.stored, combination @ self.offsets)


class Combinations(NamedTuple):
    """`batch.combined(matrix)`, where that would be dense. It can only predict."""

    batch: ColumnBatch
    matrix: sparse.csr_matrix

    def predict(self, coef: Matrix) -> Matrix:
        return self.batch.predict(coef @ self.matrix)
