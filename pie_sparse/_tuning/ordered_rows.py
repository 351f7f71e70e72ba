"""Consecutive folds mislead if the rows are in some order, so look for one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import fdtrc

from .._arrays import Indices, Matrix, Vector
from .._designs.data import Data, MomentData, RowData
from .._inputs.schema import Schema
from .._problem.problem import Problem
from .._warnings import warn
from .folds import Division, Split

# The folds differ if they explain this share of a column's variance, at this significance.
SHARE = 0.1
SIGNIFICANCE = 1e-4
# How many of the strongest features are looked at, beside the targets.
N_WATCHED = 20


def warn_if_ordered(
    name: str, data: Data, schema: Schema, division: Division, problem: Problem
) -> None:
    """Warn if the test sets differ in a target or a strong feature, by an analysis of variance."""
    watched = np.unique(problem.coordinates.columns[:N_WATCHED])
    if isinstance(data, RowData):
        labels = schema.target.stratification(data.response.targets)
        do_differ = _rows_differ(data, division.splits, watched, labels)
    else:
        do_differ = _moments_differ(division.parts, watched)
    if do_differ:
        warn(
            f"The rows seem to be ordered: {name}'s consecutive folds differ far more than by "
            "chance, so each is tested on a kind of row that it has hardly seen. Set random_state "
            "to shuffle them. If the order matters, as with time or batches, pass a splitter as cv."
        )


def _cells_differ(counts: Vector, means: Matrix, within: Vector, n_strata: int = 1) -> bool:
    """The F test, from each cell's number of rows and means, and the scatter within all cells."""
    between = counts @ (means - counts @ means / counts.sum()) ** 2
    degrees = counts.size - n_strata, counts.sum() - counts.size
    suspect = between > SHARE * (between + within) + 1e-20 * (counts @ means**2) + 1e-28
    if min(degrees) < 1 or not suspect.any():
        return False
    ratios = between * degrees[1] / degrees[0] / np.maximum(within, 1e-12 * between + 1e-300)
    return fdtrc(*degrees, ratios[suspect].max()) * within.size < SIGNIFICANCE


def _rows_differ(
    data: RowData, splits: Sequence[Split], watched: Indices, labels: NDArray[Any] | None
) -> bool:
    """If the folds are stratified by `labels`, only an order within a stratum counts."""
    values = data.X[:, watched]
    values = (values.toarray() if sparse.issparse(values) else values).astype(np.float64)
    values = np.hstack((values, data.response.targets.T))
    counted = data.weights > 0.0
    strata = np.zeros(counted.size) if labels is None else np.unique(labels, return_inverse=True)[1]
    numbers = np.unique(strata[counted])
    for number in numbers:
        values[strata == number] -= values[(strata == number) & counted].mean(axis=0)
    rows = [test[counted[test] & (strata[test] == k)] for _, test in splits for k in numbers]
    cells = [values[own] for own in rows if own.size]
    counts = np.array([len(cell) for cell in cells], float)
    means = np.array([cell.mean(axis=0) for cell in cells])
    variances = np.array([cell.var(axis=0) for cell in cells])
    return _cells_differ(counts, means, counts @ variances, numbers.size)


def _moments_differ(parts: Sequence[MomentData], watched: Indices) -> bool:
    cells = [part.parts[0] for part in parts]
    targets = np.arange(parts[0].n_features, cells[0].origin.size)
    watched = np.append(watched, targets)
    counts = np.array([part.n_rows for part in parts], float)
    means = np.array([cell.means[watched] for cell in cells])
    variances = np.array([cell.scatter.diagonal()[watched] / cell.weight for cell in cells])
    return _cells_differ(counts, means, counts @ variances)
