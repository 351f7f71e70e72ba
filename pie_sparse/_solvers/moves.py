"""Drops, adds and swaps of features, scored with the other coefficients refitted.

The score is the change in a quadratic model of the loss, with the other features' penalties
replaced by their tangents. One inverse of the support's Gram matrix gives all the scores, as
rank-one updates.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from .._designs.block import as_gram
from .._kernels.compile import Indices, Vector
from .._kernels.moves import fill_move_scores
from .._kernels.steps import Step
from .._problem.working_set import WorkingSet


class Moves:
    """Move (j, i) drops the j-th active feature and adds the i-th idle one.

    The last j drops nothing, and the last i adds nothing.
    """

    def __init__(self, working_set: WorkingSet, step: Step) -> None:
        self.coef, self.coordinates = working_set.coef.copy(), working_set.coordinates
        self.active, self.idle = self.coef.nonzero()[0], (self.coef == 0.0).nonzero()[0]
        active, idle = self.active, self.idle
        gram = as_gram(working_set.hessian()).matrix
        rows, floors = gram[active], working_set.ridge + 1e-9 * self.coordinates.lipschitz
        own, cross = rows[:, active], rows[:, idle]
        own.flat[:: active.size + 1] += floors[active]
        self.inverse = _inverse(own)
        self.loadings = self.inverse @ cross
        leftovers = (gram.diagonal() + floors)[idle] - np.einsum("ji,ji->i", cross, self.loadings)
        self.scores = np.empty((active.size + 1, idle.size + 1))
        self.entries = np.zeros(self.scores.shape)
        fill_move_scores(
            step,
            self.coordinates,
            self.coef,
            working_set.gradient,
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
        chosen: Indices = (scores < ceiling).nonzero()[0]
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
        lower, upper = self.coordinates.lower, self.coordinates.upper
        return coef.clip(lower, upper) if lower.size else coef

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
