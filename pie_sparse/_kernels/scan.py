"""Find the columns that a step would switch on, or nearly would."""

import math

import numpy as np

from .compile import Indices, OutIndices, OutVector, Vector, inner, kernel
from .scalar import ADAPTIVE, switch_point
from .steps import TANGENT, Step, take_step


@inner
def _replace_least(heap: Vector, key: float) -> None:
    parent = 0
    while 2 * parent + 1 < heap.size:
        child = 2 * parent + 1
        if child + 1 < heap.size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= key:
            break
        heap[parent] = heap[child]
        parent = child
    heap[parent] = key


@kernel
def fill_working_set(
    step: Step,
    gradient: Vector,
    factors: Vector,
    lipschitz: Vector,
    steepest: float,
    tol: float,
    reach: float,
    limit: int,
    columns: Indices,
    values: Vector,
    new_columns: OutIndices,
    new_values: OutVector,
) -> tuple[int, float]:
    """Keep the non-zero coefficients, and add the `limit` worst of the others.

    A zero counts once its tau is past the share `reach` of its switch point. `steepest` is the
    largest `factors / lipschitz`. Return the new size, and the residual outside `columns`.
    """
    sigma = math.inf if step.kind == TANGENT else step.sigma
    # Per unit of factor, the most concave column needs the least gradient: a bound that spares
    # nearly all columns the root-finding.
    least_pull = step.slope
    if steepest > 0.0:
        least_pull = switch_point(step.slope * steepest, sigma, step.start) / steepest
    bound = reach * least_pull
    heap, found, excesses = (
        np.empty(limit),
        np.empty(gradient.size, np.intp),
        np.empty(gradient.size),
    )
    for k in range(limit):
        heap[k] = reach - 1.0
    count, position, residual = 0, 0, 0.0
    for j in range(gradient.size):
        if not abs(gradient[j]) > bound * factors[j]:
            continue
        while position < columns.size and columns[position] < j:
            position += 1
        is_inside = position < columns.size and columns[position] == j
        if (is_inside and values[position] != 0.0) or (step.positive and gradient[j] > 0.0):
            continue
        curvature = step.lipschitz if step.lipschitz else lipschitz[j]
        size, slope = abs(gradient[j]) / curvature, step.slope * factors[j] / curvature
        unit = curvature / math.sqrt(lipschitz[j])
        # The threshold of the penalty slope * x / (1 + x / sigma) lies below ours.
        is_hard = step.start == ADAPTIVE and slope > sigma
        if is_hard and size < reach * (math.sqrt(2.0 * slope * sigma) - 0.5 * sigma):
            continue
        switch = switch_point(slope, sigma, step.start)
        # Violators rank by their excess, and above the rest, which rank by how near they come.
        excess = size / switch - 1.0 if size < switch else unit * (size - switch)
        if size > switch and (excess > heap[0] or not residual):
            move = unit * take_step(step, size, 0.0, slope, switch)
            if move <= tol:
                excess = 0.0
            elif not is_inside:
                residual = max(residual, move)
        if excess > heap[0]:
            _replace_least(heap, excess)
            bound = max(bound, least_pull * min(1.0 + heap[0], 1.0))
            found[count], excesses[count] = j, excess
            count += 1
    total, position, ties = 0, 0, 0
    for key in heap:
        ties += key == heap[0]
    for k in range(count + 1):
        if k < count and excesses[k] < heap[0]:
            continue
        while position < columns.size and (k == count or columns[position] < found[k]):
            if values[position] != 0.0:
                new_columns[total], new_values[total] = columns[position], values[position]
                total += 1
            position += 1
        # Of the columns that tie for the last places, the first get them.
        if k < count and (excesses[k] > heap[0] or ties):
            ties -= excesses[k] == heap[0]
            new_columns[total], new_values[total] = found[k], 0.0
            total += 1
    return total, residual
