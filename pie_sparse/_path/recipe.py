"""The start for a penalty, which decides its local minimum: the Lasso, then rising concavity.

A start depends on the problem and the penalty alone, so a lone fit, a point on a path and a
candidate in cross-validation are the same model.

Once the Lasso has saturated it says little about which features matter, and it costs far more than
the models that it would start. So the first saturated level is the *floor*. Below it, each
concavity goes on alone, one level at a time.
"""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from .._designs.marks import marks
from .._kernels.compile import Vector
from .._penalty.formula import Penalty
from .._penalty.layout import block_starts
from .._problem.problem import Problem
from .._problem.settings import Point
from .._problem.working_set import WorkingSet
from .._recipe import RECIPE
from .._solvers import climbs_rungs, make_step
from .._solvers.descent import Descent, Round
from .._solvers.task import Task
from .penalties import FixedConcavity, concavity_of, threshold_of

CONCAVITIES = (0.0, *RECIPE.concavities)


class Rung(NamedTuple):
    """A point of the ladder. Its level counts steps down in threshold from the empty Lasso."""

    level: float
    concavity: float  # 0 is the Lasso.


def slope_at(level: float, top_slope: float) -> float:
    """`top_slope` is the Lasso's at level 0."""
    return top_slope * math.exp(-RECIPE.spacing * level)


def rung_for(problem: Problem, top_slope: float, penalty: Penalty) -> Rung | None:
    """Where the fit of this penalty starts. Without a penalty, it needs no ladder."""
    slope = threshold_of(penalty, problem.curvature) * problem.curvature
    if not (slope and top_slope):
        return None
    level = math.floor((math.log(top_slope) - math.log(slope)) / RECIPE.spacing + RECIPE.lean)
    most = concavity_of(penalty, problem.curvature) if climbs_rungs(problem.settings) else 0.0
    return Rung(level, CONCAVITIES[bisect(CONCAVITIES, most * (1.0 + 1e-6)) - 1])


def rung_before(rung: Rung, floor: float) -> Rung:
    if rung.level > floor:
        return Rung(rung.level - 1, rung.concavity)
    return Rung(rung.level, CONCAVITIES[CONCAVITIES.index(rung.concavity) - 1])


def lasso_factors(problem: Problem) -> Vector:
    sizes, starts = problem.coordinates.sizes, block_starts(problem.coordinates)
    jitter = 1.0 + RECIPE.lasso_jitter * (1.0 + marks(starts.size))
    return problem.lasso_factors() * (jitter.repeat(sizes[starts]) if sizes.size else jitter)


def saturation(problem: Problem, lasso: Point, loss: float) -> float:
    """How near this Lasso is to fitting any target. It saturates at 1."""
    if problem.loss.task == "classification":
        return RECIPE.saturated_loss * problem.null_loss / max(loss, 1e-100)
    if problem.design.columns.scales.size < problem.n_rows:
        return 0.0  # A small loss may only mean little noise.
    return max(problem.n_blocks(lasso), 1) / (RECIPE.saturated_size * max(problem.n_rows, 1))


class Climb(Descent):
    """To a rung, from the one before. It admits violators too: held to the Lasso's support, large
    models end with an objective a fifth higher."""

    def __init__(self, problem: Problem, slope: float, concavity: float) -> None:
        penalty = FixedConcavity(concavity).at_threshold(
            slope / problem.curvature, problem.curvature
        )
        tol = max(problem.tol, RECIPE.rung_tol * problem.as_residual(slope))
        super().__init__(problem, make_step(problem, penalty), tol, RECIPE.rung_intake)
        self.max_rounds = RECIPE.rung_rounds

    def restrict(self, point: Point) -> WorkingSet:
        # Drop the digits in which a path and a lone fit may differ, before a saddle magnifies them.
        own = self.problem.coordinates
        units = 0.1 * self.tol / np.sqrt(own.lipschitz[point.indices])
        values = np.rint(point.values / units) * units
        if own.lower.size:
            values = values.clip(own.lower[point.indices], own.upper[point.indices])
        return self.problem.restrict(Point(point.indices, values, point.intercept))

    def is_done(self, latest: Round) -> bool:
        effort = latest.number * self.problem.n_blocks(latest.point)
        return latest.outside <= self.tol or effort > RECIPE.rung_effort

    def reach(self, start: Point) -> Task[Point]:
        return (yield from self.run(start)).wider
