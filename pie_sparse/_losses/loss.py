"""The base class of the losses. The linear predictor `z` has the shape (outputs, rows)."""

import math
from copy import copy
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._arrays import Matrix, Tensor, Vector
from .._compiler.functions import inlined, kernel, vectorised
from .._compiler.lanes import aligned_zeros
from .._compiler.structs import Struct, entry
from .._compiler.vectors import clear
from .._designs.design import Design, Response
from .orderings import Orderings

Self = TypeVar("Self", bound="Loss")


class Loss(Struct):
    """A loss with its parameters. `on` returns a copy that is bound to some rows' responses.

    A row-wise loss defines only `row`. The Hessian with respect to `z` is a diagonal, `curvature`,
    minus any coupling between the rows (Cox) or between the outputs (softmax).
    """

    task: ClassVar[str] = "regression"  # Or "classification" or "survival".
    # The constructor's parameters, named as in the estimators.
    parameters: ClassVar[tuple[str, ...]] = ()
    max_curvature: ClassVar[float] = math.inf
    is_quadratic: ClassVar[bool] = False
    is_smooth: ClassVar[bool] = True  # If False, `row` describes a smooth surrogate.
    is_likelihood: ClassVar[bool] = True
    has_dispersion: ClassVar[bool] = True  # Whether the noise level must be estimated.
    is_row_wise: ClassVar[bool] = True  # Whether the loss is a sum of one term for each row.
    joins_targets: ClassVar[bool] = False  # Whether all the targets make one problem.
    needs_intercept: ClassVar[bool] = True
    omits_constant: ClassVar[bool] = False  # Whether `omitted_constant` can be other than 0.
    # For a loss that separation can leave without a minimum, the default ridge is this share of the
    # median curvature.
    ridge_share: ClassVar[float] = 0.0
    ratio: ClassVar[str | None] = None  # What the exponential of a coefficient is called.
    # A held-out score is minus this multiple of the loss: the deviance, for regression.
    score_factor: ClassVar[float] = 2.0
    # The fields that `evaluate` fills for the other methods.
    evaluated_fields: ClassVar[tuple[str, ...]] = ("gradient", "curvature", "coupling")

    centres: Any = None  # For each target, a rough intercept.

    y: Matrix
    weights: Vector
    offset: Vector
    origin: Vector  # For each output, the intercept from which `z` is measured.
    parameter: Vector  # For each output, the last argument of `row`.
    # The weighted derivatives at the last `z` that was evaluated.
    gradient: Matrix
    curvature: Matrix
    # Empty unless the outputs are coupled. Then row i's Hessian is the diagonal matrix of
    # `curvature[:, i]` minus the outer product of `coupling[:, i]` with itself.
    coupling: Matrix

    @inlined
    def couples_outputs(self) -> bool:
        return self.coupling.size > 0

    @inlined
    def row(self, y: float, z: float, parameter: float) -> tuple[float, float, float]:
        """The loss of one row and output, and its first two derivatives with respect to `z`."""
        raise NotImplementedError

    @entry
    def evaluate(self, z: Matrix) -> float:
        """Return the weighted sum of the loss, and keep its derivatives."""
        total = 0.0
        for output in range(len(z)):
            origin = self.origin[output]
            parameter = self.parameter[output]
            y = self.y[output]
            predictor = z[output]
            gradient, curvature = self.gradient[output], self.curvature[output]
            for i in range(predictor.size):
                shifted = predictor[i] + (self.offset[i] + origin)
                value, first, second = self.row(y[i], shifted, parameter)
                total += self.weights[i] * value
                gradient[i] = self.weights[i] * first
                curvature[i] = self.weights[i] * second
        return total

    @entry
    def damp(self, kept: float, added: float) -> None:
        """Multiply the Hessian by `kept`, and add the constant curvature `added`."""
        for output in range(len(self.curvature)):
            for i in range(self.weights.size):
                scaled = kept * self.curvature[output, i]
                self.curvature[output, i] = scaled + added * self.weights[i]
            for i in range(self.coupling.shape[1]):
                self.coupling[output, i] *= math.sqrt(kept)
        self.damp_coupling(kept)

    @inlined
    def damp_coupling(self, kept: float) -> None:
        """Multiply any coupling between the rows by `kept`."""

    @entry
    def multiply(self, column: Vector, output: int, other: int, out: Vector) -> None:
        """Set `out` to the Hessian's block for the outputs (`other`, `output`) times `column`."""
        if output == other:
            for i in range(column.size):
                out[i] = self.curvature[output, i] * column[i]
        else:
            clear(out, column.size)
        self.subtract_coupling(column, output, other, out)

    @inlined
    def subtract_coupling(self, column: Vector, output: int, other: int, out: Vector) -> None:
        """Subtract from `out` the part of `multiply`'s product that is due to coupling."""

    def located(self: Self, design: Design) -> Self:
        """The loss with its `centres` on this design, if its intercept can be far from 0."""
        return self

    def on(
        self: Self, response: Response, targets: slice = slice(None), origin: Any = None
    ) -> Self:
        """A copy bound to these rows and targets. It measures `z` from the intercepts `origin`."""
        loss = copy(self)
        n_rows = response.weights.size
        offset = response.offset
        loss.y = np.ascontiguousarray(response.targets[targets])
        loss.weights = np.ascontiguousarray(response.weights)
        width = self.width(len(loss.y))
        loss.offset = np.zeros(n_rows) if offset is None else np.ascontiguousarray(offset)
        loss.origin = np.zeros(width) if origin is None else origin
        loss.parameter = np.zeros(width)
        loss.gradient, loss.curvature = aligned_zeros((2, width, n_rows))
        return loss

    def twin(self: Self) -> Self:
        """A copy on the same rows that can be evaluated at another point."""
        loss = copy(self)
        for name in self.evaluated_fields:
            setattr(loss, name, np.zeros(getattr(self, name).shape))
        return loss

    def row_scores(self, column: Vector) -> Vector:
        """Each row's independent part of the derivative along `column`, for a single output."""
        return self.gradient[0] * column

    def omitted_constant(self, total_weight: float) -> float:
        """The constant that `evaluate` omits from the documented loss on these rows."""
        return 0.0

    def held_out(self, z: Tensor) -> Vector:
        """For each predictor along the first axis, the weighted loss averaged over the targets."""
        return self.summarise(z)[0] / (1 if self.joins_targets else len(self.y))

    def summarise(self, z: Tensor) -> Matrix:
        """Three sums for each predictor along the first axis, in the rows of the result.

        They are the loss, the trace of its Hessian without any coupling between rows, and the
        weighted sum of its squared derivatives.
        """
        sums = np.zeros((3, len(z)))
        _fill_summaries(self, np.ascontiguousarray(z, float), sums)
        return sums

    def width(self, n_targets: int) -> int:
        """The number of outputs that a model of this many targets has."""
        return n_targets

    def reference(self, shared: bool) -> float:
        """The curvature that defines a step. Infinity asks for the empty model's mean curvature."""
        return self.max_curvature

    def scale(self, null_loss: float, reference: float) -> float:
        """The problem's scale: `tol` times this is the violation at which a fit stops."""
        return math.sqrt(2.0 * null_loss)

    def check(self, y: Matrix) -> None:
        """Refuse targets outside the loss's domain."""

    def mean(self, z: Any) -> Any:
        """Predict `y` from the linear predictor."""
        return z

    def informative(self, y: Matrix) -> Any:
        """A mask of the rows that count towards overfitting, or None if all do."""
        return None

    def orderings(self, output: int) -> Orderings | None:
        """The conditions for one output to separate these rows, if this loss can fall for ever."""
        return None


@kernel
def _fill_summaries(loss: Loss, z: Tensor, out: Matrix) -> None:
    for k in range(len(z)):
        out[0, k] = loss.evaluate(z[k])
        out[1, k], out[2, k] = _sum_derivatives(loss)


@vectorised
def _sum_derivatives(loss: Loss) -> tuple[float, float]:
    trace = squares = 0.0
    for output in range(len(loss.gradient)):
        for i in range(loss.weights.size):
            trace += loss.curvature[output, i]
            weight = loss.weights[i]
            gradient = loss.gradient[output, i]
            squares += gradient * gradient / (weight if weight > 0.0 else 1.0)
        for i in range(loss.coupling.shape[1]):
            trace -= loss.coupling[output, i] * loss.coupling[output, i]
    return trace, squares


class MarginLoss(Loss):
    """The base of the classification losses, for one-vs-rest labels `y` of -1 or 1."""

    task = "classification"
    is_likelihood = has_dispersion = False
    score_factor = 1.0
