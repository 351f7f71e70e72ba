"""The problem restricted to a few columns, at a point that the solvers move."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels.compile import Indices, Vector
from .._kernels.hessian import Hessian
from .._kernels.steps import Step, fill_steps
from .settings import Penalty, Point


def penalty_value(penalty: Penalty, factors: Vector, coef: Vector) -> float:
    sizes = np.minimum(np.abs(coef), 1e3 * penalty.sigma)
    return -penalty.alpha * float(factors @ np.expm1(sizes / -penalty.sigma))


# The objective, the residual and the number of features after one step.
Row = tuple[float, float, int]


class WorkingSet(ABC):
    # Called after each step under the penalty itself, with the step's residual.
    observer: Callable[["WorkingSet", float], None] | None = None
    columns: Indices
    factors: Vector
    lipschitz: Vector
    ridge: float
    coef: Vector
    intercept: float
    gradient: Vector  # Of the loss and the ridge term.

    @abstractmethod
    def minimise(
        self, step: Step, tol: float, factors: Vector | None = None
    ) -> tuple[float, float]:
        """Work towards a fixed point of `step`, for a bounded time.

        `factors` replaces the penalty factors. Return the first and the last residual.
        """

    @abstractmethod
    def sweep(self, step: Step) -> float:
        """Step each coordinate once. Return the residual."""

    @abstractmethod
    def move_to(self, coef: Vector, intercept: float) -> None: ...

    @abstractmethod
    def loss(self) -> float: ...

    @abstractmethod
    def hessian(self) -> Hessian:
        """The curvature here, with the intercept eliminated."""

    @abstractmethod
    def probe(self) -> Any:
        """What `Problem.gradients` needs to know about this point."""

    def residual(self, step: Step) -> float:
        stepped = np.empty(self.coef.size)
        return fill_steps(step, self.factors, self.lipschitz, self.coef, self.gradient, stepped)

    def point(self) -> Point:
        return Point(self.columns, self.coef.copy(), self.intercept)

    def objective(self, penalty: Penalty) -> float:
        total = self.loss() + penalty_value(penalty, self.factors, self.coef)
        return total + 0.5 * self.ridge * float(self.coef @ self.coef) if self.ridge else total
