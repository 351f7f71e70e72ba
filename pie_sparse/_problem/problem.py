"""All that a solver needs but the penalty: a loss, a design, and the coefficients' layout."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from .._designs.design import Design
from .._designs.marks import marks
from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.scan import widen
from .._kernels.steps import COORDINATE, Coordinates, Step
from .._penalty.formula import Penalty
from .._penalty.guide import guided
from .._penalty.layout import Layout, block_starts, lay_out, magnitudes
from .._recipe import RECIPE
from .order import rank, traits
from .restriction import QuadraticRestriction, Restriction, SmoothRestriction
from .settings import Equation, Point, Settings
from .working_set import WorkingSet, penalised

NO_INDICES = np.empty(0, np.intp)


def exact_step(penalty: Penalty) -> Step:
    """The exact prox of each block."""
    return Step(COORDINATE, penalty.slope, penalty.sigma)


def l1_step(slope: float) -> Step:
    return Step(COORDINATE, slope, math.inf)


class Problem:
    """Of the targets that are fitted together.

    The coordinates are numbered strongest first, so that no model depends on where a column stands
    in `X`. The *null* model has the intercepts and the unpenalised coordinates, which are `free`.
    """

    def __init__(self, design: Design, targets: slice, settings: Settings) -> None:
        self.design, self.settings, loss = design, settings, settings.loss
        self.width = loss.width(len(range(design.n_targets)[targets]))
        self.restriction: Restriction = (
            QuadraticRestriction(design, loss, targets, self.width)
            if loss.is_quadratic
            else SmoothRestriction(design, loss, targets, self.width, settings.structure.shared)
        )
        self.loss, self.scale = self.restriction.loss, self.restriction.scale
        self.batch_size = self.restriction.batch_size
        self.tol = settings.tol * self.scale
        layout = lay_out(design, settings.structure, self.width)
        self._set_curvatures(layout.coordinates)
        self._adopt(layout)
        if guide := settings.structure.guide:
            self._adopt(
                *guided(layout, design, self.null_gradient, self.scale, guide == "marginal")
            )
        self._put_in_order()

    def _set_curvatures(self, coordinates: Coordinates) -> None:
        factors, lipschitz = coordinates[:2]
        starts = block_starts(coordinates) if coordinates.sizes.size else slice(None)
        lipschitz *= self.restriction.reference
        ridge = self.settings.ridge
        if ridge is None:
            share = self.loss.ridge_share if lipschitz.size else 0.0
            ridge = share and share * float(np.median(lipschitz[starts]))
        self.ridge: float = ridge
        lipschitz += ridge
        self.mean_lipschitz = float(lipschitz[starts].mean()) if lipschitz.size else 1.0
        self.typical_factor = 1.0
        if self.settings.structure.factors is not None and factors.any():
            self.typical_factor = float(np.median(factors[starts][factors[starts] > 0.0]))
        # A typical block's curvature per unit of penalty, which defines threshold and concavity.
        self.curvature = self.mean_lipschitz / self.typical_factor

    def _adopt(self, layout: Layout, null_gradient: Vector | None = None) -> None:
        """Take this numbering, and fit the null model."""
        self.layout, self.coordinates = layout, layout.coordinates
        self.free = (self.factors == 0.0).nonzero()[0]
        self.steepest = float((self.factors / self.lipschitz).max(initial=0.0))
        self._places = layout.columns
        if self.width > 1:
            self._places = layout.columns + layout.outputs * self.design.columns.scales.size
        if null_gradient is None or self.free.size:
            working_set = self.restrict(
                Point(self.free, np.zeros(self.free.size), self.restriction.intercept)
            )
            for _ in range(4 * bool(self.free.size)):
                if working_set.minimise(l1_step(0.0), 1e-3 * self.tol)[1] <= self.tol:
                    break
            self.null, self.null_loss = working_set.point(), working_set.loss()
            null_gradient = self.gradients([working_set.probe()])[0]
        self.null_gradient = null_gradient

    def _put_in_order(self) -> None:
        """Later copies of a block stay out of the Lasso, whose solution they make many. Without a
        ridge no model gains from them, and they go. Copies that are free or capped do neither."""
        layout = self.layout
        found = traits(layout, self.design, self.null_gradient, self.scale or 1.0)
        ranked, copies = map(layout.members, rank(block_starts(self.coordinates), found))
        matters = self.factors[copies] == 0.0
        for bounds in self.coordinates[2:4] if self.coordinates.lower.size else ():
            matters |= np.isfinite(bounds[copies]) & (bounds[copies] != 0.0)
        order = np.concatenate((ranked, copies[matters], copies[~matters & bool(self.ridge)]))
        self.n_distinct = ranked.size + np.count_nonzero(matters)
        self._adopt(layout.take(order), self.null_gradient[order])

    @property
    def factors(self) -> Vector:
        return self.coordinates.factors

    @property
    def lipschitz(self) -> Vector:
        return self.coordinates.lipschitz

    def lasso_factors(self) -> Vector:
        factors = self.factors.copy()
        factors[self.n_distinct :] = np.inf
        return factors

    def restrict(self, point: Point) -> WorkingSet:
        return self.restriction.working_set(self.layout, point, self.ridge, self.tol, self.restrict)

    def gradients(self, probes: Sequence[Matrix]) -> Matrix:
        """The loss's gradient over all coordinates, at each probed point."""
        return self.restriction.gradients(probes, self._places)

    def admit(
        self,
        step: Step,
        gradient: Vector,
        point: Point,
        limit: int,
        factors: Vector | None = None,
        reach: float = RECIPE.reach,
    ) -> tuple[Point, float]:
        """The point's active blocks, with zeros for those that a step would soonest switch on.

        Also return the step's residual on the blocks that `point` lacks.
        """
        coordinates = (
            self.coordinates if factors is None else Coordinates(factors, *self.coordinates[1:])
        )
        indices, values, residual = widen(
            step,
            coordinates,
            gradient,
            self.steepest,
            self.tol,
            reach,
            limit,
            point.indices,
            point.values,
        )
        return Point(indices, values, point.intercept), residual

    def violators(
        self,
        step: Step,
        gradient: Vector,
        inside: Indices,
        limit: int,
        factors: Vector | None = None,
    ) -> Indices:
        """The worst blocks outside `inside` that a step would switch on."""
        held = Point(inside, np.ones(inside.size), self.null.intercept)
        indices, values, _ = self.admit(step, gradient, held, max(limit, 1), factors, 1.0)[0]
        return indices[values == 0.0]

    def pruned(self, point: Point) -> Point:
        """The point's active blocks."""
        if not self.coordinates.sizes.size:
            return point.where(point.values.nonzero()[0])
        return point.where(magnitudes(self.coordinates.take(point.indices), point.values) > 0.0)

    def n_blocks(self, point: Point) -> int:
        """How many are active."""
        if not self.coordinates.sizes.size:
            return int(np.count_nonzero(point.values))
        return round(float((1.0 / self.coordinates.sizes[self.pruned(point).indices]).sum()))

    def n_coefficients(self, point: Point) -> float:
        """Of a pruned point, without those that a block's columns make redundant."""
        ranks, sizes = self.coordinates.ranks, self.coordinates.sizes
        return (
            float((ranks[point.indices] / sizes[point.indices]).sum())
            if sizes.size
            else point.indices.size
        )

    def as_matrix(self, point: Point) -> tuple[Indices, Matrix]:
        """The point's distinct columns, and a row of their coefficients for each output."""
        columns, sources = np.unique(self.layout.columns[point.indices], return_inverse=True)
        coef = np.zeros((self.width, columns.size))
        coef[self.layout.outputs[point.indices] if self.width > 1 else 0, sources] = point.values
        return columns, coef

    def n_features(self, point: Point, by_column: bool = False) -> int:
        """The groups, or else the columns, that any output uses."""
        groups = None if by_column else self.design.groups
        if groups is None and self.width == 1:
            return int(np.count_nonzero(point.values))
        columns = self.layout.columns[point.indices[point.values != 0.0]]
        return np.unique(columns if groups is None else groups.numbers[columns]).size

    def objective(self, loss: float, penalty: Penalty, point: Point) -> float:
        return penalised(
            loss, self.coordinates.take(point.indices), penalty, self.ridge, point.values
        )

    def as_residual(self, slope: float) -> float:
        """The residual of a typical block whose gradient is unopposed by a penalty of `slope`."""
        return slope * self.typical_factor / math.sqrt(self.mean_lipschitz)

    def entry_residual(self, penalty: Penalty) -> float:
        """Roughly the residual that a typical block needs to enter."""
        return min(self.as_residual(penalty.slope), math.sqrt(penalty.alpha * self.typical_factor))

    def tol_at(self, penalty: Penalty) -> float:
        """The residual at which the fit of this penalty ends."""
        if not self.settings.is_rough:
            return self.tol
        of_scale, of_threshold = RECIPE.fold_tol
        rough = min(of_scale * self.scale, of_threshold * self.entry_residual(penalty))
        return max(self.tol, rough)

    def by_output(self, indices: Indices) -> list[Any]:
        """For each output, which of these coordinates are its own."""
        if self.width == 1:
            return [slice(None)]
        return [self.layout.outputs[indices] == output for output in range(self.width)]

    def to_user(self, point: Point) -> list[Equation]:
        columns, intercepts = (
            self.layout.columns[point.indices],
            point.intercept + self.restriction.origin,
        )
        equations = [
            Equation(*self.design.to_user(columns[own], point.values[own], intercept))
            for own, intercept in zip(
                self.by_output(point.indices), intercepts.tolist(), strict=True
            )
        ]
        if (bounds := self.settings.structure.bounds) is not None:  # Scaling rounds.
            equations = [
                e._replace(coef=e.coef.clip(*(b[e.columns] for b in bounds))) for e in equations
            ]
        if self.loss.joins_targets and self.design.scaling.centred:  # Only their differences count.
            level = sum(each.intercept for each in equations) / len(equations)
            equations = [each._replace(intercept=each.intercept - level) for each in equations]
        return equations

    def from_user(self, equations: Sequence[Equation]) -> Point:
        """The nearest point that the problem allows."""
        coefs, intercepts = zip(*(self.design.from_user(*each) for each in equations), strict=True)
        values, (lower, upper) = np.concatenate(coefs)[self._places], self.coordinates[2:4]
        intercept = np.array(intercepts) - self.restriction.origin
        intercept *= self.design.scaling.centred and self.loss.needs_intercept
        return self.pruned(
            Point(
                np.arange(values.size),
                values.clip(lower, upper) if lower.size else values,
                intercept,
            )
        )

    @cached_property
    def n_rows(self) -> int:
        """The distinct rows that a model could overfit."""
        return self.design.distinct_rows(self.loss.informative)

    @cached_property
    def top_lipschitz(self) -> float:
        """The Lipschitz constant of the whole gradient, at the loss's bound or reference."""
        columns = self.layout.columns[np.sort(np.unique(self.layout.columns, return_index=True)[1])]
        bound = self.loss.bound if self.loss.bound < math.inf else self.restriction.reference
        unit = float(self.lipschitz.max(initial=self.mean_lipschitz))
        if columns.size < 2:
            return unit * bound / self.restriction.reference

        def multiply(part: Vector) -> Vector:
            vector = self.design.spread(columns, part.ravel())
            return self.design.covariance_product(vector)[columns] / unit

        operator = LinearOperator((columns.size, columns.size), multiply, dtype=np.float64)
        top = eigsh(operator, 1, which="LA", v0=marks(columns.size), tol=1e-5)[0][0]
        return bound * float(top) * unit + self.ridge


def divide_targets(design: Design, settings: Settings) -> list[slice]:
    """The targets of each problem."""
    if settings.loss.joins_targets or settings.structure.shared:
        return [slice(None)]
    return [slice(target, target + 1) for target in range(design.n_targets)]


def pose(design: Design, settings: Settings) -> list[Problem]:
    return [Problem(design, targets, settings) for targets in divide_targets(design, settings)]
