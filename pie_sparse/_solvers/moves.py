"""Drops, adds and swaps of features, scored with the other coefficients refitted.

The score is the change in a quadratic model of the loss, with the other features' penalties
replaced by their tangents. One inverse of the support's Gram matrix gives all the scores, as
rank-one updates.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from .._arrays import Indices, Matrix, Vector
from .._compiler.functions import kernel
from .._engine.coordinates import Coordinates
from .._engine.steps import Step
from .._problem.problem import Problem
from .._problem.runner import Solution
from .._scalar.roots import penalty_change


@kernel
def _fill_scores(
    slope: float,
    sigma: float,
    coordinates: Coordinates,
    coef: Vector,
    gradient: Vector,
    active: Indices,
    idle: Indices,
    inverse: Matrix,
    loadings: Matrix,
    leftovers: Vector,
    out_scores: Matrix,
    out_entries: Matrix,
) -> None:
    """Fill the objective's change for each move, and the coefficient of the feature that it adds.

    `loadings` regress the idle columns on the active ones, and leave the variances `leftovers`.
    """
    for j in range(active.size + 1):
        drop = lever = stiffness = 0.0
        if j < active.size:
            value, own_slope = coef[active[j]], slope * coordinates.factors[active[j]]
            stiffness = 1.0 / inverse[j, j]
            lever = value * stiffness
            drop = (0.5 * lever - gradient[active[j]]) * value
            drop = drop + penalty_change(value, 0.0, own_slope, sigma) if own_slope else math.inf
        out_scores[j, idle.size] = drop if j < active.size else math.inf
        for i in range(idle.size):
            loading = loadings[j, i] if j < active.size else 0.0
            descent = loading * lever - gradient[idle[i]]
            curvature = leftovers[i] + loading * loading * stiffness
            own_slope = slope * coordinates.factors[idle[i]]
            size = abs(descent) / curvature
            # One step of IRL1 from the unpenalised value comes close enough to the prox.
            shrunk = size - own_slope * math.exp(-size / sigma) / curvature
            bound = coordinates.upper[idle[i]] if descent > 0.0 else -coordinates.lower[idle[i]]
            shrunk = min(shrunk, bound)
            if shrunk <= 0.0:
                out_scores[j, i] = math.inf
                continue
            gain = shrunk * (abs(descent) - 0.5 * curvature * shrunk)
            out_scores[j, i] = drop - gain + penalty_change(0.0, shrunk, own_slope, sigma)
            out_entries[j, i] = math.copysign(shrunk, descent)


class Moves:
    """Move (j, i) drops the j-th active feature and adds the i-th idle one.

    The last j drops nothing, and the last i adds nothing.
    """

    def __init__(self, problem: Problem, step: Step, here: Solution) -> None:
        self.coef = here.point.values
        self.coordinates = problem.coordinates.take(here.point.indices)
        self.active, self.idle = self.coef.nonzero()[0], (self.coef == 0.0).nonzero()[0]
        active, idle = self.active, self.idle
        gram = problem.runner.hessian(here.point)
        rows, floors = gram[active], self.coordinates.ridges + 1e-9 * self.coordinates.lipschitz
        own, cross = rows.take(active, 1), rows.take(idle, 1)
        own.flat[:: active.size + 1] += floors[active]
        self.inverse = _inverse(own)
        self.loadings = self.inverse @ cross
        leftovers = (gram.diagonal() + floors)[idle] - np.einsum("ji,ji->i", cross, self.loadings)
        self.scores = np.empty((active.size + 1, idle.size + 1))
        self.entries = np.zeros(self.scores.shape)
        _fill_scores(
            step.slope,
            step.sigma,
            self.coordinates,
            self.coef,
            here.gradient,
            active,
            idle,
            self.inverse,
            self.loadings,
            np.maximum(leftovers, floors[idle]),
            self.scores,
            self.entries,
        )

    def _best(self, count: int, ceiling: float) -> list[tuple[int, int]]:
        scores = self.scores.ravel()
        # Where the classes are separated the Hessian is all rounding, and scores can overflow.
        chosen: Indices = ((scores < ceiling) & np.isfinite(scores)).nonzero()[0]
        chosen = chosen[scores[chosen].argsort(kind="stable")[:count]]
        return [divmod(position, self.idle.size + 1) for position in chosen.tolist()]

    def _after(self, moves: list[tuple[int, int]]) -> Vector:
        coef, shift, dropped = self.coef.copy(), np.zeros(self.active.size), []
        for j, i in moves:
            if i < self.idle.size:
                coef[self.idle[i]] = self.entries[j, i]
                shift -= self.entries[j, i] * self.loadings[:, i]
        for j in (j for j, _ in moves if j < self.active.size):
            shift -= self.inverse[j] * ((coef[self.active[j]] + shift[j]) / self.inverse[j, j])
            dropped.append(self.active[j])
        coef[self.active] += shift
        coef[dropped] = 0.0
        return coef.clip(self.coordinates.lower, self.coordinates.upper)

    def trials(self, count: int, ceiling: float) -> Iterator[Vector]:
        """Points to descend from: the gaining moves that share no feature, at once; then up to
        `count` single moves that score below `ceiling`, the best first."""
        together: list[tuple[int, int]] = []
        dropped, added = set(), set()
        for j, i in self._best(200, 0.0):
            drops, adds = j < self.active.size, i < self.idle.size
            # A swap must gain more than its drop or its add does alone.
            is_needless = self.scores[j, i] > min(self.scores[j, -1], self.scores[-1, i])
            if not (
                (drops and j in dropped)
                or (adds and i in added)
                or (drops and adds and is_needless)
            ):
                together.append((j, i))
                dropped.add(j)
                added.add(i)
        if len(together) > 1:
            yield self._after(together[: 2 + self.active.size // 8])
        for move in self._best(count, ceiling):
            yield self._after([move])


def _inverse(matrix: Vector) -> Vector:
    if not matrix.size:
        return matrix
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        return np.linalg.pinv(matrix, hermitian=True) + np.diag(1e-9 / matrix.diagonal())
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse = np.add(lower, lower.T, order="C")
    inverse.flat[:: len(matrix) + 1] *= 0.5
    return inverse
