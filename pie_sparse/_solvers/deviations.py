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
    """The coordinates of the point that the exact prox would switch on or off."""
    runner = problem.runner
    coordinates = problem.coordinates
    point = problem.pruned(point)
    exact = step._replace(start=ADAPTIVE, kind=COORDINATE if step.kind == TANGENT else step.kind)
    stepped = coordinates.take(point.indices).magnitudes(runner.stepped(exact, point)[0])
    entering = runner.entering(exact, point, len(coordinates))
    switched = np.union1d(point.indices[stepped == 0.0], entering)
    # A convex step has only one fixed point, so any switch there is due to the tolerance.
    curvatures = step.lipschitz or problem.lipschitz[switched]
    switched = switched[step.slope * problem.factors[switched] / curvatures > step.sigma]
    if problem.loss.max_curvature < math.inf or not switched.size:
        return switched
    starts = switched[coordinates.take(switched).starts]
    accepted = list(runner.accepted_jumps(exact, point.extended(entering), starts))
    return coordinates.members(starts[accepted])
