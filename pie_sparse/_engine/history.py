"""The record of a fit's steps, for `keep_history`."""

import numpy as np

from .._arrays import Matrix, Vector
from .._compiler.structs import Struct, entry
from .working_set import WorkingSet

# More than the steps of any one round.
CAPACITY = 1024


class Observer(Struct):
    """It is told of every step, and keeps nothing."""

    size: int
    rows: Matrix

    @entry
    def record(self, coef: Vector, gradient: Vector, violation: float) -> None:
        """`coef` is the working set's own point, or else the loss is quadratic."""


class History(Observer):
    """Its rows are the objective, the violation and the number of features."""

    working_set: WorkingSet

    def __init__(self, working_set: WorkingSet) -> None:
        self.working_set, self.rows = working_set, np.empty((CAPACITY, 3))

    @entry
    def record(self, coef: Vector, gradient: Vector, violation: float) -> None:
        start, row = self.working_set, self.rows[min(self.size, CAPACITY - 1)]
        start.measure(coef)
        objective = start.loss + start.ridge_cost(start.coef) + start.penalty
        for j in range(start.size):
            objective += 0.5 * (start.gradient[j] + gradient[j]) * (coef[j] - start.coef[j])
        row[0], row[1], row[2] = objective, violation, start.n_features
        self.size = min(self.size + 1, CAPACITY)
