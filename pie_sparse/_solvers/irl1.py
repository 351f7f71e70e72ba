"""Iteratively reweighted l1: a sequence of weighted Lasso problems."""

import math

import numpy as np

from .._kernels.compile import Vector
from .._kernels.steps import TANGENT, Step, fill_steps
from .._problem.problem import Problem
from .._problem.settings import Penalty, Point
from .._problem.working_set import WorkingSet
from .._recipe import RECIPE, intake
from .descent import descend
from .history import History
from .lasso import LassoTrail
from .task import Solution, Task


def make_step(problem: Problem, penalty: Penalty) -> Step:
    settings = problem.settings
    return Step(TANGENT, penalty.slope, penalty.sigma, settings.start, 0.0, settings.positive)


def weights_at(coef: Vector, sigma: float) -> Vector:
    """The penalty's slope at `coef`, as a share of its slope at zero."""
    return np.exp(np.minimum(np.abs(coef), 1e3 * sigma) / -sigma)


def solve(problem: Problem, penalty: Penalty, start: Point, resumed: bool) -> Task[Solution]:
    """The adaptive start takes its first weights from `start`; the fixed one only starts there."""
    if resumed and not problem.settings.adaptive:
        return descend(problem, penalty, make_step(problem, penalty), start)
    return (_adaptive if problem.settings.adaptive else _classical)(problem, penalty, start)


def _adaptive(problem: Problem, penalty: Penalty, start: Point) -> Task[Solution]:
    tangent, exact = make_step(problem, penalty), problem.exact_step(penalty)
    l1, tol = problem.l1_step(penalty.slope), problem.tol
    rough = max(tol, 0.02 * problem.entry_residual(penalty))

    anchor: Vector | None

    def settle(working_set: WorkingSet) -> tuple[float, float]:
        """Reweight from the adaptive rule until settled; resume if an exact sweep moves."""
        nonlocal anchor
        first = 0.0 if anchor is not None else working_set.sweep(exact)
        for _ in range(RECIPE.reweightings):
            signs = np.sign(working_set.coef)
            weights = weights_at(working_set.coef if anchor is None else anchor, penalty.sigma)
            anchor = None
            working_set.minimise(l1, rough, working_set.factors * weights)
            if working_set.observer:
                working_set.observer(working_set, working_set.residual(tangent))
            if (signs == np.sign(working_set.coef)).all():
                residual = working_set.minimise(tangent, 0.5 * tol)[1]
                residual = max(residual, working_set.sweep(exact))
                if residual <= tol:
                    return first, residual
        return first, working_set.sweep(exact)

    gradient = yield problem.restrict(start).probe()
    start = problem.admit(exact, gradient, start, intake(RECIPE.fit_intake, start.columns.size))[0]
    anchor = _adaptive_anchor(problem, exact, start, gradient)
    del gradient
    return (yield from descend(problem, penalty, exact, start, settle))


def _adaptive_anchor(problem: Problem, exact: Step, point: Point, gradient: Vector) -> Vector:
    """Each coordinate's tau where it passes its threshold, and zero elsewhere."""
    columns, coef, stepped = point.columns, point.values, np.empty(point.values.size)
    lipschitz, own = problem.lipschitz[columns], gradient[columns] + problem.settings.ridge * coef
    fill_steps(exact, problem.factors[columns], lipschitz, coef, own, stepped)
    return np.where(stepped != 0.0, coef - own / lipschitz, 0.0)


def _classical(problem: Problem, penalty: Penalty, start: Point) -> Task[Solution]:
    trail = LassoTrail(problem, problem.lasso_factors)
    if start is not problem.null:
        trail.resume(0.0, start.without(problem.lasso_factors == np.inf))
    first_weight = math.exp(-min(problem.settings.start / penalty.sigma, 1e3))
    rounds = [(yield from trail.solve(penalty.slope * first_weight))]
    for _ in range(RECIPE.reweightings):
        before = rounds[-1].point.pruned()
        trail.point, trail.slope, trail.factors = before, penalty.slope, problem.factors.copy()
        trail.factors[before.columns] *= weights_at(before.values, penalty.sigma)
        rounds.append((yield from trail.solve(penalty.slope)))
        after = rounds[-1].point
        if np.array_equal(before.columns, after.pruned().columns):
            break
    del trail
    # With the support settled, Newton moves reach the limit that more rounds would creep to.
    solution = yield from descend(problem, penalty, make_step(problem, penalty), after)
    for earlier in rounds:
        solution.after(earlier)
    if problem.settings.keep_history:
        history = History(problem, penalty)
        for earlier in rounds[:-1]:
            history.look_at(problem.restrict(earlier.point), make_step(problem, penalty))
        solution.history[:0] = history.rows
    return solution
