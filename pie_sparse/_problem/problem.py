"""All that a solver needs but the penalty: a loss, a design, and the coefficients' numbering."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from .._arrays import NO_INDICES, Indices, Vector, fixed_noise, repeated
from .._designs.batch import ColumnBatch
from .._designs.design import Design
from .._designs.rows import RowDesign
from .._engine.coordinates import Coordinates
from .._engine.jobs import Job, Point
from .._engine.steps import COORDINATE, Step
from .._losses.loss import Loss
from .._recipe import RECIPE
from .._scalar.penalty import Penalty
from .layout import guided, lay_out
from .order import block_criteria, sort_by
from .runner import Runner
from .settings import Settings


def exact_step(penalty: Penalty) -> Step:
    """The exact prox of each block."""
    return Step(COORDINATE, penalty.slope, penalty.sigma)


def l1_step(slope: float) -> Step:
    return Step(COORDINATE, slope, math.inf)


def _omitted_constant(total_weight: float, loss: Loss, batch: ColumnBatch) -> tuple[float]:
    return (loss.omitted_constant(total_weight),)


class Problem:
    """A loss on a design, for one target or for several that are fitted together.

    The coordinates are numbered strongest first, so that no model depends on where a column stands
    in `X`. The *null* model has only the intercepts and the `unpenalised` coordinates.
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
            reweights = guide == "marginal"
            gradient = self.null_gradient
            narrowed, gradient = guided(self.coordinates, design, gradient, self.scale, reweights)
            self._fit_null(narrowed, gradient)
        self._put_in_order()

    def _with_curvatures(self, coordinates: Coordinates) -> Coordinates:
        """Put the loss's curvature and the ridge into the coordinates.

        Also set `ridge`, and the curvature and penalty factor of a typical block.
        """
        lipschitz = coordinates.lipschitz * self.runner.reference
        starts = coordinates.starts
        ridge = self.settings.ridge
        if ridge is None:
            ridge = 0.0
            if self.loss.ridge_share and lipschitz.size:
                ridge = self.loss.ridge_share * float(np.median(lipschitz[starts]))
        self.ridge: float = ridge
        lipschitz += ridge
        ridges = repeated(float(ridge), lipschitz.size)
        if self.design.scaling.has_roughness:
            ridges = ridges + coordinates.ridges * self.runner.reference
        self.mean_lipschitz = float(lipschitz[starts].mean()) if lipschitz.size else 1.0
        self.typical_factor = 1.0
        if self.settings.structure.factors is not None and coordinates.factors.any():
            factors = coordinates.factors[starts]
            self.typical_factor = float(np.median(factors[factors > 0.0]))
        # A typical block's curvature per unit of penalty, which defines threshold and concavity.
        self.curvature = self.mean_lipschitz / self.typical_factor
        return coordinates.replace(lipschitz=lipschitz, ridges=ridges)

    def _fit_null(self, coordinates: Coordinates, gradient: Vector | None = None) -> None:
        """Adopt these coordinates, and fit the null model. Pass its `gradient` if that is known."""
        runner = self.runner
        self.coordinates = runner.coordinates = coordinates
        self.unpenalised = (coordinates.factors == 0.0).nonzero()[0]
        self.null = Point(self.unpenalised, np.zeros(self.unpenalised.size), runner.intercept)
        self.null_loss = self.null_objective = runner.intercept_loss
        if self.unpenalised.size:
            job = Job(tol=self.tol, inner_tol=1e-3 * self.tol, max_rounds=4)
            fit = runner.descend(job, self.null)
            self.null = fit.point
            self.null_loss = fit.loss
            self.null_objective = fit.objective
        if gradient is None or self.unpenalised.size:
            gradient = runner.whole_gradient(self.null)
        self.null_gradient = gradient

    def _put_in_order(self) -> None:
        """Sort the blocks, and move duplicates past `n_distinct`, where the Lasso skips them.

        Duplicates make the Lasso's solution non-unique. Without a ridge no model gains from them,
        so they are dropped. Those that are unpenalised or have a limit to their size count as
        distinct.
        """
        coordinates = self.coordinates
        criteria = block_criteria(coordinates, self.design, self.null_gradient, self.scale or 1.0)
        order, duplicates = map(coordinates.members, sort_by(coordinates.starts, criteria))
        self.n_distinct = order.size
        if duplicates.size:
            is_distinct = coordinates.factors[duplicates] == 0.0
            for bounds in (coordinates.lower[duplicates], coordinates.upper[duplicates]):
                is_distinct |= np.isfinite(bounds) & (bounds != 0.0)
            self.n_distinct += int(is_distinct.sum())
            ridged = duplicates[~is_distinct & (self.ridge > 0.0)]
            order = np.concatenate((order, duplicates[is_distinct], ridged))
        self._fit_null(coordinates.take(order), self.null_gradient[order])

    @property
    def factors(self) -> Vector:
        return self.coordinates.factors

    @property
    def lipschitz(self) -> Vector:
        return self.coordinates.lipschitz

    @cached_property
    def lasso_factors(self) -> Vector:
        """The penalty factors of the ladder's Lassos, jittered so that the solution is unique."""
        coordinates = self.coordinates
        jitter = 1.0 + RECIPE.lasso_jitter * (1.0 + fixed_noise(coordinates.starts.size))
        if coordinates.largest_block > 1:
            jitter = jitter.repeat(coordinates.sizes[coordinates.starts])
        factors = self.factors * jitter
        factors[self.n_distinct :] = np.inf
        return factors

    @cached_property
    def steepest(self) -> float:
        """The largest ratio of a penalty factor to its Lipschitz constant.

        The block that has it is the most concave.
        """
        return float((self.factors / self.lipschitz).max(initial=0.0))

    @cached_property
    def top_slope(self) -> float:
        """The least slope at which the Lasso is the null model."""
        coordinates = self.coordinates
        gradient = self.null_gradient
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
        """The point without its inactive blocks."""
        return point.where(self.magnitudes(point).nonzero()[0])

    def count_features(self, indices: Indices) -> int:
        """Count the distinct groups of these coordinates or, without groups, their columns."""
        columns = self.coordinates.columns[indices]
        groups = self.design.groups
        return np.unique(columns if groups is None else groups.numbers[columns]).size

    def as_violation(self, slope: Any) -> Any:
        """The violation of a typical block whose gradient equals the penalty's `slope`."""
        return slope * self.typical_factor / math.sqrt(self.mean_lipschitz)

    def entry_violation(self, penalty: Penalty) -> Any:
        """Roughly the violation that a typical block needs to enter."""
        convex = self.as_violation(penalty.slope)
        return np.minimum(convex, np.sqrt(penalty.alpha * self.typical_factor))

    def tol_at(self, penalty: Penalty) -> Any:
        """The violation at which a fit of this penalty ends. The penalty's fields may be arrays."""
        return self.rough_tol(self.entry_violation(penalty)) if self.settings.is_rough else self.tol

    def rough_tol(self, entry_violation: Any) -> Any:
        """The violation at which a fold's fit ends, if a block needs `entry_violation` to enter."""
        of_scale, of_threshold = RECIPE.fold_tol
        loosest = min(RECIPE.fold_slack * self.settings.tol, of_scale) * self.scale
        rough = np.minimum(loosest, of_threshold * entry_violation)
        return np.maximum(self.tol, rough)

    @cached_property
    def omitted_constant(self) -> float:
        """What the documented objective adds to the solvers'."""
        total_weight = self.design.total_weight
        if not self.loss.omits_constant:
            return 0.0
        if isinstance(self.design, RowDesign):
            return self.loss.omitted_constant(total_weight)
        return self.runner.total(NO_INDICES, partial(_omitted_constant, total_weight))[0]

    @cached_property
    def n_rows(self) -> int:
        """The number of distinct rows that count towards overfitting."""
        return self.design.distinct_rows(self.loss.informative)

    @cached_property
    def top_lipschitz(self) -> float:
        """The Lipschitz constant of the whole gradient.

        It uses the loss's largest curvature or, if there is none, its reference curvature.
        """
        reference = self.runner.reference
        firsts = np.unique(self.coordinates.columns, return_index=True)[1]
        columns = self.coordinates.columns[np.sort(firsts)]
        bound = self.loss.max_curvature if self.loss.max_curvature < math.inf else reference
        unit = float(self.lipschitz.max(initial=self.mean_lipschitz))
        if columns.size < 2:
            return unit * bound / reference

        def multiply(part: Vector) -> Vector:
            vector = self.design.to_all_columns(columns, part.ravel())
            return self.design.covariance_product(vector)[columns] / unit

        operator = LinearOperator((columns.size, columns.size), multiply, dtype=np.float64)
        top = eigsh(operator, 1, which="LA", v0=fixed_noise(columns.size), tol=1e-5)[0][0]
        return bound * float(top) * unit + float(self.coordinates.ridges.max())


def problems_on(design: Design, settings: Settings, like: Sequence[Problem] = ()) -> list[Problem]:
    """Make one problem for all the targets if they are fitted together, or else one for each.

    `like` are problems with the same design, loss, `tol` and sharing of support. The new ones share
    their engines, and so must be fitted on the same thread.
    """
    if not like:
        settings = replace(settings, loss=settings.loss.located(design))
    is_joint = settings.loss.joins_targets or settings.structure.shared
    parts = [slice(None)] if is_joint else [slice(k, k + 1) for k in range(design.n_targets)]
    problems = []
    for number, targets in enumerate(parts):
        runner = copy(like[number].runner) if like else Runner(design, targets, settings)
        problems.append(Problem(runner, settings))
        if len(parts) > 1:
            runner.release()
    return problems
