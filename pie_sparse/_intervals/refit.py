"""Minimise the loss on a few columns without the penalty, and estimate contrasts."""

import math
from collections.abc import Sequence
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._arrays import NO_INDICES, Indices, Matrix, Vector
from .._designs.roughness import diagonalise
from .._warnings import warn
from .sample import Sample
from .sandwich import Sandwich

MAX_STEPS = 200
# Gradients, as shares of the problem's scale. The aim is so low that separation shows as flatness.
AIM, TOLERATED = 1e-12, 1e-9
# The loss is flat where its curvature is below this share of the reference curvature.
FLAT = 1e-8
# A contrast is lost if more than this share of it lies where the data say nothing.
LOST = 1e-5
# A contrast nearly follows from other columns if they make its interval this many times as long.
LENGTHENED = 10
# Added to the Hessian for each unit of the gradient, so that no step is infinite.
DAMPING = 1e-4


class Cause(Enum):
    """Why an interval is unbounded."""

    COLLINEAR = auto()
    SEPARATED = auto()
    FEW_ROWS = auto()


class Estimate(NamedTuple):
    """A contrast's value and standard error, or the cause of there being none."""

    value: float = math.nan
    error: float = math.inf
    df: float = 1.0
    cause: Cause | None = None
    aliases: Indices = NO_INDICES  # If it is collinear, or nearly, the columns in that dependence.
    n_added: int = 0  # The columns that its partners added to the refit.


class Refit:
    """The minimum of the loss on some columns, which may depend on each other.

    It works in a basis in which the Hessian at the reference curvature is the identity.
    `roughness` has pairs of some columns' positions and their `Roughness.matrix`. `start` is a
    linear predictor.
    """

    def __init__(
        self,
        sample: Sample,
        values: Matrix,
        roughness: Sequence[tuple[Indices, Matrix]],
        start: Vector,
    ) -> None:
        self.sample = sample
        self.loss = sample.loss.twin()
        self._whiten(values, roughness)
        self._point, self.objective = self._minimise(start)
        curvatures, axes = np.linalg.eigh(self._hessian())
        is_flat = curvatures < FLAT
        self._flat_axes = axes[:, is_flat]
        self._root = axes[:, ~is_flat] / np.sqrt(curvatures[~is_flat])  # Of the inverse Hessian.
        self.curvature = self.loss.curvature[0]

    def _whiten(self, values: Matrix, roughness: Sequence[tuple[Indices, Matrix]]) -> None:
        sample = self.sample
        values, self._scales = sample.standardised(values, sample.weights)
        gram = values.T * sample.weights @ values
        rough = np.zeros_like(gram)
        for positions, matrix in roughness:
            scales = self._scales[positions]
            rough[np.ix_(positions, positions)] = matrix / np.outer(scales, scales)
        (basis,), (shares,) = diagonalise(gram[None], rough[None])
        basis, shares = basis[shares > 0.0], shares[shares > 0.0]
        self._duals = basis @ (gram + rough)
        self._basis = basis
        self._ridges = np.r_[1.0 - shares, [0.0] * sample.has_intercept] * bool(roughness)
        ones = np.ones((int(sample.has_intercept), len(values)))
        self._columns = np.vstack((basis @ values.T, ones)) / math.sqrt(sample.reference)

    def _objective(self, point: Vector) -> float:
        """Also leave the loss's derivatives, and `predictor`, at this point."""
        self.predictor = point @ self._columns
        return self.loss.evaluate(self.predictor[None]) + 0.5 * self._ridges @ point**2

    def _hessian(self) -> Matrix:
        """Also keep the products of the columns with the Hessian over the rows."""
        self._products = np.empty_like(self._columns)
        for column, product in zip(self._columns, self._products, strict=True):
            self.loss.multiply(column, 0, 0, product)
        return self._products @ self._columns.T + np.diag(self._ridges)

    def _minimise(self, start: Vector) -> tuple[Vector, float]:
        """The point and its objective, by Newton's method, damped and with a line search."""
        sample = self.sample
        point = sample.reference * self._columns @ (sample.weights * start)
        at_zero = self._objective(0.0 * point)
        if not self._objective(point) < at_zero:
            point = 0.0 * point
        objective = self._objective(point)
        for _ in range(MAX_STEPS):
            gradient = self._columns @ self.loss.gradient[0] + self._ridges * point
            size = np.linalg.norm(gradient) / sample.scale
            if size <= AIM:
                break
            step = np.linalg.solve(self._hessian() + DAMPING * size * np.eye(point.size), gradient)
            # The last steps gain less than the objective's rounding.
            ceiling = objective + 1e-13 * (abs(objective) + sample.scale**2)
            for length in 0.5 ** np.arange(60.0):
                if (objective := self._objective(point - length * step)) <= ceiling:
                    break
            point = point - length * step
        if not size <= TOLERATED:
            warn(
                f"A refit of confidence_intervals did not converge: its gradient is {size:.2g} of "
                "the problem's scale. Look for extreme values in X, y and offset.",
                ConvergenceWarning,
            )
        return point, objective

    @cached_property
    def sandwich(self) -> Sandwich:
        columns, products = self._root.T @ self._columns, self._root.T @ self._products
        return Sandwich(self.sample, self.loss, columns, products)

    def estimate(self, positions: Indices, multiples: Vector) -> Estimate:
        """Of a contrast: the sum of these multiples of the coefficients at these positions."""
        contrast = np.zeros(self._scales.size)
        contrast[positions] = multiples / self._scales[positions]
        whitened = self._basis @ contrast
        lost = np.abs(contrast - whitened @ self._duals) / np.linalg.norm(contrast)
        if lost.max() > LOST:
            if len(self._columns) >= self.sample.rows.size:
                return Estimate(cause=Cause.FEW_ROWS)
            return Estimate(cause=Cause.COLLINEAR, aliases=np.flatnonzero(lost > LOST))
        estimate = self._estimate_whitened(whitened)
        # Among nearly as many columns as rows, any column follows from the others by chance.
        is_crowded = 2 * len(self._columns) > self.sample.rows.size
        if is_crowded or np.linalg.norm(whitened) <= LENGTHENED * np.linalg.norm(contrast):
            return estimate
        parts = np.abs(whitened @ self._basis)  # Of the combination that is nearly constant.
        return estimate._replace(aliases=np.flatnonzero(LENGTHENED * parts > parts.max()))

    def _estimate_whitened(self, whitened: Vector) -> Estimate:
        sample = self.sample
        whitened = np.r_[whitened, [0.0] * sample.has_intercept] / math.sqrt(sample.reference)
        if np.linalg.norm(whitened @ self._flat_axes) > LOST * np.linalg.norm(whitened):
            can_separate = self.loss.orderings(0) is not None
            return Estimate(cause=Cause.SEPARATED if can_separate else Cause.FEW_ROWS)
        direction = whitened @ self._root
        error, df = self.sandwich.error(direction)
        if not df >= 1.0 - 1e-6:
            return Estimate(cause=Cause.FEW_ROWS)
        rounding = AIM * sample.scale * float(np.linalg.norm(self._root @ direction))
        return Estimate(float(whitened @ self._point), max(error, rounding), df)
