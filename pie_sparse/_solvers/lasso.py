"""Weighted l1 problems. They are convex, so a warm start changes only the speed."""

import numpy as np

from .._kernels.compile import Vector
from .._problem.problem import Problem
from .._problem.settings import Point
from .._recipe import RECIPE, intake
from .descent import at_rounding
from .task import Solution, Task


class LassoTrail:
    """Solves the Lasso at falling slopes, each from the latest point that any solve reached."""

    def __init__(self, problem: Problem, factors: Vector) -> None:
        self.problem, self.factors = problem, factors
        self.point, self.slope = problem.null, largest_slope(problem)
        self.gradient: Vector | None = problem.null_gradient

    def resume(self, slope: float, point: Point) -> None:
        """Go on from an earlier solution, which holds the columns that are close to entering."""
        self.point, self.slope, self.gradient = point, slope, None

    def solve(self, slope: float) -> Task[Solution]:
        """The solution's point also holds, as zeros, the columns that are close to entering."""
        problem, factors, tol = self.problem, self.factors, self.problem.tol
        floor, fine = (
            1e-8 * self.slope,
            min(tol, max(RECIPE.lasso_tol * tol, 1e-12 * problem.scale)),
        )
        stage = max(slope, RECIPE.lasso_stage * self.slope)
        point, before = self.point, np.inf
        if self.gradient is not None:
            point = self._admit(stage, self.gradient, point)[0]
        for n_iter in range(1, problem.settings.max_iter + 1):
            rough = max(tol, 0.01 * problem.as_residual(stage))
            working_set = problem.restrict(point)
            step, own_factors = problem.l1_step(stage), factors[point.columns]
            first, residual = working_set.minimise(
                step, fine if stage == slope else rough, own_factors
            )
            point, loss, probe = working_set.point(), working_set.loss(), working_set.probe()
            del working_set
            if stage <= self.slope:
                self.point, self.slope = point, stage
            self.gradient = (yield probe).copy()
            arrived, stage = (
                stage == slope,
                max(slope, RECIPE.lasso_stage * stage) if stage > floor else slope,
            )
            point, outside = self._admit(stage, self.gradient, point)
            stalled = n_iter > 1 and first <= tol  # The last violators were only rounding.
            residual = (
                max(residual, 0.0 if stalled else outside) if arrived else max(first, outside)
            )
            if arrived and (residual <= tol or at_rounding(problem, before, residual)):
                return Solution(point, n_iter, residual <= tol, residual, loss)
            before = residual
        return Solution(point, n_iter, False, residual, loss)

    def _admit(self, slope: float, gradient: Vector, point: Point) -> tuple[Point, float]:
        limit = intake(RECIPE.lasso_intake, point.n_active)
        return self.problem.admit(self.problem.l1_step(slope), gradient, point, limit, self.factors)


def largest_slope(problem: Problem) -> float:
    """The least slope at which the Lasso is the null model."""
    gradient, factors = problem.null_gradient, problem.factors
    pulls = -gradient if problem.settings.positive else np.abs(gradient)
    return float((pulls / np.where(factors > 0.0, factors, np.inf)).max(initial=0.0))
