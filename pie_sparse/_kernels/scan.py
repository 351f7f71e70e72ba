"""Find the columns outside the working set that a step would switch on."""

import math

import numpy as np

from .compile import Indices, Vector, inner, kernel
from .scalar import ADAPTIVE, switch_point
from .steps import TANGENT, Step, take_step


@inner
def offer(keys: Vector, items: Indices, key: float, item: int) -> None:
    """Put an item in place of the least one in a heap."""
    parent = 0
    while 2 * parent + 1 < keys.size:
        child = 2 * parent + 1
        if child + 1 < keys.size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[parent], items[parent] = keys[child], items[child]
        parent = child
    keys[parent], items[parent] = key, item


@kernel
def find_violators(
    step: Step,
    gradient: Vector,
    factors: Vector,
    lipschitz: Vector,
    steepest: float,
    inside: Indices,
    tol: float,
    found: Indices,
) -> tuple[int, float]:
    """Fill `found` with the worst, in no order. Return how many, and the largest residual.

    `steepest` is the largest `factors / lipschitz`, and `inside` is sorted.
    """
    sigma = math.inf if step.kind == TANGENT else step.sigma
    # Per unit of factor, the most concave column needs the least gradient: a bound that spares
    # nearly all columns the root-finding.
    bound = step.slope
    if steepest > 0.0:
        bound = switch_point(step.slope * steepest, sigma, step.start) / steepest
    excesses, position, residual = np.zeros(found.size), 0, 0.0
    for j in range(gradient.size):
        if not abs(gradient[j]) > bound * factors[j]:
            continue
        while position < inside.size and inside[position] < j:
            position += 1
        if position < inside.size and inside[position] == j:
            continue
        curvature = step.lipschitz if step.lipschitz else lipschitz[j]
        tau, slope = -gradient[j] / curvature, step.slope * factors[j] / curvature
        unit = curvature / math.sqrt(lipschitz[j])
        if step.start == ADAPTIVE and slope > sigma:
            # The threshold of the penalty slope * x / (1 + x / sigma), which lies below ours.
            least = math.sqrt(2.0 * slope * sigma) - 0.5 * sigma
            if not unit * (abs(tau) - least) > excesses[0]:
                continue
        switch = switch_point(slope, sigma, step.start)
        if unit * (abs(tau) - switch) > excesses[0]:
            move = unit * abs(take_step(step, tau, 0.0, slope, switch))
            if move > tol:
                offer(excesses, found, unit * (abs(tau) - switch), j)
                residual = max(residual, move)
    count = 0
    for k in range(found.size):
        if excesses[k] > 0.0:
            found[count] = found[k]
            count += 1
    return count, residual
