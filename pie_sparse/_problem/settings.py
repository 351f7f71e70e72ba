"""The small values that travel between the layers."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._designs.columns import Scaling
from .._designs.data import Data
from .._designs.design import Design
from .._kernels.compile import Indices, Vector
from .._kernels.scalar import ADAPTIVE
from .._losses.loss import Loss
from .._penalty.layout import Structure


@dataclass(frozen=True, eq=False)
class Settings:
    """All that defines a fit, but the data and the penalty."""

    loss: Loss
    scaling: Scaling
    structure: Structure
    ridge: float | None  # None is the loss's own default.
    solver: str
    start: float  # IRL1's start, or ADAPTIVE.
    local_search: bool
    tol: float
    max_iter: int
    verbose: int = 0
    keep_history: bool = False
    is_rough: bool = False  # Whether the fits are only for a fold's scores.

    @property
    def adaptive(self) -> bool:
        return self.start == ADAPTIVE

    def design(self, data: Data, n_fits: int) -> Design:
        """The design that this many fits of each target will share."""
        return data.design(self.scaling, n_fits * self.loss.is_quadratic)

    def rescaled(self, unit: float) -> "Settings":
        """The settings with a fixed start that is this many times as large."""
        return self if self.adaptive else replace(self, start=self.start * unit)


class Point(NamedTuple):
    """A model as the solvers see it: some coordinates, in whole blocks and rising order, and an
    intercept for each output. All other coordinates are zero."""

    indices: Indices
    values: Vector
    intercept: Vector

    def where(self, kept: Any) -> "Point":
        return Point(self.indices[kept], self.values[kept], self.intercept)

    def extended(self, indices: Indices) -> "Point":
        """The same point, with zeros for more coordinates."""
        if not indices.size:
            return self
        merged = np.concatenate((self.indices, indices))
        merged.sort()
        values = np.zeros(merged.size)
        values[merged.searchsorted(self.indices)] = self.values
        return Point(merged, values, self.intercept)


class Equation(NamedTuple):
    """One output's model as the user sees it: its non-zero columns of `X`, in rising order."""

    columns: Indices
    coef: Vector
    intercept: float
