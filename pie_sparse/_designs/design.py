"""What a problem may ask of the data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.hessian import Hessian
from .block import Block
from .columns import Columns, Scaling
from .groups import Groups
from .response import Response

# Marks the rows, from their targets, that tell a loss anything; None for all.
Informative = Callable[[Matrix], Any]


class Quadratic(NamedTuple):
    """Least squares on a few columns, each with a coefficient for each target in turn."""

    hessian: Hessian
    linear: Vector
    probe: Callable[[Vector], Matrix]  # From coefficients to what `gradients` takes.


class LeastSquares(ABC):
    """Of some targets. The loss is `at_zero - linear @ coef + coef @ hessian @ coef / 2`."""

    intercept: Vector  # On centred columns the best one is the same at every point.
    at_zero: float
    design: "Design"
    shares_passes = True  # Whether several probes cost less together.

    @abstractmethod
    def restrict(self, columns: Indices, ridge: float) -> Quadratic: ...

    def gradients(self, probes: Sequence[Matrix], places: Indices) -> Matrix:
        return self.design.gradients(probes, places)

    def release(self) -> None:  # noqa: B027
        """Free what was cached for the fits so far."""


class Design(ABC):
    """The columns centred, scaled and whitened by group, under row weights that sum to 1."""

    batch_size = 1  # How many probes to correlate in one pass.
    n_targets: int
    total_weight: float  # Of the rows, as given.

    def __init__(self, columns: Columns, scaling: Scaling) -> None:
        self.columns, self.scaling = columns, scaling
        self.groups, self.basis = None, None
        if scaling.groups is not None:
            self.groups = Groups(columns, scaling, self._covariances, self._is_partition)
            self.basis = self.groups.basis

    @abstractmethod
    def _covariances(self, stacks: list[Indices]) -> list[Matrix]:
        """The Gram matrix of the scaled columns in each row of each stack."""

    def _is_partition(self, columns: Indices) -> bool:
        """Whether the storage shows that each row has its one constant in just one of these."""
        return False

    @abstractmethod
    def distinct_rows(self, informative: Informative) -> int:
        """The rows that count. Repeated rows count once, as a weight on one row does."""

    def correlate(self, probes: Matrix) -> Matrix:
        """Each probe's product with every column. Without rows at hand, a probe is that product."""
        return probes

    def gradients(self, probes: Sequence[Matrix], places: Indices) -> Matrix:
        """For each point's probe, its outputs' products end to end, at these places."""
        products = self.correlate(np.concatenate(probes))
        return products.reshape(len(probes), -1).take(places, axis=1, mode="wrap")

    @abstractmethod
    def covariance_product(self, vector: Vector) -> Vector:
        """The columns' Gram matrix times a vector."""

    def least_squares(self, targets: slice) -> LeastSquares:
        raise NotImplementedError

    def total(self, columns: Indices, function: Callable[[Block, Response], Any]) -> Any:
        """Add up a tuple of arrays, which `function` gives for any rows of these columns."""
        raise NotImplementedError

    def spread(self, columns: Indices, values: Vector) -> Vector:
        """A vector over all the columns, with the sum of each one's values."""
        return np.bincount(columns, values, self.columns.scales.size).astype(float, copy=False)

    def effects(self, columns: Indices, coef: Vector) -> Vector:
        """Each coefficient times its column's standard deviation. The columns of a standardised
        group, whose own can nearly cancel, all get that of their sum."""
        alone = coef * self.columns.spreads[columns]
        if self.groups is None or self.basis is None:
            return alone
        numbers, whitened = self.groups.numbers, self.from_user(columns, coef, 0.0)[0]
        together = np.sqrt(np.bincount(numbers, whitened**2))
        own = numbers[columns]
        return np.where(np.bincount(numbers)[own] > 1, together[own], alone)

    def to_user(
        self, columns: Indices, values: Vector, intercept: float
    ) -> tuple[Indices, Vector, float]:
        """The same model on the columns as given, with only its non-zero ones, in rising order."""
        if self.groups is not None and self.basis is not None:
            values = self.groups.to_scaled(self.spread(columns, values))
            columns = np.arange(values.size)
        kept = values.nonzero()[0]
        kept = kept[columns[kept].argsort()]
        columns = columns[kept]
        values = values[kept] / self.columns.scales[columns]
        return columns, values, intercept - float(self.columns.shifts[columns] @ values)

    def from_user(self, columns: Indices, values: Vector, intercept: float) -> tuple[Vector, float]:
        """The solvers' coefficient of every column, and their intercept."""
        coef = np.zeros(self.columns.scales.size)
        coef[columns] = values * self.columns.scales[columns]
        if self.groups is not None and self.basis is not None:
            coef = self.groups.from_scaled(coef)
        return coef, intercept + float(self.columns.shifts[columns] @ values)
