"""The softmax's log loss, with no reference class. `y` is 1 for each row's class, and else -1."""

import math
from typing import Any

import numpy as np

from .._arrays import Matrix, Tensor, Vector
from .._compiler.elementary import exp, log1p
from .._compiler.functions import inlined
from .._compiler.structs import entry
from .._compiler.vectors import clear, copy, difference
from .._designs.design import Response
from .logistic import Logistic


class Multinomial(Logistic):
    bound, joins_targets, ratio = 0.5, True, None

    # For each row: its largest predictor, and the sum of the odds against that class.
    tops: Vector
    totals: Vector

    def on(
        self, response: Response, targets: slice = slice(None), origin: Any = None
    ) -> "Multinomial":
        own = super().on(response, targets, origin)
        own.shares = np.empty(own.y.shape)
        own.tops, own.totals = np.empty((2, own.weights.size))
        return own

    @entry
    def evaluate(self, z: Matrix) -> float:
        tops, totals, weights, loss = self.tops, self.totals, self.weights, 0.0
        copy(tops, z[0], tops.size)
        for output in range(1, len(z)):
            for i in range(tops.size):
                tops[i] = max(tops[i], z[output, i])
        clear(totals, totals.size)
        for output in range(len(z)):
            for i in range(tops.size):
                gap, is_own = z[output, i] - tops[i], self.y[output, i] > 0.0
                odds = self.shares[output, i] = exp(gap)
                # The sum is less 1, so that a well-fitted row keeps its digits.
                totals[i] += difference(odds, 1.0) if is_own else odds
                loss -= weights[i] * gap if is_own else 0.0
        for i in range(tops.size):
            loss += weights[i] * log1p(totals[i])
            totals[i], tops[i] = 1.0 / (1.0 + totals[i]), math.sqrt(weights[i])
        for output in range(len(z)):
            for i in range(tops.size):
                probability = self.shares[output, i] * totals[i]
                self.gradient[output, i] = weights[i] * (probability - (self.y[output, i] > 0.0))
                self.curvature[output, i] = weights[i] * probability
                self.shares[output, i] = probability * tops[i]
        return loss

    @inlined
    def subtract_coupling(self, column: Vector, output: int, other: int, out: Vector) -> None:
        for i in range(column.size):
            out[i] -= self.shares[output, i] * self.shares[other, i] * column[i]

    def reference(self, shared: bool) -> float:
        return 0.5 if shared else 0.25

    def n_errors(self, z: Tensor) -> Any:
        own, best = (np.where(side, z, -np.inf).max(axis=1) for side in (self.y > 0, self.y < 0))
        return (own <= best) @ self.weights
