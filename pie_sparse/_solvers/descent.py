"""The one outer loop: restrict to a working set, minimise, check all coordinates, admit."""

import math
from dataclasses import dataclass

from .._kernels.compile import Vector
from .._kernels.steps import Step
from .._problem.problem import Problem
from .._problem.settings import Point
from .._problem.working_set import WorkingSet
from .._recipe import intake
from .task import Task

# Below this share of the problem's scale, a residual that has stopped falling is rounding.
ROUNDING = 1e-10


@dataclass(slots=True)
class Round:
    number: int
    point: Point  # Where the working set ended.
    loss: float
    inside: float  # The residual there, and on all other coordinates.
    outside: float
    gradient: Vector
    own_gradient: Vector  # The working set's, which is exact and counts the ridge.
    wider: Point  # The active blocks, and as zeros those that are admitted next.

    @property
    def residual(self) -> float:
        return max(self.inside, self.outside)


class Descent:
    """To a fixed point of `step`. Subclasses change how a round settles, and when to stop."""

    factors: Vector | None = None  # In place of the problem's.

    def __init__(self, problem: Problem, step: Step, tol: float, rule: tuple[int, int]) -> None:
        self.problem, self.step, self.tol, self.rule = problem, step, tol, rule
        self.max_rounds, self._before = problem.settings.max_iter, math.inf

    def restrict(self, point: Point) -> WorkingSet:
        return self.problem.restrict(point)

    def settle(self, working_set: WorkingSet) -> tuple[float, float]:
        """Return the first and the last residual."""
        factors = None if self.factors is None else self.factors[working_set.indices]
        return working_set.minimise(self.step, self.tol, factors)

    def admit(self, gradient: Vector, point: Point, extra: int = 0) -> tuple[Point, float]:
        limit = intake(self.rule, self.problem.n_blocks(point)) + extra
        return self.problem.admit(self.step, gradient, point, limit, self.factors)

    def is_done(self, latest: Round) -> bool:
        residual, before, self._before = latest.residual, self._before, latest.residual
        return residual <= self.tol or 0.5 * before < residual < ROUNDING * self.problem.scale

    def run(self, point: Point) -> Task[Round]:
        number = extra = 0
        while True:
            number += 1
            working_set = self.restrict(point)
            first, inside = self.settle(working_set)
            point, loss, probe = working_set.point(), working_set.loss(), working_set.probe()
            own_gradient, has_dismissed = working_set.gradient, working_set.has_dismissed
            del working_set  # Other fits run meanwhile, and their Gram matrices would add up.
            gradient = yield probe
            is_idle = number > 1 and first <= self.tol
            # Jumps that the true objective rejects come back each round, and must not crowd out
            # others.
            extra = 3 * extra + 30 if is_idle and has_dismissed else extra
            wider, outside = self.admit(gradient, point, extra)
            if is_idle and not has_dismissed:
                outside = 0.0  # The last violators did not move: they were rounding in the pass.
            latest = Round(number, point, loss, inside, outside, gradient, own_gradient, wider)
            if self.is_done(latest) or number == self.max_rounds:
                return latest
            point = wider
            del latest, gradient  # Or they would keep the whole batch of gradients in memory.
