"""The working set of a quadratic loss, which is its own model."""

import numpy as np

from .._designs.design import LeastSquares
from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.descent import BURST, fill_model_gradient
from .._kernels.hessian import Hessian
from .._kernels.steps import Coordinates, Step
from .._recipe import RECIPE
from .model import descend_model
from .settings import Point
from .working_set import WorkingSet


class QuadraticWorkingSet(WorkingSet):
    def __init__(
        self, squares: LeastSquares, columns: Indices, own: Coordinates, ridge: float, point: Point
    ) -> None:
        self._hessian, self._linear, self._probe = squares.restrict(columns, ridge)
        self.indices, self.coordinates, self.ridge = point.indices, own, ridge
        self.intercept, self._at_zero = squares.intercept, squares.at_zero
        self.move_to(point.values, self.intercept)

    def copy(self) -> "QuadraticWorkingSet":
        twin = object.__new__(type(self))
        twin.__dict__ = vars(self) | {"coef": self.coef.copy(), "gradient": self.gradient.copy()}
        return twin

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
        trace, there = np.full((2 * BURST * steps, self.coef.size + 1), -1.0), self.copy()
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
        coef = self.coef
        twice = self.gradient.dot(coef) - self._linear.dot(coef)
        if self.ridge:
            twice -= self.ridge * coef.dot(coef)
        return max(self._at_zero + 0.5 * float(twice), 0.0)

    def hessian(self) -> Hessian:
        return self._hessian

    def probe(self) -> Matrix:
        return self._probe(self.coef)
