"""Groups of columns: each one's curvature, charge and rank, and its orthonormal basis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Indices, Tensor, Vector
from .._checks import check_gram
from .columns import Columns, Scaling
from .roughness import RANK_TOL, Roughness, diagonalise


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
    """What is known of each column's group, and a `basis` with a row for each whitened column.

    Standardised groups are whitened by the inverse square root of their covariance. That keeps one
    coefficient for each column, treats the columns alike, and gives the solution of least norm.

    A *partition*, such as all the dummies of a factor, is orthonormal once each column is rescaled,
    except for one null direction. So sparse columns stay sparse, however many dummies there are.

    A *smooth* group has a `Roughness`, and is charged as one coefficient.
    """

    def __init__(
        self,
        columns: Columns,
        scaling: Scaling,
        covariances: Callable[[list[Indices]], list[Tensor]],
        is_partition: Callable[[Indices], bool],
    ) -> None:
        assert scaling.groups is not None
        self.numbers = scaling.groups
        size = self.numbers.size
        self.top_eigenvalues = columns.squares.copy()
        self.is_usable = columns.squares > 0.0
        self.has_roughness = np.zeros(size, bool)
        self.ranks = np.ones(size)  # For a smooth group, its effective degrees of freedom.
        self.shares = np.ones(size)  # Of a whitened column's curvature, what is not roughness.
        self.level_shares = np.zeros(size)  # Of the rows, for a smooth factor's centred levels.
        # The entries of the basis and of its inverse.
        self._forward: list[Any] = []
        self._backward: list[Any] = []
        # Each partition's null direction, among the whitened and among the scaled columns.
        self._nulls: list[tuple[Indices, Vector, Vector]] = []

        self._add_smooth(columns, scaling, covariances)
        varying = np.flatnonzero(self.is_usable & ~self.has_roughness)
        varying = varying[self.numbers[varying].argsort(kind="stable")]
        counts = np.bincount(self.numbers[varying])[self.numbers[varying]]
        stacks = [varying[counts == k].reshape(-1, k) for k in np.unique(counts[counts > 1])]
        partitions: list[Indices] = []
        if scaling.standardize:
            partitions, stacks = _split_off(stacks, is_partition)
        check_gram(max((stack.shape[1] for stack in stacks), default=0))
        for stack, grams in zip(stacks, covariances(stacks), strict=True):
            self._add_stack(stack, grams, scaling.standardize)
        for members in partitions:
            self._add_partition(members, columns, scaling.centred)
        self.charges = np.where(self.has_roughness, 1.0, self.ranks)
        self.basis: Any = None  # A sparse matrix, if any group is whitened.
        if self._forward:
            self._add_diagonal(varying[counts == 1], 1.0)
            self._assemble()

    def _add_diagonal(self, members: Indices, factors: Any) -> None:
        self._forward.append((factors, members, members))
        self._backward.append((1.0 / factors, members, members))

    def _add_matrices(self, stack: Indices, bases: Tensor, inverses: Tensor) -> None:
        self._forward.append((bases, stack[:, :, None], stack[:, None]))
        self._backward.append((inverses, stack[:, :, None], stack[:, None]))
        self.top_eigenvalues[stack] = 1.0

    def _add_stack(self, stack: Indices, grams: Tensor, standardize: bool) -> None:
        values, vectors = np.linalg.eigh(grams)
        if not standardize:
            self.top_eigenvalues[stack] = values[:, -1:]
            self.ranks[stack] = stack.shape[1]
            return
        kept = values > RANK_TOL * values[:, -1:]
        self.ranks[stack] = kept.sum(axis=1, keepdims=True)
        roots = (kept * np.where(kept, values, 1.0) ** power for power in (-0.5, 0.5))
        self._add_matrices(stack, *((vectors * r[:, None]) @ vectors.swapaxes(1, 2) for r in roots))

    def _add_partition(self, members: Indices, columns: Columns, centred: bool) -> None:
        sizes = np.hypot(columns.means[members], columns.spreads[members])
        factors = columns.scales[members] / sizes
        self._add_diagonal(members, factors)
        self.top_eigenvalues[members] = 1.0
        self.ranks[members] = members.size - centred
        if centred:
            whitened = columns.means[members] / sizes
            scaled = whitened * factors
            self._nulls.append((members, whitened, scaled / np.linalg.norm(scaled)))

    def _add_smooth(
        self,
        columns: Columns,
        scaling: Scaling,
        covariances: Callable[[list[Indices]], list[Tensor]],
    ) -> None:
        by_size: dict[int, list[Roughness]] = {}
        for roughness in scaling.roughness:
            self.has_roughness[roughness.columns] = True
            if roughness.is_of_levels:
                self._add_levels(roughness, columns, scaling.centred)
            else:
                by_size.setdefault(roughness.columns.size, []).append(roughness)
        stacks = [np.array([each.columns for each in alike]) for alike in by_size.values()]
        for stack, alike, grams in zip(stacks, by_size.values(), covariances(stacks), strict=True):
            scales = columns.scales[stack]
            varies = self.is_usable[stack]
            grams = grams * varies[:, :, None] * varies[:, None]
            matrices = np.array([each.matrix for each in alike])
            matrices = matrices / scales[:, :, None] / scales[:, None]
            bases, self.shares[stack] = diagonalise(grams, matrices)
            self._add_matrices(stack, bases, bases @ (grams + matrices))
            # A knot that has no rows, as in a fold, still gets a value from its neighbours.
            self.is_usable[stack] = varies.any(axis=1, keepdims=True)
        ranks = np.bincount(self.numbers, self.column_df)[self.numbers]
        self.ranks[self.has_roughness] = ranks[self.has_roughness]

    def _add_levels(self, roughness: Roughness, columns: Columns, centred: bool) -> None:
        """The levels' shares of the rows bound their Gram matrix, so rescaling is enough."""
        members = roughness.columns
        level_shares = columns.means[members].clip(0.0, 1.0)
        totals = level_shares + roughness.matrix
        self._add_diagonal(members, columns.scales[members] / np.sqrt(totals))
        self.top_eigenvalues[members] = 1.0
        self.shares[members] = level_shares / totals
        self.level_shares[members] = level_shares * centred

    def _assemble(self) -> None:
        size = self.numbers.size
        self.basis = _sparse(self._forward, (size, size))
        self._inverse = _sparse(self._backward, (size, size))
        whitened: list[Any] = [(0.0, 0, 0)]
        scaled: list[Any] = [(0.0, 0, 0)]
        for number, (members, among_whitened, among_scaled) in enumerate(self._nulls):
            whitened.append((among_whitened, number, members))
            scaled.append((among_scaled, number, members))
        self._whitened_nulls = _sparse(whitened, (len(whitened), size))
        self._scaled_nulls = _sparse(scaled, (len(scaled), size))
        del self._forward, self._backward, self._nulls

    @property
    def column_df(self) -> Vector:
        """Each whitened column's variance. In a smooth group, they add up to its rank."""
        return self.shares * (1.0 - self.level_shares)

    def spreads(self, whitened: Vector) -> Vector:
        """The standard deviation of each standardised group's contribution."""
        squares = np.bincount(self.numbers, self.shares * whitened**2)
        means = np.bincount(self.numbers, np.sqrt(self.shares * self.level_shares) * whitened)
        return np.sqrt((squares - means**2).clip(0.0))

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
