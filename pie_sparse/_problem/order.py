"""The order in which the solvers take the columns. The data define it, and not their layout."""

import functools
from collections.abc import Iterable

import numpy as np

from .._kernels.compile import Indices, Vector


@functools.lru_cache(maxsize=1)
def _short_marks() -> Vector:
    return np.random.default_rng(0).uniform(-1.0, 1.0, 8192)


def marks(size: int) -> Vector:
    """Fixed, irregular numbers in (-1, 1). A product with them identifies a vector."""
    if size <= 8192:
        return _short_marks()[:size].copy()
    return np.random.default_rng(0).uniform(-1.0, 1.0, size)


def rank(items: Indices, traits: Iterable[tuple[Vector, float]]) -> tuple[Indices, Indices]:
    """Sort by each trait in turn, highest first. Values tie within the trait's tolerance.

    A trait is asked for only while ties remain. Items that tie in all are copies. Return the order
    of the items, with the first of each set of copies, and apart the later copies.
    """
    order, places, groups = items.copy(), np.arange(items.size), None
    for values, tolerance in traits:
        keys = -values[order[places]]
        within = keys.argsort() if groups is None else np.lexsort((keys, groups))
        order[places], keys = order[places[within]], keys[within]
        breaks = np.ones(places.size + 1, bool)
        breaks[1:-1] = keys[1:] - keys[:-1] > tolerance
        if groups is not None:
            breaks[1:-1] |= groups[1:] != groups[:-1]
        tied = ~(breaks[1:] & breaks[:-1])
        if not tied.any():
            return order, items[:0]
        places, groups = places[tied], breaks[:-1][tied].cumsum()
    assert groups is not None
    order[places] = order[places[np.lexsort((order[places], groups))]]
    later = places[1:][groups[1:] == groups[:-1]]
    return np.delete(order, later), order[later]
