"""log(1 + exp(-y z)), for y in {-1, 1}."""

import numpy as np

from ..._kernels.compile import Vector

BOUND = 0.25


def value(y: Vector, z: Vector) -> Vector:
    return np.log1p(np.exp(-np.abs(z))) - np.minimum(y * z, 0.0)


def gradient(y: Vector, z: Vector) -> Vector:
    return y / (-1.0 - np.exp(np.minimum(y * z, 700.0)))


def curvature(y: Vector, z: Vector) -> Vector:
    odds = np.exp(-np.abs(z))
    return odds / (1.0 + odds) ** 2
