"""The coordinates that the exact prox would switch on or off."""

import math
from typing import Any

import numpy as np

from .._arrays import Indices
from .._engine.jobs import Point
from .._engine.steps import COORDINATE, TANGENT, Step
from .._problem.problem import Problem
from .._scalar.roots import ADAPTIVE


def is_concave(problem: Problem, step: Step) -> Any:
    """Whether the step is non-convex for any block."""
    steepest = problem.steepest
    if step.lipschitz:
        steepest = problem.factors.max(initial=0.0) / step.lipschitz
    return step.slope * steepest > step.sigma * (1.0 + 1e-12)


def deviating(problem: Problem, step: Step, point: Point) -> Indices:
    runner, coordinates, point = problem.runner, problem.coordinates, problem.pruned(point)
    exact = step._replace(start=ADAPTIVE, kind=COORDINATE if step.kind == TANGENT else step.kind)
    stepped = coordinates.take(point.indices).magnitudes(runner.stepped(exact, point)[0])
    entering = runner.entering(exact, point, len(coordinates))
    switched = np.union1d(point.indices[stepped == 0.0], entering)
    # A convex step has one fixed point, so a switch there is only the tolerance showing.
    curvatures = step.lipschitz or problem.lipschitz[switched]
    switched = switched[step.slope * problem.factors[switched] / curvatures > step.sigma]
    if problem.loss.bound < math.inf or not switched.size:
        return switched
    starts = switched[coordinates.take(switched).starts]
    return coordinates.members(
        starts[list(runner.accepted_jumps(exact, point.extended(entering), starts))]
    )
