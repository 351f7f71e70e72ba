"""Training data as they were read, from which a design is made."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Indices, Vector
from .columns import Scaling
from .dense import DenseDesign
from .design import Design, Response
from .gram import GramDesign
from .moments import Moments, measure, merge
from .rows import FEW_VALUES, count_distinct
from .sketch import MOST_ROWS, Rounded, round_columns
from .sparse import SparseDesign

# From this many fits on, a copy of `X` pays for itself.
MANY_FITS = 10
# Below this density, the columns of a model leave most rows untouched.
THIN = 0.002


class Data(ABC):
    """Training data, in memory, in lazy chunks or reduced to moments."""

    n_features: int
    dtype: np.dtype[Any]  # The precision in which `X` is stored.

    @abstractmethod
    def design(self, scaling: Scaling, n_fits: int, is_quadratic: bool) -> Design:
        """Make the design that `n_fits` fits of each target will share.

        Only for a quadratic loss may it be a Gram matrix without the rows.
        """


@dataclass(frozen=True, eq=False)
class MomentData(Data):
    """Data reduced to the moments of one or more sets of rows."""

    parts: tuple[Moments, ...]
    n_features: int
    n_rows: int
    dtype: np.dtype[Any]

    @staticmethod
    def joined(sets: Sequence["MomentData"]) -> "MomentData":
        parts = tuple(part for data in sets for part in data.parts)
        return replace(sets[0], parts=parts, n_rows=sum(data.n_rows for data in sets))

    def design(self, scaling: Scaling, n_fits: int, is_quadratic: bool) -> Design:
        return GramDesign(merge(self.parts), (self.n_rows, self.n_features), self.dtype, scaling)


class _Copies:
    """Copies of `X` that speed up many fits. Each is made on first use, and serves all folds."""

    def __init__(self, X: Any) -> None:
        self._X = X

    @cached_property
    def by_rows(self) -> Any:
        """A CSR copy of sparse `X`, or None unless its density is below THIN."""
        return self._X.tocsr() if self._X.nnz < THIN * math.prod(self._X.shape) else None

    @cached_property
    def rounded(self) -> Rounded | None:
        """A one-byte copy of dense `X`, or None if that would not pay.

        It would add a quarter to the memory of float32, whose passes already cost half as much.
        """
        X = self._X
        is_worthwhile = X.dtype == np.float64 and X.size > FEW_VALUES and len(X) <= MOST_ROWS
        return round_columns(X) if is_worthwhile else None


class RowData(Data):
    """Data in memory, with a contiguous or CSC `X`."""

    def __init__(self, X: Any, response: Response, copies: _Copies | None = None) -> None:
        self.X = X
        self.response = response
        self.weights = response.weights
        self.n_features = X.shape[1]
        self.dtype = X.dtype
        self._copies = copies or _Copies(X)

    def reweighted(self, weights: Vector) -> "RowData":
        """The same rows with other weights. A fold uses zero weights, so `X` is never copied."""
        return self.with_response(self.response._replace(weights=weights))

    def with_response(self, response: Response) -> "RowData":
        return RowData(self.X, response, self._copies)

    def distinct_rows(self) -> int:
        return count_distinct(self.X, self.response, lambda targets: None)

    def measure(self, rows: Indices) -> MomentData:
        moments = measure(self.X, self.response.net_targets, self.weights, rows)
        n_rows = int(np.count_nonzero(self.weights[rows]))
        return MomentData((moments,), self.n_features, n_rows, self.dtype)

    def prefers_moments(self, n_fits: int, is_quadratic: bool) -> bool:
        """Whether the whole Gram matrix costs less than the passes over `X` that it saves."""
        if not is_quadratic or self.n_features > min(self.weights.size, 4000):
            return False
        n_fits *= len(self.response.targets)
        if not sparse.issparse(self.X):
            return self.n_features <= 128 + 16 * n_fits
        # It must be no larger than `X`. It costs about four passes for each value in a row.
        is_tall = max(self.n_features**2, FEW_VALUES) <= self.X.nnz
        return is_tall and 4.0 * self.X.nnz / self.weights.size <= n_fits

    def design(self, scaling: Scaling, n_fits: int, is_quadratic: bool) -> Design:
        if self.prefers_moments(n_fits, is_quadratic):
            whole = replace(self.measure(np.arange(self.weights.size)), n_rows=self.distinct_rows())
            return whole.design(scaling, n_fits, is_quadratic)
        is_whitened = scaling.standardize and scaling.groups is not None
        uses_copy = n_fits >= MANY_FITS and not is_whitened
        if sparse.issparse(self.X):
            by_rows = self._copies.by_rows if uses_copy and is_quadratic else None
            return SparseDesign(self.X, self.response, scaling, by_rows)
        rounded = self._copies.rounded if uses_copy else None
        return DenseDesign(self.X, self.response, scaling, rounded)
