"""The small values that travel between the layers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.compile import Indices, Vector
from .._kernels.scalar import ADAPTIVE


@dataclass(frozen=True, eq=False)
class Settings:
    """All that defines a fit, but the data and the penalty."""

    loss: str
    solver: str
    start: float  # IRL1's start, or ADAPTIVE.
    ridge: float
    penalty_factor: Vector | None
    positive: bool
    fit_intercept: bool
    standardize: bool
    local_search: bool
    tol: float
    max_iter: int
    verbose: int
    keep_history: bool

    @property
    def adaptive(self) -> bool:
        return self.start == ADAPTIVE

    def rescaled(self, unit: float) -> "Settings":
        """The settings with a fixed start that is this many times as large."""
        return self if self.adaptive else replace(self, start=self.start * unit)


class Penalty(NamedTuple):
    alpha: float
    sigma: float

    @property
    def slope(self) -> float:
        return self.alpha / self.sigma


class Point(NamedTuple):
    """Coefficients of some centred, scaled columns, in rising order. All others are zero."""

    columns: Indices
    values: Vector
    intercept: float

    @property
    def n_active(self) -> int:
        return int(np.count_nonzero(self.values))

    def pruned(self) -> "Point":
        kept = self.values.nonzero()[0]
        return Point(self.columns[kept], self.values[kept], self.intercept)

    def without(self, barred: NDArray[np.bool_]) -> "Point":
        """The point with no column that the mask over all columns marks."""
        kept = ~barred[self.columns]
        return Point(self.columns[kept], self.values[kept], self.intercept)

    def extended(self, columns: Indices) -> "Point":
        """The same point, with zeros for more columns."""
        if not columns.size:
            return self
        merged = np.concatenate((self.columns, columns))
        merged.sort()
        values = np.zeros(merged.size)
        values[merged.searchsorted(self.columns)] = self.values
        return Point(merged, values, self.intercept)
