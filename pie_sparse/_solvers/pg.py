"""Accelerated proximal gradient: each step is the prox of the whole vector, or IRL1's limit."""

from .._kernels.steps import GRADIENT, Step
from .._problem.problem import Problem
from .._problem.settings import Penalty, Point
from .descent import descend
from .task import Solution, Task


def make_step(problem: Problem, penalty: Penalty) -> Step:
    settings, lipschitz = problem.settings, problem.top_lipschitz
    return Step(
        GRADIENT, penalty.slope, penalty.sigma, settings.start, lipschitz, settings.positive
    )


def solve(problem: Problem, penalty: Penalty, start: Point, resumed: bool) -> Task[Solution]:
    return descend(problem, penalty, make_step(problem, penalty), start)
