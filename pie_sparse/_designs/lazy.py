"""Rows that do not fit in memory: lazy chunks, reduced on Dask."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._arrays import Indices, Matrix, Vector, fixed_noise
from .._checks import check_memory, require
from .batch import ColumnBatch
from .columns import Columns, Scaling, describe_columns
from .data import Data, MomentData, RowData
from .design import Design, Informative, Response
from .moments import Moments, merge

# The number of results that one task combines.
FAN_IN = 4
# Makes one pass, given a function of a chunk and a function that combines a list of its results.
Reduce = Callable[[Callable[[RowData], Any], Callable[[list[Any]], Any]], Any]


def _measure_rows(chunk: RowData, choose: Callable[[int], Indices]) -> MomentData:
    return chunk.measure(choose(chunk.weights.size))


def _merge_parts(parts: list[MomentData]) -> MomentData:
    joined = MomentData.joined(parts)
    return replace(joined, parts=(merge(joined.parts),))


def _consecutive(start: int, end: int | None, n_rows: int) -> Indices:
    return np.arange(n_rows)[start:end]


def _dealt(seed: tuple[int, int], part: int, n_parts: int, n_rows: int) -> Indices:
    """The rows of a chunk that a shuffle deals to one of `n_parts` folds."""
    shuffled = np.random.default_rng(seed).permutation(n_rows)
    return np.sort(shuffled[(part + seed[1]) % n_parts :: n_parts])


def _tree(results: list[Any], combine: Callable[[list[Any]], Any]) -> Any:
    """Combine lazy results in a fixed order, so that the answer does not depend on the workers."""
    delayed = require("dask", "dask").delayed(combine)
    while len(results) > 1:
        results = [delayed(results[at : at + FAN_IN]) for at in range(0, len(results), FAN_IN)]
    return results[0]


@dataclass(frozen=True, eq=False)
class ChunkedData(Data):
    """Data in lazy chunks. A quadratic loss reduces them to moments in one pass."""

    chunks: Sequence[Any]  # Each is a lazy RowData.
    lengths: Sequence[Any]  # Their numbers of rows, which may be lazy too.
    n_targets: int
    n_features: int
    dtype: np.dtype[Any]

    def reduce(self, function: Callable[..., Any], combine: Callable[[list[Any]], Any]) -> Any:
        """In one pass, apply `function` to each chunk and combine the results."""
        delayed = require("dask", "dask").delayed(function, pure=False)
        return _tree([delayed(chunk) for chunk in self.chunks], combine).compute()

    def _ranges(self, n_parts: int, seed: int | None) -> list[list[tuple[Any, Any]]]:
        """For each test set, list its chunks, each with a function that finds the set's rows.

        Without a seed, the sets are those of scikit-learn's `KFold`.
        """
        if n_parts == 1:
            return [[(chunk, np.arange) for chunk in self.chunks]]
        if seed is not None:
            numbered = list(enumerate(self.chunks))
            return [
                [(chunk, partial(_dealt, (seed, at), part, n_parts)) for at, chunk in numbered]
                for part in range(n_parts)
            ]
        bounds = np.cumsum([0, *require("dask", "dask").compute(*self.lengths)]).tolist()
        size, extra = divmod(bounds[-1], n_parts)
        if not size:
            raise ValueError(f"cv={n_parts} is more than the number of rows, {bounds[-1]}.")
        edges = [part * size + min(part, extra) for part in range(n_parts + 1)]
        return [
            [
                (chunk, partial(_consecutive, max(low - first, 0), high - first))
                for chunk, first, last in zip(self.chunks, bounds, bounds[1:], strict=False)
                if first < high and last > low
            ]
            for low, high in pairwise(edges)
        ]

    def measure(self, n_parts: int, seed: int | None = None) -> list[MomentData]:
        """In one pass, compute the moments of each of `n_parts` folds."""
        dask = require("dask", "dask")
        check_memory(
            f"Dask input is reduced to Gram matrices, and those of {self.n_features:,} columns",
            (n_parts + 2 * FAN_IN) * (self.n_targets + self.n_features) ** 2,
            "Screen the columns first, or fit a sample of the rows in memory.",
        )
        trees = [
            _tree([dask.delayed(_measure_rows)(*piece) for piece in pieces], _merge_parts)
            for pieces in self._ranges(n_parts, seed)
        ]
        parts = dask.compute(*trees)
        for number, part in enumerate(parts):
            if not part.n_rows:
                where = f" of fold {number}" if n_parts > 1 else ""
                raise ValueError(f"The rows{where} all have zero sample_weight, or there are none.")
        return [replace(part, dtype=self.dtype) for part in parts]

    def design(self, scaling: Scaling, n_fits: int, is_quadratic: bool) -> Design:
        if is_quadratic:
            return self.measure(1)[0].design(scaling, n_fits, is_quadratic)
        return ChunkedDesign(self.reduce, self.n_targets, self.dtype, scaling)


def _measure_columns(chunk: RowData) -> tuple[Moments, int]:
    """The moments of a chunk's columns, without covariances, and its number of rows with weight."""
    weights = chunk.weights
    total = weights.sum()
    zeros = np.zeros(chunk.n_features)
    if not total:
        return Moments(0.0, zeros, zeros, zeros, zeros, 0.0), 0
    origin = chunk.X[weights.argmax()].astype(np.float64)
    centred = chunk.X - origin
    offsets = weights @ centred / total
    noise = fixed_noise(weights.size) * weights
    noise_products = noise @ centred
    centred -= offsets
    scatter = np.einsum("i,ij,ij->j", weights, centred, centred)
    moments = Moments(total, origin, offsets, scatter, noise_products, noise.sum())
    return moments, int(np.count_nonzero(weights))


