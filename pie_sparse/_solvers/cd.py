"""Coordinate descent: each step is the prox of one coefficient, or IRL1's limit."""

from .._kernels.steps import COORDINATE, Step
from .._problem.problem import Problem
from .._problem.settings import Penalty, Point
from .descent import descend
from .task import Solution, Task


def make_step(problem: Problem, penalty: Penalty) -> Step:
    settings = problem.settings
    return Step(COORDINATE, penalty.slope, penalty.sigma, settings.start, 0.0, settings.positive)


def solve(problem: Problem, penalty: Penalty, start: Point, resumed: bool) -> Task[Solution]:
    return descend(problem, penalty, make_step(problem, penalty), start)
