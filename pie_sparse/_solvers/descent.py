"""The outer loop that the smooth solvers share: settle a working set, then admit violators."""

from collections.abc import Callable

import numpy as np

from .._kernels.compile import Indices, Vector
from .._kernels.scalar import ADAPTIVE
from .._kernels.steps import COORDINATE, TANGENT, Step, fill_steps
from .._problem.problem import Problem
from .._problem.settings import Penalty, Point
from .._problem.working_set import WorkingSet
from .._recipe import RECIPE, intake
from .history import History
from .task import Solution, Task

# Below this share of the problem's scale, a residual that has stopped falling is rounding.
ROUNDING = 1e-10
# Replaces a used gradient, which would keep its whole batch in memory.
NO_GRADIENT = np.empty(0)
# Works on a working set. Returns the first and the last residual.
Settle = Callable[[WorkingSet], tuple[float, float]]


def descend(
    problem: Problem, penalty: Penalty, step: Step, start: Point, settle: Settle | None = None
) -> Task[Solution]:
    """Reach a fixed point of `step` over all columns."""
    point, tol, settings, before = start, problem.tol, problem.settings, np.inf
    history = History(problem, penalty) if settings.keep_history else None
    for n_iter in range(1, settings.max_iter + 1):
        working_set = problem.restrict(point)
        working_set.observer = history
        if history and n_iter == 1:
            history.look_at(working_set, step)
        first, residual = settle(working_set) if settle else working_set.minimise(step, tol)
        loss, objective = working_set.loss(), working_set.objective(penalty)
        point, own_gradient, probe = working_set.point(), working_set.gradient, working_set.probe()
        del working_set  # Other fits run meanwhile, and their Gram matrices would add up.
        gradient = yield probe
        size = point.n_active
        wider, outside = problem.admit(step, gradient, point, intake(RECIPE.fit_intake, size))
        if n_iter > 1 and first <= tol:
            outside = 0.0  # The last violators did not move: they were rounding in the pass.
        residual = max(residual, outside)
        if history:
            history.end_round(residual)
        if settings.verbose:
            print(
                f"alpha {penalty.alpha:.4g}, round {n_iter}: {size} features, "
                f"objective {objective:.8g}, residual {residual / (problem.scale or 1.0):.1e}"
            )
        if residual <= tol or n_iter == settings.max_iter or at_rounding(problem, before, residual):
            break
        point, gradient, before = wider, NO_GRADIENT, residual
    solution = Solution(point.pruned(), n_iter, residual <= tol, residual, loss, objective)
    if history:
        solution.history = history.rows
    if settings.local_search:
        nearest = problem.admit(step, gradient, point, RECIPE.search_candidates, reach=0.0)[0]
        solution.nearest = nearest.columns[nearest.values == 0.0]
    if not (settings.adaptive and solution.converged) and is_concave(problem, step):
        gradient[point.columns] = own_gradient
        solution.deviations = _deviating(problem, step, solution.point, gradient)
    return solution


def at_rounding(problem: Problem, before: float, residual: float) -> bool:
    return 0.5 * before < residual < ROUNDING * problem.scale


def is_concave(problem: Problem, step: Step) -> bool:
    """Whether the step is non-convex for any column."""
    steepest = problem.steepest
    if step.lipschitz:
        steepest = problem.factors.max(where=problem.factors < np.inf, initial=0.0) / step.lipschitz
    return bool(step.slope * steepest > step.sigma * (1.0 + 1e-12))


def _deviating(problem: Problem, step: Step, point: Point, gradient: Vector) -> Indices:
    exact = step._replace(start=ADAPTIVE, kind=COORDINATE if step.kind == TANGENT else step.kind)
    columns, stepped = point.columns, np.empty(point.columns.size)
    factors, lipschitz = problem.factors, problem.lipschitz
    fill_steps(
        exact, factors[columns], lipschitz[columns], point.values, gradient[columns], stepped
    )
    switched_on = problem.violators(exact, gradient, columns, gradient.size)
    switched = np.union1d(columns[stepped == 0.0], switched_on)
    # A convex step has one fixed point, so a switch there is only the tolerance showing.
    curvatures = step.lipschitz or lipschitz[switched]
    return switched[step.slope * factors[switched] / curvatures > step.sigma]
