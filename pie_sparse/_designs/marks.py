"""Fixed, irregular numbers."""

import functools

import numpy as np

from .._arrays import Vector


@functools.lru_cache(maxsize=1)
def _short_marks() -> Vector:
    return np.random.default_rng(0).uniform(-1.0, 1.0, 8192)


def marks(size: int) -> Vector:
    """Fixed, irregular numbers in (-1, 1). A product with them identifies a vector."""
    if size <= 8192:
        return _short_marks()[:size].copy()
    return np.random.default_rng(0).uniform(-1.0, 1.0, size)
