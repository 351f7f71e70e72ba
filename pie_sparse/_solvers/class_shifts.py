"""A constant added to a feature's coefficient in every class leaves the softmax alone.

No step of one coefficient finds that, so try the shifts that bring one class's to zero.
"""

import numpy as np

from .._engine.jobs import Point
from .._problem.layout import costs
from .._problem.problem import Problem
from .._scalar.penalty import Penalty


def shifted(problem: Problem, penalty: Penalty, point: Point) -> Point | None:
    """The point with each feature's best shift, if any gains."""
    if not point.indices.size:
        return None
    every, groups = problem.coordinates.columns, problem.design.groups
    used = np.flatnonzero(np.isin(every, every[point.indices]))
    point = point.extended(np.setdiff1d(used, point.indices))
    own = problem.coordinates.take(point.indices)
    columns, outputs = own.columns, own.outputs
    _, sources, counts = np.unique(columns, return_inverse=True, return_counts=True)
    features = (
        sources if groups is None else np.unique(groups.numbers[columns], return_inverse=True)[1]
    )
    table = np.zeros((problem.width, counts.size))
    table[outputs, sources] = point.values

    def cost(values: np.ndarray) -> np.ndarray:
        each = costs(own, penalty, values) + 0.5 * own.ridges * values**2
        is_barred = counts[sources] < problem.width
        is_barred |= (values < own.lower) | (values > own.upper)
        return np.bincount(features, np.where(is_barred & (values != point.values), np.inf, each))

    best, least = point.values, cost(point.values) - 1e-9 * problem.scale**2
    for row in table:
        values = point.values - row[sources]
        total = cost(values)
        best, least = np.where((total < least)[features], values, best), np.minimum(total, least)
    return point._replace(values=best) if (best != point.values).any() else None
