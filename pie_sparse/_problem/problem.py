"""All that a solver needs but the penalty: a loss, a design, and the coefficients' numbering."""

import math
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from .._arrays import Indices, Vector, marks, repeated
from .._designs.design import Design
from .._engine.coordinates import Coordinates
from .._engine.jobs import Job, Point
from .._engine.steps import COORDINATE, Step
from .._recipe import RECIPE
from .._scalar.penalty import Penalty
from .layout import guided, lay_out
from .order import rank, traits
from .runner import Runner
from .settings import Settings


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

    def __init__(self, runner: Runner, settings: Settings) -> None:
        design = self.design = runner.design
        self.runner, self.settings = runner, settings
        self.loss = runner.loss
        self.width = runner.width
        self.scale = runner.scale
        self.tol = runner.tol
        self._fit_null(self._with_curvatures(lay_out(design, settings.structure, self.width)))
        if guide := settings.structure.guide:
            weighs = guide == "marginal"
            self._fit_null(
                *guided(self.coordinates, design, self.null_gradient, self.scale, weighs)
            )
        self._put_in_order()

    def _with_curvatures(self, coordinates: Coordinates) -> Coordinates:
        """Also set the ridge, and a typical block's curvature and factor."""
        lipschitz, starts = coordinates.lipschitz * self.runner.reference, coordinates.starts
        ridge = self.settings.ridge
        if ridge is None:
            share = self.loss.ridge_share if lipschitz.size else 0.0
            ridge = share and share * float(np.median(lipschitz[starts]))
        self.ridge: float = ridge
        lipschitz += ridge
        ridges = repeated(float(ridge), lipschitz.size)
        if self.settings.structure.ridges is not None:
            ridges = ridges + coordinates.ridges
            lipschitz += np.maximum.reduceat(coordinates.ridges, starts).repeat(
                coordinates.sizes[starts]
            )
        self.mean_lipschitz = float(lipschitz[starts].mean()) if lipschitz.size else 1.0
        self.typical_factor = 1.0
        if self.settings.structure.factors is not None and coordinates.factors.any():
            factors = coordinates.factors[starts]
            self.typical_factor = float(np.median(factors[factors > 0.0]))
        # A typical block's curvature per unit of penalty, which defines threshold and concavity.
        self.curvature = self.mean_lipschitz / self.typical_factor
        return coordinates.replace(lipschitz=lipschitz, ridges=ridges)

    def _fit_null(self, coordinates: Coordinates, gradient: Vector | None = None) -> None:
        """Take this numbering. `gradient` is the null model's, if that is known."""
        runner = self.runner
        self.coordinates = runner.coordinates = coordinates
        self.free = (coordinates.factors == 0.0).nonzero()[0]
        self.null = Point(self.free, np.zeros(self.free.size), runner.intercept)
        self.null_loss = self.null_objective = runner.intercept_loss
        if self.free.size:
            job = Job(tol=self.tol, inner_tol=1e-3 * self.tol, max_rounds=4)
            fit = runner.descend(job, self.null)
            self.null, self.null_loss, self.null_objective = fit.point, fit.loss, fit.objective
        if gradient is None or self.free.size:
            gradient = runner.whole_gradient(self.null)
        self.null_gradient = gradient

    def _put_in_order(self) -> None:
        """Duplicate blocks make the Lasso's solution non-unique, so it skips the later ones.

        Without a ridge no model gains from them, and they go. Those that are unpenalised or have a
        limit to their size are treated like any others.
        """
        coordinates = self.coordinates
        found = traits(coordinates, self.design, self.null_gradient, self.scale or 1.0)
        order, copies = map(coordinates.members, rank(coordinates.starts, found))
        self.n_distinct = order.size
        if copies.size:
            matters = coordinates.factors[copies] == 0.0
            for bounds in (coordinates.lower[copies], coordinates.upper[copies]):
                matters |= np.isfinite(bounds) & (bounds != 0.0)
            self.n_distinct += int(matters.sum())
            has_ridge = coordinates.ridges[copies] > 0.0
            order = np.concatenate((order, copies[matters], copies[~matters & has_ridge]))
        self._fit_null(coordinates.take(order), self.null_gradient[order])

    @property
    def factors(self) -> Vector:
        return self.coordinates.factors

    @property
    def lipschitz(self) -> Vector:
        return self.coordinates.lipschitz

    @cached_property
    def lasso_factors(self) -> Vector:
        """The ladder's, which leave the Lasso only one solution."""
        coordinates = self.coordinates
        jitter = 1.0 + RECIPE.lasso_jitter * (1.0 + marks(coordinates.starts.size))
        if coordinates.largest_block > 1:
            jitter = jitter.repeat(coordinates.sizes[coordinates.starts])
        factors = self.factors * jitter
        factors[self.n_distinct :] = np.inf
        return factors

    @cached_property
    def steepest(self) -> float:
        """The largest factor over its Lipschitz constant: the most concave block's."""
        return float((self.factors / self.lipschitz).max(initial=0.0))

    @cached_property
    def top_slope(self) -> float:
        """The least slope at which the Lasso is the null model."""
        coordinates, gradient = self.coordinates, self.null_gradient
        may_enter = self.factors > 0.0
        if coordinates.has_bounds:
            may_enter &= np.where(gradient < 0.0, coordinates.upper, coordinates.lower) != 0.0
        slopes = coordinates.magnitudes(gradient)[may_enter] / self.factors[may_enter]
        return float(slopes.max(initial=0.0))

    def magnitudes(self, point: Point) -> Vector:
        """For each of the point's coordinates, its block's root mean square."""
        if self.coordinates.largest_block == 1:
            return np.abs(point.values)
        return self.coordinates.take(point.indices).magnitudes(point.values)

    def pruned(self, point: Point) -> Point:
        """The point's active blocks."""
        return point.where(self.magnitudes(point).nonzero()[0])

    def count_features(self, indices: Indices) -> int:
        """The groups, or else the columns, of these coordinates."""
        columns, groups = self.coordinates.columns[indices], self.design.groups
        return np.unique(columns if groups is None else groups.numbers[columns]).size

    def as_violation(self, slope: Any) -> Any:
        """That of a typical block whose gradient is unopposed by a penalty of `slope`."""
        return slope * self.typical_factor / math.sqrt(self.mean_lipschitz)

    def entry_violation(self, penalty: Penalty) -> Any:
        """Roughly the violation that a typical block needs to enter."""
        return np.minimum(
            self.as_violation(penalty.slope), np.sqrt(penalty.alpha * self.typical_factor)
        )

    def tol_at(self, penalty: Penalty) -> Any:
        """The violation at which the fit of this penalty ends. Its fields may be arrays."""
        return self.rough_tol(self.entry_violation(penalty)) if self.settings.is_rough else self.tol

    def rough_tol(self, entry_violation: Any) -> Any:
        """The violation at which a fold's fit ends, if a block needs `entry_violation` to enter."""
        of_scale, of_threshold = RECIPE.fold_tol
        loosest = min(RECIPE.fold_slack * self.settings.tol, of_scale) * self.scale
        rough = np.minimum(loosest, of_threshold * entry_violation)
        return np.maximum(self.tol, rough)

    @cached_property
    def n_rows(self) -> int:
        """The distinct rows that a model could overfit."""
        return self.design.distinct_rows(self.loss.informative)

    @cached_property
    def top_lipschitz(self) -> float:
        """The Lipschitz constant of the whole gradient, at the loss's bound or reference."""
        every, reference = self.coordinates.columns, self.runner.reference
        columns = every[np.sort(np.unique(every, return_index=True)[1])]
        bound = self.loss.bound if self.loss.bound < math.inf else reference
        unit = float(self.lipschitz.max(initial=self.mean_lipschitz))
        if columns.size < 2:
            return unit * bound / reference

        def multiply(part: Vector) -> Vector:
            vector = self.design.spread(columns, part.ravel())
            return self.design.covariance_product(vector)[columns] / unit

        operator = LinearOperator((columns.size, columns.size), multiply, dtype=np.float64)
        top = eigsh(operator, 1, which="LA", v0=marks(columns.size), tol=1e-5)[0][0]
        return bound * float(top) * unit + float(self.coordinates.ridges.max())


def problems_on(design: Design, settings: Settings, like: Sequence[Problem] = ()) -> list[Problem]:
    """One for all the targets if they are fitted together, and else one for each.

    `like` are problems with the same design, loss, `tol` and sharing of support. The new ones
    share their engines, and so must be fitted on the same thread.
    """
    is_joint = settings.loss.joins_targets or settings.structure.shared
    parts = [slice(None)] if is_joint else [slice(k, k + 1) for k in range(design.n_targets)]
    problems = []
    for number, targets in enumerate(parts):
        runner = copy(like[number].runner) if like else Runner(design, targets, settings)
        problems.append(Problem(runner, settings))
        if len(parts) > 1:
            runner.release()
    return problems
