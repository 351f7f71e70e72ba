"""Means and covariances of the columns and targets, which merge across chunks of rows."""

import math
from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Indices, Matrix, StoredMatrix, Vector, fixed_noise
from .._compiler.functions import kernel

# A sparse product makes a few copies of its rows. In this many chunks, they stay smaller than `X`.
SPARSE_CHUNKS = 8


class Moments(NamedTuple):
    """The moments of the columns followed by the targets. The means are `origin + offsets`."""

    weight: float
    origin: Vector
    offsets: Vector
    scatter: Matrix  # The weighted sum of products about the means, or only its diagonal.
    noise_products: Vector  # The weighted sum about the origin, of each row times `fixed_noise`.
    noise_sum: float  # The weighted sum of that noise.

    @property
    def means(self) -> Vector:
        return self.origin + self.offsets

    def fingerprints(self, centred: bool) -> Vector:
        shifts = self.offsets if centred else -self.origin
        return (self.noise_products - shifts * self.noise_sum) / self.weight


@kernel
def _fill_rows(
    X: StoredMatrix,
    is_transposed: bool,
    targets: Matrix,
    rows: Indices,
    origin: Vector,
    roots: Vector,
    out: Matrix,
) -> None:
    """Copy some rows of `[X - origin, targets - origin, 1]` times `roots`, laid out like `X`."""
    p = origin.size - targets.shape[0]
    if is_transposed:
        for j in range(p):
            for a in range(rows.size):
                out[j, a] = (X[j, np.uint64(rows[a])] - origin[j]) * roots[a]
    else:
        for a in range(rows.size):
            i = rows[a]
            root = roots[a]
            for j in range(p):
                out[a, j] = (X[i, j] - origin[j]) * root
    for j in range(p, origin.size + 1):
        for a in range(rows.size):
            value = targets[j - p, rows[a]] - origin[j] if j < origin.size else 1.0
            out[(j, a) if is_transposed else (a, j)] = value * roots[a]


def measure(X: Any, targets: Matrix, weights: Vector, rows: Indices) -> Moments:
    """The moments of some rows, read in chunks that are centred in float64."""
    size = X.shape[1] + len(targets)
    targets = np.ascontiguousarray(targets, float)
    rows = rows[weights[rows] > 0.0]
    if not rows.size:
        zeros = np.zeros(size)
        return Moments(0.0, zeros, zeros, np.zeros((size, size)), zeros, 0.0)
    if not sparse.issparse(X):
        return _measure_dense(X, targets, weights, rows)
    chunks = np.array_split(rows, math.ceil(min(SPARSE_CHUNKS / weights.size, 1.0) * rows.size))
    parts = (_measure_sparse(X, targets, weights, chunk) for chunk in chunks)
    return reduce(lambda merged, part: merge((merged, part)), parts)


def _from_products(origin: Vector, products: Matrix, noise_products: Vector) -> Moments:
    """From the weighted products of `[X - origin, targets - origin, 1]` with itself and noise."""
    weight, sums = products[-1, -1], products[-1, :-1]
    offsets = sums / weight
    scatter = products[:-1, :-1] - offsets[:, None] * sums
    return Moments(weight, origin, offsets, scatter, noise_products[:-1], noise_products[-1])


def _measure_dense(X: Matrix, targets: Matrix, weights: Vector, rows: Indices) -> Moments:
    size = X.shape[1] + len(targets)
    heaviest = rows[weights[rows].argmax()]
    origin = np.concatenate((X[heaviest], targets[:, heaviest]), dtype=np.float64)
    stored, transposed = (X, False) if X.flags.c_contiguous else (X.T, True)
    length = min(rows.size, max(2 * size, 2**16 // size))
    buffer = np.empty(length * (size + 1))
    products = np.zeros((size + 1, size + 1))
    noise_products = np.zeros(size + 1)
    noise = fixed_noise(weights.size)
    for start in range(0, rows.size, length):
        batch = rows[start : start + length]
        chunk = buffer[: batch.size * (size + 1)]
        chunk = chunk.reshape((size + 1, -1) if transposed else (-1, size + 1))
        roots = np.sqrt(weights[batch])
        _fill_rows(stored, transposed, targets, batch, origin, roots, chunk)
        chunk = chunk.T if transposed else chunk
        products += chunk.T @ chunk
        noise_products += (noise[batch] * roots) @ chunk
    return _from_products(origin, products, noise_products)


def _measure_sparse(X: Any, targets: Matrix, weights: Vector, rows: Indices) -> Moments:
    """Only a column that stores a value in every row can have a huge mean, and gets an origin."""
    others = sparse.csc_matrix(np.column_stack((targets[:, rows].T, np.ones(rows.size))))
    chunk = sparse.hstack((X[rows], others), "csc", np.float64)
    counts = np.diff(chunk.indptr)
    origin = np.where(counts == rows.size, chunk[[weights[rows].argmax()]].toarray()[0], 0.0)
    origin[-1] = 0.0
    roots = np.sqrt(weights[rows])
    chunk.data -= origin.repeat(counts)
    chunk.data *= roots[chunk.indices]
    noise_products = (fixed_noise(weights.size)[rows] * roots) @ chunk
    return _from_products(origin[:-1], (chunk.T @ chunk).toarray(), noise_products)


def merge(parts: Iterable[Moments]) -> Moments:
    """The moments of all the parts' rows together."""
    parts = list(parts)
    counted = [part for part in parts if part.weight > 0.0] or parts[:1]
    if len(counted) == 1:
        return counted[0]
    origin = counted[0].origin
    weights = np.array([part.weight for part in counted])
    centres = np.array([(part.origin - origin) + part.offsets for part in counted])
    offsets = weights @ centres / weights.sum()
    between = (centres - offsets) * np.sqrt(weights)[:, None]
    scatter = between.T @ between if counted[0].scatter.ndim == 2 else (between**2).sum(axis=0)
    for part in counted:
        scatter += part.scatter
    noise_products = np.zeros(origin.size)
    for part in counted:
        noise_products += part.noise_products + (part.origin - origin) * part.noise_sum
    noise_sum = sum(part.noise_sum for part in counted)
    return Moments(weights.sum(), origin, offsets, scatter, noise_products, noise_sum)
