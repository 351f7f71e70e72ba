"""Rows that do not fit in memory: lazy chunks, reduced on Dask."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._arrays import Indices
from .._checks import check_memory, require
from .chunked import ChunkedDesign
from .columns import Scaling
from .data import Data, MomentData, RowData
from .design import Design
from .moments import merge

FAN_IN = 4


def _measure_rows(chunk: RowData, choose: Callable[[int], Indices]) -> MomentData:
    return chunk.measure(choose(chunk.weights.size))


def _merge_parts(parts: list[MomentData]) -> MomentData:
    joined = MomentData.joined(parts)
    return replace(joined, parts=(merge(joined.parts),))


def _consecutive(start: int, end: int | None, n_rows: int) -> Indices:
    return np.arange(n_rows)[start:end]


def _dealt(seed: tuple[int, int], part: int, n_parts: int, n_rows: int) -> Indices:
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
    chunks: Sequence[Any]  # Each a lazy RowData.
    lengths: Sequence[Any]  # Their numbers of rows, which may be lazy too.
    n_targets: int
    n_features: int
    dtype: np.dtype[Any]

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
