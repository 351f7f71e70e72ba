"""A design whose `X` is in memory, and is centred and scaled without a copy."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .._arrays import Indices, Matrix, Vector, fixed_noise
from .batch import ColumnBatch, Combinations
from .columns import Scaling, describe_columns
from .design import Design, Informative, Response
from .pool import Pool
from .screen import BoundedScreen, PassScreen
from .sketch import Sketch
from .source import Source

# Up to this many values, a pass over `X` costs less than the bounds that might avoid it.
FEW_VALUES = 2**15


def count_distinct(X: Any, response: Response, informative: Informative) -> int:
    """Count the distinct informative rows, by their targets or a random projection of `X`."""
    counted = response.weights > 0.0
    is_informative = informative(response.targets)
    if is_informative is not None:
        counted &= is_informative
    n_values = np.unique(response.targets[0, counted]).size
    if n_values == np.count_nonzero(counted):
        return n_values
    projections = np.sort((X @ fixed_noise(X.shape[1]).astype(X.dtype))[counted])
    rounding = 8.0 * np.finfo(X.dtype).eps * np.abs(projections).max()
    return max(n_values, 1 + int(np.count_nonzero(np.diff(projections) > rounding)))


class RowDesign(Design):
    pool_type: ClassVar[type[Pool]]
    by_rows: Any = None

    def __init__(self, X: Any, response: Response, scaling: Scaling) -> None:
        self.X = X
        self.n_targets = len(response.targets)
        self._n_rows = 0
        self.total_weight = float(response.weights.sum())
        weights = self.weights = response.weights / self.total_weight
        self.response = response._replace(weights=weights)
        source = self.source = self._new_source()
        source.rows = weights.nonzero()[0].astype(np.uint32)
        noise = fixed_noise(weights.size) * weights
        sums = np.zeros((3, X.shape[1]))
        source.sum_columns(weights, noise, sums)
        origin = source.origin
        means, squares, noise_products = sums
        fingerprints = noise_products - (means if scaling.centred else -origin) * noise.sum()
        variances = squares - means**2
        columns = describe_columns(origin + means, variances, fingerprints, X.dtype, scaling)
        # As distances from the origin, the shifts keep more digits than `columns` holds.
        source.offsets = means.copy()
        source.inverse_scales = 1.0 / columns.scales
        if not scaling.centred:
            source.origin = source.offsets = columns.shifts
        super().__init__(columns, scaling)

    @abstractmethod
    def _new_source(self) -> Source:
        """Make the source, with its `origin` and the other fields that depend on the storage."""

    @abstractmethod
    def scaled_batch(self, columns: Indices) -> ColumnBatch:
        """These columns, centred and scaled but not whitened."""

    def sketch(self) -> Sketch | None:
        return None

    def new_pool(self) -> Pool:
        return self.pool_type(
            self.source, self.basis is not None and not self.scaling.has_roughness
        )

    def new_screen(self, width: int) -> PassScreen:
        if self.basis is not None or self.source.n_values <= FEW_VALUES:
            return PassScreen(self.source, width, self.weights.size, self.basis)
        lengths = np.sqrt(self.columns.squares)
        return BoundedScreen(self.source, width, self.weights, lengths, self.sketch())

    def batch(self, columns: Indices) -> ColumnBatch:
        """These columns as the solvers see them."""
        if self.whitening is None:
            return self.scaled_batch(columns)
        sources, combination = self.whitening.combination(columns)
        return self.scaled_batch(sources).combined(combination)

    def chunks(self, columns: Indices) -> list[Indices]:
        """Split a vector or a stack of columns into parts of about 2**17 dense values."""
        size = max(1, 2**17 // (self.weights.size * columns[:1].size or 1))
        return [columns[start : start + size] for start in range(0, len(columns), size)]

    def _covariances(self, stacks: list[Indices]) -> list[Matrix]:
        def of_chunk(chunk: Indices) -> Matrix:
            batch = self.scaled_batch(chunk.ravel())
            if len(chunk) == 1:
                return batch.gram(self.weights)[None]
            values = batch.dense().reshape(*chunk.shape, -1)
            return (values * self.weights) @ values.swapaxes(1, 2)

        return [np.concatenate([*map(of_chunk, self.chunks(stack))]) for stack in stacks]

    def distinct_rows(self, informative: Informative) -> int:
        self._n_rows = self._n_rows or count_distinct(self.X, self.response, informative)
        return self._n_rows

    def correlate(self, vector: Vector) -> Vector:
        """The product of `vector` with every column. It must be zero on rows without weight."""
        products = np.empty((1, self.X.shape[1]))
        self.source.correlate_all(vector[None], products)
        return products[0] if self.basis is None else self.basis @ products[0]

    def covariance_product(self, vector: Vector) -> Vector:
        coef = (vector if self.basis is None else vector @ self.basis) / self.columns.scales
        predictor = np.full(self.weights.size, -self.source.offsets @ coef)
        self.source.add_product(coef, predictor)
        return self.correlate(predictor * self.weights)

    def total(self, columns: Indices, function: Callable[[Any, Response], Any]) -> Any:
        if self.whitening is None or not self.scaling.has_roughness:
            return function(self.batch(columns), self.response)
        sources, combination = self.whitening.combination(columns)
        return function(Combinations(self.scaled_batch(sources), combination), self.response)
