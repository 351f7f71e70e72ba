"""A loss on a design, and the engine that runs jobs on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import NO_INDICES, Indices, Matrix, Vector
from .._compiler.lanes import padded
from .._designs.batch import ColumnBatch
from .._designs.columns import true_variances
from .._designs.design import Design, Response
from .._designs.gram import GramDesign
from .._designs.lazy import ChunkedDesign
from .._designs.rows import RowDesign
from .._engine.coordinates import NO_COORDINATES, Coordinates
from .._engine.datafit import OWN, Datafit
from .._engine.hessians import Hessian, MatrixHessian
from .._engine.inner_solver import InnerSolver
from .._engine.jobs import Job, Jobs, Point
from .._engine.loop import Engine
from .._engine.newton import Newton
from .._engine.steps import Step
from .._engine.working_set import WorkingSet
from .._losses.loss import Loss
from .chunked_datafit import ChunkedDatafit
from .gram_datafit import GramDatafit
from .row_datafit import RowDatafit, ThinDatafit
from .settings import Settings
from .smooth_datafit import SmoothDatafit


@dataclass
class Solution:
    """The point that a fit reached, and how it got there."""

    point: Point
    loss: float
    objective: float
    violation: float
    n_iter: int
    converged: bool
    # The gradient at the point's coordinates.
    gradient: Vector = field(default_factory=lambda: np.empty(0))
    # The objective, the violation and the number of features after each step.
    history: list[Any] = field(default_factory=list)
    # The coordinates that the exact prox would switch on or off, if the solver knows them.
    deviations: Indices | None = None

    def after(self, earlier: "Solution") -> "Solution":
        """Include an earlier stage's iterations, and any failure to converge, in this solution."""
        self.n_iter = max(self.n_iter, earlier.n_iter)
        if not earlier.converged:
            self.converged = False
            self.violation = max(self.violation, earlier.violation)
        return self


def _on_bound_loss(
    bind: Callable[[Response], Loss],
    function: Callable[..., Any],
    batch: ColumnBatch,
    response: Response,
) -> Any:
    return function(bind(response), batch)


def _total_curvature(intercept: Vector, loss: Loss, batch: ColumnBatch) -> Any:
    loss.evaluate(intercept[:, None].repeat(loss.weights.size, axis=1))
    return (loss.curvature.sum(),)


def _centre_targets(response: Response, targets: slice, centred: bool) -> tuple[Response, Vector]:
    """Centre the targets of least squares. Also return the intercepts, which never change."""
    net = response.net_targets[targets]
    weights = response.weights
    if not centred:
        return Response(net, weights), np.zeros(len(net))
    origin = net[:, weights.argmax()]
    net = net - origin[:, None]
    means = net @ weights
    net -= means[:, None]
    net[true_variances(origin, net**2 @ weights) == 0.0] = 0.0
    return Response(net, weights), origin + means


class _Kept(dict[str, Any]):
    """State that fits share. Pickling empties it, but runners that shared it still do."""

    def __reduce__(self) -> Any:
        return _Kept, ()


