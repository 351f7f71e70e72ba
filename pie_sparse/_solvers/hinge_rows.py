"""What the hinge's solvers read of their problem."""

from typing import cast

from .._arrays import Indices, Vector
from .._designs.block import Block
from .._designs.rows import RowDesign
from .._engine.jobs import Point
from .._problem.problem import Problem


class HingeRows:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.design = problem, cast(RowDesign, problem.design)
        self.signs, self.weights = problem.loss.y[0], problem.loss.weights
        self.lower, self.upper = problem.coordinates.lower, problem.coordinates.upper

    def block(self, indices: Indices) -> Block:
        return self.design.block(self.problem.coordinates.columns[indices])

    def predict(self, point: Point) -> Vector:
        return self.block(point.indices).predict(point.values[None])[0] + point.intercept
