"""A design whose rows are met only in passes over lazy chunks."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Indices, Matrix, Vector, marks
from .block import Block
from .columns import Columns, Scaling, describe_columns
from .data import RowData
from .design import Design, Informative, Response
from .moments import Moments, merge

# One pass: a function of each chunk, and how to combine a list of its results.
Reduce = Callable[[Callable[[RowData], Any], Callable[[list[Any]], Any]], Any]


def _measure_columns(chunk: RowData) -> tuple[Moments, int]:
    weights, total, zeros = chunk.weights, chunk.weights.sum(), np.zeros(chunk.n_features)
    if not total:
        return Moments(0.0, zeros, zeros, zeros, zeros, 0.0), 0
    origin = chunk.X[weights.argmax()].astype(np.float64)
    centred = chunk.X - origin
    offsets, marked = weights @ centred / total, marks(weights.size) * weights
    prints = marked @ centred
    centred -= offsets
    scatter = np.einsum("i,ij,ij->j", weights, centred, centred)
    return Moments(total, origin, offsets, scatter, prints, marked.sum()), int(
        np.count_nonzero(weights)
    )


def _merge_columns(parts: list[tuple[Moments, int]]) -> tuple[Moments, int]:
    return merge(moments for moments, _ in parts), sum(count for _, count in parts)


def _add(parts: list[Any]) -> Any:
    """Of tuples, and of None for a chunk without rows."""
    return tuple(map(sum, zip(*filter(None, parts), strict=True))) or None


def _total(
    function: Callable[[Block, Response], Any],
    described: Columns,
    columns: Any,
    mixture: Any,
    weight: float,
    chunk: RowData,
) -> Any:
    """Over a chunk's rows, a cache-sized few at a time."""
    shifts, inverses = described.shifts[columns], 1.0 / described.scales[columns]
    response, total = chunk.response._replace(weights=chunk.weights / weight), None
    length = max(512, 2**17 // (shifts.size + 1))
    for start in range(0, chunk.weights.size, length):
        rows = slice(start, start + length)
        values = chunk.X[rows, columns] - shifts
        values *= inverses
        block = Block.of(values.T)
        part = function(block if mixture is None else block.mixed(mixture), response.take(rows))
        total = _add([total, part])
    return total


def _covariances(stacks: list[Indices], block: Block, response: Response) -> Any:
    parts = (block.dense()[stack] for stack in stacks)
    return tuple((values * response.weights) @ values.swapaxes(1, 2) for values in parts)


def _multiply(vector: Vector, block: Block, response: Response) -> Any:
    return (block.correlate(block.predict(vector[None]) * response.weights)[0],)


class ChunkedDesign(Design):
    def __init__(self, reduce: Reduce, n_targets: int, dtype: np.dtype, scaling: Scaling) -> None:
        moments, self._n_rows = reduce(_measure_columns, _merge_columns)
        if not self._n_rows:
            raise ValueError("The rows all have zero sample_weight, or there are none.")
        self._reduce, self.n_targets, self.total_weight = reduce, n_targets, moments.weight
        variances, prints = moments.scatter / moments.weight, moments.fingerprints(scaling.centred)
        self.everything = np.arange(variances.size)
        super().__init__(
            describe_columns(moments.means, variances, prints, dtype, scaling), scaling
        )

    def total(self, columns: Indices, function: Callable[[Block, Response], Any]) -> Any:
        sources: Any = slice(None) if columns is self.everything else columns
        mixture = None
        if self.groups is not None and self.basis is not None:
            sources, mixture = self.groups.mixture(columns)
        return self._reduce(
            partial(_total, function, self.columns, sources, mixture, self.total_weight), _add
        )

    def _covariances(self, stacks: list[Indices]) -> list[Matrix]:
        return list(self.total(self.everything, partial(_covariances, stacks))) if stacks else []

    def distinct_rows(self, informative: Informative) -> int:
        return self._n_rows

    def covariance_product(self, vector: Vector) -> Vector:
        return self.total(self.everything, partial(_multiply, vector))[0]
