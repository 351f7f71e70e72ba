"""What a loss is. The predictor `z` has one row for each output, and one column for each row."""

import math
from copy import copy
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._arrays import Matrix, Tensor, Vector
from .._compiler.functions import inlined, kernel, vectorised
from .._compiler.lanes import aligned_zeros
from .._compiler.structs import Struct, entry
from .._compiler.vectors import clear
from .._designs.design import Response

Self = TypeVar("Self", bound="Loss")


class Loss(Struct):
    """A loss with its parameters. `on` gives the copy that also owns some rows' responses.

    A row-wise loss defines only `row`. The Hessian by `z` is a diagonal, `curvature`, less any
    coupling between the rows or the outputs.
    """

    task: ClassVar[str] = "regression"  # Or "classification" or "survival".
    parameters: ClassVar[tuple[str, ...]] = ()  # The constructor's, named as in the estimators.
    bound: ClassVar[float] = math.inf  # The largest curvature.
    is_quadratic: ClassVar[bool] = False
    is_smooth: ClassVar[bool] = True  # If not, `row` is that of a smooth stand-in.
    is_likelihood: ClassVar[bool] = True
    has_dispersion: ClassVar[bool] = True  # Whether the noise's size must be estimated.
    separates_rows: ClassVar[bool] = True
    joins_targets: ClassVar[bool] = False  # Whether all the targets make one problem.
    needs_intercept: ClassVar[bool] = True
    has_far_intercept: ClassVar[bool] = False  # If so, `intercept` says roughly where it is.
    # Where a loss can fall for ever, the default ridge is this share of the median curvature.
    ridge_share: ClassVar[float] = 0.0
    ratio: ClassVar[str | None] = None  # What the exponential of a coefficient is called.
    # A held-out score is minus this multiple of the loss: the deviance, for regression.
    score_factor: ClassVar[float] = 2.0
    # The fields that `evaluate` leaves for the other methods.
    outputs: ClassVar[tuple[str, ...]] = ("gradient", "curvature", "shares")

    y: Matrix
    weights: Vector
    offset: Vector
    origin: Vector  # For each output, the intercept from which `z` is measured.
    parameter: Vector  # For each output, the last argument of `row`.
    # The weighted derivatives at the last `z` that was evaluated.
    gradient: Matrix
    curvature: Matrix
    # If the outputs are coupled, one row's Hessian is less the outer square of its shares.
    shares: Matrix

    @inlined
    def row(self, y: float, z: float, parameter: float) -> tuple[float, float, float]:
        """The loss of one row and output, and its first two derivatives by `z`."""
        raise NotImplementedError

    @entry
    def evaluate(self, z: Matrix) -> float:
        """Return the weighted sum of the loss, and keep its derivatives."""
        total = 0.0
        for output in range(len(z)):
            origin, parameter = self.origin[output], self.parameter[output]
            y, own = self.y[output], z[output]
            gradient, curvature = self.gradient[output], self.curvature[output]
            for i in range(own.size):
                value, first, second = self.row(y[i], own[i] + (self.offset[i] + origin), parameter)
                total += self.weights[i] * value
                gradient[i], curvature[i] = self.weights[i] * first, self.weights[i] * second
        return total

    @entry
    def damp(self, kept: float, added: float) -> None:
        """Keep this share of the Hessian, and add a constant curvature."""
        for output in range(len(self.curvature)):
            for i in range(self.weights.size):
                scaled = kept * self.curvature[output, i]
                self.curvature[output, i] = scaled + added * self.weights[i]
            for i in range(self.shares.shape[1]):
                self.shares[output, i] *= math.sqrt(kept)
        self.damp_coupling(kept)

    @inlined
    def damp_coupling(self, kept: float) -> None:
        return

    @entry
    def multiply(self, column: Vector, output: int, other: int, out: Vector) -> None:
        """The Hessian times a change of one output's predictor: the part for the `other` output."""
        if output == other:
            for i in range(column.size):
                out[i] = self.curvature[output, i] * column[i]
        else:
            clear(out, column.size)
        self.subtract_coupling(column, output, other, out)

    @inlined
    def subtract_coupling(self, column: Vector, output: int, other: int, out: Vector) -> None:
        return

    def on(
        self: Self, response: Response, targets: slice = slice(None), origin: Any = None
    ) -> Self:
        own, (_, weights, offset, _) = copy(self), response
        own.y = np.ascontiguousarray(response.targets[targets])
        own.weights = np.ascontiguousarray(weights)
        width = self.width(len(own.y))
        own.offset = np.zeros(weights.size) if offset is None else np.ascontiguousarray(offset)
        own.origin, own.parameter = np.zeros(width) if origin is None else origin, np.zeros(width)
        own.gradient, own.curvature = aligned_zeros((2, width, weights.size))
        return own

    def twin(self: Self) -> Self:
        """A copy that can be evaluated at another point."""
        own = copy(self)
        for name in self.outputs:
            setattr(own, name, np.zeros(getattr(self, name).shape))
        return own

    def left_out(self, total_weight: float) -> float:
        """What `evaluate` lacks of the loss as documented, so that its least is 0."""
        return 0.0

    def held_out(self, z: Tensor) -> Vector:
        """The weighted loss, averaged over the targets, of each predictor along a first axis."""
        return self.summarise(z)[0] / (1 if self.joins_targets else len(self.y))

    def summarise(self, z: Tensor) -> Matrix:
        """For each predictor along a first axis: the loss, the trace of its Hessian without any
        coupling between rows, and the weighted sum of its squared derivatives."""
        sums = np.zeros((3, len(z)))
        _fill_summaries(self, np.ascontiguousarray(z, float), sums)
        return sums

    def width(self, n_targets: int) -> int:
        """How many outputs these targets have."""
        return n_targets

    def reference(self, shared: bool) -> float:
        """The curvature that defines a step. If it is infinite, the empty model's mean is taken."""
        return self.bound

    def intercept_sums(self) -> tuple[Vector, ...]:
        """The sums over the rows that `intercept` takes."""
        raise NotImplementedError

    def intercept(self, *sums: Vector) -> Vector:
        raise NotImplementedError

    def scale(self, null_loss: float, reference: float) -> float:
        """What `tol` is a share of."""
        return math.sqrt(2.0 * null_loss)

    def check(self, y: Matrix) -> None:
        """Refuse targets outside the loss's domain."""

    def mean(self, z: Any) -> Any:
        """The prediction of `y`."""
        return z

    def informative(self, y: Matrix) -> Any:
        """A mask of the rows that a model can overfit, if not all."""
        return None

    def separates(self, directions: Matrix, output: int, has_intercept: bool) -> Any:
        """Whether the loss falls for ever along each of these changes of one output."""
        return np.zeros(len(directions), bool)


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
            weight, gradient = loss.weights[i], loss.gradient[output, i]
            squares += gradient * gradient / (weight if weight > 0.0 else 1.0)
        for i in range(loss.shares.shape[1]):
            trace -= loss.shares[output, i] * loss.shares[output, i]
    return trace, squares


class MarginLoss(Loss):
    """Of labels `y` of -1 or 1, one-vs-rest. It saturates as its value nears 0."""

    task = "classification"
    is_likelihood = has_dispersion = False
    score_factor = 1.0
