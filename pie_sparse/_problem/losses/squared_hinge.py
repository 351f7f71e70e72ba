"""max(0, 1 - y z)^2, for y in {-1, 1}."""

import numpy as np

from ..._kernels.compile import Vector

BOUND = 2.0


def value(y: Vector, z: Vector) -> Vector:
    return np.maximum(1.0 - y * z, 0.0) ** 2


def gradient(y: Vector, z: Vector) -> Vector:
    return 2.0 * y * np.minimum(y * z - 1.0, 0.0)


def curvature(y: Vector, z: Vector) -> Vector:
    return np.multiply(y * z < 1.0, 2.0)
