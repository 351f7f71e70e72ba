"""The rows and columns of a problem, as the hinge's solvers read them."""

from typing import cast

import numpy as np

from ..._arrays import Indices, Vector
from ..._designs.batch import ColumnBatch
from ..._designs.rows import RowDesign
from ..._engine.jobs import Point
from ..._problem.problem import Problem
from ..._problem.row_datafit import RowDatafit


class HingeRows:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.design = cast(RowDesign, problem.design)
        self.signs = problem.loss.y[0]
        self.weights = problem.loss.weights
        self.positive_weight = self.weights @ (self.signs > 0.0)
        self.counted = self.weights.nonzero()[0]
        self.columns = problem.coordinates.columns
        self.datafit = cast(RowDatafit, problem.runner.engine.datafit)
        self.lower = problem.coordinates.lower
        self.upper = problem.coordinates.upper

    def batch(self, indices: Indices) -> ColumnBatch:
        return self.design.batch(self.columns[indices])

    def predict(self, point: Point) -> Vector:
        """The linear predictor, from the engine's pool. Rows without weight get the intercept."""
        z = np.zeros(self.weights.size)
        z[self.counted] = self.datafit.predict(self.columns[point.indices], point.values)
        return z + point.intercept

    def best_intercept(self, z: Vector) -> float:
        """The best intercept to add to `z`. Of a range that ties, take the middle.

        A linear programme would return either end by chance.
        """
        if not self.design.scaling.centred:
            return 0.0
        kinks = (self.signs - z)[self.counted]
        order = kinks.argsort()
        derivatives = self.weights[self.counted[order]].cumsum() - self.positive_weight
        low, high = kinks[order.take(derivatives.searchsorted((-1e-12, 1e-12)), mode="clip")]
        return 0.5 * (low + high)
