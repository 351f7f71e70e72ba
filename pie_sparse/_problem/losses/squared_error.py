"""(y - z)^2 / 2."""

import numpy as np

from ..._kernels.compile import Vector

BOUND = 1.0


def value(y: Vector, z: Vector) -> Vector:
    return 0.5 * (y - z) ** 2


def gradient(y: Vector, z: Vector) -> Vector:
    return z - y


def curvature(y: Vector, z: Vector) -> Vector:
    return np.ones_like(z)
