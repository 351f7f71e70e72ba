"""The working set of a quadratic loss, which is its own model."""

from copy import copy

import numpy as np

from .._designs.design import Quadratic
from .._kernels.compile import Matrix, Vector
from .._kernels.descent import BURST, fill_model_gradient
from .._kernels.hessian import Hessian
from .._kernels.steps import Coordinates, Step
from .._recipe import RECIPE
from .model import descend_model
from .settings import Point
from .working_set import WorkingSet


class QuadraticWorkingSet(WorkingSet):
    def __init__(
        self, quadratic: Quadratic, at_zero: float, coordinates: Coordinates, point: Point
    ) -> None:
        self._hessian, self._linear, self._probe = quadratic
        self.indices, self.coordinates, self.ridge = point.indices, coordinates, self._hessian.ridge
        self.intercept, self._at_zero = point.intercept, at_zero
        self.move_to(point.values, self.intercept)

    def move_to(self, coef: Vector, intercept: Vector) -> None:
        # On centred columns the best intercept is the same at every point.
        self.coef, self.gradient = coef.copy(), np.empty(coef.size)
        fill_model_gradient(self._hessian, self._linear, self.coef, self.gradient)

    def _descend(
        self, step: Step, factors: Vector | None, tol: float, steps: int
    ) -> tuple[float, float]:
        arguments = self._hessian, step, self._with(factors), self.coef, self.gradient, tol, steps
        if self.observer is None or step.sigma == np.inf:
            return descend_model(*arguments)
        trace, there = np.full((2 * BURST * steps, self.coef.size + 1), -1.0), copy(self)
        residuals = descend_model(*arguments, trace)
        for row in trace[trace[:, 0] >= 0.0]:
            there.move_to(row[1:], self.intercept)
            self.observer(there, row[0])
        return residuals

    def minimise(
        self, step: Step, tol: float, factors: Vector | None = None
    ) -> tuple[float, float]:
        return (
            self._descend(step, factors, tol, RECIPE.quadratic_steps)
            if self.coef.size
            else (0.0, 0.0)
        )

    def sweep(self, step: Step) -> float:
        return self._descend(step, None, 0.0, 1)[0]

    def loss(self) -> float:
        slope = self.gradient - self._linear
        if self.ridge:
            slope -= self.ridge * self.coef
        return max(self._at_zero + 0.5 * float(slope @ self.coef), 0.0)

    def hessian(self) -> Hessian:
        return self._hessian

    def probe(self) -> Matrix:
        return self._probe(self.coef)
