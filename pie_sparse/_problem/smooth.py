"""Smooth losses other than least squares: Newton's method on the working set."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.hessian import Hessian
from .._kernels.steps import Step, fill_steps, one_merit_change
from .._recipe import RECIPE
from .design import Block, Design
from .problem import Problem
from .quadratic import descend_model
from .settings import Point, Settings
from .working_set import WorkingSet

# The Hessian with the intercept eliminated, the columns' means under it, and its total.
Curvature = tuple[Hessian, Vector, float]


class Evaluation(ABC):
    """The loss around one point of a working set."""

    loss: float

    @abstractmethod
    def slopes(self) -> tuple[Vector, float]:
        """The derivatives by the coefficients and by the intercept."""

    @abstractmethod
    def curvature(self, damping: float) -> Curvature:
        """The local curvature, moved by the share `damping` towards its bound."""

    @abstractmethod
    def probe(self) -> Any: ...

    @abstractmethod
    def moved(self, coef: Vector, intercept: float) -> "Evaluation":
        """The evaluation at another point of the same working set."""


class SmoothWorkingSet(WorkingSet):
    """Steps use the global curvature bounds. Local curvature only proposes moves."""

    def __init__(self, problem: Problem, point: Point, here: Evaluation) -> None:
        self._problem, self.columns, self.ridge = problem, point.columns, problem.settings.ridge
        self.factors = problem.factors[point.columns]
        self.lipschitz = problem.lipschitz[point.columns]
        self._has_intercept = problem.settings.fit_intercept
        self._intercept_unit = 1.0 / math.sqrt(problem.loss.BOUND)
        self._arrive(point.values.copy(), point.intercept, here)

    def _arrive(self, coef: Vector, intercept: float, here: Evaluation) -> None:
        self.coef, self.intercept, self._here = coef, intercept, here
        self.gradient, intercept_slope = here.slopes()
        self._intercept_slope = intercept_slope if self._has_intercept else 0.0
        if self.ridge:
            self.gradient = self.gradient + self.ridge * coef

    def move_to(self, coef: Vector, intercept: float) -> None:
        self._arrive(coef.copy(), intercept, self._here.moved(coef, intercept))

    def _residual(self, step: Step, factors: Vector) -> float:
        stepped = self._stepped = np.empty(self.coef.size)
        residual = fill_steps(step, factors, self.lipschitz, self.coef, self.gradient, stepped)
        return max(residual, abs(self._intercept_slope) * self._intercept_unit)

    def _propose(
        self, step: Step, factors: Vector, curvature: Curvature, tol: float, steps: int
    ) -> tuple[Vector, float]:
        """Descend on a quadratic model. Return its coefficients and the intercept's move."""
        hessian, means, total = curvature
        coef, gradient = self.coef.copy(), self.gradient - means * self._intercept_slope
        descend_model(hessian, step, factors, self.lipschitz, coef, gradient, tol, steps)
        shift = -float(means @ (coef - self.coef))
        return coef, shift - self._intercept_slope / max(total, 1e-10)

    def _try(self, step: Step, factors: Vector, coef: Vector, shift: float) -> bool:
        there = self._here.moved(coef, self.intercept + shift)
        change = there.loss - self._here.loss
        change += one_merit_change(step, factors, self.lipschitz, self.ridge, self.coef, coef)
        if not change <= 4e-15 * self._here.loss:
            return False
        self._arrive(coef, self.intercept + shift, there)
        return True

    def _narrow(self, step: Step, tol: float, factors: Vector) -> bool:
        """If most columns are idle, minimise without them: each costs a row of every Hessian."""
        if self.coef.size < RECIPE.wide_set:
            return False
        live = (self.coef != 0.0) | (self._stepped != 0.0)
        if 2 * np.count_nonzero(live) > live.size:
            return False
        inner = self._problem.restrict(Point(self.columns[live], self.coef[live], self.intercept))
        inner.observer = self.observer
        inner.minimise(step, tol, factors[live])
        coef = np.zeros(live.size)
        coef[live] = inner.coef
        self.move_to(coef, inner.intercept)
        return True

    def minimise(
        self, step: Step, tol: float, factors: Vector | None = None
    ) -> tuple[float, float]:
        factors = self.factors if factors is None else factors
        first = residual = self._residual(step, factors)
        # Where the loss is flat, a little of the bound keeps the model from promising too much.
        damping = min(0.03 * residual, 0.01)
        before = 0.0
        for _ in range(RECIPE.newton_steps):
            if residual <= tol:
                break
            if before and self._narrow(step, tol, factors):
                return first, self._residual(step, factors)
            if residual > RECIPE.fast_step * before or damping == 1.0:
                curvature = self._here.curvature(damping)
            before = residual
            model_tol = max(0.3 * tol, 0.02 * residual)
            coef, shift = self._propose(step, factors, curvature, model_tol, RECIPE.model_steps)
            if damping == 1.0:  # This model lies above the loss: its steps are never rejected.
                self.move_to(coef, self.intercept + shift)
                damping = 0.1
            elif self._try(step, factors, coef, shift):
                damping *= 0.3
            else:
                move = coef - self.coef
                backtracked = any(
                    self._try(step, factors, self.coef + length * move, length * shift)
                    for length in (0.4, 0.1, 0.02)
                )
                raised = max(2.0 * damping, 1e-4) if backtracked else max(8.0 * damping, 0.01)
                damping = min(raised, 1.0)
            residual = self._residual(step, factors)
            if self.observer and step.sigma < math.inf:
                self.observer(self, residual)
        return first, residual

    def sweep(self, step: Step) -> float:
        residual = self._residual(step, self.factors)
        coef, shift = self._propose(step, self.factors, self._here.curvature(1.0), 0.0, 1)
        self.move_to(coef, self.intercept + shift)
        if self.observer:
            self.observer(self, residual)
        return residual

    def loss(self) -> float:
        return self._here.loss

    def hessian(self) -> Hessian:
        return self._here.curvature(0.0)[0]

    def probe(self) -> Any:
        return self._here.probe()


