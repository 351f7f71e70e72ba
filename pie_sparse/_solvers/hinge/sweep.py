"""The exact minimum of the hinge objective along one coordinate.

The loss is piecewise linear and the penalty is concave on each side of zero, so the minimum lies
at zero, at a bound or at a kink of the loss.
"""

import math

import numpy as np

from ..._arrays import Indices, Matrix, Vector
from ..._compiler.functions import inner, kernel, vectorised
from ..._engine.jobs import Point
from ..._problem.order import sort_by
from ..._recipe import RECIPE
from ..._scalar.penalty import Penalty
from ..._scalar.roots import penalty_change
from .rows import HingeRows


@vectorised
def _loss_after(move: float, weights: Vector, shortfalls: Vector, rates: Vector) -> float:
    loss = 0.0
    for i in range(weights.size):
        loss += weights[i] * max(shortfalls[i] - rates[i] * move, 0.0)
    return loss


@inner
def _best_kink(
    weights: Vector, rates: Vector, moves: Vector, order: Indices, term: Vector, sigma: float
) -> float:
    """The kink with the least objective. Of kinks that tie, take the one nearest to zero."""
    current, slope, lower, upper = term[0], term[1], term[2], term[3]
    derivative = constant = 0.0  # The loss is a line from each kink to the next.
    for i in range(weights.size):
        derivative -= weights[i] * max(rates[i], 0.0) if moves[i] < math.inf else 0.0
    best = 0.0
    least = math.inf
    for i in order:
        if moves[i] == math.inf:
            break
        kink = current + moves[i]
        increase = weights[i] * abs(rates[i])
        derivative += increase
        constant -= increase * kink
        objective = constant + derivative * kink
        if lower <= kink <= upper and objective <= least + 1e-12:
            objective += penalty_change(0.0, kink, slope, sigma)
            if objective < least - 1e-12 or (objective <= least + 1e-12 and abs(kink) < abs(best)):
                best = kink
                least = min(objective, least)
    return best


@kernel
def _fill_minima(
    weights: Vector,
    shortfalls: Vector,
    rates: Matrix,
    moves: Matrix,
    orders: Indices,
    terms: Matrix,
    sigma: float,
    out_values: Vector,
    out_gains: Vector,
) -> None:
    """Fill in each column's best coefficient, and the gain from moving there alone.

    `moves` take a column to each row's kink, and `orders` sort them, column after column. A
    column's `terms` are its coefficient, its penalty's slope and its bounds.
    """
    for j in range(len(terms)):
        current = terms[j, 0]
        slope = terms[j, 1]
        order = orders[j * weights.size : (j + 1) * weights.size]
        kink = _best_kink(weights, rates[j], moves[j], order, terms[j], sigma)
        now = _loss_after(0.0, weights, shortfalls, rates[j])
        out_gains[j] = -math.inf
        for value in (0.0, kink, terms[j, 2], terms[j, 3]):
            if math.isfinite(value):
                gain = now - _loss_after(value - current, weights, shortfalls, rates[j])
                gain -= penalty_change(current, value, slope, sigma)
                if gain > out_gains[j]:
                    out_values[j], out_gains[j] = value, gain


class HingeSweep:
    """Finds and makes the best moves of single coefficients from one point."""

    def __init__(self, rows: HingeRows, penalty: Penalty, point: Point) -> None:
        self.rows = rows
        self.problem = rows.problem
        self.weights = rows.weights
        self.penalty = penalty
        self.intercept = point.intercept
        self.coef = np.zeros(self.problem.factors.size)
        self.coef[point.indices] = point.values
        self.shortfalls = 1.0 - rows.signs * rows.predict(point)

    def _rates(self, columns: Indices) -> Matrix:
        """How fast each coefficient lowers each row's shortfall."""
        return np.multiply(self.rows.batch(columns).dense(), self.rows.signs, order="C")

    def _may_gain(self, columns: Indices, rates: Matrix) -> Indices:
        """Positions of the columns that a cheap bound cannot rule out. Only they need a sort."""
        weighted = rates * self.weights
        descents = weighted @ (self.shortfalls > 0.0)
        # The loss falls no faster than at first, and the penalty is at least
        # alpha * t / (sigma + t). So no shorter move pays, and no longer one if the loss rises.
        ceilings = self.penalty.alpha * self.problem.factors[columns]
        steepest = np.maximum(np.abs(descents), 1e-100)
        lengths = np.maximum(ceilings / steepest - self.penalty.sigma, 0.0)
        lengths += 1e-9 / np.sqrt(self.problem.lipschitz[columns])
        moves = np.copysign(lengths, descents)
        still_short = self.shortfalls > rates * moves[:, None]
        still_descends = np.einsum("ji,ji->j", weighted, still_short) * descents > 0.0
        return np.flatnonzero(still_descends | (self.coef[columns] != 0.0))

    def _minima(self, columns: Indices, rates: Matrix) -> tuple[Vector, Vector]:
        """Each column's best coefficient, and what moving there alone would gain."""
        is_kinked = np.abs(rates) > 1e-9 * np.sqrt(self.problem.lipschitz[columns, None])
        moves = np.divide(self.shortfalls, rates, out=np.full(rates.shape, np.inf), where=is_kinked)
        slopes = self.penalty.slope * self.problem.factors[columns]
        terms = self.coef[columns], slopes, self.rows.lower[columns], self.rows.upper[columns]
        values, gains = np.empty((2, columns.size))
        rows = self.weights, self.shortfalls, rates, moves, moves.argsort(axis=1).ravel()
        _fill_minima(*rows, np.column_stack(terms), self.penalty.sigma, values, gains)
        return values, gains

    def improvable(self, least_gain: float) -> tuple[Indices, Vector]:
        """The columns that gain by moving alone, largest gain first, and their best values."""
        parts = [(np.empty(0, np.intp), np.empty(0), np.empty(0))]
        for chunk in self.rows.design.chunks(np.arange(self.coef.size)):
            rates = self._rates(chunk)
            kept = self._may_gain(chunk, rates)
            parts.append((chunk[kept], *self._minima(chunk[kept], rates[kept])))
        columns, values, gains = map(np.concatenate, zip(*parts, strict=True))
        order = sort_by(np.flatnonzero(gains > least_gain), [(gains, 1e-12), (-columns, 0)])[0]
        return columns[order], values[order]

    def move(self, columns: Indices, least_gain: float) -> Point:
        """Minimise along each of the columns in turn."""
        for column in columns[: RECIPE.hinge_moves, None]:
            rates = self._rates(column)
            value, gain = self._minima(column, rates)
            if gain[0] > least_gain:
                self.shortfalls -= rates[0] * (value - self.coef[column])
                self.coef[column] = value
        return self.problem.pruned(Point(np.arange(self.coef.size), self.coef, self.intercept))
