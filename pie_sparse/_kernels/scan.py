"""Find the blocks that a step would switch on, or nearly would."""

import math
from typing import Any

import numpy as np

from .compile import ZERO, Indices, OutVector, Vector, inlined, inner, kernel
from .scalar import ADAPTIVE, bounded_switch, switch_point, upper_root
from .steps import TANGENT, Coordinates, Step, magnitude

# The share of its switch point that a block must reach, the least pull, the slope and sigma.
Bars = tuple[float, float, float, float]


@inner
def _replace_least(heap: OutVector, key: float) -> None:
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


@inlined
def _may_enter(pull: float, factor: float, lipschitz: float, bars: Bars) -> bool:
    """By two bounds, which spare nearly all blocks the root-finding. Per unit of factor, the most
    concave block needs the least pull; and the penalty slope * x / (1 + x / sigma) has a threshold
    below ours."""
    share, least_pull, slope, sigma = bars
    bend = share * (sigma * lipschitz if sigma * lipschitz < slope * factor else slope * factor)
    return (pull > share * least_pull * factor) & (
        (pull + 0.5 * bend) ** 2 >= 2.0 * share * slope * factor * bend
    )


@inlined
def _skip(gradient: Vector, factors: Vector, lipschitz: Vector, bars: Bars, start: int) -> Any:
    """The next coordinate that may enter, or else the last. Stretches go by vector instructions."""
    j, last, stretch = np.uint64(start), np.uint64(factors.size - 1), np.uint64(32)
    while j < last and not _may_enter(abs(gradient[j]), factors[j], lipschitz[j], bars):
        j += np.uint64(1)
        while not j % stretch and j + stretch < last:
            count = 0
            for i in range(j, j + stretch):
                count += _may_enter(abs(gradient[i]), factors[i], lipschitz[i], bars)
            if count:
                break
            j += stretch
    return np.intp(j)


@kernel
def widen(
    step: Step,
    coordinates: Coordinates,
    gradient: Vector,
    steepest: float,
    tol: float,
    reach: float,
    limit: int,
    indices: Indices,
    values: Vector,
) -> tuple[Indices, Vector, float]:
    """Keep a point's active blocks, and add the `limit` worst of the others as zeros.

    A zero counts once its tau is past the share `reach` of its switch point. `steepest` is the
    largest `factors / lipschitz`. Also return the step's residual outside `indices`.
    """
    factors, lipschitz, lower, upper, sizes, ranks = coordinates
    sigma = math.inf if step.kind == TANGENT else step.sigma
    least_pull = step.slope
    if steepest > 0.0:
        least_pull = switch_point(step.slope * steepest, sigma, step.start) / steepest
    own_sigma = sigma if step.start == ADAPTIVE and not step.lipschitz else 0.0
    bars, heap = (reach, least_pull, step.slope, own_sigma), np.empty(limit)
    found, excesses = np.empty(factors.size, np.intp), np.empty(factors.size)
    for k in range(limit):
        heap[k] = reach - 1.0
    j, count, position, residual, room = ZERO, 0, ZERO, 0.0, indices.size
    while j < factors.size:
        j = j if sizes.size else _skip(gradient, factors, lipschitz, bars, j)
        first, (size, rank) = j, (sizes[j], ranks[j]) if sizes.size else (1, 1.0)
        j += size
        pull = magnitude(gradient, first, size, rank)
        if not _may_enter(pull, factors[first], lipschitz[first], bars):
            continue
        while position < indices.size and indices[position] < first:
            position += 1
        is_inside = position < indices.size and indices[position] == first
        bound = math.inf
        if lower.size:
            bound = upper[first] if gradient[first] < 0.0 else -lower[first]
        if bound == 0.0 or (is_inside and magnitude(values, position, size, rank) > 0.0):
            continue
        curvature = step.lipschitz if step.lipschitz else lipschitz[first]
        tau, slope = pull / curvature, step.slope * factors[first] / curvature
        unit = curvature / math.sqrt(lipschitz[first])
        switch = bounded_switch(slope, sigma, step.start, bound)
        # Violators rank by their excess, and above the rest, which rank by how near they come.
        excess = tau / switch - 1.0 if tau < switch else unit * (tau - switch)
        if tau > switch and (excess > heap[0] or not residual):
            move = upper_root(tau, slope, sigma, 0.0)
            move = unit * (move if move < bound else bound) * math.sqrt(rank)
            if move <= tol:
                excess = 0.0
            elif not is_inside and move > residual:
                residual = move
        if excess > heap[0]:
            _replace_least(heap, excess)
            bars = (1.0 + heap[0] if heap[0] < 0.0 else 1.0, least_pull, step.slope, own_sigma)
            found[count], excesses[count] = first, excess
            count, room = count + 1, room + size
    new_indices, new_values = np.empty(room, np.intp), np.empty(room)
    total, position, ties = 0, 0, 0
    for key in heap:
        ties += key == heap[0]
    for k in range(count + 1):
        if k < count and excesses[k] < heap[0]:
            continue
        while position < indices.size and (k == count or indices[position] < found[k]):
            size = sizes[indices[position]] if sizes.size else 1
            if magnitude(values, position, size, 1.0) > 0.0:
                for i in range(position, position + size):
                    new_indices[total], new_values[total] = indices[i], values[i]
                    total += 1
            position += size
        # Of the blocks that tie for the last places, the first get them.
        if k < count and (excesses[k] > heap[0] or ties):
            ties -= excesses[k] == heap[0]
            for i in range(found[k], found[k] + (sizes[found[k]] if sizes.size else 1)):
                new_indices[total], new_values[total] = i, 0.0
                total += 1
    return new_indices[:total], new_values[:total], residual
