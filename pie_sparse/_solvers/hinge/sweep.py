"""The exact minimum of the hinge objective along one coordinate.

The loss is piecewise linear and the penalty is concave on each side of zero, so the minimum lies
at zero, at a bound or at a kink of the loss.
"""

import math

import numpy as np

from ..._arrays import Indices, Matrix, Vector
from ..._compiler.functions import inner, kernel, vectorised
from ..._engine.jobs import Point
from ..._problem.order import rank
from ..._recipe import RECIPE
from ..._scalar.penalty import Penalty
from ..._scalar.roots import penalty_change
from .rows import HingeRows


@vectorised
def _loss_after(move: float, weights: Vector, shortfalls: Vector, pulls: Vector) -> float:
    loss = 0.0
    for i in range(weights.size):
        loss += weights[i] * max(shortfalls[i] - pulls[i] * move, 0.0)
    return loss


@inner
def _best_kink(
    weights: Vector, pulls: Vector, moves: Vector, order: Indices, term: Vector, sigma: float
) -> float:
    """Of the kinks that tie on a flat stretch, it takes the one nearest to zero."""
    current, slope, lower, upper = term[0], term[1], term[2], term[3]
    rise = constant = 0.0  # The loss is a line from each kink to the next.
    for i in range(weights.size):
        rise -= weights[i] * max(pulls[i], 0.0) if moves[i] < math.inf else 0.0
    best, least = 0.0, math.inf
    for i in order:
        if moves[i] == math.inf:
            break
        kink, bend = current + moves[i], weights[i] * abs(pulls[i])
        rise, constant = rise + bend, constant - bend * kink
        objective = constant + rise * kink
        if lower <= kink <= upper and objective <= least + 1e-12:
            objective += penalty_change(0.0, kink, slope, sigma)
            if objective < least - 1e-12 or (objective <= least + 1e-12 and abs(kink) < abs(best)):
                best, least = kink, min(objective, least)
    return best


@kernel
def _fill_minima(
    weights: Vector,
    shortfalls: Vector,
    pulls: Matrix,
    moves: Matrix,
    orders: Indices,
    terms: Matrix,
    sigma: float,
    out_values: Vector,
    out_gains: Vector,
) -> None:
    """`moves` take a column to each row's kink, and `orders` sort them, column after column.

    A column's `terms` are its coefficient, its penalty's slope and its bounds.
    """
    for j in range(len(terms)):
        current, slope = terms[j, 0], terms[j, 1]
        order = orders[j * weights.size : (j + 1) * weights.size]
        kink = _best_kink(weights, pulls[j], moves[j], order, terms[j], sigma)
        now = _loss_after(0.0, weights, shortfalls, pulls[j])
        out_gains[j] = -math.inf
        for value in (0.0, kink, terms[j, 2], terms[j, 3]):
            if math.isfinite(value):
                gain = now - _loss_after(value - current, weights, shortfalls, pulls[j])
                gain -= penalty_change(current, value, slope, sigma)
                if gain > out_gains[j]:
                    out_values[j], out_gains[j] = value, gain


class HingeSweep:
    def __init__(self, rows: HingeRows, penalty: Penalty, point: Point) -> None:
        self.rows, self.problem, self.weights = rows, rows.problem, rows.weights
        self.penalty, self.intercept = penalty, point.intercept
        self.coef = np.zeros(self.problem.factors.size)
        self.coef[point.indices] = point.values
        self.shortfalls = 1.0 - rows.signs * rows.predict(point)

    def _pulls(self, columns: Indices) -> Matrix:
        """How fast each coefficient lowers each row's shortfall."""
        return np.multiply(self.rows.block(columns).dense(), self.rows.signs, order="C")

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
        is_kinked = np.abs(pulls) > 1e-9 * np.sqrt(self.problem.lipschitz[columns, None])
        moves = np.divide(self.shortfalls, pulls, out=np.full(pulls.shape, np.inf), where=is_kinked)
        slopes = self.penalty.slope * self.problem.factors[columns]
        terms = self.coef[columns], slopes, self.rows.lower[columns], self.rows.upper[columns]
        values, gains = np.empty((2, columns.size))
        rows = self.weights, self.shortfalls, pulls, moves, moves.argsort(axis=1).ravel()
        _fill_minima(*rows, np.column_stack(terms), self.penalty.sigma, values, gains)
        return values, gains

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
