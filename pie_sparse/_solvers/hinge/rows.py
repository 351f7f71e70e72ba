"""What the hinge's solvers read of their problem."""

from typing import cast

import numpy as np

from ..._arrays import Indices, Vector
from ..._designs.block import Block
from ..._designs.rows import RowDesign
from ..._engine.jobs import Point
from ..._problem.problem import Problem
from ..._problem.row_datafit import RowDatafit


class HingeRows:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.design = problem, cast(RowDesign, problem.design)
        self.signs, self.weights = problem.loss.y[0], problem.loss.weights
        self.positive_weight = self.weights @ (self.signs > 0.0)
        self.counted, self.columns = self.weights.nonzero()[0], problem.coordinates.columns
        self.datafit = cast(RowDatafit, problem.runner.engine.datafit)
        self.lower, self.upper = problem.coordinates.lower, problem.coordinates.upper

    def block(self, indices: Indices) -> Block:
        return self.design.block(self.columns[indices])

    def predict(self, point: Point) -> Vector:
        """By the engine's pool of columns. The rows without weight get zeros."""
        z = np.zeros(self.weights.size)
        z[self.counted] = self.datafit.predict(self.columns[point.indices], point.values)
        return z + point.intercept

    def best_intercept(self, z: Vector) -> float:
        """To add to this predictor: the middle of the best range, and not a solver's chance end."""
        if not self.design.scaling.centred:
            return 0.0
        kinks = (self.signs - z)[self.counted]
        order = kinks.argsort()
        slopes = self.weights[self.counted[order]].cumsum() - self.positive_weight
        low, high = kinks[order.take(slopes.searchsorted((-1e-12, 1e-12)), mode="clip")]
        return 0.5 * (low + high)
