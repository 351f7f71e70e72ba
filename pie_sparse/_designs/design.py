"""The interface that a problem uses to read the data."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Indices, Matrix, Vector, repeated
from .batch import ColumnBatch
from .columns import Columns, Scaling
from .groups import Groups

# Gives, from the targets, a mask of the rows that count towards overfitting, or None for all.
Informative = Callable[[Matrix], Any]


class Response(NamedTuple):
    """Everything about the rows except their features."""

    targets: Matrix  # One row for each target or class; for survival, the times and the events.
    weights: Vector
    offset: Vector | None = None
    strata: Indices | None = None

    def take(self, rows: Any) -> "Response":
        offset = None if self.offset is None else self.offset[rows]
        strata = None if self.strata is None else self.strata[rows]
        return Response(self.targets[:, rows], self.weights[rows], offset, strata)

    @property
    def net_targets(self) -> Matrix:
        """The targets minus the offset."""
        return self.targets if self.offset is None else self.targets - self.offset


class Design(ABC):
    """The columns centred, scaled and whitened by group, under row weights that sum to 1."""

    n_targets: int
    total_weight: float  # The sum of the row weights as given.

    def __init__(self, columns: Columns, scaling: Scaling) -> None:
        self.columns, self.scaling = columns, scaling
        self.groups: Groups | None = None
        self.whitening: Groups | None = None  # The groups again, if any of them is whitened.
        self.basis: Any = None
        if scaling.groups is not None:
            self.groups = Groups(columns, scaling, self._covariances, self._is_partition)
            self.basis = self.groups.basis
            self.whitening = None if self.basis is None else self.groups

    @abstractmethod
    def _covariances(self, stacks: list[Indices]) -> list[Matrix]:
        """The Gram matrices of groups of scaled columns, stacked by the size of the group.

        Each stack has a row of column numbers for each of its groups.
        """

    def _is_partition(self, columns: Indices) -> bool:
        """Whether these columns are sparse dummies, with exactly one non-zero in each row."""
        return False

    @abstractmethod
    def distinct_rows(self, informative: Informative) -> int:
        """Count the informative rows. Repeated rows count once, as one weighted row does."""

    @abstractmethod
    def covariance_product(self, vector: Vector) -> Vector:
        """The columns' Gram matrix times a vector."""

    def total(self, columns: Indices, function: Callable[[ColumnBatch, Response], Any]) -> Any:
        """Sum over the rows the tuple of arrays that `function` computes from these columns.

        `function` may be called on any subsets of the rows.
        """
        raise NotImplementedError

    @property
    def column_df(self) -> Vector:
        """What each column counts towards a model's size: 1, or less in a smooth group."""
        if self.groups is None or not self.scaling.has_roughness:
            return repeated(1.0, self.columns.scales.size)
        return self.groups.column_df

    def to_all_columns(self, columns: Indices, values: Vector) -> Vector:
        """Add the values into a vector over all the columns, at the positions `columns`."""
        return np.bincount(columns, values, self.columns.scales.size).astype(float, copy=False)

    def effects(self, rows: Indices, columns: Indices, coef: Vector) -> Vector:
        """Multiply the sparse entries of some models by their columns' standard deviations.

        `rows` says which model each entry belongs to. The effects within a standardised group can
        nearly cancel, so all its columns get the standard deviation of the group's total.
        """
        effects = coef * self.columns.spreads[columns]
        if self.whitening is not None:
            numbers = self.whitening.numbers
            is_grouped = np.bincount(numbers)[numbers[columns]] > 1
            for row in np.unique(rows[is_grouped]):
                in_model = rows == row
                whitened = self.from_user(self.to_all_columns(columns[in_model], coef[in_model]))
                group_effects = self.whitening.spreads(whitened)
                grouped = in_model & is_grouped
                effects[grouped] = group_effects[numbers[columns[grouped]]]
        return effects

    def from_user(self, coef: Vector) -> Vector:
        """Convert a coefficient for each column from the user's units to the solvers'."""
        coef = coef * self.columns.scales
        return coef if self.whitening is None else self.whitening.from_scaled(coef)
