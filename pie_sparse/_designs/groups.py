"""Groups of columns: each one's curvature and rank, and its orthonormal basis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Indices, Matrix, Vector
from .._checks import check_gram
from .columns import Columns, Scaling

# Below this share of a group's largest eigenvalue, a direction is rounding.
RANK_TOL = 1e-11


def _sparse(parts: list[tuple[Any, Any, Any]], shape: tuple[int, int]) -> sparse.csr_matrix:
    """From values, rows and columns that broadcast against each other."""
    flat = [[each.ravel() for each in np.broadcast_arrays(*part)] for part in parts]
    values, rows, columns = map(np.concatenate, zip(*flat, strict=True))
    return sparse.csr_matrix((values, (rows, columns)), shape)


class Groups:
    """Standardised groups are whitened by the inverse root of their covariance. That keeps one
    coefficient for each column, treats the columns alike, and gives the solution of least norm.

    A *partition*, such as all of a factor's dummies, is orthonormal once each column is rescaled,
    but for one idle direction. So sparse columns stay sparse, however many levels there are.
    """

    def __init__(
        self,
        columns: Columns,
        scaling: Scaling,
        covariances: Callable[[list[Indices]], list[Matrix]],
        is_partition: Callable[[Indices], bool],
    ) -> None:
        assert scaling.groups is not None
        self.numbers, size = scaling.groups, scaling.groups.size
        self.tops = columns.squares.copy()
        self.ranks = np.ones(size)
        varying = np.flatnonzero(columns.squares > 0.0)
        varying = varying[self.numbers[varying].argsort(kind="stable")]
        counts = np.bincount(self.numbers[varying])[self.numbers[varying]]
        stacks = [varying[counts == k].reshape(-1, k) for k in np.unique(counts[counts > 1])]
        partitions: list[Indices] = []
        if scaling.standardize:
            found = [np.array([is_partition(members) for members in stack]) for stack in stacks]
            partitions = [each for s, own in zip(stacks, found, strict=True) for each in s[own]]
            stacks = [
                stack[~own] for stack, own in zip(stacks, found, strict=True) if not own.all()
            ]
        check_gram(max((stack.shape[1] for stack in stacks), default=0))
        alone = varying[counts == 1]
        forward: list[Any] = [(1.0, alone, alone)]
        backward = forward.copy()
        for stack, matrices in zip(stacks, covariances(stacks), strict=True):
            values, vectors = np.linalg.eigh(matrices)
            self.tops[stack], self.ranks[stack] = values[:, -1:], stack.shape[1]
            if scaling.standardize:
                kept = values > RANK_TOL * values[:, -1:]
                self.tops[stack], self.ranks[stack] = 1.0, kept.sum(axis=1, keepdims=True)
                for maps, power in ((forward, -0.5), (backward, 0.5)):
                    roots = kept * np.where(kept, values, 1.0) ** power
                    mixture = (vectors * roots[:, None]) @ vectors.swapaxes(1, 2)
                    maps.append((mixture, stack[:, :, None], stack[:, None]))
        # Each partition's idle direction, among the solvers' and among the scaled columns.
        idle: list[Any] = [(0.0, 0, 0)]
        redundant: list[Any] = [(0.0, 0, 0)]
        for number, members in enumerate(partitions):
            sizes = np.hypot(columns.means[members], columns.spreads[members])
            factors = columns.scales[members] / sizes
            forward.append((factors, members, members))
            backward.append((1.0 / factors, members, members))
            self.tops[members], self.ranks[members] = 1.0, members.size - scaling.centred
            if scaling.centred:
                direction = columns.means[members] / sizes
                idle.append((direction, number, members))
                direction = direction * factors
                redundant.append((direction / np.linalg.norm(direction), number, members))
        self.basis: Any = None  # A symmetric sparse matrix, if any group is whitened.
        if len(forward) > 1:
            self.basis, self._inverse = (
                _sparse(each, (size, size)) for each in (forward, backward)
            )
            shape = len(partitions) + 1, size
            self._idle, self._redundant = (_sparse(each, shape) for each in (idle, redundant))

    def mixture(self, columns: Indices) -> tuple[Indices, sparse.csr_matrix]:
        """The scaled columns that these of the solvers are made of, and how."""
        rows = self.basis[columns]
        sources, places = np.unique(rows.indices, return_inverse=True)
        mixture = sparse.csr_matrix((rows.data, places, rows.indptr), (columns.size, sources.size))
        return sources.astype(np.intp), mixture

    def to_scaled(self, coef: sparse.csr_matrix) -> sparse.csr_matrix:
        """Of a row of coefficients for each model."""
        coef = coef @ self.basis
        return sparse.csr_matrix(coef - (coef @ self._redundant.T) @ self._redundant)

    def from_scaled(self, coef: Vector) -> Vector:
        coef = self._inverse @ coef
        return coef - (self._idle @ coef) @ self._idle
