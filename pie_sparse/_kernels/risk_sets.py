"""Sums over the risk sets of survival data.

Rows come sorted by stratum, then latest first. A *tie* is the rows of one stratum and time: `ends`
has where each ends, and `opens` whether it is its stratum's first.
"""

import math

import numpy as np

from .compile import Indices, Matrix, OutMatrix, OutVector, Vector, kernel


@kernel
def partial_likelihood(
    z: Vector,
    weights: Vector,
    events: Vector,
    ends: Indices,
    opens: Indices,
    efron: bool,
    risks: OutVector,
    expected: OutVector,
    ties: OutMatrix,
) -> float:
    """Return minus the log partial likelihood, and fill each row's expected weight of events.

    Sums are in units of the largest risk so far, so nothing overflows. Each row of `ties` gets that
    unit's logarithm, the hazard, the part of it that Efron's rule spares the tie's own events, and
    the factor on the earlier sums.
    """
    loss, start, unit, total = 0.0, 0, 0.0, 0.0
    for tie in range(ends.size):
        before = unit = -math.inf if opens[tie] else unit
        for i in range(start, ends[tie]):
            unit = z[i] if z[i] > unit else unit
        rescale = 1.0 if before == unit else math.exp(before - unit)
        total, dying, mass, count = total * rescale, 0.0, 0.0, 0
        for i in range(start, ends[tie]):
            risks[i] = weights[i] * math.exp(z[i] - unit)
            total += risks[i]
            if events[i]:
                dying, mass, count = dying + risks[i], mass + weights[i], count + 1
                loss -= weights[i] * (z[i] - unit)
        count, hazard, spared = count if efron else int(count > 0), 0.0, 0.0
        for k in range(count):
            at_risk = total - k / count * dying
            loss += mass / count * math.log(at_risk)
            hazard += mass / count / at_risk
            spared += mass / count / at_risk * k / count
        ties[tie, 0], ties[tie, 1], ties[tie, 2], ties[tie, 3] = unit, hazard, spared, rescale
        start = ends[tie]
    hazard = 0.0
    for tie in range(ends.size - 1, -1, -1):
        hazard += ties[tie, 1]
        for i in range(ends[tie - 1] if tie else 0, ends[tie]):
            expected[i] = risks[i] * (hazard - events[i] * ties[tie, 2])
        hazard *= ties[tie, 3]
    return loss


@kernel
def fill_risk_means(
    values: Matrix,
    order: Indices,
    weights: Vector,
    events: Vector,
    ends: Indices,
    efron: bool,
    risks: Vector,
    ties: Matrix,
    out: OutMatrix,
) -> None:
    """For each term of the likelihood, the columns' means over its risk set, times the root of its
    weight. `values` has a row for each row of the data, as they stand before `order`."""
    size = values.shape[1]
    sums, own = np.zeros(size), np.zeros(size)
    start, term, total = 0, 0, 0.0
    for tie in range(ends.size):
        if ties[tie, 3] != 1.0:
            total *= ties[tie, 3]
            for j in range(size):
                sums[j] *= ties[tie, 3]
        dying, mass, count = 0.0, 0.0, 0
        for i in range(start, ends[tie]):
            row, risk = order[i], risks[i]
            total += risk
            for j in range(size):
                sums[j] += risk * values[row, j]
            if events[i]:
                dying, mass, count = dying + risk, mass + weights[i], count + 1
                for j in range(size if efron else 0):
                    own[j] = risk * values[row, j] + (own[j] if count > 1 else 0.0)
        count = count if efron else int(count > 0)
        for k in range(count):
            share = k / count
            scale = math.sqrt(mass / count) / (total - share * dying)
            for j in range(size):
                out[term, j] = (sums[j] - share * own[j]) * scale
            term += 1
        start = ends[tie]


@kernel
def count_pairs(
    ranks: Indices, weights: Vector, events: Vector, ends: Indices, opens: Indices
) -> tuple[float, float]:
    """The weight of the concordant pairs, with half of those tied in risk, and of all comparable
    ones. `ranks` number the risks from 1, and rise from one stratum to the next."""
    tree = np.zeros(ranks.size + 1)  # A Fenwick tree of the rows that outlive the current events.
    concordant, comparable, seen, start, earlier = 0.0, 0.0, 0.0, 0, 0.0
    for tie in range(ends.size):
        earlier = seen if opens[tie] else earlier
        # A row that is censored at an event's time outlives it.
        for turn in range(3):
            for i in range(start, ends[tie]):
                if turn == 1 and events[i]:
                    below = 0.0
                    for last in range(ranks[i] - 1, ranks[i] + 1):
                        at = last
                        while at > 0:
                            below, at = below + 0.5 * tree[at], at - (at & -at)
                    concordant += weights[i] * (below - earlier)
                    comparable += weights[i] * (seen - earlier)
                elif turn == 2 * events[i]:
                    at, seen = ranks[i], seen + weights[i]
                    while at < tree.size:
                        tree[at] += weights[i]
                        at += at & -at
        start = ends[tie]
    return concordant, comparable
