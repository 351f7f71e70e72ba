"""The few coordinates that a round minimises over, and the point that it has reached."""

import math
from typing import Any

import numpy as np

from .._arrays import Broadcast, BroadcastIndices, Indices, Matrix, ShortIndices, Vector, enlarged
from .._compiler.functions import inner
from .._compiler.structs import Struct, entry
from .._scalar.roots import penalty_change
from .coordinates import Coordinates
from .jobs import Point
from .steps import TERM, Steps, magnitude


class WorkingSet(Struct):
    """The vectors have room for `capacity` coordinates, of which the first `size` are in use."""

    coordinates: Coordinates  # All the coordinates of the problem.
    lasso_factors: Broadcast  # They replace the coordinates' factors while `is_lasso`.
    is_lasso: bool
    has_plain_blocks: bool  # Whether each block is one column and one feature.
    has_roughness: bool  # If so, `n_columns` counts effective degrees of freedom.
    groups: BroadcastIndices  # Each column's group, unless `has_plain_blocks`.
    steps: Steps

    size: int
    capacity: int
    indices: Indices
    columns: Indices
    outputs: Indices
    coef: Vector
    intercept: Vector
    loss: float
    gradient: Vector  # The gradient of the loss and the ridge.
    intercept_gradient: Vector
    is_evaluated: bool  # Whether this is the point that the datafit saw last.
    wants_matrix: bool  # Set once conjugate gradients alone have proved too slow.

    # `measure` sets these.
    penalty: float
    n_blocks: int
    n_penalised: int
    n_coefficients: float
    n_columns: int
    n_features: int
    # To count each column and group once, these hold the last call of `measure` that met it.
    met_columns: ShortIndices
    met_groups: ShortIndices
    n_measured: int
    # While there is room, a row for each step: its objective, violation and number of features.
    trace: Matrix
    n_traced: int

    def __init__(
        self, width: int, n_columns: int, groups: Indices | None, has_roughness: bool
    ) -> None:
        self.steps = Steps()
        self.has_roughness = has_roughness
        self.intercept, self.intercept_gradient = np.zeros((2, width))
        self.has_plain_blocks = groups is None and width == 1
        if not self.has_plain_blocks:
            self.groups = np.arange(n_columns) if groups is None else groups
            self.met_columns, self.met_groups = np.zeros((2, n_columns), np.int32)

    def reserve(self, capacity: int) -> None:
        self.capacity = capacity
        for name in ("indices", "columns", "outputs", "coef", "gradient"):
            setattr(self, name, enlarged(getattr(self, name), capacity))
        self.steps.terms = np.empty(capacity, TERM)

    def point(self) -> Point:
        used = slice(self.size)
        return Point(self.indices[used].copy(), self.coef[used].copy(), self.intercept.copy())

    @inner
    def factor(self, index: int) -> Any:
        return self.lasso_factors[index] if self.is_lasso else self.coordinates.factors[index]

    @entry
    def prepare(self) -> None:
        """Look up the working set's coordinates, and work out their steps."""
        coordinates = self.coordinates
        steps = self.steps
        end = 0
        steps.size = self.size
        for j in range(self.size):
            index = self.indices[j]
            term = steps.terms[j]
            self.columns[j] = coordinates.columns[index]
            self.outputs[j] = coordinates.outputs[index]
            term["size"] = coordinates.sizes[index]
            term["charge"] = coordinates.charges[index]
            term["lower"] = coordinates.lower[index]
            term["upper"] = coordinates.upper[index]
            term["slope"] = steps.slope * self.factor(index)
            term["ridge"] = coordinates.ridges[index]
            term["lipschitz"] = coordinates.lipschitz[index]
            if j == end:
                steps.set_length(j, steps.lipschitz if steps.lipschitz else term["lipschitz"])
                end += term["size"]

    @entry
    def drop_inactive(self, stepped: Vector) -> None:
        """Drop the blocks that are zero both now and in `stepped`."""
        first = size = 0
        while first < self.size:
            end = first + self.steps.terms[first]["size"]
            is_kept = False
            for j in range(first, end):
                is_kept |= self.coef[j] != 0.0 or stepped[j] != 0.0
            if is_kept:
                for j in range(first, end):
                    self.indices[size] = self.indices[j]
                    self.coef[size] = self.coef[j]
                    self.gradient[size] = self.gradient[j]
                    size += 1
            first = end
        self.size = size

    @entry
    def ridge_cost(self, coef: Vector) -> float:
        total = 0.0
        for j in range(self.size):
            total += 0.5 * self.steps.terms[j]["ridge"] * coef[j] * coef[j]
        return total

    @entry
    def measure(self, coef: Vector) -> None:
        """Set the penalty and the counts of the model with these coefficients."""
        self.penalty = self.n_coefficients = 0.0
        self.n_blocks = self.n_penalised = self.n_columns = self.n_features = 0
        first = 0
        while first < self.size:
            term = self.steps.terms[first]
            size = magnitude(coef, first, term["size"], term["charge"])
            if size:
                cost = penalty_change(0.0, size, term["slope"], self.steps.sigma)
                self.penalty += term["charge"] * cost
                self.n_blocks += 1
                self.n_penalised += self.coordinates.factors[self.indices[first]] > 0.0
                self.n_coefficients += self.coordinates.ranks[self.indices[first]]
            first += term["size"]
        if self.has_plain_blocks:
            self.n_columns = self.n_features = self.n_blocks
            return
        self.n_measured += 1
        for j in range(self.size):
            if coef[j] != 0.0:
                column = self.columns[j]
                self.n_columns += self.met_columns[column] != self.n_measured
                self.n_features += self.met_groups[self.groups[column]] != self.n_measured
                self.met_columns[column] = self.met_groups[self.groups[column]] = self.n_measured
        if self.has_roughness:
            self.n_columns = math.ceil(self.n_coefficients / self.intercept.size)

    @entry
    def record(self, coef: Vector, gradient: Vector, violation: float) -> None:
        """Add a row to the trace for a step to `coef`.

        Unless the loss is quadratic, `coef` must be the working set's own point.
        """
        if self.n_traced < len(self.trace):
            self.measure(coef)
            objective = self.loss + self.ridge_cost(self.coef) + self.penalty
            for j in range(self.size):
                objective += 0.5 * (self.gradient[j] + gradient[j]) * (coef[j] - self.coef[j])
            row = self.trace[self.n_traced]
            row[0], row[1], row[2] = objective, violation, self.n_features
            self.n_traced += 1
