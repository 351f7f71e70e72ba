"""A CSC design. Centring is carried beside the stored values, so nothing is densified."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._kernels import sparse as kernels
from .._kernels.compile import Indices, Matrix, Vector
from .block import SparseBlock
from .columns import Scaling
from .design import LeastSquares
from .response import Response
from .rows import RowDesign, RowLeastSquares

# Below this density, the columns of a model leave most rows untouched.
THIN = 0.002


class ByRows:
    """The CSR copy of a matrix, made when first needed, and shared by its folds."""

    def __init__(self, X: Any) -> None:
        self._X = X

    @cached_property
    def arrays(self) -> tuple[Vector, Indices, Indices]:
        copy = self._X.tocsr()
        return copy.data, copy.indices, copy.indptr


class SparseDesign(RowDesign):
    batch_size = 8

    def __init__(
        self, X: Any, response: Response, scaling: Scaling, by_rows: ByRows | None
    ) -> None:
        self._by_rows = by_rows
        super().__init__(X, response, scaling)

    def least_squares(self, targets: slice) -> LeastSquares:
        is_thin = self._X.nnz < THIN * self._X.shape[0] * self._X.shape[1]
        is_plain = (
            self.basis is None and not self._far.size and len(self.response.targets[targets]) == 1
        )
        if self._by_rows and is_thin and is_plain:
            return ThinLeastSquares(self, targets, self._by_rows)
        return RowLeastSquares(self, targets)

    def _stored(self) -> tuple[Vector, Indices, Indices]:
        return self._X.data, self._X.indices, self._X.indptr

    def _column_sums(self, row_marks: Vector) -> tuple[Vector, Matrix]:
        origin, sums = np.zeros(self._X.shape[1]), np.zeros((3, self._X.shape[1]))
        kernels.fill_column_sums(*self._stored(), self.weights, row_marks, origin, sums)
        return origin, sums

    def _correlate_raw(self, vectors: Matrix) -> Matrix:
        products = np.empty((len(vectors), self._X.shape[1]))
        kernels.fill_correlations(*self._stored(), vectors, products)
        return products

    def scaled_block(self, columns: Indices) -> SparseBlock:
        indptr = np.zeros(columns.size + 1, np.intp)
        np.cumsum(self._X.indptr[columns + 1] - self._X.indptr[columns], out=indptr[1:])
        data, rows = np.empty(indptr[-1]), np.empty(indptr[-1], np.uint32)
        scales = self.columns.scales
        origin = self._origin if self.scaling.centred else self.columns.shifts
        kernels.fill_block(*self._stored(), columns, origin, scales, data, rows)
        offsets = (
            self._offsets[columns] / scales[columns] if self.scaling.centred else origin[columns]
        )
        return SparseBlock((data, rows, indptr), offsets, self.weights.size)

    def _is_partition(self, columns: Indices) -> bool:
        means, spreads = self.columns.means[columns], self.columns.spreads[columns]
        # For a column with one constant, this is its share of the rows. For any other it is less.
        if not (spreads.all() and abs((means**2 / (means**2 + spreads**2)).sum() - 1.0) < 1e-12):
            return False
        data, rows, _ = self.scaled_block(columns).arrays
        return bool(
            (
                np.bincount(rows[data != 0.0], minlength=self.weights.size)[self.weights > 0.0] == 1
            ).all()
        )


class ThinLeastSquares(RowLeastSquares):
    """Of one target. A probe is the prediction alone, so a gradient reads only the rows that it
    touches, and writes straight to the places asked for."""

    shares_passes = False

    def __init__(self, design: SparseDesign, targets: slice, by_rows: ByRows) -> None:
        super().__init__(design, targets)
        self._by_rows = by_rows
        self._at_zero = design.correlate(-self.targets * design.weights)[0]
        self.release()

    def release(self) -> None:
        self._arranged: tuple[Any, ...] = (None,)

    def _probe(self, block: Any, coef: Vector) -> Matrix:
        stored = SparseBlock(block.arrays, np.zeros(coef.size), block.n_rows)
        return stored.predict(coef[None]) * self.design.weights

    def gradients(self, probes: Sequence[Matrix], places: Indices) -> Matrix:
        if not any(probe.any() for probe in probes):
            return np.tile(self._at_zero[places], (len(probes), 1))
        (data, columns, indptr), (shifts, scales, *_) = (
            self._by_rows.arrays,
            self.design.columns,
        )
        if self._arranged[0] is not places:
            numbers = np.full(scales.size, places.size, columns.dtype)  # One more, for the rest.
            numbers[places] = np.arange(places.size)
            vectors = self._at_zero[places], shifts[places], 1.0 / scales[places]
            self._arranged = places, numbers[columns], *vectors
        products = np.zeros((len(probes), places.size + 1))
        _, renumbered, start, shifts, scales = self._arranged
        for (probe,), own in zip(probes, products, strict=True):
            kernels.fill_from_rows(data, indptr, renumbered, start, shifts, scales, probe, own)
        return products[:, :-1]
