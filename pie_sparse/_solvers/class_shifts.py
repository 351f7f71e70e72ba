"""Adding a constant to a feature's coefficient in every class does not change the softmax.

It does change the penalty, but no step of one coefficient can see that. So try the shifts that
bring one class's coefficient to zero.
"""

import numpy as np

from .._engine.jobs import Point
from .._problem.layout import costs
from .._problem.problem import Problem
from .._scalar.penalty import Penalty


def shifted(problem: Problem, penalty: Penalty, point: Point) -> Point | None:
    """Apply each feature's best shift to the point. Return None if none lowers the penalty."""
    if not point.indices.size:
        return None
    all_columns = problem.coordinates.columns
    groups = problem.design.groups
    used = np.flatnonzero(np.isin(all_columns, all_columns[point.indices]))
    point = point.extended(np.setdiff1d(used, point.indices))
    coordinates = problem.coordinates.take(point.indices)
    columns = coordinates.columns
    _, positions, counts = np.unique(columns, return_inverse=True, return_counts=True)
    features = positions
    if groups is not None:
        features = np.unique(groups.numbers[columns], return_inverse=True)[1]
    table = np.zeros((problem.width, counts.size))
    table[coordinates.outputs, positions] = point.values

    def feature_costs(values: np.ndarray) -> np.ndarray:
        cost = costs(coordinates, penalty, values) + 0.5 * coordinates.ridges * values**2
        is_barred = counts[positions] < problem.width
        is_barred |= (values < coordinates.lower) | (values > coordinates.upper)
        return np.bincount(features, np.where(is_barred & (values != point.values), np.inf, cost))

    best = point.values
    least = feature_costs(point.values) - 1e-9 * problem.scale**2
    for row in table:
        values = point.values - row[positions]
        total = feature_costs(values)
        best = np.where((total < least)[features], values, best)
        least = np.minimum(total, least)
    return point._replace(values=best) if (best != point.values).any() else None
