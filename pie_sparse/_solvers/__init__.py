"""The solvers. Each takes a problem, a penalty and a start to a fixed point of its step.

Coordinate descent steps one block at a time, and proximal gradient all at once, by the prox or by
IRL1's limit. IRL1 itself solves weighted l1 problems.
"""

from .._kernels.steps import COORDINATE, GRADIENT, TANGENT, Step
from .._penalty.formula import Penalty
from .._problem.problem import Problem
from .._problem.settings import Point, Settings
from . import hinge, irl1
from .class_shifts import with_shifts
from .fit import FinalDescent, is_concave
from .local_search import improve
from .task import Solution, Task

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


def make_step(problem: Problem, penalty: Penalty) -> Step:
    kind = _kind(problem.settings)
    lipschitz = problem.top_lipschitz if kind == GRADIENT else 0.0
    return Step(kind, penalty.slope, penalty.sigma, problem.settings.start, lipschitz)


def solve(
    problem: Problem,
    penalty: Penalty,
    start: Point,
    lasso: Point | None = None,
    resumed: bool = False,
) -> Task[Solution]:
    """`lasso`, if the ladder has solved it, suggests features to local search. A `resumed` fit
    goes on from an unfinished one, and so is past its rule for starting."""
    settings, step = problem.settings, make_step(problem, penalty)
    if not settings.loss.is_smooth:
        return hinge.solve(problem, penalty, step, start, resumed)
    if step.kind == TANGENT and settings.adaptive:
        fit, step = irl1.Adaptive(problem, penalty).solve(start), step._replace(kind=COORDINATE)
    elif step.kind == TANGENT and not resumed:
        fit = irl1.classical(problem, penalty, start)
    else:
        fit = FinalDescent(problem, penalty, step).solve(start)
    if settings.loss.joins_targets and problem.width > 1 and not settings.structure.shared:
        fit = with_shifts(problem, penalty, step, fit)
    return (
        improve(problem, penalty, step, fit, lasso or problem.null)
        if settings.local_search
        else fit
    )


def can_deviate(problem: Problem, penalty: Penalty) -> bool:
    """Whether any of the solver's steps is non-convex."""
    if not problem.loss.is_smooth:
        return penalty.alpha > 0.0  # Between its kinks the loss has no curvature to offer.
    return is_concave(problem, make_step(problem, penalty))


def empty_objective(problem: Problem) -> float:
    if not problem.loss.is_smooth:
        return hinge.intercept_loss(problem)
    return problem.null_loss + 0.5 * problem.ridge * float(
        problem.null.values @ problem.null.values
    )
