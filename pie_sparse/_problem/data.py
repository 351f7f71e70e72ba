"""Training data, as rows or as moments, from which each target's problem is made."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._kernels.compile import Matrix, Vector
from .columns import marks
from .dense import DenseDesign
from .design import Design
from .least_squares import GramLeastSquares, RowLeastSquares
from .moments import Moments, measure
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

    def prepared(self, settings: Settings, n_fits: int) -> "Data":
        """The data, with the work done that this many fits of each target share."""
        return self


@dataclass(frozen=True, eq=False)
class MomentData(Data):
    """All that least squares needs."""

    moments: Moments
    n_features: int
    n_rows: int
    stored_as: np.dtype[Any]

    @property
    def shape(self) -> tuple[int, int]:
        return self.moments.origin.size - self.n_features, self.n_features

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.stored_as

    def distinct_rows(self) -> int:
        return self.n_rows

    def problem(self, target: int, settings: Settings) -> Problem:
        eps = float(np.finfo(self.dtype).eps)
        return GramLeastSquares(self.moments, self.n_features, target, eps, settings)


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

    def as_moments(self, moments: Moments) -> MomentData:
        return MomentData(moments, self.X.shape[1], np.count_nonzero(self.weights), self.dtype)

    def prepared(self, settings: Settings, n_fits: int) -> Data:
        weights = self.weights / self.weights.sum()
        if self.prefers_moments(settings, n_fits):
            return self.as_moments(measure(self.X, self.targets, weights, np.arange(weights.size)))
        kind = SparseDesign if sparse.issparse(self.X) else DenseDesign
        return replace(self, design=kind(self.X, weights, settings))

    def problem(self, target: int, settings: Settings) -> Problem:
        if self.design is None:
            return self.prepared(settings, 1).problem(target, settings)
        kind = RowLeastSquares if settings.loss == "squared_error" else RowProblem
        return kind(self.design, self.targets[target], settings)
