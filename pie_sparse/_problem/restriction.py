"""A loss times a design: the working sets of any set of coordinates."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._designs.block import Block
from .._designs.chunked_design import ChunkedDesign
from .._designs.design import Design
from .._designs.response import Response
from .._designs.rows import RowDesign
from .._kernels.compile import Indices, Vector
from .._kernels.steps import COORDINATE, Coordinates, Step
from .._losses.loss import Loss
from .._penalty.layout import Layout
from .evaluation import RowEvaluation, Shape
from .passes import Passes
from .quadratic import QuadraticWorkingSet
from .settings import Point
from .smooth import Smooth, SmoothWorkingSet
from .working_set import WorkingSet

NOTHING = Layout(np.empty(0, np.intp), np.empty(0, np.intp), Coordinates(np.empty(0), np.empty(0)))


def _ask(
    bind: Callable[[Response], Loss], question: Callable[..., Any], block: Block, response: Response
) -> Any:
    return question(bind(response), block)


class Restriction:
    """It also knows the model with only intercepts, which sets the curvature and the scale."""

    reference: float  # The curvature that defines a step.
    scale: float  # What `tol` is a share of.
    intercept: Vector

    def __init__(self, design: Design, loss: Loss, targets: slice, width: int) -> None:
        self.design, self.loss, self.width = design, loss, width
        self.origin = np.zeros(width)  # The solvers' intercepts are measured from here.
        self.bind, self.gradients = partial(loss.on, targets=targets), design.gradients
        self.kept: dict[str, Any] = {}  # What one fit leaves for the next, until `release`.
        self.batch_size = max(design.batch_size // width, 1)  # Gradients to ask for at once.

    def total(self, columns: Indices, question: Callable[[Any, Block], Any]) -> Any:
        """Add up, over the rows, a tuple that `question` gives from their loss and these
        columns."""
        return self.design.total(columns, partial(_ask, self.bind, question))

    def working_set(
        self,
        layout: Layout,
        point: Point,
        ridge: float = 0.0,
        tol: float = 0.0,
        restrict: Any = None,
    ) -> WorkingSet:
        """`restrict` makes a narrower set."""
        raise NotImplementedError

    def release(self) -> None:
        """Free what was cached for the fits so far."""
        self.kept.clear()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"kept": {}}


class QuadraticRestriction(Restriction):
    def __init__(self, design: Design, loss: Loss, targets: slice, width: int) -> None:
        super().__init__(design, loss, targets, width)
        self._squares = design.least_squares(targets)
        self.reference, self.intercept = loss.bound, self._squares.intercept
        self.scale = loss.scale(self._squares.at_zero, loss.bound)
        self.gradients = self._squares.gradients
        self.batch_size = self.batch_size if self._squares.shares_passes else 1

    def working_set(
        self,
        layout: Layout,
        point: Point,
        ridge: float = 0.0,
        tol: float = 0.0,
        restrict: Any = None,
    ) -> WorkingSet:
        latest = self.kept.pop("latest", None)  # Neighbouring alphas share their start.
        if latest is None or latest[0] is not point or latest[1] is not layout:
            latest, own = None, layout.take(point.indices)
            columns = own.columns if self.width == 1 else own.columns[:: self.width].copy()
            made = QuadraticWorkingSet(self._squares, columns, own.coordinates, ridge, point)
            latest = point, layout, made
        self.kept["latest"] = latest
        return latest[2].copy()

    def release(self) -> None:
        super().release()
        self._squares.release()


def _intercept_sums(loss: Loss, block: Block) -> Any:
    return loss.intercept_sums()


def _total_curvature(intercept: Vector, loss: Loss, block: Block) -> Any:
    return (float(loss.curvature(intercept[:, None].repeat(loss.weights.size, axis=1)).sum()),)


class SmoothRestriction(Restriction):
    def __init__(
        self, design: Design, loss: Loss, targets: slice, width: int, shared: bool
    ) -> None:
        super().__init__(design, loss, targets, width)
        self.has_intercept = design.scaling.centred and loss.needs_intercept
        if self.has_intercept and loss.has_far_intercept:
            self.origin = loss.intercept(*self.total(NOTHING.columns, _intercept_sums))
            self.bind = partial(loss.on, targets=targets, origin=self.origin)
        self._evaluate: Callable[..., Any]
        if isinstance(design, ChunkedDesign):
            self._evaluate = Passes(design, self.bind, width).at
        elif isinstance(design, RowDesign):
            self.loss = self.bind(design.response)
            self._evaluate = partial(RowEvaluation.of, design, self.loss)
        self.scale = 1.0
        self._fit_intercepts(loss.reference(shared))

    def _fit_intercepts(self, reference: float) -> None:
        point, self.reference = Point(NOTHING.columns, np.empty(0), np.zeros(self.width)), reference
        for _ in range(3):  # The scale that ends the fit comes from the fit.
            if reference == math.inf:
                (total,) = self.total(NOTHING.columns, partial(_total_curvature, point.intercept))
                self.reference = total / self.width
            self.scale = self.loss.scale(self.working_set(NOTHING, point).loss(), self.reference)
            working_set = self.working_set(NOTHING, point)
            if (
                working_set.minimise(Step(COORDINATE, 0.0, math.inf), 1e-12 * self.scale)[0]
                <= 1e-12 * self.scale
            ):
                break
            point = working_set.point()
        self.intercept = point.intercept

    def working_set(
        self,
        layout: Layout,
        point: Point,
        ridge: float = 0.0,
        tol: float = 0.0,
        restrict: Any = None,
    ) -> WorkingSet:
        layout, is_bounded = layout.take(point.indices), self.loss.bound < math.inf
        columns, sources, outputs = layout.columns, None, None
        if self.width > 1:
            (columns, sources), outputs = np.unique(columns, return_inverse=True), layout.outputs
        bound = self.loss.bound if is_bounded else self.reference
        shape = Shape(columns, sources, outputs, ridge, self.design.scaling.centred, bound)
        scale = self.scale or 1.0
        unit = 1.0 if self.loss.task == "classification" else scale
        problem = Smooth(
            restrict, ridge, self.has_intercept, self.reference, is_bounded, scale, unit, tol
        )
        return SmoothWorkingSet(
            problem, layout.coordinates, point, self._evaluate(shape, point.values, point.intercept)
        )
