"""How each column is centred and scaled, and which columns copy another."""

import functools
from typing import NamedTuple

import numpy as np

from .._kernels.compile import Indices, Vector
from .settings import Point, Settings

EPS = float(np.finfo(np.float64).eps)


class Columns(NamedTuple):
    """The solvers see column j as `(x - shifts[j]) / scales[j]`."""

    shifts: Vector
    scales: Vector
    squares: Vector  # Its mean square as they see it; 0 if it carries no information.
    spreads: Vector  # Its standard deviation as given; 0 if it is constant.

    def to_user(self, point: Point) -> Point:
        """The same model, on the columns as given."""
        values = point.values / self.scales[point.columns]
        return Point(
            point.columns, values, point.intercept - float(self.shifts[point.columns] @ values)
        )

    def from_user(self, point: Point) -> Point:
        intercept = point.intercept + float(self.shifts[point.columns] @ point.values)
        return Point(point.columns, point.values * self.scales[point.columns], intercept)


def true_variances(means: Vector, variances: Vector, eps: float = EPS) -> Vector:
    """The variances, with zero for those that rounding of the values could explain."""
    return np.where(variances > (eps * means) ** 2, variances, 0.0)


def describe_columns(means: Vector, variances: Vector, eps: float, settings: Settings) -> Columns:
    """`eps` is the precision in which the data are stored."""
    variances = true_variances(means, variances, max(eps, 4.0 * EPS))
    spreads = np.sqrt(variances)
    shifts, squares = means, variances
    if not settings.fit_intercept:
        shifts, squares = np.zeros(means.size), variances + means * means
    if not settings.standardize:
        return Columns(shifts, np.ones(means.size), squares, spreads)
    scales = np.where(spreads > 0.0, spreads, 1.0)
    return Columns(shifts, scales, squares / (scales * scales), spreads)


@functools.lru_cache(maxsize=1)
def _short_marks() -> Vector:
    return np.random.default_rng(0).uniform(-1.0, 1.0, 8192)


def marks(size: int) -> Vector:
    """Fixed, irregular numbers in (-1, 1). A product with them identifies a vector."""
    if size <= 8192:
        return _short_marks()[:size].copy()
    return np.random.default_rng(0).uniform(-1.0, 1.0, size)


def later_copies(fingerprints: Vector, traits: list[tuple[Vector, float]]) -> Indices:
    """Where an earlier entry has the same fingerprint and, within its tolerance, each trait."""
    ranked = np.sort(fingerprints)
    same = ranked[1:] - ranked[:-1] <= 1e-12 * np.abs(ranked[1:]) + 1e-14
    if not same.any():
        return np.empty(0, np.intp)
    order = np.argsort(fingerprints)
    groups = np.concatenate(([0], np.cumsum(~same)))
    shared = np.bincount(groups)[groups] > 1
    order, groups = order[shared], groups[shared]
    for trait, tolerance in traits:
        within = np.lexsort((trait[order], groups))
        order, groups = order[within], groups[within]
        breaks = (np.diff(groups) != 0) | (np.diff(trait[order]) > tolerance)
        groups = np.concatenate(([0], np.cumsum(breaks)))
    firsts = np.minimum.reduceat(order, np.flatnonzero(np.diff(groups, prepend=-1)))
    return order[order != firsts[groups]]
