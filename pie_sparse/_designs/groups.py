"""Groups of columns: each one's curvature and rank, and its orthonormal basis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Indices, Matrix, Vector
from .._checks import check_gram
from .columns import Columns, Scaling

# An eigenvalue below this share of its group's largest is only rounding.
RANK_TOL = 1e-11


def _sparse(parts: list[tuple[Any, Any, Any]], shape: tuple[int, int]) -> sparse.csr_matrix:
    """Build a sparse matrix from triples of values, rows and columns that broadcast together."""
    flat = [[array.ravel() for array in np.broadcast_arrays(*part)] for part in parts]
    values, rows, columns = map(np.concatenate, zip(*flat, strict=True))
    return sparse.csr_matrix((values, (rows, columns)), shape)


def _split_off(
    stacks: list[Indices], is_partition: Callable[[Indices], bool]
) -> tuple[list[Indices], list[Indices]]:
    """Return the groups that are partitions, and the stacks of the other groups."""
    partitions: list[Indices] = []
    others = []
    for stack in stacks:
        mask = np.array([is_partition(members) for members in stack])
        partitions.extend(stack[mask])
        if not mask.all():
            others.append(stack[~mask])
    return partitions, others


class Groups:
    """Each column's group `numbers`, that group's `top_eigenvalues` and `ranks`, and a `basis`.

    Standardised groups are whitened by the inverse square root of their covariance. That keeps one
    coefficient for each column, treats the columns alike, and gives the solution of least norm.

    A *partition*, such as all the dummies of a factor, is orthonormal once each column is rescaled,
    except for one null direction. So sparse columns stay sparse, however many dummies there are.
    """

    def __init__(
        self,
        columns: Columns,
        scaling: Scaling,
        covariances: Callable[[list[Indices]], list[Matrix]],
        is_partition: Callable[[Indices], bool],
    ) -> None:
        assert scaling.groups is not None
        self.numbers = scaling.groups
        size = self.numbers.size
        self.top_eigenvalues = columns.squares.copy()
        self.ranks = np.ones(size)
        varying = np.flatnonzero(columns.squares > 0.0)
        varying = varying[self.numbers[varying].argsort(kind="stable")]
        counts = np.bincount(self.numbers[varying])[self.numbers[varying]]
        stacks = [varying[counts == k].reshape(-1, k) for k in np.unique(counts[counts > 1])]
        partitions: list[Indices] = []
        if scaling.standardize:
            partitions, stacks = _split_off(stacks, is_partition)
        check_gram(max((stack.shape[1] for stack in stacks), default=0))
        alone = varying[counts == 1]
        forward: list[Any] = [(1.0, alone, alone)]
        backward = forward.copy()
        for stack, matrices in zip(stacks, covariances(stacks), strict=True):
            values, vectors = np.linalg.eigh(matrices)
            if not scaling.standardize:
                self.top_eigenvalues[stack] = values[:, -1:]
                self.ranks[stack] = stack.shape[1]
                continue
            kept = values > RANK_TOL * values[:, -1:]
            self.top_eigenvalues[stack] = 1.0
            self.ranks[stack] = kept.sum(axis=1, keepdims=True)
            for maps, power in ((forward, -0.5), (backward, 0.5)):
                roots = kept * np.where(kept, values, 1.0) ** power
                matrix_roots = (vectors * roots[:, None]) @ vectors.swapaxes(1, 2)
                maps.append((matrix_roots, stack[:, :, None], stack[:, None]))
        # Each partition's null direction, among the whitened and among the scaled columns.
        whitened_nulls: list[Any] = [(0.0, 0, 0)]
        scaled_nulls: list[Any] = [(0.0, 0, 0)]
        for number, members in enumerate(partitions):
            sizes = np.hypot(columns.means[members], columns.spreads[members])
            factors = columns.scales[members] / sizes
            forward.append((factors, members, members))
            backward.append((1.0 / factors, members, members))
            self.top_eigenvalues[members] = 1.0
            self.ranks[members] = members.size - scaling.centred
            if scaling.centred:
                direction = columns.means[members] / sizes
                whitened_nulls.append((direction, number, members))
                direction = direction * factors
                scaled_nulls.append((direction / np.linalg.norm(direction), number, members))
        self.basis: Any = None  # A symmetric sparse matrix, if any group is whitened.
        if len(forward) > 1:
            self.basis = _sparse(forward, (size, size))
            self._inverse = _sparse(backward, (size, size))
            self._whitened_nulls = _sparse(whitened_nulls, (len(partitions) + 1, size))
            self._scaled_nulls = _sparse(scaled_nulls, (len(partitions) + 1, size))

    def combination(self, columns: Indices) -> tuple[Indices, sparse.csr_matrix]:
        """The scaled columns that make up these whitened ones, and the matrix that does so."""
        rows = self.basis[columns]
        sources, positions = np.unique(rows.indices, return_inverse=True)
        shape = columns.size, sources.size
        matrix = sparse.csr_matrix((rows.data, positions, rows.indptr), shape)
        return sources.astype(np.intp), matrix

    def to_scaled(self, coef: sparse.csr_matrix) -> sparse.csr_matrix:
        """Convert coefficients, a row for each model, from the whitened to the scaled columns."""
        coef = coef @ self.basis
        return sparse.csr_matrix(coef - (coef @ self._scaled_nulls.T) @ self._scaled_nulls)

    def from_scaled(self, coef: Vector) -> Vector:
        """Convert one model's coefficients from the scaled to the whitened columns."""
        coef = self._inverse @ coef
        return coef - (self._whitened_nulls @ coef) @ self._whitened_nulls