class Runner:
    """Runs jobs for one loss on one design.

    It first fits the intercept-only model, which sets the reference curvature and the scale. Its
    copies, each with its own `coordinates`, take turns on one engine.
    """

    coordinates: Coordinates = NO_COORDINATES

    def __init__(self, design: Design, targets: slice, settings: Settings) -> None:
        self.design = design
        self.targets = targets
        self.loss = settings.loss
        loss = settings.loss
        centred = design.scaling.centred
        self.width = loss.width(len(range(design.n_targets)[targets]))
        self.block_width = self.width if settings.structure.shared else 1  # In outputs.
        self.has_intercept = centred and loss.needs_intercept and not loss.is_quadratic
        # The solvers' intercepts are measured from the origin.
        self.origin, self.intercept = np.zeros((2, self.width))
        self.bind: Callable[[Response], Loss] = partial(loss.on, targets=targets)
        # The curvature that defines a step.
        self.reference = loss.reference(settings.structure.shared)
        self.scale = 1.0
        self.tol = 0.0
        self.kept = _Kept()
        if isinstance(design, GramDesign):
            self.origin = design.intercepts[targets]
            self.intercept_loss = 0.5 * float(design.squares[targets].sum())
        elif loss.is_quadratic:
            assert isinstance(design, RowDesign)
            self._centred, self.origin = _centre_targets(design.response, targets, centred)
            self.intercept_loss = 0.5 * float((self._centred.targets**2 @ design.weights).sum())
        else:
            if self.has_intercept and loss.centres is not None:
                self.origin = loss.centres[targets].copy()
                self.bind = partial(loss.on, targets=targets, origin=self.origin)
            if isinstance(design, RowDesign):
                self.loss = self.bind(design.response)
            self._fit_intercepts()
        self.scale = self.loss.scale(self.intercept_loss, self.reference)
        self.tol = settings.tol * self.scale
        if "engine" in self.kept:
            self._calibrate(self.kept["engine"])

    def _fit_intercepts(self) -> None:
        is_known = self.reference < math.inf
        point = Point(NO_INDICES, np.empty(0), self.intercept)
        for _ in range(3):  # The tolerance depends on the scale, which depends on the fit.
            if not is_known:
                function = partial(_total_curvature, point.intercept)
                self.reference = self.total(NO_INDICES, function)[0] / self.width
            self.scale = self.loss.scale(self.evaluate(point).loss, self.reference)
            self._calibrate(self.engine)
            fit = self.descend(Job(inner_tol=1e-12 * self.scale), point)
            is_still = np.array_equal(fit.point.intercept, point.intercept)
            point = fit.point
            self.intercept = point.intercept
            self.intercept_loss = fit.loss
            if is_still:
                break

    def total(self, columns: Indices, function: Callable[[Any, ColumnBatch], Any]) -> Any:
        """Sum over the rows the tuple that `function` computes from the loss and these columns."""
        return self.design.total(columns, partial(_on_bound_loss, self.bind, function))

    def _new_datafit(self) -> Datafit:
        design = self.design
        if isinstance(design, GramDesign):
            return GramDatafit(design, self.targets)
        if isinstance(design, ChunkedDesign):
            return ChunkedDatafit(design, self.bind, self.width, self.has_intercept)
        assert isinstance(design, RowDesign)
        response, bind = design.response, self.bind
        if self.loss.is_quadratic:
            response, bind = self._centred, self.loss.on
        rows = design.source.rows
        # Pad the rows to whole SIMD vectors, with zero weights.
        response = response.take(np.resize(rows, padded(rows.size)))
        response.weights[rows.size :] = 0.0
        if design.scaling.has_roughness:
            return SmoothDatafit(design, bind(response), self.has_intercept, self.block_width)
        is_thin = design.by_rows is not None and self.loss.is_quadratic and self.width == 1
        return (ThinDatafit if is_thin else RowDatafit)(design, bind(response), self.has_intercept)

    def _calibrate(self, engine: Engine) -> None:
        """Give the engine the scale, tolerance and reference curvature of the problem."""
        solver = engine.solver
        loss = self.loss
        engine.scale = self.scale
        engine.admission.tol = self.tol
        if isinstance(solver, Newton):
            solver.reference = self.reference
            solver.has_intercept = self.has_intercept
            solver.is_bounded = loss.max_curvature < math.inf
            solver.least_move = self.tol
            solver.unit = 1.0 if loss.task == "classification" else self.scale or 1.0
            solver.least_loss = 0.0 if solver.is_bounded else self.scale**2
            damping = loss.max_curvature if solver.is_bounded else self.reference
            engine.datafit.damping_curvature = damping

    @property
    def engine(self) -> Engine:
        """The shared engine, built on first use and switched to this runner's coordinates."""
        if "engine" not in self.kept:
            design = self.design
            n_columns = design.columns.scales.size
            scaling = design.scaling
            working_set = WorkingSet(self.width, n_columns, scaling.groups, scaling.has_roughness)
            kind = InnerSolver if self.loss.is_quadratic else Newton
            solver = kind(working_set, self._new_datafit())
            self.kept["engine"] = Engine(solver, n_columns)
            self.kept["jobs"] = Jobs(self.width)
            self._calibrate(self.kept["engine"])
        engine = self.kept["engine"]
        engine.adopt(self.coordinates)
        return engine

    def release(self) -> None:
        """Free the engine and its caches, which the runner's copies share."""
        self.kept.clear()

    def descend(self, job: Job, start: Point, report: Any = None) -> Solution:
        """Run one job from `start`.

        The solution's point can include zeros if the job has no intake or `is_parent`.
        """
        engine = self.engine
        jobs = self.kept["jobs"]
        jobs.clear()
        row = jobs.add(job._replace(parent=jobs.add_point(start)))
        engine.run(jobs, np.array([row]), report=report)
        working_set = engine.working_set
        loss, objective, violation, n_rounds, converged = jobs.outcome(row)
        gradient = working_set.gradient[: working_set.size].copy()
        point = working_set.point()
        return Solution(point, loss, objective, violation, n_rounds, converged, gradient)

    def minimise(self, step: Step, start: Point, tol: float) -> Solution:
        """Work towards a fixed point of the step on the start's coordinates, for a bounded time."""
        return self.descend(Job(*step, tol=tol, inner_tol=tol), start)

    def evaluate(self, point: Point, step: Step | None = None) -> Solution:
        """The loss and the gradient at a point, and the objective under the step's penalty."""
        return self.descend(Job(*(step or ()))._replace(max_steps=0), point)

    def whole_gradient(self, point: Point) -> Vector:
        """The loss's gradient at a point, over all the coordinates."""
        coordinates = self.coordinates
        if not point.indices.size:
            if isinstance(self.design, GramDesign):
                return -self.design.linear[self.targets][coordinates.outputs, coordinates.columns]
            # Save the engine from adopting a numbering that may be temporary.
            self.coordinates = NO_COORDINATES
        self.evaluate(point)
        gradient = self.engine.datafit.whole_gradient().reshape(self.width, -1)
        self.coordinates = coordinates
        return gradient[coordinates.outputs if self.width > 1 else 0, coordinates.columns]

    def _filled_hessian(self, point: Point, wants_matrix: bool) -> Hessian:
        self.evaluate(point)
        working_set = self.engine.working_set
        datafit = self.engine.datafit
        working_set.wants_matrix = wants_matrix
        while not datafit.restrict(working_set):
            datafit.make_room(working_set)
        if not self.loss.is_quadratic:
            datafit.keep_curvature(OWN, 0.0)
        while not datafit.fill_hessian(working_set, OWN):
            datafit.tally.work = 0.0
        return datafit.hessian

    def hessian(self, point: Point) -> Matrix:
        """The loss's Hessian on the point's coordinates, with the intercepts eliminated."""
        hessian = self._filled_hessian(point, True)
        assert isinstance(hessian, MatrixHessian)
        return hessian.matrix[: hessian.size, : hessian.size].copy()

    def hessian_along(self, point: Point, axes: sparse.csr_matrix) -> Matrix:
        """The same, between the rows of `axes`. It needs no matrix over a large group's columns."""
        hessian = self._filled_hessian(point, False)
        size = point.indices.size
        if isinstance(hessian, MatrixHessian):
            return axes @ (axes @ hessian.matrix[:size, :size]).T
        wanted = np.ones(size)
        product = np.empty(size)
        rows = []
        for axis in axes:
            hessian.multiply(axis.toarray()[0], wanted, product)
            rows.append(axes @ product)
        return np.array(rows)

    def entering(self, step: Step, point: Point, limit: int, reach: float = 1.0) -> Indices:
        """The coordinates of the inactive blocks, up to `limit`, that are closest to entering.

        Only blocks whose tau exceeds the share `reach` of their switch point count.
        """
        self.evaluate(point, step)
        admission = self.engine.admission
        return self.coordinates.members(np.sort(admission.chosen[: admission.find(reach, limit)]))

    def accepted_jumps(self, step: Step, point: Point, starts: Indices) -> Any:
        """Yield, for each block that begins at `starts`, whether the objective accepts its step."""
        self.evaluate(point, step)
        solver: Any = self.engine.solver
        return (solver.jump(first, True) for first in point.indices.searchsorted(starts).tolist())

    def stepped(self, step: Step, point: Point) -> tuple[Vector, Vector]:
        """Where one step from the point would put each block, and the gradient at the point."""
        gradient = self.evaluate(point, step).gradient
        new = np.empty(point.values.size)
        self.engine.working_set.steps.step_all(step.kind, point.values.copy(), gradient, new)
        return new, gradient
