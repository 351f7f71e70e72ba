"""The true hinge: IRL1 over linear programmes (Bradley and Mangasarian, 1998)."""

from typing import cast

import numpy as np

from .._problem.losses import hinge
from .._problem.problem import Problem
from .._problem.settings import Penalty, Point
from .._problem.smooth import RowProblem
from .._problem.working_set import penalty_value
from . import cd
from .hinge_sweep import HingeSweep
from .irl1 import weights_at
from .task import Solution, Task

# The ladder's rungs, and the adaptive start, are exact-prox fits of the smoothed hinge.
make_step = cd.make_step


def _solution_at(problem: RowProblem, penalty: Penalty, point: Point) -> Solution:
    z = problem.block(point.columns).predict(point.values, point.intercept)
    loss = float(problem.design.weights @ hinge.value(problem.target, z))
    objective = loss + penalty_value(penalty, problem.factors[point.columns], point.values)
    return Solution(point, 0, False, np.inf, loss, objective)


def intercept_loss(smoothed: Problem) -> float:
    problem = cast(RowProblem, smoothed)
    imbalance = abs(float(problem.design.weights @ problem.target))
    return 1.0 - imbalance if problem.settings.fit_intercept else 1.0


def solve(smoothed: Problem, penalty: Penalty, start: Point, resumed: bool) -> Task[Solution]:
    from .hinge_lp import HingeProgramme  # Only this loss pays for importing HiGHS.

    problem, settings = cast(RowProblem, smoothed), smoothed.settings
    programme, best = HingeProgramme(problem), _solution_at(problem, penalty, start)
    anchor = np.full(problem.factors.size, settings.start)
    if settings.adaptive and not resumed:
        # The smoothed fit is only a start, so whether it converged does not matter.
        best = _solution_at(
            problem, penalty, (yield from cd.solve(problem, penalty, start, False)).point
        )
    history = (
        [(best.objective, np.nan, best.point.n_active)] if settings.adaptive or resumed else []
    )
    for n_iter in range(1, settings.max_iter + 1):
        from_start = n_iter == 1 and not (settings.adaptive or resumed)
        if not from_start:
            anchor[:] = 0.0
            anchor[best.point.columns] = best.point.values
        weights = weights_at(anchor, penalty.sigma)
        point = yield from programme.solve(penalty.slope, weights, best.point.columns)
        if point is None:
            break
        new = _solution_at(problem, penalty, point)
        gain = np.inf if from_start else best.objective - new.objective
        # The floor under the costs can make a round lose a little, and then it is not taken.
        if gain >= 0.0:
            best = new
        best.residual, least_gain = max(gain, 0.0), 0.01 * problem.tol
        history.append(
            (
                best.objective,
                np.nan if from_start else best.residual / problem.scale,
                best.point.n_active,
            )
        )
        if settings.verbose:
            print(
                f"alpha {penalty.alpha:.4g}, round {n_iter}: {best.point.columns.size} features, "
                f"objective {best.objective:.8g}"
            )
        if gain > least_gain:
            continue
        sweep = HingeSweep(problem, penalty, best.point)
        columns, values = sweep.improvable(least_gain)
        if not (settings.adaptive and columns.size):
            best.converged = True
            break
        best = _solution_at(problem, penalty, sweep.move(columns, least_gain))
    if not best.converged:
        sweep = HingeSweep(problem, penalty, best.point)
        columns, values = sweep.improvable(0.01 * problem.tol)
    best.n_iter, best.history = n_iter, history if settings.keep_history else []
    best.deviations = np.sort(columns[(values != 0.0) != (sweep.coef[columns] != 0.0)])
    return best
