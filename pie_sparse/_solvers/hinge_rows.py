"""What the hinge's solvers read of their problem."""

from typing import cast

import numpy as np

from .._designs.block import Block
from .._designs.rows import RowDesign
from .._kernels.compile import Indices, Vector
from .._problem.problem import Problem
from .._problem.settings import Point


class HingeRows:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.design = problem, cast(RowDesign, problem.design)
        self.signs, self.weights = problem.loss.y[0], problem.loss.weights
        self.lower, self.upper = problem.coordinates[2:4]
        if not self.lower.size:
            self.lower, self.upper = (
                np.full(problem.factors.size, end) for end in (-np.inf, np.inf)
            )

    def block(self, indices: Indices) -> Block:
        return self.design.block(self.problem.layout.columns[indices])

    def predict(self, point: Point) -> Vector:
        return self.block(point.indices).predict(point.values[None])[0] + point.intercept
