"""What a loss is. The predictor `z` has one row for each output, and one column for each row."""

import math
from copy import copy
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._designs.response import Response
from .._kernels.compile import Matrix, Vector

Self = TypeVar("Self", bound="Loss")


class Loss:
    """A loss with its parameters. `on` gives the copy that also owns some rows' responses.

    A row-wise loss defines only `values`, `slopes` and `bends`: its value on each row, and two
    derivatives.
    """

    task: ClassVar[str] = "regression"  # Or "classification" or "survival".
    parameters: ClassVar[tuple[str, ...]] = ()  # The constructor's, named as in the estimators.
    bound: ClassVar[float] = math.inf  # The largest curvature.
    is_quadratic: ClassVar[bool] = False
    is_smooth: ClassVar[bool] = True  # If not, the three methods are those of a smooth stand-in.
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

    y: Matrix
    weights: Vector
    offset: Any = None

    def values(self, y: Matrix, z: Matrix) -> Matrix:
        raise NotImplementedError

    def slopes(self, y: Matrix, z: Matrix) -> Matrix:
        raise NotImplementedError

    def bends(self, y: Matrix, z: Matrix) -> Matrix:
        raise NotImplementedError

    def true_values(self, y: Matrix, z: Matrix) -> Matrix:
        return self.values(y, z)

    def on(
        self: Self, response: Response, targets: slice = slice(None), origin: Any = None
    ) -> Self:
        """`origin` is an intercept for each output, from which `z` is then measured."""
        own = copy(self)
        own.y, own.weights, own.offset = (
            response.targets[targets],
            response.weights,
            response.offset,
        )
        if origin is not None and origin.any():
            own.offset = origin[:, None] + (0.0 if own.offset is None else own.offset)
        return own

    def _shifted(self, z: Matrix) -> Matrix:
        return z if self.offset is None else z + self.offset

    def value(self, z: Matrix) -> float:
        return float((self.values(self.y, self._shifted(z)) @ self.weights).sum())

    def left_out(self, total_weight: float) -> float:
        """What `value` lacks of the loss as documented, so that its least is 0."""
        return 0.0

    def gradient(self, z: Matrix) -> Matrix:
        return self.slopes(self.y, self._shifted(z)) * self.weights

    def curvature(self, z: Matrix) -> Matrix:
        """The diagonal part of the Hessian by `z`."""
        return self.bends(self.y, self._shifted(z)) * self.weights

    def coupling(self, z: Matrix, columns: Matrix | None) -> Matrix | None:
        """The rest of the Hessian is minus a square. Return its root: for each row's outputs, or,
        if the rows do not separate, taken through these columns."""
        return None

    def held_out(self, z: Matrix) -> Vector:
        """The weighted loss, averaged over the targets, of each predictor along a first axis."""
        return (self.true_values(self.y, self._shifted(z)) @ self.weights).mean(axis=1)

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

    def recedes(self, directions: Matrix, output: int, has_intercept: bool) -> Any:
        """Whether the loss falls for ever along each of these changes of one output."""
        return np.zeros(len(directions), bool)


class MarginLoss(Loss):
    """Of labels `y` of -1 or 1, one-vs-rest. It saturates as its value nears 0."""

    task = "classification"
    is_likelihood = has_dispersion = False
    score_factor = 1.0
