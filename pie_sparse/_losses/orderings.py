"""What a change of the linear predictor must obey, for the loss to fall along it for ever."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Indices, Matrix

# Stands in for a row, and changes by 0.
ZERO = -1


class Orderings(NamedTuple):
    """Pairs of rows. In each, the `higher` must gain on the `lower`, or keep level if `is_tie`.

    A change *separates* if it breaks no pair, and opens a gap in some.
    """

    higher: Indices
    lower: Indices
    is_tie: Any

    def take(self, pairs: Any) -> "Orderings":
        return Orderings(*(each[pairs] for each in self))

    def gaps(self, changes: Matrix) -> Matrix:
        """For each change of the rows, along the last axis, the gap that it opens in each pair."""
        higher = changes[..., self.higher] * (self.higher != ZERO)
        return higher - changes[..., self.lower] * (self.lower != ZERO)

    def sample(self, size: int) -> "Orderings":
        """At most this many pairs, evenly spaced."""
        return self.take(slice(None, None, self.higher.size // size + 1))

    def separate(self, changes: Matrix, has_intercept: bool) -> Any:
        """Whether each of these changes separates.

        With an intercept, which can add any constant, each pair must have `higher` at ZERO.
        """
        separates = ~_judge(self.sample(100), changes, has_intercept)[0]  # This rules out most.
        if separates.any():
            breaks, opens = _judge(self, changes[separates], has_intercept)
            separates[separates] = opens & ~breaks
        return separates

    def separate_sparse(self, changes: sparse.csr_matrix) -> tuple[Any, Any]:
        """The same without an intercept, in a time of the order of the stored values.

        Also return whether each change moves all the ties. Only then can an intercept matter.
        """
        # An empty last column is the row at ZERO.
        shape = changes.shape[0], changes.shape[1] + 1
        by_row = sparse.csr_matrix((changes.data, changes.indices, changes.indptr), shape).tocsc()
        gaps = (by_row[:, self.higher] - by_row[:, self.lower]).tocoo()
        largest = np.zeros(shape[0])
        np.maximum.at(largest, gaps.row, np.abs(gaps.data))
        is_moved = np.abs(gaps.data) > 1e-9 * largest[gaps.row]
        n_ties = np.bincount(gaps.row, is_moved & self.is_tie[gaps.col], shape[0])
        n_falls = np.bincount(gaps.row, is_moved & (gaps.data < 0.0), shape[0])
        return (largest > 0.0) & (n_ties + n_falls == 0), n_ties == self.is_tie.sum()


def _judge(pairs: Orderings, changes: Matrix, has_intercept: bool) -> tuple[Any, Any]:
    """Whether each change breaks a pair, and whether it opens one."""
    gaps = pairs.gaps(changes)
    if has_intercept:
        gaps -= gaps.min(axis=1, keepdims=True)
    rounding = 1e-9 * np.abs(gaps).max(axis=1, initial=0.0, keepdims=True)
    is_open = gaps > rounding
    return ((gaps < -rounding) | (is_open & pairs.is_tie)).any(axis=1), is_open.any(axis=1)
