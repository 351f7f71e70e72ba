"""The hinge with its corner rounded: the squared hinge, continued as a line from slope 1 on."""

import numpy as np

from ..._kernels.compile import Vector

BOUND = 2.0


def value(y: Vector, z: Vector) -> Vector:
    shortfall = np.maximum(1.0 - y * z, 0.0)
    return np.where(shortfall < 0.5, shortfall**2, shortfall - 0.25)


def gradient(y: Vector, z: Vector) -> Vector:
    return -y * np.clip(2.0 * (1.0 - y * z), 0.0, 1.0)


def curvature(y: Vector, z: Vector) -> Vector:
    return np.where(np.abs(y * z - 0.75) < 0.25, 2.0, 0.0)
