"""A few centred, scaled columns in float64, for the work that Python does on the rows."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Matrix, Vector


class Block(NamedTuple):
    """Column j is row j of `stored`, minus `offsets[j]`. So a sparse one stays sparse.

    Coefficients and vectors over the rows are matrices, with one row for each output.
    """

    stored: Any  # An array, or a CSR matrix.
    offsets: Vector

    @classmethod
    def of(cls, values: Matrix) -> "Block":
        return cls(values, np.zeros(len(values)))

    def predict(self, coef: Matrix) -> Matrix:
        return coef @ self.stored - (coef @ self.offsets)[:, None]

    def correlate(self, vectors: Matrix) -> Matrix:
        return vectors @ self.stored.T - vectors.sum(axis=1, keepdims=True) * self.offsets

    def dense(self) -> Matrix:
        """One row for each column."""
        if sparse.issparse(self.stored):
            return self.stored.toarray() - self.offsets[:, None]
        return self.stored

    def gram(self, weights: Vector) -> Matrix:
        """The columns' products, under weights for which any offsets are their means."""
        if not sparse.issparse(self.stored):
            return (self.stored * weights) @ self.stored.T
        products = (self.stored.multiply(weights) @ self.stored.T).toarray()
        return products - np.outer(self.offsets, self.offsets)

    def mixed(self, mixture: sparse.csr_matrix) -> "Block":
        """The block with a column for each row of `mixture`."""
        return Block(mixture @ self.stored, mixture @ self.offsets)
