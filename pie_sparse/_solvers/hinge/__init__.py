"""The true hinge: IRL1 over linear programmes (Bradley and Mangasarian, 1998)."""

import numpy as np

from ..._engine.jobs import Point
from ..._engine.steps import Step
from ..._problem.problem import Problem
from ..._problem.runner import Solution
from ..._scalar.penalty import Penalty, share_of_slope, share_paid
from ..irl1 import first_weights
from ..job_kinds import converge, print_round
from .rows import HingeRows
from .sweep import HingeSweep


def _solution_at(
    rows: HingeRows, penalty: Penalty, point: Point, needs_intercept: bool = False
) -> Solution:
    z = rows.predict(point)
    if needs_intercept:
        point = point._replace(intercept=np.array([rows.best_intercept(z)]))
        z += point.intercept
    loss = float(np.maximum(1.0 - rows.signs * z, 0.0) @ rows.weights)
    paid = rows.problem.factors[point.indices] @ share_paid(point.values, penalty.sigma)
    return Solution(point, loss, loss + penalty.alpha * paid, np.inf, 0, False)


def intercept_loss(problem: Problem) -> float:
    imbalance = abs(float(problem.loss.y[0] @ problem.loss.weights))
    return 1.0 - imbalance if problem.design.scaling.centred else 1.0


def solve(problem: Problem, penalty: Penalty, step: Step, start: Point, resumed: bool) -> Solution:
    """Fit the hinge by IRL1. The adaptive start is the fit of its smooth surrogate by `step`."""
    from .programme import programme_for  # Only this loss pays for importing HiGHS.

    rows = HingeRows(problem)
    settings = problem.settings
    least_gain = 0.01 * problem.tol_at(penalty)
    if settings.adaptive and not resumed:  # It is only a start, so it need not converge.
        start = converge(problem, step, start, problem.tol_at(penalty)).point
    programme = programme_for(rows, start)
    best = _solution_at(rows, penalty, start)
    has_start = settings.adaptive or resumed
    history: list[tuple[float, float, int]] = []
    if has_start:
        history.append((best.objective, np.nan, int(np.count_nonzero(start.values))))
    for n_iter in range(1, settings.max_iter + 1):
        if has_start:
            weights = np.ones(problem.factors.size)
            weights[best.point.indices] = share_of_slope(best.point.values, penalty.sigma)
        else:
            weights = first_weights(problem, penalty.sigma)
        point = programme.solve(penalty.slope, weights, best.point.indices)
        if point is None:
            break
        new = _solution_at(rows, penalty, point, needs_intercept=True)
        gain = best.objective - new.objective if has_start else np.inf
        has_start = True
        # The floor under the costs can make a round slightly worse. Such a round is discarded.
        if gain >= 0.0:
            best = new
        best.violation = max(gain, 0.0)
        size = int(np.count_nonzero(best.point.values))
        history.append((best.objective, best.violation / problem.scale, size))
        if settings.verbose:
            print_round(penalty.alpha, n_iter, size, best.objective)
        if gain > least_gain:
            continue
        sweep = HingeSweep(rows, penalty, best.point)
        indices, values = sweep.improvable(least_gain)
        if not (settings.adaptive and indices.size):
            best.converged = True
            break
        best = _solution_at(rows, penalty, sweep.move(indices, least_gain))
    if not best.converged:
        sweep = HingeSweep(rows, penalty, best.point)
        indices, values = sweep.improvable(least_gain)
    best.n_iter = n_iter
    best.history = history if settings.keep_history else []
    best.deviations = np.sort(indices[(values != 0.0) != (sweep.coef[indices] != 0.0)])
    return best
