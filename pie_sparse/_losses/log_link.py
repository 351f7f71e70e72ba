"""The base of the losses that predict a mean of exp(z). Each is half its deviance."""

import math
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._arrays import NO_INDICES, Matrix
from .._designs.batch import ColumnBatch
from .._designs.design import Design, Response
from .loss import Loss
from .orderings import ZERO, Orderings

# Offsets that differ by more than this bring the loss near overflow.
WIDEST_OFFSETS = 200.0


@dataclass(frozen=True)
class _ExpSum:
    """A sum of exponentials, kept as its logarithm so that chunks add up without overflow."""

    log: Any

    @classmethod
    def of(cls, exponents: Any, weights: Any) -> "_ExpSum":
        """Sum along the last axis of `weights`. `exponents` may be one number."""
        top = exponents
        if np.ndim(exponents):
            top = np.where(weights > 0.0, exponents, -math.inf).max(axis=-1)
            weights = weights * np.exp(np.minimum(exponents - top[..., None], 0.0))
        with np.errstate(divide="ignore"):
            return cls(top + np.log(weights.sum(axis=-1)))

    def __add__(self, other: "_ExpSum") -> "_ExpSum":
        return _ExpSum(np.logaddexp(self.log, other.log))

    def __radd__(self, zero: int) -> "_ExpSum":
        return self


def _exposure_sums(power: float, batch: ColumnBatch, response: Response) -> tuple[_ExpSum, ...]:
    """Two sums whose ratio is the best constant rate, and two that bound the offsets."""
    y, weights = response.targets, response.weights
    offset = 0.0 if response.offset is None else response.offset
    return (
        _ExpSum.of((1.0 - power) * offset, y * weights),
        _ExpSum.of((2.0 - power) * offset, weights),
        _ExpSum.of(offset, weights),
        _ExpSum.of(-offset, y.any(axis=0) * weights),  # A mean near 0 suits a row with y = 0.
    )


class LogLink(Loss):
    ratio = "rate_ratio"
    power = 1.0  # The variance is proportional to this power of the mean.
    allows_zero = True

    def mean(self, z: Any) -> Any:
        return np.exp(z)

    def check(self, y: Matrix) -> None:
        bad = (y < 0.0 if self.allows_zero else y <= 0.0).any(axis=0)
        if bad.any():
            name = type(self).__name__.lower()
            row = int(bad.argmax())
            remedy = "loss='squared_error' or 'huber'" if y[:, row].min() else "loss='tweedie'"
            raise ValueError(
                f"loss={name!r} needs y {'>=' if self.allows_zero else '>'} 0, but row {row} has "
                f"{y[:, row].min():g}. Drop that row, or use {remedy}."
            )

    def located(self, design: Design) -> "LogLink":
        sums = design.total(NO_INDICES, partial(_exposure_sums, self.power))
        observed, expected, above, below = (each.log for each in sums)
        if np.isinf(observed).any():
            raise ValueError(
                "y is 0 in all the training rows with weight, so there is no rate to fit."
            )
        has_intercept = design.scaling.centred
        # Poisson's intercept keeps every mean below the total of y, and a small mean costs little.
        width = (above + below) * (self.power > 1.0) if has_intercept else max(above, below)
        if width > WIDEST_OFFSETS:
            centring = "" if has_intercept else ", or set fit_intercept=True"
            extreme = above if above > below else -below
            raise ValueError(
                f"offset reaches about {extreme:.0f}, which is too extreme to fit: exp(offset) "
                f"multiplies the mean. For an exposure, pass its logarithm{centring}."
            )
        loss = copy(self)
        loss.centres = observed - expected
        return loss

    def scale(self, null_loss: float, reference: float) -> float:
        # For a constant y the null loss is only the rounding of its logarithm, so set a floor.
        return max(super().scale(max(null_loss, 0.0), reference), 1e-4 * reference**0.5)

    def informative(self, y: Matrix) -> Any:
        return (y > 0.0).any(axis=0)

    def orderings(self, output: int) -> Orderings | None:
        """Rows with y = 0 may fall, and the others must stay."""
        rows = np.flatnonzero(self.weights)
        is_positive = self.y[output, rows] > 0.0
        return None if is_positive.all() else Orderings(np.full(rows.size, ZERO), rows, is_positive)
