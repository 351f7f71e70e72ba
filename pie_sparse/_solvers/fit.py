"""A descent at the requested penalty, which also reports on itself."""

import numpy as np

from .._kernels.compile import Indices
from .._kernels.scalar import ADAPTIVE
from .._kernels.steps import COORDINATE, TANGENT, Step, fill_steps
from .._penalty.formula import Penalty
from .._penalty.layout import block_starts, magnitudes
from .._problem.problem import Problem
from .._problem.settings import Point
from .._problem.working_set import WorkingSet
from .._recipe import RECIPE
from .descent import Descent, Round
from .task import Solution, Task


class FinalDescent(Descent):
    def __init__(self, problem: Problem, penalty: Penalty, step: Step) -> None:
        super().__init__(problem, step, problem.tol_at(penalty), RECIPE.fit_intake)
        self.penalty, self._has_begun = penalty, False
        self.history: list[tuple[float, float, int]] = []

    def record(self, working_set: WorkingSet, residual: float | None = None) -> None:
        residual = working_set.stepped(self.step)[1] if residual is None else residual
        size = self.problem.n_features(working_set.point())
        self.history.append(
            (working_set.objective(self.penalty), residual / (self.problem.scale or 1.0), size)
        )

    def restrict(self, point: Point) -> WorkingSet:
        working_set = self.problem.restrict(point)
        if self.problem.settings.keep_history:
            working_set.observer = self.record
            if not self._has_begun:
                self.record(working_set)
        self._has_begun = True
        return working_set

    def is_done(self, latest: Round) -> bool:
        problem = self.problem
        residual = latest.residual / (problem.scale or 1.0)
        if self.history:  # Now the residual is known over all coordinates.
            self.history[-1] = self.history[-1][0], residual, self.history[-1][2]
        if problem.settings.verbose:
            print(
                f"alpha {self.penalty.alpha:.4g}, round {latest.number}: "
                f"{problem.n_features(latest.point)} features, "
                f"objective {problem.objective(latest.loss, self.penalty, latest.point):.8g}, "
                f"residual {residual:.1e}"
            )
        return super().is_done(latest)

    def solve(self, start: Point) -> Task[Solution]:
        problem, step = self.problem, self.step
        last = yield from self.run(start)
        point = problem.pruned(last.point)
        objective = problem.objective(last.loss, self.penalty, point)
        solution = Solution(
            point,
            last.number,
            last.residual <= self.tol,
            last.residual,
            last.loss,
            objective,
            history=self.history,
        )
        if problem.settings.local_search:
            nearest = problem.admit(
                step, last.gradient, point, RECIPE.search_candidates, reach=0.0
            )[0]
            solution.nearest = nearest.indices[nearest.values == 0.0]
        if not (problem.settings.adaptive and solution.converged) and is_concave(problem, step):
            last.gradient[last.point.indices] = last.own_gradient
            solution.deviations = _deviating(problem, step, point, last.gradient)
        return solution


def is_concave(problem: Problem, step: Step) -> bool:
    """Whether the step is non-convex for any block."""
    steepest = (
        problem.factors.max(initial=0.0) / step.lipschitz if step.lipschitz else problem.steepest
    )
    return bool(step.slope * steepest > step.sigma * (1.0 + 1e-12))


def _deviating(problem: Problem, step: Step, point: Point, gradient: np.ndarray) -> Indices:
    exact = step._replace(start=ADAPTIVE, kind=COORDINATE if step.kind == TANGENT else step.kind)
    own, stepped = problem.coordinates.take(point.indices), np.empty(point.values.size)
    fill_steps(exact, own, point.values, gradient[point.indices], stepped)
    entering = problem.violators(exact, gradient, point.indices, gradient.size)
    switched = np.union1d(point.indices[magnitudes(own, stepped) == 0.0], entering)
    # A convex step has one fixed point, so a switch there is only the tolerance showing.
    curvatures = step.lipschitz or problem.lipschitz[switched]
    switched = switched[step.slope * problem.factors[switched] / curvatures > step.sigma]
    if problem.loss.bound < np.inf or not switched.size:
        return switched
    here = problem.restrict(point.extended(entering))
    starts = switched[block_starts(problem.coordinates.take(switched))]
    accepted = [here.accepts_jump(exact, first) for first in here.indices.searchsorted(starts)]
    return problem.layout.members(starts[accepted])
