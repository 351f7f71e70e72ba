"""The quadratic penalty that smooths a group, and the basis in which it is a ridge.

A smooth group adds `c / 2 * coef @ R @ coef` to the objective, where `c` is the loss's reference
curvature. It is whitened by its Gram matrix plus `R`. Each whitened column's curvature, which is at
most `c`, then has a *share* that comes from the data, and the rest is a ridge.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Indices, Matrix, Tensor
from .._records import Record

# An eigenvalue below this share of its group's largest is only rounding.
RANK_TOL = 1e-11


@dataclass(frozen=True, eq=False)
class Roughness(Record):
    """One group's `R`, in the user's units."""

    columns: Indices
    matrix: Any  # For a factor's levels it is one number, times the identity.
    is_capped: bool = False  # Whether a factor shrinks more than it would, because of its size.

    @property
    def is_of_levels(self) -> bool:
        return np.ndim(self.matrix) == 0


def diagonalise(grams: Tensor, roughnesses: Tensor) -> tuple[Tensor, Matrix]:
    """For each of a stack of groups, the basis in which `gram + roughness` is the identity.

    Return the bases, with a row for each whitened column, and the diagonals that the Gram matrices
    become. A direction that neither matrix sees, such as a centred curve's level, gets zeros.
    """
    totals = grams + roughnesses
    squares = totals.diagonal(axis1=1, axis2=2)
    units = np.where(squares > 0.0, squares, np.inf) ** -0.5
    values, vectors = np.linalg.eigh(totals * units[:, :, None] * units[:, None])
    roots = np.where(values > RANK_TOL * values[:, -1:], values, np.inf) ** -0.5
    whitening = units[:, :, None] * vectors * roots[:, None]
    shares, turns = np.linalg.eigh(whitening.swapaxes(1, 2) @ grams @ whitening)
    is_seen = shares > RANK_TOL
    bases = (whitening @ turns).swapaxes(1, 2) * is_seen[:, :, None]
    return bases, np.where(is_seen, shares.clip(max=1.0), 0.0)
