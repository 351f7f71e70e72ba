"""A matrix in memory, centred and scaled without a copy."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._kernels.compile import Indices, Matrix, Vector
from .block import Block, as_gram
from .columns import Scaling, describe_columns, true_variances
from .design import Design, Informative, LeastSquares, Quadratic
from .marks import marks
from .response import Response


def count_distinct(X: Any, response: Response, informative: Informative) -> int:
    counted, telling = response.weights > 0.0, informative(response.targets)
    if telling is not None:
        counted &= telling
    n_values = np.unique(response.targets[0, counted]).size
    if n_values == np.count_nonzero(counted):
        return n_values
    prints = np.sort((X @ marks(X.shape[1]).astype(X.dtype))[counted])
    rounding = 8.0 * np.finfo(X.dtype).eps * np.abs(prints).max()
    return max(n_values, 1 + int(np.count_nonzero(np.diff(prints) > rounding)))


class RowDesign(Design):
    def __init__(self, X: Any, response: Response, scaling: Scaling) -> None:
        self._X, self.n_targets, self._n_rows = X, len(response.targets), 0
        self.total_weight = float(response.weights.sum())
        weights = self.weights = response.weights / self.total_weight
        self.response = response._replace(weights=weights)
        row_marks = marks(weights.size) * weights
        self._origin, (sums, squares, prints) = self._column_sums(row_marks)
        # The means to more digits than `means` holds, as distances from the origin.
        self._offsets = sums.copy() if scaling.centred else -self._origin
        prints = prints - self._offsets * row_marks.sum()
        columns = describe_columns(
            self._origin + sums, squares - sums * sums, prints, X.dtype, scaling
        )
        # A product with the raw values loses too many digits for these columns.
        limit = 0.03 / np.sqrt(np.finfo(X.dtype).eps) * columns.spreads
        self._far = np.flatnonzero((np.abs(columns.shifts) > limit) & (limit > 0.0))
        self._far_chunks = self.chunks(self._far)
        super().__init__(columns, scaling)

    @abstractmethod
    def _column_sums(self, row_marks: Vector) -> tuple[Vector, Matrix]:
        """An origin near each column's values; about it, the mean, mean square and marked sum."""

    @abstractmethod
    def _correlate_raw(self, vectors: Matrix) -> Matrix: ...

    def _multiply_raw(self, vector: Vector) -> Vector:
        return self._X @ vector

    @abstractmethod
    def scaled_block(self, columns: Indices) -> Block: ...

    def block(self, columns: Indices) -> Block:
        if self.groups is None or self.basis is None:
            return self.scaled_block(columns)
        sources, mixture = self.groups.mixture(columns)
        return self.scaled_block(sources).mixed(mixture)

    def chunks(self, columns: Indices, n_values: int = 2**17) -> list[Indices]:
        """Split columns, or rows of them, so that each part is small as a dense block."""
        size = max(1, n_values // (self.weights.size * columns[:1].size or 1))
        return [columns[start : start + size] for start in range(0, len(columns), size)]

    def _covariances(self, stacks: list[Indices]) -> list[Matrix]:
        def of_chunk(chunk: Indices) -> Matrix:
            block = self.scaled_block(chunk.ravel())
            if len(chunk) == 1:
                return as_gram(block.hessian(self.weights, 0.0, self.scaling.centred)[0]).matrix[
                    None
                ]
            values = block.dense().reshape(*chunk.shape, -1)
            return (values * self.weights) @ values.swapaxes(1, 2)

        return [np.concatenate([*map(of_chunk, self.chunks(stack))]) for stack in stacks]

    def distinct_rows(self, informative: Informative) -> int:
        self._n_rows = self._n_rows or count_distinct(self._X, self.response, informative)
        return self._n_rows

    def correlate(self, probes: Matrix) -> Matrix:
        """A probe is a weighted vector over the rows. It is overwritten."""
        if self.scaling.centred:
            probes -= probes.sum(axis=1, keepdims=True) * self.weights
        products = self._correlate_raw(probes)
        if self.scaling.standardize:
            products /= self.columns.scales
        for chunk in self._far_chunks:
            products[:, chunk] = self.scaled_block(chunk).correlate(probes)
        return products if self.basis is None else np.array([self.basis @ row for row in products])

    def covariance_product(self, vector: Vector) -> Vector:
        vector = vector if self.basis is None else self.basis @ vector
        raw = vector / self.columns.scales
        raw[self._far] = 0.0
        image = self._multiply_raw(raw)[None]
        for chunk in self._far_chunks:
            image += self.scaled_block(chunk).predict(vector[None, chunk])
        return self.correlate(image * self.weights)[0]

    def least_squares(self, targets: slice) -> LeastSquares:
        return RowLeastSquares(self, targets)

    def total(self, columns: Indices, function: Callable[[Block, Response], Any]) -> Any:
        return function(self.block(columns), self.response)


class RowLeastSquares(LeastSquares):
    design: RowDesign

    def __init__(self, design: RowDesign, targets: slice) -> None:
        self.design, weights = design, design.weights
        self.targets = design.response._replace(
            targets=design.response.targets[targets]
        ).net_targets
        self.intercept = np.zeros(len(self.targets))
        if design.scaling.centred:
            origin = self.targets[:, weights.argmax()]
            self.targets = self.targets - origin[:, None]
            offset = self.targets @ weights
            self.targets -= offset[:, None]
            self.intercept = origin + offset
            self.targets[true_variances(origin, self.targets**2 @ weights) == 0.0] = 0.0
        self.at_zero = 0.5 * float((self.targets**2 @ weights).sum())

    def restrict(self, columns: Indices, ridge: float) -> Quadratic:
        block, weights, width = self.design.block(columns), self.design.weights, len(self.targets)
        hessian = block.hessian(weights, ridge, self.design.scaling.centred)[0]
        if width > 1:
            hessian = as_gram(hessian)._replace(width=width)
        linear = block.correlate(self.targets * weights).T.ravel()
        return Quadratic(hessian, linear, partial(self._probe, block))

    def _probe(self, block: Block, coef: Vector) -> Matrix:
        images = block.predict(coef.reshape(-1, len(self.targets)).T.copy())
        return (images - self.targets) * self.design.weights
