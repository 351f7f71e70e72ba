"""The problem restricted to a few coordinates, at a point that the solvers move."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.hessian import Hessian
from .._kernels.steps import Coordinates, Step, fill_steps
from .._penalty.formula import Penalty
from .._penalty.layout import total_cost
from .settings import Point


def penalised(
    loss: float, coordinates: Coordinates, penalty: Penalty, ridge: float, coef: Vector
) -> float:
    """The objective."""
    total = loss + total_cost(coordinates, penalty, coef)
    return total + 0.5 * ridge * float(coef @ coef) if ridge else total


class WorkingSet(ABC):
    indices: Indices
    coordinates: Coordinates
    ridge: float
    coef: Vector
    intercept: Vector
    gradient: Vector  # Of the loss and the ridge term.
    # Whether the last minimising ended where the true objective rejects a step's jump.
    has_dismissed = False
    # Called after each step under the penalty itself, with the step's residual.
    observer: Callable[["WorkingSet", float], None] | None = None

    @abstractmethod
    def minimise(
        self, step: Step, tol: float, factors: Vector | None = None
    ) -> tuple[float, float]:
        """Work towards a fixed point of `step`, for a bounded time.

        `factors` replaces the penalty factors. Return the first and the last residual.
        """

    @abstractmethod
    def sweep(self, step: Step) -> float:
        """Step each block once. Return the residual."""

    @abstractmethod
    def move_to(self, coef: Vector, intercept: Vector) -> None: ...

    @abstractmethod
    def loss(self) -> float: ...

    @abstractmethod
    def hessian(self) -> Hessian:
        """The curvature here, with the intercepts eliminated."""

    @abstractmethod
    def probe(self) -> Matrix:
        """What `Problem.gradients` needs to know about this point."""

    def accepts_jump(self, step: Step, first: int) -> bool:
        """Whether the true objective allows the step of the block that starts here."""
        return True

    def _with(self, factors: Vector | None) -> Coordinates:
        return self.coordinates if factors is None else Coordinates(factors, *self.coordinates[1:])

    def stepped(self, step: Step, coordinates: Coordinates | None = None) -> tuple[Vector, float]:
        """Where a step from here would put each block, and its residual."""
        new = np.empty(self.coef.size)
        return new, fill_steps(step, coordinates or self.coordinates, self.coef, self.gradient, new)

    def point(self) -> Point:
        return Point(self.indices, self.coef.copy(), self.intercept)

    def objective(self, penalty: Penalty) -> float:
        return penalised(self.loss(), self.coordinates, penalty, self.ridge, self.coef)
