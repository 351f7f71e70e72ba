"""Training data as they were read, from which a design is made."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._kernels.compile import Indices, Vector
from .columns import Scaling
from .dense import DenseDesign
from .design import Design
from .gram import GramDesign
from .moments import Moments, measure, merge
from .response import Response
from .rows import count_distinct
from .sparse import ByRows, SparseDesign


class Data(ABC):
    n_features: int
    dtype: np.dtype[Any]  # The precision in which `X` is stored.

    @abstractmethod
    def design(self, scaling: Scaling, n_quadratic_fits: int) -> Design:
        """`n_quadratic_fits` of each target will share it, or 0 if the loss needs the rows."""


@dataclass(frozen=True, eq=False)
class MomentData(Data):
    """The moments of one or more sets of rows."""

    parts: tuple[Moments, ...]
    n_features: int
    n_rows: int
    dtype: np.dtype[Any]

    @staticmethod
    def joined(sets: Sequence["MomentData"]) -> "MomentData":
        parts = tuple(part for data in sets for part in data.parts)
        return replace(sets[0], parts=parts, n_rows=sum(data.n_rows for data in sets))

    def design(self, scaling: Scaling, n_quadratic_fits: int) -> Design:
        return GramDesign(merge(self.parts), (self.n_rows, self.n_features), self.dtype, scaling)


class RowData(Data):
    """A contiguous or CSC `X` in memory."""

    def __init__(self, X: Any, response: Response, by_rows: ByRows | None = None) -> None:
        self.X, self.response, self.weights = X, response, response.weights
        self.n_features, self.dtype = X.shape[1], X.dtype
        self._by_rows = by_rows or ByRows(X)

    def reweighted(self, weights: Vector) -> "RowData":
        """Other weights on the same rows. A fold is zero weights, so `X` is never copied."""
        return RowData(self.X, self.response._replace(weights=weights), self._by_rows)

    def distinct_rows(self) -> int:
        return count_distinct(self.X, self.response, lambda targets: None)

    def measure(self, rows: Indices) -> MomentData:
        moments = measure(self.X, self.response.net_targets, self.weights, rows)
        return MomentData(
            (moments,), self.n_features, int(np.count_nonzero(self.weights[rows])), self.dtype
        )

    def prefers_moments(self, n_quadratic_fits: int) -> bool:
        """Whether the whole Gram matrix costs less than the passes over `X` that it saves."""
        if not n_quadratic_fits or sparse.issparse(self.X):
            return False
        n_fits = n_quadratic_fits * len(self.response.targets)
        return self.n_features <= min(self.weights.size, 128 + 16 * n_fits, 4000)

    def design(self, scaling: Scaling, n_quadratic_fits: int) -> Design:
        if self.prefers_moments(n_quadratic_fits):
            whole = replace(self.measure(np.arange(self.weights.size)), n_rows=self.distinct_rows())
            return whole.design(scaling, n_quadratic_fits)
        if sparse.issparse(self.X):
            by_rows = self._by_rows if n_quadratic_fits >= 10 else None  # Or it would not pay.
            return SparseDesign(self.X, self.response, scaling, by_rows)
        return DenseDesign(self.X, self.response, scaling)
