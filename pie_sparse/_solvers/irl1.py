"""Iteratively reweighted l1: a sequence of weighted Lasso problems."""

import numpy as np

from .._kernels.compile import Vector
from .._kernels.steps import TANGENT, Coordinates, Step, fill_steps
from .._penalty.formula import Penalty, share_of_slope
from .._penalty.layout import magnitudes
from .._problem.problem import Problem, exact_step, l1_step
from .._problem.settings import Point
from .._problem.working_set import WorkingSet
from .._recipe import RECIPE, intake
from .fit import FinalDescent
from .lasso import Lassos
from .task import Solution, Task


def tangent_step(problem: Problem, penalty: Penalty) -> Step:
    return Step(TANGENT, penalty.slope, penalty.sigma, problem.settings.start)


def _reweighted(coordinates: Coordinates, coef: Vector, sigma: float) -> Vector:
    return coordinates.factors * share_of_slope(magnitudes(coordinates, coef), sigma)


class Adaptive(FinalDescent):
    """It takes its first weights from the adaptive rule at its start, and ends on exact sweeps."""

    def __init__(self, problem: Problem, penalty: Penalty) -> None:
        super().__init__(problem, penalty, exact_step(penalty))
        self.anchor: Vector | None = None

    def solve(self, start: Point) -> Task[Solution]:
        problem = self.problem
        gradient = yield problem.restrict(start).probe()
        limit = intake(self.rule, start.indices.size)
        indices, coef, _ = start = problem.admit(self.step, gradient, start, limit)[0]
        own, gradient = problem.coordinates.take(indices), gradient[indices] + problem.ridge * coef
        # Each block's tau where it passes its threshold, and zero elsewhere.
        fill_steps(self.step, own, coef, gradient, stepped := np.empty(coef.size))
        self.anchor = np.where(magnitudes(own, stepped) > 0.0, coef - gradient / own.lipschitz, 0.0)
        if own.lower.size:
            self.anchor = self.anchor.clip(own.lower, own.upper)
        return (yield from super().solve(start))

    def settle(self, working_set: WorkingSet) -> tuple[float, float]:
        """Reweight until settled; resume if an exact sweep moves."""
        problem, penalty, own = self.problem, self.penalty, working_set.coordinates
        tangent, rough = (
            tangent_step(problem, penalty),
            max(self.tol, 0.02 * problem.entry_residual(penalty)),
        )

        def pattern() -> Vector:
            return np.sign(
                magnitudes(own, working_set.coef) if own.sizes.size else working_set.coef
            )

        first = 0.0 if self.anchor is not None else working_set.sweep(self.step)
        for _ in range(RECIPE.reweightings):
            before, anchor, self.anchor = pattern(), self.anchor, None
            factors = _reweighted(
                own, working_set.coef if anchor is None else anchor, penalty.sigma
            )
            working_set.minimise(l1_step(penalty.slope), rough, factors)
            if working_set.observer:
                self.record(working_set)
            if (before == pattern()).all():
                residual = working_set.minimise(tangent, 0.5 * self.tol)[1]
                residual = max(residual, working_set.sweep(self.step))
                if residual <= self.tol:
                    return first, residual
        return first, working_set.sweep(self.step)


def first_weights(problem: Problem, sigma: float) -> Vector:
    """The penalty's slope at the fixed start, or at the wider bound if that is nearer."""
    lower, upper = problem.coordinates[2:4]
    reach = np.maximum(upper, -lower) if lower.size else np.full(problem.factors.size, np.inf)
    return share_of_slope(np.minimum(problem.settings.start, reach), sigma)


def classical(problem: Problem, penalty: Penalty, start: Point) -> Task[Solution]:
    """The first weights come from the fixed start, so `start` changes only the speed."""
    weights = first_weights(problem, penalty.sigma)
    top = float(weights.max(initial=0.0))
    factors = problem.lasso_factors()
    factors[: problem.n_distinct] *= weights[: problem.n_distinct] / top if top else 1.0
    lassos, final = (
        Lassos(problem, factors),
        FinalDescent(problem, penalty, tangent_step(problem, penalty)),
    )
    if start is not problem.null:
        lassos.resume(0.0, start.where(start.indices < problem.n_distinct))
    rounds = [(yield from lassos.solve(penalty.slope * top))]
    for _ in range(RECIPE.reweightings):
        before = problem.pruned(rounds[-1].point)
        if problem.settings.keep_history:
            final.record(problem.restrict(before))
        lassos.point, lassos.slope, lassos.factors = before, penalty.slope, problem.factors.copy()
        own = problem.coordinates.take(before.indices)
        lassos.factors[before.indices] = _reweighted(own, before.values, penalty.sigma)
        rounds.append((yield from lassos.solve(penalty.slope)))
        if np.array_equal(before.indices, problem.pruned(rounds[-1].point).indices):
            break
    del lassos
    # With the support settled, Newton moves reach the limit that more rounds would creep to.
    solution = yield from final.solve(rounds[-1].point)
    for earlier in rounds:
        solution.after(earlier)
    return solution
