"""One target's problem: all that a solver needs but the penalty."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.scalar import ADAPTIVE
from .._kernels.scan import fill_working_set
from .._kernels.steps import COORDINATE, Step
from .._recipe import RECIPE
from .columns import Columns
from .losses import SMOOTH
from .order import marks, rank
from .settings import Penalty, Point, Settings
from .working_set import WorkingSet

NO_COLUMNS = np.empty(0, np.intp)


class Problem(ABC):
    """A loss on centred, scaled columns.

    The solvers number the columns by `order`, strongest first, so that no model depends on where a
    column stands in `X`. A column that may not enter the model has an infinite factor. The null
    model has the intercept and the unpenalised columns. `tol` is the setting times `scale`.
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
        self.order = np.arange(self.factors.size)
        self.typical_factor = 1.0
        if settings.penalty_factor is not None:
            penalised = self.factors[self.usable & (self.factors > 0.0)]
            self.typical_factor = float(np.median(penalised)) if penalised.size else 1.0
        # A typical column's curvature per unit of penalty, which defines threshold and concavity.
        self.curvature = self.mean_lipschitz / self.typical_factor
        ratios = self.factors / self.lipschitz
        self.steepest = float(ratios.max(where=self.usable, initial=0.0))
        self._fit_null(intercept)
        self._put_in_order(fingerprints)

    @abstractmethod
    def restrict(self, point: Point) -> WorkingSet: ...

    @abstractmethod
    def _gradients(self, probes: list[Any]) -> Matrix: ...

    def gradients(self, probes: list[Any]) -> Matrix:
        """The loss's gradient over all columns, at each probed point."""
        return self._gradients(probes).take(self.order, axis=1)

    def as_residual(self, slope: float) -> float:
        """The residual of a typical column whose gradient is unopposed by a penalty of `slope`."""
        return slope * self.typical_factor / math.sqrt(self.mean_lipschitz)

    def entry_residual(self, penalty: Penalty) -> float:
        """Roughly the residual that a typical column needs to enter."""
        return min(self.as_residual(penalty.slope), math.sqrt(penalty.alpha * self.typical_factor))

    def to_user(self, point: Point) -> Point:
        """The same model, on the columns as given."""
        rising = self.order[point.columns].argsort()
        columns = self.order[point.columns[rising]]
        values = point.values[rising] / self.columns.scales[columns]
        return Point(
            columns, values, point.intercept - float(self.columns.shifts[columns] @ values)
        )

    def from_user(self, point: Point) -> Point:
        intercept = point.intercept + float(self.columns.shifts[point.columns] @ point.values)
        values = np.zeros(self.order.size)
        values[point.columns] = point.values * self.columns.scales[point.columns]
        return Point(np.arange(values.size), values[self.order], intercept).pruned()

    @abstractmethod
    def covariance_product(self, vector: Vector) -> Vector:
        """The weighted Gram matrix of the columns as given, times a vector."""

    def release(self) -> None:  # noqa: B027
        """Free what was cached for the fits so far."""

    def separates(self, point: Point) -> bool:
        """Whether the point puts every row on its class's side."""
        return False

    def saturation(self, size: int, loss: float) -> float:
        """How near a Lasso with this size and loss is to fitting any target. It saturates at 1."""
        return RECIPE.saturated_loss * self.null_loss / max(loss, 1e-100)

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

    def _traits(self, fingerprints: Vector) -> Iterator[tuple[Vector, float]]:
        """What ranks the columns, and its rounding. Only the last depends on the rows' order."""
        pulls = -self.null_gradient / np.sqrt(self.lipschitz) / (self.scale or 1.0)
        signs = (
            1.0 if self.settings.positive else (pulls > 1e-10).astype(np.int8) - (pulls < -1e-10)
        )
        pulls *= signs
        yield pulls, 1e-10
        sizes = np.sqrt(np.where(self.usable, self.columns.squares, 1.0))
        yield np.log(sizes), 1e-9
        yield -self.factors, 0.0
        # How a column goes with all the others, each under an irregular function of its traits.
        mixture = np.sin(37.0 * pulls + 11.0 * np.log(sizes)) * signs * self.usable / sizes
        company = self.covariance_product(mixture / math.sqrt(mixture.size)) / sizes
        del pulls, mixture
        for trait in (company, fingerprints / sizes):
            yield np.where(signs, trait * signs, np.abs(trait)), 1e-10

    def _put_in_order(self, fingerprints: Vector) -> None:
        """Renumber the columns. Later copies are barred from the Lasso, whose solution they make
        many. Without a ridge, no model gains from them either."""
        ranked, copies = rank(self.usable.nonzero()[0], self._traits(fingerprints))
        order = self.order = np.concatenate((ranked, copies, (~self.usable).nonzero()[0]))
        self.factors, self.usable = self.factors[order], self.usable[order]
        self.lipschitz, self.null_gradient = self.lipschitz[order], self.null_gradient[order]
        self.free = (self.factors == 0.0).nonzero()[0]
        if self.free.size:  # Dependent free columns share their coefficients by their order.
            self._fit_null(self.null.intercept)
        self.lasso_factors = self.factors
        if copies.size:
            self.lasso_factors = self.factors.copy()
            later = self.lasso_factors[ranked.size :]
            later[later > 0.0] = np.inf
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
        reach: float = RECIPE.reach,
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
        usable = self.order[self.usable]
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
