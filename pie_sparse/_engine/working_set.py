"""The few coordinates that a round minimises over, and the point that it has reached."""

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
    """Its vectors have room for `capacity` coordinates, of which the first `size` are in use."""

    coordinates: Coordinates  # All the problem's.
    lasso_factors: Broadcast
    is_lasso: bool
    groups: BroadcastIndices  # Each column's.
    steps: Steps

    size: int
    capacity: int
    indices: Indices
    columns: Indices
    outputs: Indices
    coef: Vector
    intercept: Vector
    loss: float
    gradient: Vector  # Of the loss and the ridge.
    intercept_gradient: Vector
    is_evaluated: bool  # Whether this is the point that the datafit saw last.
    wants_matrix: bool  # Whether the Hessian has proved too stiff for conjugate gradients alone.

    # What `measure` finds.
    penalty: float
    n_blocks: int
    n_penalised: int
    n_coefficients: float
    n_columns: int
    n_features: int
    # For counting each column and each group once: the call of `measure` that last met it.
    met_columns: ShortIndices
    met_groups: ShortIndices
    n_measured: int
    # If it has rows, each step's objective, violation and number of features go there.
    trace: Matrix
    n_traced: int

    def __init__(self, width: int, n_columns: int, groups: Indices | None) -> None:
        self.steps = Steps()
        self.intercept, self.intercept_gradient = np.zeros((2, width))
        if groups is not None or width > 1:
            self.groups = np.arange(n_columns) if groups is None else groups
            self.met_columns, self.met_groups = np.zeros((2, n_columns), np.int32)

    def reserve(self, capacity: int) -> None:
        self.capacity = capacity
        for name in ("indices", "columns", "outputs", "coef", "gradient"):
            setattr(self, name, enlarged(getattr(self, name), capacity))
        self.steps.terms = np.empty(capacity, TERM)

    def point(self) -> Point:
        own = slice(self.size)
        return Point(self.indices[own].copy(), self.coef[own].copy(), self.intercept.copy())

    @inner
    def factor(self, index: int) -> Any:
        return self.lasso_factors[index] if self.is_lasso else self.coordinates.factors[index]

    @entry
    def prepare(self) -> None:
        """Look up the members, and work out their steps."""
        coordinates, steps, end = self.coordinates, self.steps, 0
        steps.size = self.size
        for j in range(self.size):
            index, term = self.indices[j], steps.terms[j]
            self.columns[j] = coordinates.columns[index]
            self.outputs[j] = coordinates.outputs[index]
            term["size"], term["rank"] = coordinates.sizes[index], coordinates.ranks[index]
            term["lower"], term["upper"] = coordinates.lower[index], coordinates.upper[index]
            term["slope"] = steps.slope * self.factor(index)
            term["ridge"] = coordinates.ridges[index]
            term["lipschitz"] = coordinates.lipschitz[index]
            if j == end:
                steps.set_length(j, steps.lipschitz if steps.lipschitz else term["lipschitz"])
                end += term["size"]

    @entry
    def drop_idle(self, stepped: Vector) -> None:
        """Keep the blocks that are not zero, either now or in `stepped`."""
        first = size = 0
        while first < self.size:
            end, is_kept = first + self.steps.terms[first]["size"], False
            for j in range(first, end):
                is_kept |= self.coef[j] != 0.0 or stepped[j] != 0.0
            for j in range(first, end if is_kept else first):
                self.indices[size], self.coef[size] = self.indices[j], self.coef[j]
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
        """The penalty and the size of the model with these coefficients."""
        self.penalty = self.n_coefficients = 0.0
        self.n_blocks = self.n_penalised = self.n_columns = self.n_features = 0
        first = 0
        while first < self.size:
            term = self.steps.terms[first]
            size = magnitude(coef, first, term["size"], term["rank"])
            if size:
                cost = penalty_change(0.0, size, term["slope"], self.steps.sigma)
                self.penalty += term["rank"] * cost
                self.n_blocks += 1
                self.n_penalised += self.coordinates.factors[self.indices[first]] > 0.0
                self.n_coefficients += term["rank"]
            first += term["size"]
        if not self.groups.size:
            self.n_columns = self.n_features = self.n_blocks
            return
        self.n_measured += 1
        for j in range(self.size):
            if coef[j] != 0.0:
                column = self.columns[j]
                self.n_columns += self.met_columns[column] != self.n_measured
                self.n_features += self.met_groups[self.groups[column]] != self.n_measured
                self.met_columns[column] = self.met_groups[self.groups[column]] = self.n_measured

    @entry
    def record(self, coef: Vector, gradient: Vector, violation: float) -> None:
        """Trace a step to `coef`. That is the set's own point, or else the loss is quadratic."""
        if self.n_traced < len(self.trace):
            self.measure(coef)
            objective = self.loss + self.ridge_cost(self.coef) + self.penalty
            for j in range(self.size):
                objective += 0.5 * (self.gradient[j] + gradient[j]) * (coef[j] - self.coef[j])
            row = self.trace[self.n_traced]
            row[0], row[1], row[2] = objective, violation, self.n_features
            self.n_traced += 1
