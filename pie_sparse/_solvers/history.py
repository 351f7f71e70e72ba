"""The record of a fit's steps."""

import numpy as np

from .._kernels.steps import Step
from .._problem.problem import Problem
from .._problem.settings import Penalty
from .._problem.working_set import Row, WorkingSet


class History:
    def __init__(self, problem: Problem, penalty: Penalty) -> None:
        self.penalty, self.scale = penalty, problem.scale or 1.0
        self.rows: list[Row] = []

    def __call__(self, working_set: WorkingSet, residual: float) -> None:
        size = int(np.count_nonzero(working_set.coef))
        self.rows.append((working_set.objective(self.penalty), residual / self.scale, size))

    def look_at(self, working_set: WorkingSet, step: Step) -> None:
        """Record a point that no step of the working set has led to."""
        self(working_set, working_set.residual(step))

    def end_round(self, residual: float) -> None:
        """After a round, the residual is known over all columns."""
        objective, _, size = self.rows[-1]
        self.rows[-1] = objective, residual / self.scale, size
