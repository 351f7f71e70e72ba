"""Weighted l1 problems. They are convex, so a warm start changes only the speed."""

import numpy as np

from .._kernels.compile import Vector
from .._penalty.layout import magnitudes
from .._problem.problem import Problem, l1_step
from .._problem.settings import Point
from .._problem.working_set import WorkingSet
from .._recipe import RECIPE
from .descent import Descent, Round
from .task import Solution, Task


def largest_slope(problem: Problem) -> float:
    """The least slope at which the Lasso is the null model."""
    coordinates, gradient = problem.coordinates, problem.null_gradient
    pulls = magnitudes(coordinates, gradient)
    if coordinates.lower.size:
        pulls = pulls * (np.where(gradient < 0.0, coordinates.upper, coordinates.lower) != 0.0)
    return float(
        (pulls / np.where(problem.factors > 0.0, problem.factors, np.inf)).max(initial=0.0)
    )


class Lassos:
    """Solves the Lasso at falling slopes, each from the latest point that any solve reached."""

    def __init__(self, problem: Problem, factors: Vector) -> None:
        self.problem, self.factors = problem, factors
        self.point, self.slope = problem.null, largest_slope(problem)
        self.gradient: Vector | None = problem.null_gradient
        self.at_once = factors.size <= RECIPE.lasso_at_once and 2 * factors.size < problem.n_rows

    def resume(self, slope: float, point: Point) -> None:
        """Go on from an earlier solution, which holds the blocks that are close to entering."""
        self.point, self.slope, self.gradient = point, slope, None

    def solve(self, slope: float) -> Task[Solution]:
        """The solution's point also holds, as zeros, the blocks that are close to entering."""
        start, descent = self.point, _Stages(self, slope)
        if self.at_once:
            is_new = self.factors < np.inf
            is_new[start.indices] = False
            start = start.extended(is_new.nonzero()[0])
        elif self.gradient is not None:
            start = descent.admit(self.gradient, start)[0]
        last = yield from descent.run(start)
        converged = descent.has_arrived and last.residual <= descent.tol
        return Solution(last.wider, last.number, converged, last.residual, last.loss)


class _Stages(Descent):
    """Each round lowers the slope by a stage, until it is the one asked for."""

    def __init__(self, lassos: Lassos, slope: float) -> None:
        problem = lassos.problem
        stage = slope if lassos.at_once else max(slope, RECIPE.lasso_stage * lassos.slope)
        super().__init__(problem, l1_step(stage), problem.tol, RECIPE.lasso_intake)
        self.lassos, self.slope, self.factors = lassos, slope, lassos.factors
        self.negligible, self.has_arrived = 1e-8 * lassos.slope, False

    def settle(self, working_set: WorkingSet) -> tuple[float, float]:
        problem, lassos, stage = self.problem, self.lassos, self.step.slope
        was_there, self.has_arrived = self.has_arrived, stage == self.slope
        tol = max(self.tol, 0.01 * problem.as_residual(stage))
        if self.has_arrived:
            tol = min(self.tol, max(RECIPE.lasso_tol * self.tol, 1e-12 * problem.scale))
        first, residual = working_set.minimise(self.step, tol, lassos.factors[working_set.indices])
        if stage <= lassos.slope:
            lassos.point, lassos.slope = working_set.point(), stage
        self.step = l1_step(max(self.slope, RECIPE.lasso_stage * stage * (stage > self.negligible)))
        return first if was_there else np.inf, residual

    def is_done(self, latest: Round) -> bool:
        self.lassos.gradient = latest.gradient.copy()
        return self.has_arrived and super().is_done(latest)
