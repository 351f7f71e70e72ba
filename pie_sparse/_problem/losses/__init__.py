"""The losses, as functions of the target `y` and the linear prediction `z`, row by row."""

from collections.abc import Callable
from typing import Protocol

from ..._kernels.compile import Vector
from . import hinge, logistic, smoothed_hinge, squared_error, squared_hinge


class SmoothLoss(Protocol):
    """What a loss's file defines. `BOUND` is the largest curvature."""

    BOUND: float

    def value(self, y: Vector, z: Vector) -> Vector: ...
    def gradient(self, y: Vector, z: Vector) -> Vector: ...
    def curvature(self, y: Vector, z: Vector) -> Vector: ...


# What the smooth solvers minimise for each loss.
SMOOTH: dict[str, SmoothLoss] = {
    "squared_error": squared_error,
    "squared_hinge": squared_hinge,
    "hinge": smoothed_hinge,
    "logistic": logistic,
}
VALUES: dict[str, Callable[[Vector, Vector], Vector]] = {
    **{name: loss.value for name, loss in SMOOTH.items()},
    "hinge": hinge.value,
}
