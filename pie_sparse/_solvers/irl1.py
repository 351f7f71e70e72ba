"""Iteratively reweighted l1: a sequence of weighted Lasso problems."""

from typing import Any

import numpy as np

from .._arrays import Vector
from .._engine.jobs import Job, Point
from .._engine.loop import ROUNDING
from .._engine.steps import TANGENT, Step
from .._problem.problem import Problem, exact_step, l1_step
from .._problem.runner import Solution
from .._recipe import RECIPE
from .._scalar.penalty import Penalty, share_of_slope
from .job_kinds import converge, final_job, lasso_job, run_reported


def _tangent_step(problem: Problem, penalty: Penalty) -> Step:
    return Step(TANGENT, penalty.slope, penalty.sigma, problem.settings.start)


def _reweighted(problem: Problem, point: Point, sigma: float) -> Vector:
    """The point's penalty factors in the l1 problem whose penalty is tangent to PiE there."""
    return problem.factors[point.indices] * share_of_slope(problem.magnitudes(point), sigma)


def _history_at(problem: Problem, step: Step, point: Point) -> list[Any]:
    """The history's entry for this point, in a list that is empty if no history is kept."""
    if not problem.settings.keep_history:
        return []
    return run_reported(problem, Job(*step, max_steps=0), point).history[:1]


class _Adaptive:
    """IRL1 that takes its first weights from the adaptive rule, and ends on exact sweeps."""

    def __init__(self, problem: Problem, penalty: Penalty, start: Point) -> None:
        self.problem = problem
        self.penalty = penalty
        self.step = exact_step(penalty)
        self.tol = problem.tol_at(penalty)
        self.factors = problem.factors.copy()
        # A round without steps checks all the coordinates, and admits the worst.
        self.check = final_job(problem, self.step, self.tol)._replace(max_steps=0, max_rounds=1)
        intake = self.check.intake + start.indices.size // self.check.growth
        widen = self.check._replace(intake=intake, growth=len(problem.factors) + 1, is_parent=True)
        self.point = problem.runner.descend(widen, start).point
        self.history = _history_at(problem, self.step, self.point)

    def _first_tangent_point(self) -> Point:
        """Each block's tau where it passes its threshold, and zero elsewhere."""
        problem = self.problem
        point = self.point
        coordinates = problem.coordinates.take(point.indices)
        stepped, gradient = problem.runner.stepped(self.step, point)
        taus = point.values - gradient / coordinates.lipschitz
        taus = np.where(coordinates.magnitudes(stepped) > 0.0, taus, 0.0)
        return point._replace(values=taus.clip(coordinates.lower, coordinates.upper))

    def _run(self, job: Job) -> float:
        """Run a job at the requested penalty from the current point. Return its violation."""
        solution = run_reported(self.problem, job, self.point)
        self.point = solution.point
        self.history += solution.history[1:]
        return solution.violation

    def _sweep(self) -> float:
        return self._run(Job(*self.step, inner_tol=0.5 * self.tol, max_steps=1))

    def _signs(self) -> Vector:
        has_blocks = self.problem.coordinates.largest_block > 1
        return np.sign(self.problem.magnitudes(self.point) if has_blocks else self.point.values)

    def _settle(self, tangent_point: Point) -> float:
        """Reweight until the signs settle and an exact sweep agrees. Return the violation."""
        problem = self.problem
        penalty = self.penalty
        rough = max(self.tol, 0.02 * problem.entry_violation(penalty))
        lasso = Job(*l1_step(penalty.slope), inner_tol=rough, is_lasso=True)
        tangent = Job(*_tangent_step(problem, penalty), inner_tol=0.5 * self.tol)
        for _ in range(RECIPE.reweightings):
            before = self._signs()
            reweighted = _reweighted(problem, tangent_point, penalty.sigma)
            self.factors[tangent_point.indices] = reweighted
            # This Lasso admits nothing, so the rest of `set_lasso_factors` is not needed.
            problem.runner.engine.working_set.lasso_factors = self.factors
            self.point = problem.runner.descend(lasso, self.point).point
            self.history += _history_at(problem, self.step, self.point)
            if (before == self._signs()).all():
                violation = max(self._run(tangent), self._sweep())
                if violation <= self.tol:
                    return violation
            tangent_point = self.point
        return self._sweep()

    def solve(self) -> Solution:
        problem = self.problem
        previous = np.inf
        for n_iter in range(1, problem.settings.max_iter + 1):
            if n_iter > 1:
                self._sweep()
            inside = self._settle(self._first_tangent_point() if n_iter == 1 else self.point)
            solution = run_reported(problem, self.check, self.point, n_iter - 1)
            self.point = solution.point
            violation = max(inside, solution.violation)
            if violation <= self.tol or 0.5 * previous < violation < ROUNDING * problem.scale:
                break
            previous = violation
        if self.history:
            n_features = self.history[-1][2]
            self.history[-1] = solution.objective, violation / (problem.scale or 1.0), n_features
        point = problem.pruned(self.point)
        converged = violation <= self.tol
        solution = Solution(point, solution.loss, solution.objective, violation, n_iter, converged)
        solution.history = self.history
        return solution


def adaptive(problem: Problem, penalty: Penalty, start: Point) -> Solution:
    return _Adaptive(problem, penalty, start).solve()


def first_weights(problem: Problem, sigma: float) -> Vector:
    """The penalty's relative slope at the fixed start, or at the wider bound if that is nearer."""
    widest = np.maximum(problem.coordinates.upper, -problem.coordinates.lower)
    return share_of_slope(np.minimum(problem.settings.start, widest), sigma)


def _first_lasso(problem: Problem, penalty: Penalty, start: Point) -> Solution:
    runner = problem.runner
    weights = first_weights(problem, penalty.sigma)
    top = float(weights.max(initial=0.0))
    factors = problem.factors * (weights / top if top else 1.0)
    slope = penalty.slope * top
    factors[problem.n_distinct :] = np.inf
    runner.engine.set_lasso_factors(factors)
    point = start.where(start.indices < problem.n_distinct)
    if not problem.factors[point.indices].any():
        for level in range(RECIPE.waypoint_gap, RECIPE.last_waypoint, RECIPE.waypoint_gap):
            if (waypoint := problem.top_slope * np.exp(-RECIPE.spacing * level)) > slope:
                point = runner.descend(lasso_job(problem, waypoint, True), point).point
    return runner.descend(lasso_job(problem, slope), point)


def classical(problem: Problem, penalty: Penalty, start: Point) -> Solution:
    """Run IRL1 with its first weights from the fixed start. `start` changes only the speed."""
    step = _tangent_step(problem, penalty)
    rounds = [_first_lasso(problem, penalty, start)]
    history = []
    for _ in range(RECIPE.reweightings):
        before = problem.pruned(rounds[-1].point)
        factors = problem.factors.copy()
        history += _history_at(problem, step, before)
        factors[before.indices] = _reweighted(problem, before, penalty.sigma)
        problem.runner.engine.set_lasso_factors(factors)
        rounds.append(problem.runner.descend(lasso_job(problem, penalty.slope), before))
        if np.array_equal(before.indices, problem.pruned(rounds[-1].point).indices):
            break
    # Once the support has settled, Newton moves reach the limit that more rounds would creep to.
    solution = converge(problem, step, rounds[-1].point, problem.tol_at(penalty))
    solution.history[:0] = history
    for earlier in rounds:
        solution.after(earlier)
    return solution