class RowEvaluation(Evaluation):
    """A probe is the loss's weighted derivative on each row."""

    def __init__(self, problem: "RowProblem", block: Any, coef: Vector, intercept: float) -> None:
        self._problem, self._block = problem, block
        self._z = block.predict(coef, intercept)
        self.loss = float(problem.design.weights @ problem.loss.value(problem.target, self._z))

    def slopes(self) -> tuple[Vector, float]:
        problem = self._problem
        self._pulls = problem.design.weights * problem.loss.gradient(problem.target, self._z)
        return self._block.correlate(self._pulls), float(self._pulls.sum())

    def curvature(self, damping: float) -> Curvature:
        problem, settings = self._problem, self._problem.settings
        bends = problem.loss.curvature(problem.target, self._z)
        if damping:
            bends += damping * (problem.loss.BOUND - bends)
        bends *= problem.design.weights
        hessian, means = self._block.hessian(bends, settings.ridge, settings.fit_intercept)
        return hessian, means, float(bends.sum())

    def probe(self) -> Vector:
        return self._pulls

    def moved(self, coef: Vector, intercept: float) -> "RowEvaluation":
        return RowEvaluation(self._problem, self._block, coef, intercept)


class RowProblem(Problem):
    """Any smooth loss on rows in memory."""

    def __init__(self, design: Design, target: Vector, settings: Settings) -> None:
        self.design, self.target, self.batch_size = design, target, design.batch_size
        super().__init__(design.columns, design.fingerprints, 0.0, settings)

    def block(self, columns: Indices) -> Block:
        return self.design.block(self.order[columns])

    def restrict(self, point: Point) -> WorkingSet:
        here = RowEvaluation(self, self.block(point.columns), point.values, point.intercept)
        return SmoothWorkingSet(self, point, here)

    def separates(self, point: Point) -> bool:
        z = self.block(point.columns).predict(point.values, point.intercept)
        return bool(np.all(self.target * z > 0.0, where=self.design.weights > 0.0))

    def _gradients(self, probes: list[Vector]) -> Matrix:
        return self.design.correlate(np.array(probes))

    def covariance_product(self, vector: Vector) -> Vector:
        return self.design.covariance_product(vector)
