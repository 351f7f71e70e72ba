"""R2 and D2, from sums over chunks of rows. The null model is the offset and its best intercept."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Matrix, Vector
from .._designs.design import Response
from .._inputs.read import encode_numbers
from .._inputs.targets import Target
from .._losses.log_link import LogLink
from .._losses.loss import Loss

# A row with less log exposure than this, against the largest, adds none in double precision.
LEAST_LOG_EXPOSURE = -300.0


class Pooled(NamedTuple):
    """One row that stands for many: under any intercept, its loss is theirs less a constant."""

    means: Vector  # By target.
    weight: float
    offset: float


class Deviances(NamedTuple):
    """The sums over one chunk of rows, by target."""

    pooled: Pooled
    of_model: Vector
    of_null: Vector  # Under the chunk's own best intercept.


def _losses(loss: Loss, targets: Matrix, weights: Vector, z: Matrix) -> Vector:
    """Each target's weighted loss."""
    response = Response(targets, weights)
    z = np.broadcast_to(z, targets.shape)
    outputs = (slice(k, k + 1) for k in range(len(z)))
    return np.array([loss.on(response, own).held_out(z[None, own])[0] for own in outputs])


def _means(targets: Matrix, weights: Vector) -> Vector:
    origins = targets[:, weights.argmax()]  # So that a constant's mean has no rounding.
    return origins + (targets - origins[:, None]) @ weights / (weights.sum() or 1.0)


def _as_rates(
    loss: Loss, targets: Matrix, weights: Vector, log_exposures: Vector
) -> tuple[Matrix, Vector]:
    """The rates and weights that have, with no offset, the deviance of these targets.

    A rate's weight is the loss's curvature where both `y` and its mean are the exposure.
    """
    if not log_exposures.any():
        return targets, weights
    z = np.maximum(log_exposures, LEAST_LOG_EXPOSURE)[None]
    exposures = np.exp(z)
    at_exposures = loss.on(Response(exposures, weights))
    at_exposures.evaluate(z)
    return targets / exposures, at_exposures.curvature[0]


def _fit_null(
    loss: Loss, targets: Matrix, weights: Vector, offset: Vector
) -> tuple[Pooled, Vector]:
    """The rows as one, and each target's loss under the offset and its best intercept."""
    if not isinstance(loss, LogLink):
        net = targets - offset
        means = _means(net, weights)
        return Pooled(means, weights.sum(), 0.0), _losses(loss, net, weights, means[:, None])
    # Exposures are measured against the largest, so that none overflows.
    largest = np.where(weights > 0.0, offset, offset.min()).max()
    log_exposures = np.where(weights > 0.0, offset - largest, 0.0)
    rates, rate_weights = _as_rates(loss, targets, weights, log_exposures)
    means = _means(rates, rate_weights)
    z = np.log(np.maximum(means, 1e-300))[:, None] + log_exposures
    return Pooled(means, rate_weights.sum(), largest), _losses(loss, targets, weights, z)


def deviances(
    target: Target, loss: Loss, z: Any, y: Any, weights: Vector, offset: Vector | None
) -> Deviances:
    """The sums for one chunk, whose linear predictor `z` includes the offset."""
    targets, _ = encode_numbers(target, loss, y, weights)
    of_model = _losses(loss, targets, weights, z.T.reshape(targets.shape))
    offset = np.zeros(weights.size) if offset is None else offset
    pooled, of_null = _fit_null(loss, targets, weights, offset)
    return Deviances(pooled, of_model, of_null)


def share_explained(loss: Loss, parts: Sequence[Deviances]) -> float:
    """A deviance, like a sum of squares, is that within the chunks plus that between them."""
    means, weights, offsets = map(np.array, zip(*(part.pooled for part in parts), strict=True))
    _, between = _fit_null(loss, means.T, weights, offsets)
    left = np.sum([part.of_model for part in parts], axis=0)
    total = np.sum([part.of_null for part in parts], axis=0) + between
    return float(np.mean(1.0 - np.divide(left, total, out=np.sign(left), where=total > 1e-200)))
