"""Rows that do not fit in memory: lazy chunks, reduced on Dask."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks import check_memory, require
from .._kernels.compile import Indices
from .chunked_smooth import ChunkedProblem, ColumnSums, merge_column_sums, sum_columns
from .data import Data, MomentData, RowData
from .moments import Moments, measure, merge
from .problem import Problem
from .settings import Settings

FAN_IN = 4
Part = tuple[Moments, int]


def _measure_rows(chunk: RowData, choose: Callable[[int], Indices]) -> Part:
    rows = choose(chunk.weights.size)
    moments = measure(chunk.X, chunk.targets, chunk.weights, rows)
    return moments, int(np.count_nonzero(chunk.weights[rows]))


def _consecutive(start: int, end: int | None, n_rows: int) -> Indices:
    return np.arange(n_rows)[start:end]


def _dealt(seed: tuple[int, int], part: int, n_parts: int, n_rows: int) -> Indices:
    shuffled = np.random.default_rng(seed).permutation(n_rows)
    return np.sort(shuffled[(part + seed[1]) % n_parts :: n_parts])


def _merge_parts(parts: list[Part]) -> Part:
    return merge(moments for moments, _ in parts), sum(count for _, count in parts)


def _tree(results: list[Any], combine: Callable[[list[Any]], Any]) -> Any:
    """Combine lazy results in a fixed order, so that the answer does not depend on the workers."""
    delayed = require("dask", "dask").delayed(combine)
    while len(results) > 1:
        results = [delayed(results[at : at + FAN_IN]) for at in range(0, len(results), FAN_IN)]
    return results[0]


@dataclass(frozen=True, eq=False)
class ChunkedData(Data):
    chunks: Sequence[Any]  # Each a lazy RowData.
    lengths: Sequence[Any]  # Their numbers of rows, which may be lazy too.
    size: tuple[int, int]
    stored_as: np.dtype[Any]
    sums: ColumnSums | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.size

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.stored_as

    def reduce(self, function: Callable[..., Any], combine: Callable[[list[Any]], Any]) -> Any:
        """One pass: `function` of each chunk, combined."""
        delayed = require("dask", "dask").delayed(function, pure=False)
        return _tree([delayed(chunk) for chunk in self.chunks], combine).compute()

    def _ranges(self, n_parts: int, seed: int | None) -> list[list[tuple[Any, Any]]]:
        """For each test set, its chunks and how to find its rows in each. Without a seed they are
        those of scikit-learn's `KFold`."""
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
        """In one pass, the moments of this many sets of rows."""
        dask, n_features = require("dask", "dask"), self.size[1]
        check_memory(
            f"Dask input is reduced to Gram matrices, and those of {n_features:,} columns",
            (n_parts + 2 * FAN_IN) * sum(self.size) ** 2,
            "Screen the columns first, or fit a sample of the rows in memory.",
        )
        trees = [
            _tree([dask.delayed(_measure_rows)(*piece) for piece in pieces], _merge_parts)
            for pieces in self._ranges(n_parts, seed)
        ]
        parts = dask.compute(*trees)
        for number, (_, count) in enumerate(parts):
            _check_count(count, f" of fold {number}" if n_parts > 1 else "")
        return [MomentData((moments,), n_features, count, self.dtype) for moments, count in parts]

    def prepared(self, settings: Settings, n_fits: int) -> Data:
        if settings.loss == "squared_error":
            return self.measure(1)[0]
        return self if self.sums else replace(self, sums=self._column_sums())

    def _column_sums(self) -> ColumnSums:
        return self.sums or self.reduce(sum_columns, merge_column_sums)

    def distinct_rows(self) -> int:
        return self._column_sums().n_rows

    def problem(self, target: int, settings: Settings) -> Problem:
        eps = float(np.finfo(self.dtype).eps)
        return ChunkedProblem(self.reduce, self._column_sums(), target, eps, settings)


def _check_count(count: int, where: str) -> None:
    if not count:
        raise ValueError(f"The rows{where} all have zero sample_weight, or there are none.")
