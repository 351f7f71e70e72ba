"""The solvers. Each takes a problem, a penalty and a start to a fixed point of its step.

Coordinate descent steps one block at a time, and proximal gradient all at once, by the prox or by
IRL1's limit. Each is one job for the engine. IRL1 itself, the hinge, local search and a softmax's
shifts are led by Python, and submit several.
"""

from functools import partial
from typing import Any

from .._engine.jobs import Point
from .._engine.steps import COORDINATE, GRADIENT, TANGENT, Step
from .._problem.problem import Problem
from .._problem.runner import Solution
from .._problem.settings import Settings
from .._recipe import RECIPE
from .._scalar.penalty import Penalty
from . import hinge, irl1
from .class_shifts import shifted
from .deviations import is_concave
from .jobs import converge, final_job, restart_while_gaining
from .local_search import better_start

SOLVERS = {"cd": COORDINATE, "pg": GRADIENT, "irl1": TANGENT}


def _kind(settings: Settings) -> int:
    """A loss without a gradient starts from coordinate steps on its smooth stand-in."""
    return SOLVERS[settings.solver] if settings.loss.is_smooth else COORDINATE


def needs_lasso(settings: Settings) -> bool:
    """Whether the fit starts from the ladder: all do but classical IRL1."""
    return settings.adaptive or SOLVERS[settings.solver] != TANGENT


def climbs_rungs(settings: Settings) -> bool:
    """Whether it starts from the ladder's top. IRL1 takes its first weights from the Lasso."""
    return _kind(settings) != TANGENT


def _shifts_classes(problem: Problem) -> bool:
    return (
        problem.loss.joins_targets and problem.width > 1 and not problem.settings.structure.shared
    )


def is_one_job(problem: Problem) -> bool:
    """Whether the engine can do a whole fit, with nothing to report on the way."""
    settings = problem.settings
    is_led = settings.solver == "irl1" or settings.local_search or _shifts_classes(problem)
    return not (is_led or settings.keep_history or settings.verbose)


def make_step(problem: Problem, penalty: Penalty) -> Step:
    """The penalty's fields may be arrays."""
    kind = _kind(problem.settings)
    lipschitz = problem.top_lipschitz if kind == GRADIENT else 0.0
    return Step(kind, penalty.slope, penalty.sigma, problem.settings.start, lipschitz)


def warmed(problem: Problem, penalty: Penalty, start: Point) -> Point:
    """An earlier fit's point, with zeros for the blocks that are about to enter."""
    if not problem.loss.is_smooth:
        return start
    job = final_job(problem, make_step(problem, penalty), 0.0)
    return problem.runner.descend(
        job._replace(max_steps=0, max_rounds=1, is_parent=True), start
    ).point


def solve(
    problem: Problem, penalty: Penalty, start: Point, lasso: Point, resumed: bool
) -> Solution:
    """`lasso` suggests features to local search. A `resumed` fit goes on from an unfinished one,
    and so is past its rule for starting."""
    settings, step, tol = problem.settings, make_step(problem, penalty), problem.tol_at(penalty)
    if not settings.loss.is_smooth:
        return hinge.solve(problem, penalty, step, start, resumed)
    if step.kind == TANGENT and settings.adaptive:
        fit, step = irl1.adaptive(problem, penalty, start), step._replace(kind=COORDINATE)
    elif step.kind == TANGENT and not resumed:
        fit = irl1.classical(problem, penalty, start)
    else:
        fit = converge(problem, step, start, tol)
    if _shifts_classes(problem):
        shift = partial(shifted, problem, penalty)
        fit = restart_while_gaining(problem, step, tol, fit, shift, RECIPE.shift_rounds)
    if settings.local_search and penalty.alpha:
        search = partial(better_start, problem, penalty, step, lasso)
        fit = restart_while_gaining(problem, step, tol, fit, search, RECIPE.search_rounds)
    return fit


def can_deviate(problem: Problem, penalty: Penalty) -> Any:
    """Whether any of the solver's steps is non-convex."""
    if not problem.loss.is_smooth:
        return penalty.alpha > 0.0  # Between its kinks the loss has no curvature to offer.
    return is_concave(problem, make_step(problem, penalty))


def empty_objective(problem: Problem) -> float:
    return problem.null_objective if problem.loss.is_smooth else hinge.intercept_loss(problem)
