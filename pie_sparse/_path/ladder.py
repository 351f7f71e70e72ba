"""The ladder, which decides the local minimum: the Lasso first, then rising concavity.

A fit's start depends on the problem and the penalty alone, so a lone fit, a point on a path and
a candidate in cross-validation are the same model.
"""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from .._problem.problem import Problem
from .._problem.settings import Penalty, Point
from .._recipe import RECIPE, intake
from .._solvers import climbs_rungs, make_step
from .._solvers.task import Task
from .penalties import FixedConcavity, concavity_of, threshold_of


class Foothold(NamedTuple):
    """Where a fit leaves the ladder: a level of the lattice, and the rungs climbed there."""

    level: float
    height: int


def foothold(problem: Problem, top_slope: float, penalty: Penalty) -> Foothold | None:
    """`top_slope` is the Lasso's slope at level 0. There is no foothold without a penalty."""
    lipschitz = problem.curvature
    slope = threshold_of(penalty, lipschitz) * lipschitz
    if not (slope and top_slope):
        return None
    level = math.floor((math.log(top_slope) - math.log(slope)) / RECIPE.spacing + RECIPE.lean)
    limit = concavity_of(penalty, lipschitz) if climbs_rungs(problem.settings) else 0.0
    return Foothold(level, bisect(RECIPE.rungs, limit * (1.0 + 1e-6)))


def slope_at(level: float, top_slope: float) -> float:
    return top_slope * math.exp(-RECIPE.spacing * level)


def levels_to_grow(goal: float, value: float) -> float:
    """Roughly how many levels it takes a model's size, or the inverse of its loss, to reach a goal.

    Both change about as fast as the square of the threshold.
    """
    return math.log(goal / value) / (2.0 * RECIPE.spacing) if value else math.inf


def _rounded(problem: Problem, point: Point, precision: float) -> Point:
    """Drop the digits in which a path and a lone fit may differ, before a saddle magnifies them."""
    units = precision / np.sqrt(problem.lipschitz[point.columns])
    return Point(point.columns, np.rint(point.values / units) * units, point.intercept)


def settle(problem: Problem, slope: float, point: Point, height: int) -> Task[Point]:
    """From `point`, reach the rung of this height at the threshold of the Lasso's `slope`.

    Rungs admit violators too. Held to the Lasso's support, they leave large models with an
    objective a fifth higher.
    """
    lipschitz = problem.curvature
    tol = max(problem.tol, RECIPE.rung_tol * problem.as_residual(slope))
    rung = FixedConcavity(RECIPE.rungs[height - 1]).at_threshold(slope / lipschitz, lipschitz)
    step = make_step(problem, rung)
    for rounds in range(1, RECIPE.rung_rounds + 1):
        working_set = problem.restrict(_rounded(problem, point, 0.1 * tol))
        working_set.minimise(step, tol)
        point, probe = working_set.point(), working_set.probe()
        del working_set
        size = point.n_active
        point, outside = problem.admit(step, (yield probe), point, intake(RECIPE.rung_intake, size))
        if outside <= tol or rounds * size > RECIPE.rung_effort:
            break
    return point