def _merge_columns(parts: list[tuple[Moments, int]]) -> tuple[Moments, int]:
    return merge(moments for moments, _ in parts), sum(count for _, count in parts)


def _add(parts: list[Any]) -> Any:
    """Add tuples elementwise, skipping the None that a chunk without rows gives."""
    return tuple(map(sum, zip(*filter(None, parts), strict=True))) or None


def _total(
    function: Callable[[ColumnBatch, Response], Any],
    described: Columns,
    columns: Any,
    combination: Any,
    total_weight: float,
    chunk: RowData,
) -> Any:
    """Add up `function` over a chunk's rows, in batches that fit in the cache."""
    shifts = described.shifts[columns]
    inverses = 1.0 / described.scales[columns]
    response = chunk.response._replace(weights=chunk.weights / total_weight)
    total = None
    length = max(512, 2**17 // (shifts.size + 1))
    for start in range(0, chunk.weights.size, length):
        rows = slice(start, start + length)
        values = chunk.X[rows, columns] - shifts
        values *= inverses
        batch = ColumnBatch.of(values.T)
        if combination is not None:
            batch = batch.combined(combination)
        total = _add([total, function(batch, response.take(rows))])
    return total


def _covariances(stacks: list[Indices], batch: ColumnBatch, response: Response) -> Any:
    parts = (batch.dense()[stack] for stack in stacks)
    return tuple((values * response.weights) @ values.swapaxes(1, 2) for values in parts)


def _multiply(vector: Vector, batch: ColumnBatch, response: Response) -> Any:
    return (batch.correlate(batch.predict(vector[None]) * response.weights)[0],)


class ChunkedDesign(Design):
    """A design on lazy chunks, which takes one pass for each sum over the rows."""

    def __init__(self, reduce: Reduce, n_targets: int, dtype: np.dtype, scaling: Scaling) -> None:
        moments, self._n_rows = reduce(_measure_columns, _merge_columns)
        if not self._n_rows:
            raise ValueError("The rows all have zero sample_weight, or there are none.")
        self._reduce = reduce
        self.n_targets = n_targets
        self.total_weight = moments.weight
        variances = moments.scatter / moments.weight
        fingerprints = moments.fingerprints(scaling.centred)
        self.all_columns = np.arange(variances.size)
        columns = describe_columns(moments.means, variances, fingerprints, dtype, scaling)
        super().__init__(columns, scaling)

    def total(self, columns: Indices, function: Callable[[ColumnBatch, Response], Any]) -> Any:
        sources: Any = slice(None) if columns is self.all_columns else columns
        combination = None
        if self.whitening is not None:
            sources, combination = self.whitening.combination(columns)
        of_chunk = partial(_total, function, self.columns, sources, combination, self.total_weight)
        return self._reduce(of_chunk, _add)

    def _covariances(self, stacks: list[Indices]) -> list[Matrix]:
        return list(self.total(self.all_columns, partial(_covariances, stacks))) if stacks else []

    def distinct_rows(self, informative: Informative) -> int:
        return self._n_rows

    def covariance_product(self, vector: Vector) -> Vector:
        return self.total(self.all_columns, partial(_multiply, vector))[0]
