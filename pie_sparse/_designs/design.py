"""What a problem may ask of the data."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Indices, Matrix, Vector
from .block import Block
from .columns import Columns, Scaling
from .groups import Groups

# Marks the rows, from their targets, that tell a loss anything; None for all.
Informative = Callable[[Matrix], Any]


class Response(NamedTuple):
    """All that is known of the rows but their features."""

    targets: Matrix  # One row for each target or class; for survival, the times and the events.
    weights: Vector
    offset: Vector | None = None
    strata: Indices | None = None

    def take(self, rows: Any) -> "Response":
        offset, strata = (None if each is None else each[rows] for each in self[2:])
        return Response(self.targets[:, rows], self.weights[rows], offset, strata)  # type: ignore[arg-type]

    @property
    def net_targets(self) -> Matrix:
        """What least squares has left to fit."""
        return self.targets if self.offset is None else self.targets - self.offset


class Design(ABC):
    """The columns centred, scaled and whitened by group, under row weights that sum to 1."""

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

    @abstractmethod
    def covariance_product(self, vector: Vector) -> Vector:
        """The columns' Gram matrix times a vector."""

    def total(self, columns: Indices, function: Callable[[Block, Response], Any]) -> Any:
        """Add up a tuple of arrays, which `function` gives for any rows of these columns."""
        raise NotImplementedError

    def spread(self, columns: Indices, values: Vector) -> Vector:
        """A vector over all the columns, with the sum of each one's values."""
        return np.bincount(columns, values, self.columns.scales.size).astype(float, copy=False)

    def effects(self, rows: Indices, columns: Indices, coef: Vector) -> Vector:
        """Each entry of some models' coefficients times its column's standard deviation.

        The columns of a standardised group, whose own can nearly cancel, all get that of their sum.
        """
        effects = coef * self.columns.spreads[columns]
        if self.groups is not None and self.basis is not None:
            numbers = self.groups.numbers
            is_grouped = np.bincount(numbers)[numbers[columns]] > 1
            for row in np.unique(rows[is_grouped]):
                own = rows == row
                whitened = self.from_user(self.spread(columns[own], coef[own]))
                own &= is_grouped
                effects[own] = np.sqrt(np.bincount(numbers, whitened**2))[numbers[columns[own]]]
        return effects

    def from_user(self, coef: Vector) -> Vector:
        """The solvers' coefficient of every column."""
        coef = coef * self.columns.scales
        return coef if self.groups is None or self.basis is None else self.groups.from_scaled(coef)
