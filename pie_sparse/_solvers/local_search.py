"""From a converged fit, move to better local minima while any of a few moves finds one."""

from typing import NamedTuple

import numpy as np

from .._kernels.compile import Indices
from .._kernels.steps import Step
from .._penalty.formula import Penalty
from .._problem.problem import Problem, exact_step
from .._problem.settings import Point
from .._problem.working_set import WorkingSet
from .._recipe import RECIPE
from .fit import FinalDescent
from .moves import Moves
from .task import Solution, Task


class _Minimum(NamedTuple):
    objective: float
    point: Point

    def differs_from(self, other: "_Minimum") -> bool:
        return bool((np.sign(self.point.values) != np.sign(other.point.values)).any())

    def beats(self, other: "_Minimum") -> bool:
        return self.objective < other.objective * (1.0 - 1e-9) and self.differs_from(other)


def improve(
    problem: Problem, penalty: Penalty, step: Step, fit: Task[Solution], lasso: Point
) -> Task[Solution]:
    """Run `fit`, then search. The result is a fixed point of `step`, and never a higher one."""
    best = yield from fit
    for _ in range(RECIPE.search_rounds if best.converged and penalty.alpha else 0):
        candidates = _candidates(problem, best, lasso)
        found = _Search(problem, penalty, problem.restrict(best.point.extended(candidates))).run()
        if found is None:
            break
        new = yield from FinalDescent(problem, penalty, step).solve(found)
        if not (new.converged and new.objective < best.objective):
            break
        new.history[:0] = best.history
        best = new.after(best)
    return best


def _candidates(problem: Problem, solution: Solution, lasso: Point) -> Indices:
    """The idle columns that pull hardest, and those that the Lasso weighs most.

    The Lasso's are often the close rivals of an active column, whose own pull is weak.
    """
    ranked = np.argsort(
        -np.abs(lasso.values) * np.sqrt(problem.lipschitz[lasso.indices]), kind="stable"
    )
    active = set(solution.point.indices.tolist())
    rivals = [
        j for j in lasso.indices[ranked[lasso.values[ranked] != 0.0]].tolist() if j not in active
    ]
    return np.array(
        list({*rivals[: RECIPE.search_candidates], *solution.nearest.tolist()}), np.intp
    )


class _Search:
    """Descents on one working set, within a budget."""

    def __init__(self, problem: Problem, penalty: Penalty, working_set: WorkingSet) -> None:
        self.problem, self.penalty, self.working_set = problem, penalty, working_set
        self.step = exact_step(penalty)
        # A trial need only show which minimum it leads to.
        self.tol = max(problem.tol, 0.003 * problem.entry_residual(penalty))
        excess = max(working_set.coef.size - RECIPE.search_small_set, 0)
        self.budget = max(RECIPE.few_descents, RECIPE.many_descents // 2**excess)

    def _settle(self, step: Step) -> _Minimum:
        self.budget -= 1
        self.working_set.minimise(step, self.tol)
        return _Minimum(self.working_set.objective(self.penalty), self.working_set.point())

    def _follow_moves(self, here: _Minimum) -> _Minimum:
        """Take gaining moves from the working set's present point, while there are any."""
        tolerated = RECIPE.search_tolerated_loss * self.penalty.alpha * self.problem.typical_factor
        while self.budget > 0:
            ceiling = tolerated if self.budget > RECIPE.search_trials else 0.0
            for coef in Moves(self.working_set, self.step).trials(
                min(RECIPE.search_trials, self.budget), ceiling
            ):
                self.working_set.move_to(coef, here.point.intercept)
                if (reached := self._settle(self.step)).beats(here):
                    here = reached
                    break
            else:
                break
        return here

    def run(self) -> Point | None:
        """The best point found, if it is better than the first."""
        working_set = self.working_set
        start = _Minimum(working_set.objective(self.penalty), working_set.point())
        best = self._follow_moves(start)
        for alpha_factor, sigma_factor in RECIPE.detours:
            if self.budget < 4:
                break
            working_set.move_to(best.point.values, best.point.intercept)
            detour = Penalty(self.penalty.alpha * alpha_factor, self.penalty.sigma * sigma_factor)
            self._settle(exact_step(detour))
            reached = self._settle(self.step)
            if reached.differs_from(best) and (reached := self._follow_moves(reached)).beats(best):
                best = reached
        return None if best is start else best.point
