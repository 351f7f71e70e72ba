"""From a converged fit, look for better local minima by drops, adds, swaps and detours."""

import numpy as np

from .._arrays import Indices, Vector
from .._engine.jobs import Point
from .._engine.steps import Step
from .._problem.problem import Problem, exact_step
from .._problem.runner import Solution
from .._recipe import RECIPE
from .._scalar.penalty import Penalty
from .moves import Moves

# Towards the size of a working set, each further column of a group counts this much.
GROUPED_SHARE = 1 / 16


def better_start(
    problem: Problem, penalty: Penalty, step: Step, lasso: Point, point: Point
) -> Point | None:
    """A point with a lower objective than this fixed point of `step`, if one is found."""
    start = point.extended(_candidates(problem, step, point, lasso))
    return _LocalSearch(problem, penalty, start).run()


def _candidates(problem: Problem, step: Step, point: Point, lasso: Point) -> Indices:
    """The inactive blocks that are closest to entering, and those that the Lasso weighs most.

    The Lasso's are often close rivals of an active block, and so have a small gradient here.
    """
    rivals = problem.pruned(lasso.where(~np.isin(lasso.indices, point.indices)))
    blocks = problem.coordinates.take(rivals.indices)
    weights = blocks.magnitudes(rivals.values) * np.sqrt(blocks.lipschitz)
    best = np.argsort(-weights[blocks.starts], kind="stable")[: RECIPE.search_candidates]
    strongest = rivals.indices[blocks.members(blocks.starts[best])]
    closest = problem.runner.entering(step, point, RECIPE.search_candidates, 0.0)
    return np.union1d(strongest, closest)


class _LocalSearch:
    """Searches among the start's coordinates, within a budget of descents."""

    def __init__(self, problem: Problem, penalty: Penalty, start: Point) -> None:
        self.problem = problem
        self.penalty = penalty
        self.step = exact_step(penalty)
        self.start = problem.runner.evaluate(start, self.step)
        # A trial need only show which minimum it leads to.
        self.tol = max(problem.tol, 0.003 * problem.entry_violation(penalty))
        self.coordinates = problem.coordinates.take(start.indices)
        n_blocks = self.coordinates.starts.size
        size = n_blocks + int(GROUPED_SHARE * (start.indices.size - n_blocks))
        excess = max(size - RECIPE.search_small_set, 0)
        self.budget = max(RECIPE.few_descents, RECIPE.many_descents // 2**excess)

    def _signs(self, solution: Solution) -> Vector:
        """Each single coefficient's sign, and for a group's whether it is active."""
        values = solution.point.values
        if self.coordinates.largest_block > 1:
            is_single = self.coordinates.sizes == 1
            values = np.where(is_single, values, self.coordinates.magnitudes(values))
        return np.sign(values)

    def _differ(self, one: Solution, other: Solution) -> bool:
        return bool((self._signs(one) != self._signs(other)).any())

    def _beats(self, one: Solution, other: Solution) -> bool:
        return one.objective < other.objective * (1.0 - 1e-9) and self._differ(one, other)

    def _descend(self, step: Step, start: Point) -> Solution:
        self.budget -= 1
        return self.problem.runner.minimise(step, start, self.tol)

    def _follow_moves(self, here: Solution) -> Solution:
        """Take moves that lower the objective, until there are none or the budget is spent."""
        tolerated = RECIPE.search_tolerated_loss * self.penalty.alpha * self.problem.typical_factor
        while self.budget > 0:
            ceiling = tolerated if self.budget > RECIPE.search_trials else 0.0
            count = min(RECIPE.search_trials, self.budget)
            for coef in Moves(self.problem, self.step, here).trials(count, ceiling):
                reached = self._descend(self.step, here.point._replace(values=coef))
                if self._beats(reached, here):
                    here = reached
                    break
            else:
                break
        return here

    def run(self) -> Point | None:
        """Return the best point found, or None if the start is still the best."""
        best = self._follow_moves(self.start)
        for alpha_factor, sigma_factor in RECIPE.detours:
            if self.budget < 4:
                break
            detour = Penalty(self.penalty.alpha * alpha_factor, self.penalty.sigma * sigma_factor)
            away = self._descend(exact_step(detour), best.point)
            reached = self._descend(self.step, away.point)
            if self._differ(reached, best):
                reached = self._follow_moves(reached)
                if self._beats(reached, best):
                    best = reached
        return None if best is self.start else best.point
