"""Drops, adds and swaps of features, scored with the other coefficients refitted.

The score is the change in a quadratic model of the loss, with the other features' penalties
replaced by their tangents. One inverse of the support's Gram matrix gives all the scores, as
rank-one updates. A group is scored as one column: its columns' combination in a fixed direction.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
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
    inactive: Indices,
    inverse: Matrix,
    loadings: Matrix,
    residual_variances: Vector,
    out_scores: Matrix,
    out_entries: Matrix,
) -> None:
    """Fill in each move's change of the objective, and the coefficient of the feature that it adds.

    Regressing the inactive columns on the active ones gives `loadings` and `residual_variances`.
    """
    for j in range(active.size + 1):
        drop = drop_gradient = drop_curvature = 0.0
        if j < active.size:
            value = coef[active[j]]
            feature_slope = slope * coordinates.factors[active[j]]
            drop_curvature = 1.0 / inverse[j, j]
            drop_gradient = value * drop_curvature
            drop = (0.5 * drop_gradient - gradient[active[j]]) * value
            if feature_slope:
                drop += penalty_change(value, 0.0, feature_slope, sigma)
            else:  # An unpenalised feature is never dropped.
                drop = math.inf
        out_scores[j, inactive.size] = drop if j < active.size else math.inf
        for i, added in enumerate(inactive):
            loading = loadings[j, i] if j < active.size else 0.0
            descent = loading * drop_gradient - gradient[added]
            curvature = residual_variances[i] + loading * loading * drop_curvature
            feature_slope = slope * coordinates.factors[added]
            size = abs(descent) / curvature
            # One step of IRL1 from the unpenalised value comes close enough to the prox.
            shrunk = size - feature_slope * math.exp(-size / sigma) / curvature
            bound = coordinates.upper[added] if descent > 0.0 else -coordinates.lower[added]
            shrunk = min(shrunk, bound)
            if shrunk <= 0.0:
                out_scores[j, i] = math.inf
                continue
            gain = shrunk * (abs(descent) - 0.5 * curvature * shrunk)
            out_scores[j, i] = drop - gain + penalty_change(0.0, shrunk, feature_slope, sigma)
            out_entries[j, i] = math.copysign(shrunk, descent)


def _axes(coordinates: Coordinates, here: Solution) -> sparse.csr_matrix:
    """Each block's direction, of magnitude 1: along its coefficients, or else downhill."""
    values = here.point.values
    directions = np.where(coordinates.magnitudes(values) > 0.0, values, -here.gradient)
    # A single coefficient keeps its sign, to which its bounds refer.
    directions[(coordinates.sizes == 1) | (coordinates.magnitudes(directions) == 0.0)] = 1.0
    directions /= coordinates.magnitudes(directions)
    ends = np.append(coordinates.starts, values.size)
    return sparse.csr_matrix((directions, np.arange(values.size), ends))


def _as_single(coordinates: Coordinates, axes: sparse.csr_matrix) -> Coordinates:
    """One coordinate for each block, which measures it along an axis of magnitude 1."""
    blocks = coordinates.take(coordinates.starts)
    return blocks.replace(
        factors=blocks.factors * blocks.charges,
        lipschitz=blocks.lipschitz * blocks.charges,
        ridges=axes.power(2) @ coordinates.ridges,
    )


class Moves:
    """The scores of all moves. Move (j, i) drops active feature j and adds inactive feature i.

    The last j drops nothing, and the last i adds nothing.
    """

    def __init__(self, problem: Problem, step: Step, here: Solution) -> None:
        self.coef = here.point.values
        self.coordinates = problem.coordinates.take(here.point.indices)
        self.axes: sparse.csr_matrix | None = None
        gradient = here.gradient
        if self.coordinates.largest_block == 1:
            gram = problem.runner.hessian(here.point)
        else:
            self.axes = _axes(self.coordinates, here)
            self.coordinates = _as_single(self.coordinates, self.axes)
            self.coef = self.axes @ self.coef / self.coordinates.charges
            gradient = self.axes @ gradient
            gram = problem.runner.hessian_along(here.point, self.axes)
        self.active = self.coef.nonzero()[0]
        self.inactive = (self.coef == 0.0).nonzero()[0]
        active, inactive = self.active, self.inactive
        rows = gram[active]
        floors = self.coordinates.ridges + 1e-9 * self.coordinates.lipschitz
        active_gram = rows.take(active, 1)
        cross = rows.take(inactive, 1)
        active_gram.flat[:: active.size + 1] += floors[active]
        self.inverse = _inverse(active_gram)
        self.loadings = self.inverse @ cross
        explained = np.einsum("ji,ji->i", cross, self.loadings)
        residual_variances = (gram.diagonal() + floors)[inactive] - explained
        self.scores = np.empty((active.size + 1, inactive.size + 1))
        self.entries = np.zeros(self.scores.shape)
        _fill_scores(
            step.slope,
            step.sigma,
            self.coordinates,
            self.coef,
            gradient,
            active,
            inactive,
            self.inverse,
            self.loadings,
            np.maximum(residual_variances, floors[inactive]),
            self.scores,
            self.entries,
        )

    def _best(self, count: int, ceiling: float) -> list[tuple[int, int]]:
        scores = self.scores.ravel()
        # Where the classes are separated the Hessian is all rounding, and scores can overflow.
        chosen: Indices = ((scores < ceiling) & np.isfinite(scores)).nonzero()[0]
        chosen = chosen[scores[chosen].argsort(kind="stable")[:count]]
        return [divmod(position, self.inactive.size + 1) for position in chosen.tolist()]

    def _after(self, moves: list[tuple[int, int]]) -> Vector:
        """The coefficients after these moves, with the other active ones refitted."""
        coef = self.coef.copy()
        shift = np.zeros(self.active.size)
        dropped = []
        for j, i in moves:
            if i < self.inactive.size:
                coef[self.inactive[i]] = self.entries[j, i]
                shift -= self.entries[j, i] * self.loadings[:, i]
        for j in (j for j, _ in moves if j < self.active.size):
            shift -= self.inverse[j] * ((coef[self.active[j]] + shift[j]) / self.inverse[j, j])
            dropped.append(self.active[j])
        coef[self.active] += shift
        coef[dropped] = 0.0
        coef = coef.clip(self.coordinates.lower, self.coordinates.upper)
        return coef if self.axes is None else coef @ self.axes

    def trials(self, count: int, ceiling: float) -> Iterator[Vector]:
        """Yield coefficients to descend from.

        First come the gaining moves that share no feature, made together. Then come up to `count`
        single moves that score below `ceiling`, the best first.
        """
        together: list[tuple[int, int]] = []
        dropped = set()
        added = set()
        for j, i in self._best(200, 0.0):
            drops = j < self.active.size
            adds = i < self.inactive.size
            # A swap must gain more than its drop or its add does alone.
            is_needless = self.scores[j, i] > min(self.scores[j, -1], self.scores[-1, i])
            is_taken = (drops and j in dropped) or (adds and i in added)
            if not (is_taken or (drops and adds and is_needless)):
                together.append((j, i))
                dropped.add(j)
                added.add(i)
        if len(together) > 1:
            yield self._after(together[: 2 + self.active.size // 8])
        for move in self._best(count, ceiling):
            yield self._after([move])


def _inverse(matrix: Matrix) -> Matrix:
    if not matrix.size:
        return matrix
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        return np.linalg.pinv(matrix, hermitian=True) + np.diag(1e-9 / matrix.diagonal())
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse = np.add(lower, lower.T, order="C")
    inverse.flat[:: len(matrix) + 1] *= 0.5
    return inverse
