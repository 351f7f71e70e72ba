"""What one step does to one coefficient, and what a move does to the objective."""

import math
from typing import NamedTuple

import numpy as np

from .compile import OutVector, Vector, inner, kernel
from .scalar import ADAPTIVE, penalty_change, switch_point, upper_root

# Kinds of step: the prox of one coordinate, the prox of the whole vector, or one coordinate of
# the weighted l1 problem that touches the penalty at the current point.
COORDINATE, GRADIENT, TANGENT = 0, 1, 2


class Step(NamedTuple):
    """A solver's step at one penalty."""

    kind: int
    slope: float
    sigma: float
    start: float  # IRL1's start, or ADAPTIVE.
    lipschitz: float  # One inverse step length for all, or 0 for each coordinate's own.
    positive: bool


class Terms(NamedTuple):
    """A step worked out for each coefficient of the working set."""

    slopes: Vector
    lengths: Vector
    switches: Vector
    tolls: Vector  # The cost per non-zero that makes 0 and x1 tie at the switch point.
    units: Vector  # Turns a coefficient's move into a residual.


@inner
def is_classical(step: Step) -> bool:
    """Whether this is IRL1 from a fixed start, which no shortcut may carry into another basin."""
    return step.kind == TANGENT and step.start != ADAPTIVE


@inner
def prepare(step: Step, factors: Vector, lipschitz: Vector) -> Terms:
    size = factors.size
    terms = Terms(np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size))
    slopes, lengths, switches, tolls, units = terms
    for j in range(size):
        slopes[j] = step.slope * factors[j]
        lengths[j] = 1.0 / (step.lipschitz if step.lipschitz else lipschitz[j])
        units[j] = 1.0 / (lengths[j] * math.sqrt(lipschitz[j]))
        if step.kind == TANGENT:
            continue
        slope = slopes[j] * lengths[j]
        switches[j] = switch_point(slope, step.sigma, step.start)
        if step.start != ADAPTIVE and slope > step.sigma:
            root = upper_root(switches[j], slope, step.sigma, 0.0)
            gain = root * (switches[j] - 0.5 * root) / lengths[j]
            tolls[j] = gain - penalty_change(0.0, root, slopes[j], step.sigma)
    return terms


@inner
def take_step(step: Step, tau: float, current: float, slope: float, switch: float) -> float:
    """The coefficient after a step. `slope` is already multiplied by the step's length."""
    size = tau if step.positive else abs(tau)
    if step.kind == TANGENT:
        return math.copysign(max(size - slope * math.exp(-abs(current) / step.sigma), 0.0), tau)
    if size <= switch:
        return 0.0
    return math.copysign(upper_root(size, slope, step.sigma, abs(current)), tau)


@inner
def step_all(step: Step, terms: Terms, coef: Vector, gradient: Vector, out: OutVector) -> float:
    """Step every coefficient from the same point, into `out`. Return the residual."""
    slopes, lengths, switches, _, units = terms
    residual = 0.0
    for j in range(coef.size):
        tau = coef[j] - lengths[j] * gradient[j]
        out[j] = take_step(step, tau, coef[j], slopes[j] * lengths[j], switches[j])
        residual = max(residual, units[j] * abs(out[j] - coef[j]))
    return residual


@inner
def merit_change(step: Step, terms: Terms, old: Vector, new: Vector) -> float:
    """The change in the penalty plus tolls: with the loss, what a step of any start lowers."""
    slopes, tolls = terms.slopes, terms.tolls
    total = 0.0
    for j in range(old.size):
        if new[j] != old[j]:
            total += penalty_change(old[j], new[j], slopes[j], step.sigma)
            total += tolls[j] * (int(new[j] != 0.0) - int(old[j] != 0.0))
    return total


@kernel
def fill_steps(
    step: Step, factors: Vector, lipschitz: Vector, coef: Vector, gradient: Vector, out: OutVector
) -> float:
    return step_all(step, prepare(step, factors, lipschitz), coef, gradient, out)


@kernel
def one_merit_change(
    step: Step, factors: Vector, lipschitz: Vector, ridge: float, old: Vector, new: Vector
) -> float:
    total = merit_change(step, prepare(step, factors, lipschitz), old, new)
    for j in range(old.size):
        total += 0.5 * ridge * (new[j] - old[j]) * (new[j] + old[j])
    return total
