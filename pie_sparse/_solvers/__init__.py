"""The solvers. Each takes a problem, a penalty and a start to a fixed point of its step."""

from types import ModuleType

from .._kernels.steps import Step
from .._problem.problem import Problem
from .._problem.settings import Penalty, Point, Settings
from . import cd, hinge, irl1, pg
from .descent import is_concave
from .local_search import improve
from .task import Solution, Task

SOLVERS = {"cd": cd, "pg": pg, "irl1": irl1}


def _solver(settings: Settings) -> ModuleType:
    return hinge if settings.loss == "hinge" else SOLVERS[settings.solver]


def needs_lasso(settings: Settings) -> bool:
    """Whether the fit starts from the ladder: all do but classical IRL1."""
    return settings.adaptive or settings.solver != "irl1"


def climbs_rungs(settings: Settings) -> bool:
    """Whether it starts from the ladder's top. IRL1 takes its first weights from the Lasso."""
    return _solver(settings) is not irl1


def make_step(problem: Problem, penalty: Penalty) -> Step:
    return _solver(problem.settings).make_step(problem, penalty)


def solve(
    problem: Problem,
    penalty: Penalty,
    start: Point,
    lasso: Point | None = None,
    resumed: bool = False,
) -> Task[Solution]:
    """`lasso`, if the ladder has solved it, suggests features to local search. A `resumed` fit
    goes on from an unfinished one, and so is past its rule for starting."""
    fit = _solver(problem.settings).solve(problem, penalty, start, resumed)
    if problem.settings.local_search:
        return improve(problem, penalty, make_step(problem, penalty), fit, lasso or problem.null)
    return fit


def can_deviate(problem: Problem, penalty: Penalty) -> bool:
    """Whether any of the solver's steps is non-convex."""
    if problem.settings.loss == "hinge":
        return penalty.alpha > 0.0  # Between its kinks the loss has no curvature to offer.
    return is_concave(problem, make_step(problem, penalty))


def empty_objective(problem: Problem) -> float:
    if problem.settings.loss == "hinge":
        return hinge.intercept_loss(problem)
    return problem.null_loss + 0.5 * problem.settings.ridge * float(
        problem.null.values @ problem.null.values
    )


def has_no_minimum(problem: Problem, penalty: Penalty, solution: Solution) -> bool:
    """Whether the solution separates the classes, and scaling it up for ever would pay."""
    settings = problem.settings
    if settings.loss != "logistic" or settings.ridge:
        return False
    ceiling = penalty.alpha * problem.factors[solution.point.columns].sum()
    return bool(solution.objective >= ceiling and problem.separates(solution.point))
