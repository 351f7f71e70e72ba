"""The basis of smooth groups, for compiled code that keeps their columns as they are."""

import numpy as np
from scipy import sparse

from .._arrays import Indices, Vector
from .._compiler.functions import vectorised
from .._compiler.structs import Struct
from .._compiler.vectors import span, unsigned


class Basis(Struct):
    """Converts vectors with an entry for each of some `columns`, from `first` to `end`.

    Those must hold whole groups, with a group's columns in order and `block_width` entries apart.
    """

    starts: Indices
    values: Vector
    shifts: Indices  # From each whitened column to the first of the adjacent ones that it combines.
    block_width: int

    def __init__(self, matrix: sparse.csr_matrix, block_width: int) -> None:
        self.starts = matrix.indptr.astype(np.intp)
        self.values = matrix.data
        firsts = matrix.indices[self.starts[:-1].clip(max=matrix.nnz - 1)]
        self.shifts = firsts - np.arange(firsts.size)
        self.block_width = block_width

    @vectorised
    def whiten(self, columns: Indices, first: int, end: int, products: Vector, out: Vector) -> None:
        """From a vector's products with the scaled columns to those with the whitened ones."""
        for j in range(first, end):
            row = self.values[self.starts[columns[j]] : self.starts[columns[j] + 1]]
            source = unsigned(j + self.shifts[columns[j]] * self.block_width)
            total = 0.0
            if self.block_width == 1:  # This case can use SIMD.
                for k in span(0, row.size):
                    total += row[k] * products[source + k]
            else:
                for k in span(0, row.size):
                    total += row[k] * products[source + k * unsigned(self.block_width)]
            out[j] = total

    @vectorised
    def unwhiten(self, columns: Indices, first: int, end: int, coef: Vector, out: Vector) -> None:
        """From the whitened columns' coefficients to the scaled columns'."""
        for j in range(first, end):
            out[j] = 0.0
        for j in range(first, end):
            if coef[j] != 0.0:
                row = self.values[self.starts[columns[j]] : self.starts[columns[j] + 1]]
                source = unsigned(j + self.shifts[columns[j]] * self.block_width)
                for k in span(0, row.size):
                    out[source + k * unsigned(self.block_width)] += row[k] * coef[j]
