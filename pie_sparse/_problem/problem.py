"""One target's problem: all that a solver needs but the penalty."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.scalar import ADAPTIVE
from .._kernels.scan import fill_working_set
from .._kernels.steps import COORDINATE, Step
from .columns import Columns, later_copies, marks
from .losses import SMOOTH
from .settings import Penalty, Point, Settings
from .working_set import WorkingSet

NO_COLUMNS = np.empty(0, np.intp)
# Columns within this share of their switch point are cheaper to include than to find by a pass.
REACH = 0.85
# An l1 classifier has saturated, and all but separates the rows, at this share of the null loss.
SATURATED_LASSO_LOSS = 0.15


class Problem(ABC):
    """A loss on centred, scaled columns.

    A column that may not enter the model has an infinite factor. The null model has the intercept
    and the unpenalised columns. `tol` is absolute: the setting times the problem's scale.
    """

    batch_size = 1  # How many gradients to ask for at once.

    def __init__(
        self, columns: Columns, fingerprints: Vector, intercept: float, settings: Settings
    ) -> None:
        self.columns, self.settings = columns, settings
        self.loss = SMOOTH[settings.loss]
        given = 1.0 if settings.penalty_factor is None else settings.penalty_factor
        self.factors = np.where(columns.squares > 0.0, given, np.inf)
        self.usable = self.factors < np.inf
        curvatures = self.loss.BOUND * columns.squares + settings.ridge
        self.lipschitz = np.where(self.usable, curvatures, 1.0)
        n_usable = np.count_nonzero(self.usable)
        self.mean_lipschitz = float(curvatures @ self.usable / n_usable) if n_usable else 1.0
        self.free = (self.factors == 0.0).nonzero()[0]
        ratios = self.factors / self.lipschitz
        self.steepest = float(ratios.max(where=self.usable, initial=0.0))
        self._fit_null(intercept)
        self._bar_copies(fingerprints)

    @abstractmethod
    def restrict(self, point: Point) -> WorkingSet: ...

    @abstractmethod
    def gradients(self, probes: list[Any]) -> Matrix:
        """The loss's gradient over all columns, at each probed point."""

    @abstractmethod
    def covariance_product(self, vector: Vector) -> Vector:
        """The columns' weighted Gram matrix times a vector."""

    def release(self) -> None:  # noqa: B027
        """Free what was cached for the fits so far."""

    def separates(self, point: Point) -> bool:
        """Whether the point puts every row on its class's side."""
        return False

    def saturation(self, size: int, loss: float) -> float:
        """How near a Lasso with this size and loss is to fitting any target. It saturates at 1."""
        return SATURATED_LASSO_LOSS * self.null_loss / max(loss, 1e-100)

    def _fit_null(self, intercept: float) -> None:
        step = self.l1_step(0.0)
        working_set = self.restrict(Point(NO_COLUMNS, np.empty(0), intercept))
        working_set.minimise(step, 1e-12)
        self.scale = math.sqrt(2.0 * working_set.loss())
        self.tol = self.settings.tol * self.scale
        if self.free.size:
            working_set = self.restrict(working_set.point().extended(self.free))
            working_set.minimise(step, 1e-3 * self.tol)
        self.null, self.null_loss = working_set.point(), working_set.loss()
        self.null_gradient = self.gradients([working_set.probe()])[0]

    def _bar_copies(self, fingerprints: Vector) -> None:
        """Keep only the first of identical columns in the Lasso, whose solution they make many.

        Without a ridge, no model gains from a second copy either.
        """
        self.lasso_factors = self.factors
        penalised = (self.usable & (self.factors > 0.0)).nonzero()[0]
        sizes = np.sqrt(self.columns.squares[penalised])
        prints, pulls = fingerprints[penalised] / sizes, self.null_gradient[penalised] / sizes
        if not self.settings.positive:
            prints, pulls = np.abs(prints), np.abs(pulls)
        traits = [(pulls, 1e-5 * self.scale), (np.log(sizes), 1e-9), (self.factors[penalised], 0.0)]
        copies = penalised[later_copies(prints, traits)]
        if copies.size:
            self.lasso_factors = self.factors.copy()
            self.lasso_factors[copies] = np.inf
            if not self.settings.ridge:
                self.factors = self.lasso_factors

    def l1_step(self, slope: float) -> Step:
        return Step(COORDINATE, slope, math.inf, ADAPTIVE, 0.0, self.settings.positive)

    def exact_step(self, penalty: Penalty) -> Step:
        """The exact prox of each coordinate."""
        return Step(COORDINATE, penalty.slope, penalty.sigma, ADAPTIVE, 0.0, self.settings.positive)

    def admit(
        self,
        step: Step,
        gradient: Vector,
        point: Point,
        limit: int,
        factors: Vector | None = None,
        reach: float = REACH,
    ) -> tuple[Point, float]:
        """The point's non-zeros, with zeros for the columns that a step would soonest switch on.

        Also return the step's residual on the columns that `point` lacks.
        """
        columns, values = (
            np.empty(point.values.size + limit, np.intp),
            np.empty(point.values.size + limit),
        )
        factors = self.factors if factors is None else factors
        size, residual = fill_working_set(
            step,
            gradient,
            factors,
            self.lipschitz,
            self.steepest,
            self.tol,
            reach,
            limit,
            point.columns,
            point.values,
            columns,
            values,
        )
        return Point(columns[:size], values[:size], point.intercept), residual

    def violators(
        self,
        step: Step,
        gradient: Vector,
        inside: Indices,
        limit: int,
        factors: Vector | None = None,
    ) -> Indices:
        """The worst columns outside `inside` that a step would switch on."""
        held = Point(inside, np.ones(inside.size), 0.0)
        columns, values, _ = self.admit(step, gradient, held, limit, factors, 1.0)[0]
        return columns[values == 0.0]

    @cached_property
    def top_lipschitz(self) -> float:
        """The Lipschitz constant of the whole gradient."""
        usable = self.usable.nonzero()[0]
        if usable.size < 2:
            return self.mean_lipschitz
        unit = self.columns.squares[usable].max()

        def multiply(part: Vector) -> Vector:
            vector = np.zeros(self.usable.size)
            vector[usable] = part.ravel()
            return self.covariance_product(vector)[usable] / unit

        operator = LinearOperator((usable.size, usable.size), multiply, dtype=np.float64)
        top = eigsh(operator, 1, which="LA", v0=marks(usable.size), tol=1e-5)[0][0]
        return self.loss.BOUND * float(top) * unit + self.settings.ridge
