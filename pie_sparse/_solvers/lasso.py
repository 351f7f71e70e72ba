"""Weighted l1 problems. They are convex, so a warm start changes only the speed."""

import numpy as np

from .._kernels.compile import Vector
from .._problem.problem import Problem
from .task import Solution, Task

# A far smaller slope is approached in stages: at once, it would admit columns only to drop them.
STAGE = 0.3


class LassoTrail:
    """Solves the Lasso at falling slopes, each from the latest point that any solve reached."""

    def __init__(self, problem: Problem, factors: Vector) -> None:
        self.problem, self.factors = problem, factors
        self.point, self.gradient = problem.null, problem.null_gradient
        self.slope = largest_slope(problem)

    def solve(self, slope: float) -> Task[Solution]:
        problem, factors, tol = self.problem, self.factors, self.problem.tol
        point, stage = self.point, self.slope
        gradient, floor = self.gradient, 1e-8 * stage
        for n_iter in range(1, problem.settings.max_iter + 1):
            stage = max(slope, STAGE * stage) if stage > floor else slope
            step = problem.l1_step(stage)
            # Columns close to violating are cheaper to include than to find by another pass.
            limit = 20 + point.columns.size // 2
            near = problem.l1_step(0.9 * stage)
            point = point.extended(
                problem.violators(near, gradient, point.columns, limit, factors)[0]
            )
            working_set = problem.restrict(point)
            stage_tol = (
                tol if stage == slope else max(tol, 0.01 * stage / problem.mean_lipschitz**0.5)
            )
            first, residual = working_set.minimise(step, stage_tol, factors[point.columns])
            columns, point = point.columns, working_set.point().pruned()
            if stage <= self.slope:
                self.point, self.slope = point, stage
            probe = working_set.probe()
            del working_set, gradient
            gradient = yield probe
            self.gradient = gradient.copy()
            outside = problem.violators(problem.l1_step(slope), gradient, columns, 1, factors)[1]
            if stage == slope:
                stalled = n_iter > 1 and first <= tol
                residual = max(residual, 0.0 if stalled else outside)
                if residual <= tol:
                    return Solution(point, n_iter, True, residual)
            elif not outside:
                stage = slope
        return Solution(point, n_iter, False, max(residual, outside, first))


def largest_slope(problem: Problem) -> float:
    """The least slope at which the Lasso is the null model."""
    gradient, factors = problem.null_gradient, problem.factors
    pulls = -gradient if problem.settings.positive else np.abs(gradient)
    return float((pulls / np.where(factors > 0.0, factors, np.inf)).max(initial=0.0))
