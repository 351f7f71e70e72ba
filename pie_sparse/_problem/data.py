"""Training data, as rows or as moments, from which each target's problem is made."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._kernels.compile import Matrix, Vector
from .dense import DenseDesign
from .design import Design
from .least_squares import GramLeastSquares, RowLeastSquares
from .moments import Moments, measure, merge
from .order import marks
from .problem import Problem
from .settings import Settings
from .smooth import RowProblem
from .sparse import SparseDesign


class Data(ABC):
    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of targets and of features."""

    @property
    @abstractmethod
    def dtype(self) -> np.dtype[Any]:
        """The precision in which `X` is stored."""

    @abstractmethod
    def distinct_rows(self) -> int:
        """The rows that count. Repeated rows count once, as a weight on one row does."""

    @abstractmethod
    def problem(self, target: int, settings: Settings) -> Problem: ...

    def problems(self, settings: Settings) -> list[Problem]:
        return [self.problem(target, settings) for target in range(self.shape[0])]

    def prepared(self, settings: Settings, n_fits: int) -> "Data":
        """The data, with the work done that this many fits of each target share."""
        return self


@dataclass(frozen=True, eq=False)
class MomentData(Data):
    """All that least squares needs: the moments of one or more sets of rows."""

    parts: tuple[Moments, ...]
    n_features: int
    n_rows: int
    stored_as: np.dtype[Any]

    @staticmethod
    def joined(sets: Sequence["MomentData"]) -> "MomentData":
        parts = tuple(part for data in sets for part in data.parts)
        return replace(sets[0], parts=parts, n_rows=sum(data.n_rows for data in sets))

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts[0].origin.size - self.n_features, self.n_features

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.stored_as

    def distinct_rows(self) -> int:
        return self.n_rows

    def prepared(self, settings: Settings, n_fits: int) -> Data:
        return replace(self, parts=(merge(self.parts),))

    def problem(self, target: int, settings: Settings) -> Problem:
        eps, shape = float(np.finfo(self.dtype).eps), (self.n_rows, self.n_features)
        return GramLeastSquares(merge(self.parts), shape, target, eps, settings)


@dataclass(frozen=True, eq=False)
class RowData(Data):
    """A contiguous or CSC `X` in memory, one row of `targets` for each target, and row weights."""

    X: Any
    targets: Matrix
    weights: Vector
    design: Design | None = field(default=None, repr=False)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.targets), self.X.shape[1]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.X.dtype

    def reweighted(self, weights: Vector) -> "RowData":
        """Other weights on the same rows. A fold is zero weights, so `X` is never copied."""
        return RowData(self.X, self.targets, weights)

    def distinct_rows(self) -> int:
        return self._distinct_rows

    @cached_property
    def _distinct_rows(self) -> int:
        counted = self.weights > 0.0
        n_values = np.unique(self.targets[0, counted]).size
        if n_values == np.count_nonzero(counted):
            return n_values
        prints = np.sort((self.X @ marks(self.X.shape[1]).astype(self.dtype))[counted])
        rounding = 8.0 * np.finfo(self.dtype).eps * np.abs(prints).max()
        return max(n_values, 1 + int(np.count_nonzero(np.diff(prints) > rounding)))

    def prefers_moments(self, settings: Settings, n_fits: int) -> bool:
        """Whether the whole Gram matrix costs less than the passes over `X` that it saves."""
        n_rows, n_features = self.X.shape
        if settings.loss != "squared_error" or sparse.issparse(self.X):
            return False
        return bool(n_features <= min(n_rows, 128 + 16 * n_fits * len(self.targets), 4000))

    def prepared(self, settings: Settings, n_fits: int) -> Data:
        if self.design is not None:
            return self
        weights = self.weights / self.weights.sum()
        if self.prefers_moments(settings, n_fits):
            moments = measure(self.X, self.targets, weights, np.arange(weights.size))
            return MomentData((moments,), self.X.shape[1], self.distinct_rows(), self.dtype)
        kind = SparseDesign if sparse.issparse(self.X) else DenseDesign
        return replace(self, design=kind(self.X, weights, settings))

    def problem(self, target: int, settings: Settings) -> Problem:
        if self.design is None:
            return self.prepared(settings, 1).problem(target, settings)
        if settings.loss != "squared_error":
            return RowProblem(self.design, self.targets[target], settings)
        return RowLeastSquares(self.design, self.targets[target], self.distinct_rows(), settings)
