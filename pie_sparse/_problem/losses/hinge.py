"""max(0, 1 - y z), for y in {-1, 1}. It has no gradient."""

import numpy as np

from ..._kernels.compile import Vector


def value(y: Vector, z: Vector) -> Vector:
    return np.maximum(1.0 - y * z, 0.0)
