"""Hold a fold's curves flat beyond its training rows, as a model's are beyond those of its fit.

The folds share the knots, so a held-out value may lie far outside what its fold has seen. One wild
prediction there would spoil the score of every model that has the variable.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Indices, Vector


class BSplines:
    """The columns of `X` that are B-splines of a number, in order, for each such number."""

    def __init__(self, X: Any, by_number: Sequence[Indices]) -> None:
        self.X = X
        self.by_number = by_number
        # B-splines with rising coefficients rise with their number, so this orders the rows by it.
        # The coefficients end just below 0, which is that of a last B-spline if it is left out.
        self.orders = [X[:, columns] @ np.arange(-columns.size, 0.0) for columns in by_number]

    def flattening(self, weights: Vector) -> sparse.csr_matrix | None:
        """What to add to `X` to replace any value beyond the rows with weight by their nearest."""
        train = np.flatnonzero(weights)
        rows, sources, columns = [], [], []
        for own, order in zip(self.by_number, self.orders, strict=True):
            lowest, highest = train[order[train].argmin()], train[order[train].argmax()]
            for source, is_beyond in (
                (lowest, order < order[lowest]),
                (highest, order > order[highest]),
            ):
                beyond = np.flatnonzero(is_beyond)
                rows.append(beyond.repeat(own.size))
                sources.append(np.full(beyond.size * own.size, source))
                columns.append(np.tile(own, beyond.size))
        if not sum(map(len, rows)):
            return None
        at, copied, of = map(np.concatenate, (rows, sources, columns))
        changes = np.ravel(self.X[copied, of] - self.X[at, of])
        return sparse.csr_matrix((changes, (at, of)), self.X.shape)
