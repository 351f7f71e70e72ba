"""Huber's loss: r^2 / 2 up to a residual of delta, and linear beyond."""

import math
from copy import copy
from typing import Any

import numpy as np

from .._checks import check_number
from .._compiler.functions import inlined
from .._designs.design import Design, Response
from .loss import Loss
from .medians import centre_and_spread

# A target is far if it lies this many spreads, and this many deltas, from the centre.
ROUNDING_REACH = 1e6


class Huber(Loss):
    """A target of 1e20 would round away the loss of all the other rows.

    So once the loss is `located`, it omits a constant: delta times each target's distance beyond
    the limit at which it counts as far.
    """

    parameters = ("delta",)
    max_curvature = 1.0
    is_likelihood = False
    omits_constant = True

    reach: float  # That limit, in deltas from the centre.

    def __init__(self, delta: Any = None) -> None:
        """If `delta` is None, the caller must set one for each target before using the loss."""
        self.delta: Any = delta if delta is None else check_number("delta", delta, positive=True)
        self.spreads: Any = None

    @inlined
    def row(self, y: float, z: float, delta: float) -> tuple[float, float, float]:
        clipped = min(max(z - y, -delta), delta)
        near = min(max(y, -self.reach * delta), self.reach * delta)
        # This is exactly 0 unless the prediction reaches a far target.
        regained = abs(y - near) * (delta + (clipped if y > 0.0 else -clipped))
        value = clipped * (z - near - 0.5 * clipped) - regained
        return value, clipped, 1.0 if abs(z - y) < delta else 0.0

    def located(self, design: Design) -> "Huber":
        if self.centres is not None:  # Folds keep those of all the rows, and so one constant.
            return self
        loss = copy(self)
        pairs = [centre_and_spread(design, target) for target in range(design.n_targets)]
        loss.centres, loss.spreads = np.array(pairs).T
        return loss

    def on(self, response: Response, targets: slice = slice(None), origin: Any = None) -> "Huber":
        net = response.net_targets[targets]
        centres = np.zeros(len(net)) if self.centres is None else self.centres[targets]
        # Subtract the centre once here, so that a huge one costs no digits.
        centred = Response(net - centres[:, None], response.weights)
        loss = super().on(centred, origin=(0.0 if origin is None else origin) - centres)
        loss.delta = self.delta[targets] if np.ndim(self.delta) else self.delta
        loss.parameter[:] = np.ravel(loss.delta)
        loss.reach = math.inf
        if self.spreads is not None:
            loss.reach = ROUNDING_REACH * float(
                (self.spreads[targets] / loss.parameter).max(initial=1.0)
            )
        return loss

    def omitted_constant(self, total_weight: float) -> float:
        beyond = np.maximum(np.abs(self.y) - self.reach * self.parameter[:, None], 0.0)
        return float(self.parameter @ beyond @ self.weights)

    def scale(self, null_loss: float, reference: float) -> float:
        # Outliers raise the loss without bound, but the gradient only up to delta.
        return min(super().scale(null_loss, reference), float(np.max(self.delta)))
