"""The solvers. Each takes a problem, a penalty and a start, and finds a fixed point of its step.

Coordinate descent steps one block at a time, and proximal gradient all at once, by the prox or by
IRL1's limit. Each is one job for the engine. IRL1 itself, the hinge, local search and a softmax's
class shifts are loops in Python that run several jobs.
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
from .job_kinds import converge, final_job, restart_while_gaining
from .local_search import better_start

SOLVERS = {"cd": COORDINATE, "pg": GRADIENT, "irl1": TANGENT}


def _kind(settings: Settings) -> int:
    """The kind of step. The hinge starts from coordinate steps on its smooth surrogate."""
    return SOLVERS[settings.solver] if settings.loss.is_smooth else COORDINATE


def needs_lasso(settings: Settings) -> bool:
    """Whether the fit starts from the ladder. Only IRL1 from a fixed start does not."""
    return settings.adaptive or SOLVERS[settings.solver] != TANGENT


def climbs_rungs(settings: Settings) -> bool:
    """Whether the fit climbs the ladder's rungs. IRL1 takes its first weights from the Lasso."""
    return _kind(settings) != TANGENT


def _shifts_classes(problem: Problem) -> bool:
    is_softmax = problem.loss.joins_targets and problem.width > 1
    return is_softmax and not problem.settings.structure.shared


def is_one_job(problem: Problem) -> bool:
    """Whether the engine can do a whole fit, with nothing to report on the way."""
    settings = problem.settings
    needs_python = settings.solver == "irl1" or settings.local_search or _shifts_classes(problem)
    return not (needs_python or settings.keep_history or settings.verbose)


def make_step(problem: Problem, penalty: Penalty) -> Step:
    """The solver's step at this penalty, whose fields may be arrays."""
    kind = _kind(problem.settings)
    lipschitz = problem.top_lipschitz if kind == GRADIENT else 0.0
    return Step(kind, penalty.slope, penalty.sigma, problem.settings.start, lipschitz)


def warmed(problem: Problem, penalty: Penalty, start: Point) -> Point:
    """Extend an earlier fit's point with zeros for the blocks that are about to enter."""
    if not problem.loss.is_smooth:
        return start
    job = final_job(problem, make_step(problem, penalty), 0.0)
    job = job._replace(max_steps=0, max_rounds=1, is_parent=True)
    return problem.runner.descend(job, start).point


def solve(
    problem: Problem, penalty: Penalty, start: Point, lasso: Point, resumed: bool
) -> Solution:
    """Fit one penalty from `start`, with the solver that the settings name.

    `lasso` suggests features to local search. A `resumed` fit continues an unfinished one, and so
    skips the solver's rule for starting.
    """
    settings = problem.settings
    step = make_step(problem, penalty)
    tol = problem.tol_at(penalty)
    if not settings.loss.is_smooth:
        return hinge.solve(problem, penalty, step, start, resumed)
    if step.kind == TANGENT and settings.adaptive:
        fit = irl1.adaptive(problem, penalty, start)
        step = step._replace(kind=COORDINATE)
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
        return penalty.alpha > 0.0  # Between its kinks the hinge has no curvature.
    return is_concave(problem, make_step(problem, penalty))


def empty_objective(problem: Problem) -> float:
    """The objective of the null model."""
    return problem.null_objective if problem.loss.is_smooth else hinge.intercept_loss(problem)
