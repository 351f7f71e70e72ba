"""The exact minimum of the hinge objective along one coordinate.

The loss is piecewise linear and the penalty is concave on each side of zero, so the minimum lies
at zero, at a bound or at a kink of the loss.
"""

import numpy as np

from .._arrays import Indices, Matrix, Vector
from .._engine.jobs import Point
from .._penalty.formula import Penalty, share_paid
from .._problem.order import rank
from .._recipe import RECIPE
from .hinge_rows import HingeRows


class HingeSweep:
    def __init__(self, rows: HingeRows, penalty: Penalty, point: Point) -> None:
        self.rows, self.problem, self.weights = rows, rows.problem, rows.weights
        self.penalty, self.intercept = penalty, point.intercept
        self.coef = np.zeros(self.problem.factors.size)
        self.coef[point.indices] = point.values
        self.shortfalls = 1.0 - rows.signs * rows.predict(point)

    def _penalties(self, columns: Indices, values: Matrix) -> Matrix:
        alpha, sigma = self.penalty
        return alpha * self.problem.factors[columns, None] * share_paid(values, sigma)

    def _pulls(self, columns: Indices) -> Matrix:
        """How fast each coefficient lowers each row's shortfall."""
        return self.rows.block(columns).dense() * self.rows.signs

    def _may_gain(self, columns: Indices, pulls: Matrix) -> Indices:
        """Positions of the columns that a bound cannot rule out, which spares the rest a sort."""
        weighted = pulls * self.weights
        falls = weighted @ (self.shortfalls > 0.0)
        # The loss falls no faster than at first, and the penalty is at least
        # alpha * t / (sigma + t). So no shorter move pays, and no longer one if the loss rises.
        ceilings = self.penalty.alpha * self.problem.factors[columns]
        lengths = np.maximum(ceilings / np.maximum(np.abs(falls), 1e-100) - self.penalty.sigma, 0.0)
        moves = np.copysign(lengths + 1e-9 / np.sqrt(self.problem.lipschitz[columns]), falls)
        still_short = self.shortfalls > pulls * moves[:, None]
        still_falls = np.einsum("ji,ji->j", weighted, still_short) * falls > 0.0
        return np.flatnonzero(still_falls | (self.coef[columns] != 0.0))

    def _minima(self, columns: Indices, pulls: Matrix) -> tuple[Vector, Vector]:
        """Each column's best coefficient, and what moving there alone would gain."""
        current = self.coef[columns, None]
        bases = self.shortfalls + pulls * current
        kinked = np.abs(pulls) > 1e-9 * np.sqrt(self.problem.lipschitz[columns, None])
        kinks = np.divide(bases, pulls, out=np.zeros(pulls.shape), where=kinked)
        order = kinks.argsort(axis=1)
        kinks = np.take_along_axis(kinks, order, axis=1)
        bends = np.take_along_axis(np.abs(pulls) * self.weights * kinked, order, axis=1)
        first_slopes = (np.maximum(pulls, 0.0) * kinked) @ self.weights
        # The loss at each kink, up to a constant.
        losses = (bends.cumsum(axis=1) - first_slopes[:, None]) * kinks
        losses += self._penalties(columns, kinks) - (bends * kinks).cumsum(axis=1)
        lower, upper = self.rows.lower[columns, None], self.rows.upper[columns, None]
        losses[(kinks < lower) | (kinks > upper)] = np.inf
        kinks = kinks.clip(lower, upper)
        # Of the kinks that tie on a flat stretch, take the one nearest to zero.
        tied = losses <= losses.min(axis=1, keepdims=True) + 1e-12
        nearest = np.where(tied, np.abs(kinks), np.inf).argmin(axis=1)
        best = np.take_along_axis(kinks, nearest[:, None], axis=1)

        def objectives(values: Matrix) -> Vector:
            loss = np.maximum(bases - pulls * values, 0.0) @ self.weights
            return loss + self._penalties(columns, values)[:, 0]

        for bound in (lower, upper) if self.problem.coordinates.has_bounds else ():
            end = np.where(np.isfinite(bound), bound, 0.0)
            best = np.where((objectives(end) < objectives(best))[:, None], end, best)
        at_best, at_zero = objectives(best), objectives(np.zeros(best.shape))
        gains = objectives(current) - np.minimum(at_best, at_zero)
        return np.where(at_best < at_zero, best[:, 0], 0.0), gains

    def improvable(self, least_gain: float) -> tuple[Indices, Vector]:
        """The columns that gain by moving alone, the most first, and their best coefficients."""
        found = [(np.empty(0, np.intp), np.empty(0), np.empty(0))]
        for chunk in self.rows.design.chunks(np.arange(self.coef.size)):
            pulls = self._pulls(chunk)
            kept = self._may_gain(chunk, pulls)
            found.append((chunk[kept], *self._minima(chunk[kept], pulls[kept])))
        columns, values, gains = map(np.concatenate, zip(*found, strict=True))
        order = rank(np.flatnonzero(gains > least_gain), [(gains, 1e-12), (-columns, 0)])[0]
        return columns[order], values[order]

    def move(self, columns: Indices, least_gain: float) -> Point:
        """Minimise along each of the columns in turn."""
        for column in columns[: RECIPE.hinge_moves, None]:
            pulls = self._pulls(column)
            value, gain = self._minima(column, pulls)
            if gain[0] > least_gain:
                self.shortfalls -= pulls[0] * (value - self.coef[column])
                self.coef[column] = value
        return self.problem.pruned(Point(np.arange(self.coef.size), self.coef, self.intercept))
