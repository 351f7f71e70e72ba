"""The softmax's log loss, with no reference class. `y` is 1 for a row's class, and otherwise -1."""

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
    max_curvature = 0.5
    joins_targets = True
    ratio = None

    # Scratch space for each row: its largest predictor, and the sum of the odds against that class.
    tops: Vector
    totals: Vector

    def on(
        self, response: Response, targets: slice = slice(None), origin: Any = None
    ) -> "Multinomial":
        loss = super().on(response, targets, origin)
        loss.coupling = np.empty(loss.y.shape)
        loss.tops, loss.totals = np.empty((2, loss.weights.size))
        return loss

    @entry
    def evaluate(self, z: Matrix) -> float:
        tops = self.tops
        totals = self.totals
        weights = self.weights
        loss = 0.0
        copy(tops, z[0], tops.size)
        for output in range(1, len(z)):
            for i in range(tops.size):
                tops[i] = max(tops[i], z[output, i])
        clear(totals, totals.size)
        for output in range(len(z)):
            for i in range(tops.size):
                gap = z[output, i] - tops[i]
                is_true_class = self.y[output, i] > 0.0
                odds = self.coupling[output, i] = exp(gap)
                # Leave 1 out of the sum, so that a well-fitted row keeps its digits.
                totals[i] += difference(odds, 1.0) if is_true_class else odds
                loss -= weights[i] * gap if is_true_class else 0.0
        inverse_totals, root_weights = totals, tops  # Reuse the scratch space.
        for i in range(tops.size):
            loss += weights[i] * log1p(totals[i])
            inverse_totals[i] = 1.0 / (1.0 + totals[i])
            root_weights[i] = math.sqrt(weights[i])
        for output in range(len(z)):
            for i in range(tops.size):
                probability = self.coupling[output, i] * inverse_totals[i]
                self.gradient[output, i] = weights[i] * (probability - (self.y[output, i] > 0.0))
                self.curvature[output, i] = weights[i] * probability
                self.coupling[output, i] = probability * root_weights[i]
        return loss

    @inlined
    def subtract_coupling(self, column: Vector, output: int, other: int, out: Vector) -> None:
        for i in range(column.size):
            out[i] -= self.coupling[output, i] * self.coupling[other, i] * column[i]

    def reference(self, shared: bool) -> float:
        return 0.5 if shared else 0.25

    def n_errors(self, z: Tensor) -> Any:
        true_class = np.where(self.y > 0, z, -np.inf).max(axis=1)
        best_rival = np.where(self.y < 0, z, -np.inf).max(axis=1)
        return (true_class <= best_rival) @ self.weights
