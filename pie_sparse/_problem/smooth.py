"""The working set of a smooth loss: Newton's method, with every move checked.

The reference curvature defines the steps. Local curvature only proposes moves.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._kernels.compile import Matrix, Vector
from .._kernels.descent import fill_diagonal
from .._kernels.hessian import Hessian
from .._kernels.scalar import ADAPTIVE
from .._kernels.steps import COORDINATE, TANGENT, Coordinates, Step, one_merit_change
from .._penalty.layout import block_starts, magnitudes
from .._recipe import RECIPE
from .evaluation import Curvature, Evaluation
from .model import descend_model
from .settings import Point
from .working_set import WorkingSet


class Smooth(NamedTuple):
    """What a working set needs to know of its problem."""

    restrict: Callable[[Point], WorkingSet]
    ridge: float
    has_intercept: bool
    reference: float
    is_bounded: bool  # Whether no curvature exceeds that of full damping.
    scale: float
    unit: float  # Of a residual: 1 for classes, whose margins have none, and else the scale.
    tol: float


class SmoothWorkingSet(WorkingSet):
    def __init__(
        self, problem: Smooth, coordinates: Coordinates, point: Point, here: Evaluation
    ) -> None:
        self._problem, self.ridge = problem, problem.ridge
        self.indices, self.coordinates = point.indices, coordinates
        self._arrive(point.values.copy(), point.intercept, here)

    def _arrive(self, coef: Vector, intercept: Vector, here: Evaluation) -> None:
        self.coef, self.intercept, self._here = coef, intercept, here
        self.gradient, slopes = here.slopes()
        self._intercept_slopes = slopes * self._problem.has_intercept
        self._intercept_residual = math.sqrt(
            self._intercept_slopes @ slopes / self._problem.reference
        )
        if self.ridge:
            self.gradient = self.gradient + self.ridge * coef

    def move_to(self, coef: Vector, intercept: Vector) -> None:
        self._arrive(coef.copy(), intercept, self._here.moved(coef, intercept))

    def _residual(self, step: Step, coordinates: Coordinates) -> float:
        self._stepped, residual = self.stepped(step, coordinates)
        return max(residual, self._intercept_residual)

    def _propose(
        self, step: Step, coordinates: Coordinates, curvature: Curvature, tol: float, steps: int
    ) -> tuple[Vector, Vector]:
        """Descend on a quadratic model. Return its coefficients and the intercepts' move."""
        hessian, means, inverse = curvature
        coef, gradient = self.coef.copy(), self.gradient - self._intercept_slopes @ means
        if coef.size:
            if not self._problem.is_bounded:
                step, coordinates = _stiffened(step, coordinates, hessian)
            descend_model(hessian, step, coordinates, coef, gradient, tol, steps)
        shift = -(means @ (coef - self.coef)) - inverse @ self._intercept_slopes
        return coef, shift * self._problem.has_intercept

    def _gains(
        self, step: Step, coordinates: Coordinates, coef: Vector, shift: Vector
    ) -> Evaluation | None:
        there = self._here.moved(coef, self.intercept + shift)
        change = there.loss - self._here.loss
        change += one_merit_change(step, coordinates, self.ridge, self.coef, coef)
        return (
            there
            if change
            <= 4e-15 * max(self._here.loss, self._problem.scale**2 * (not self._problem.is_bounded))
            else None
        )

    def _try(self, step: Step, coordinates: Coordinates, coef: Vector, shift: Vector) -> bool:
        if there := self._gains(step, coordinates, coef, shift):
            self._arrive(coef, self.intercept + shift, there)
        return there is not None

    def _jump(self, step: Step, coordinates: Coordinates, first: int) -> Vector | None:
        """One block's step if the true objective accepts it, if need be with doubled curvature."""
        members = slice(first, first + (coordinates.sizes[first] if coordinates.sizes.size else 1))
        own, coef = step, self.coef.copy()
        while True:
            coef[members] = self.stepped(own, coordinates)[0][members]
            curvature = own.lipschitz or coordinates.lipschitz[first]
            if curvature * np.abs(coef - self.coef).max() <= 2.0 * self._problem.tol * math.sqrt(
                coordinates.lipschitz[first]
            ):
                return None
            if self._gains(step, coordinates, coef, 0.0 * self.intercept):
                return coef
            own = own._replace(lipschitz=2.0 * curvature)

    def accepts_jump(self, step: Step, first: int) -> bool:
        return self._problem.is_bounded or self._jump(step, self.coordinates, first) is not None

    def _take_jump(self, step: Step, coordinates: Coordinates, tol: float) -> bool:
        """From a stationary point, take the longest jump that the true objective accepts."""
        lengths = magnitudes(coordinates, self._stepped - self.coef) * np.sqrt(
            coordinates.lipschitz
        )
        starts = block_starts(coordinates)
        for first in starts[np.argsort(-lengths[starts], kind="stable")].tolist():
            if lengths[first] <= 10.0 * tol:
                break
            if (coef := self._jump(step, coordinates, first)) is not None:
                self.move_to(coef, self.intercept)
                return True
        return False

    def _narrow(self, step: Step, tol: float, coordinates: Coordinates) -> bool:
        """If most coordinates are idle, minimise without them: each costs a row of every
        Hessian."""
        if self.coef.size < RECIPE.wide_set:
            return False
        live = magnitudes(coordinates, np.abs(self.coef) + np.abs(self._stepped)) > 0.0
        if 2 * np.count_nonzero(live) > live.size:
            return False
        inner = self._problem.restrict(self.point().where(live))
        inner.observer = self.observer
        inner.minimise(step, tol, coordinates.factors[live])
        coef = np.zeros(live.size)
        coef[live] = inner.coef
        self.move_to(coef, inner.intercept)
        return True

    def _newton_step(
        self, step: Step, coordinates: Coordinates, curvature: Curvature, damping: float, tol: float
    ) -> float:
        """Move if that gains. Return the next damping."""
        coef, shift = self._propose(step, coordinates, curvature, tol, RECIPE.model_steps)
        if damping == 1.0 and self._problem.is_bounded:  # This model lies above the loss.
            self.move_to(coef, self.intercept + shift)
            return 0.1
        if self._try(step, coordinates, coef, shift):
            return 0.3 * damping
        move = coef - self.coef
        if any(
            self._try(step, coordinates, self.coef + t * move, t * shift) for t in (0.4, 0.1, 0.02)
        ):
            damping = max(2.0 * damping, 1e-4)
        else:
            damping = max(8.0 * damping, 0.01)
        return min(damping, 1.0) if self._problem.is_bounded else damping

    def minimise(
        self, step: Step, tol: float, factors: Vector | None = None
    ) -> tuple[float, float]:
        coordinates, problem, start = self._with(factors), self._problem, self.coef
        first = residual = self._residual(step, coordinates)
        # Where the loss is flat, a little of the bound keeps the model from promising too much.
        damping, before, self.has_dismissed = min(0.03 * residual / problem.unit, 0.01), 0.0, False
        may_dismiss = not problem.is_bounded and step.kind != TANGENT and step.sigma < math.inf
        tangent, proposed = step._replace(kind=TANGENT, start=ADAPTIVE), step
        for _ in range(RECIPE.newton_steps):
            if residual <= tol:
                break
            if may_dismiss:
                residual = max(self.stepped(tangent, coordinates)[1], self._intercept_residual)
            if may_dismiss and residual <= tol:
                if not self._take_jump(step, coordinates, tol):
                    self.has_dismissed = True
                    return residual if self.coef is start else first, residual
                before = 0.0
            elif before and not may_dismiss and self._narrow(step, tol, coordinates):
                return first, self._residual(step, coordinates)
            else:
                if residual > RECIPE.fast_step * before or damping == 1.0:
                    curvature = self._here.curvature(damping)
                before, earlier = residual, damping
                damping = self._newton_step(
                    proposed, coordinates, curvature, damping, max(0.3 * tol, 0.02 * residual)
                )
                if may_dismiss and damping > earlier:
                    proposed = (
                        tangent  # The model's jumps fail, so they wait for a stationary point.
                    )
            residual = self._residual(step, coordinates)
            if self.observer and step.sigma < math.inf:
                self.observer(self, residual)
        return first, residual

    def sweep(self, step: Step) -> float:
        if not self._problem.is_bounded:  # There is no model whose sweep is sure to gain.
            return self.minimise(step, self._problem.tol)[0]
        residual = self._residual(step, self.coordinates)
        coef, shift = self._propose(step, self.coordinates, self._here.curvature(1.0), 0.0, 1)
        self.move_to(coef, self.intercept + shift)
        if self.observer:
            self.observer(self, residual)
        return residual

    def loss(self) -> float:
        return self._here.loss

    def hessian(self) -> Hessian:
        return self._here.curvature(0.0).hessian

    def probe(self) -> Matrix:
        return self._here.probe()


def _stiffened(step: Step, coordinates: Coordinates, hessian: Hessian) -> tuple[Step, Coordinates]:
    """Shorter steps where the model's curvature exceeds the reference, or they would diverge."""
    bends = np.empty(coordinates.factors.size)
    fill_diagonal(hessian, bends)
    if coordinates.sizes.size:  # A block's trace bounds its curvature.
        starts = block_starts(coordinates)
        bends = np.add.reduceat(bends, starts).repeat(coordinates.sizes[starts])
    stiff = coordinates._replace(lipschitz=np.maximum(coordinates.lipschitz, bends))
    if step.kind == COORDINATE or not step.lipschitz:
        return step, stiff
    return step._replace(lipschitz=max(step.lipschitz, float(bends.sum()))), stiff
