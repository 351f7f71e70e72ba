"""Warn of an offset on the wrong scale, such as an exposure without its logarithm."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._arrays import NO_INDICES, Vector
from .._designs.batch import ColumnBatch
from .._designs.design import Response
from .._losses.loss import Loss
from .._problem.problem import Problem
from .._warnings import warn

# An offset is suspect if it has this spread, and multiplies the empty model's loss by this factor.
WIDE = 3.0
WORSE = 2.0


def _moments(batch: ColumnBatch, response: Response) -> Any:
    offset, weights = response.offset, response.weights
    assert offset is not None
    return offset @ weights, offset**2 @ weights, response.targets @ weights


def _loss_without_offset(
    loss: Loss, targets: slice, intercepts: Vector, batch: ColumnBatch, response: Response
) -> tuple[float]:
    bound = loss.on(response._replace(offset=None), targets)
    return (bound.evaluate(intercepts[:, None].repeat(response.weights.size, axis=1)),)


def warn_if_offset_misfits(name: str, problem: Problem) -> None:
    """Warn if an offset on a logarithmic scale varies widely, and against the data."""
    loss, design, targets = problem.settings.loss, problem.design, problem.runner.targets
    if loss.ratio is None:
        return
    mean, square, means = design.total(NO_INDICES, _moments)
    has_intercept = design.scaling.centred
    spread = math.sqrt(max(square - has_intercept * mean**2, 0.0))
    if spread < WIDE:
        return
    intercepts = np.log(means[targets]) if loss.task == "regression" else np.zeros(1)
    without = design.total(NO_INDICES, partial(_loss_without_offset, loss, targets, intercepts))[0]
    if problem.runner.intercept_loss > WORSE * without:
        size = "standard deviation" if has_intercept else "typical size"
        warn(
            f"{name}: offset has a {size} of {spread:.3g}, and fits y far worse than no offset. It "
            "is added to the linear predictor, which is a logarithm. For an exposure or odds, pass "
            "offset=np.log(...)."
        )
