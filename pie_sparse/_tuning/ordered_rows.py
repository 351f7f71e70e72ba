"""Consecutive folds mislead if the rows are in some order, so look for one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import fdtrc

from .._arrays import Indices, Matrix, Vector
from .._designs.data import MomentData, RowData
from .._models.diagnostics import warn
from .splits import Split

# The folds differ if they explain this share of a column's variance, at this significance.
SHARE, SIGNIFICANCE = 0.1, 1e-4
# How many of the strongest features are looked at, beside the targets.
N_WATCHED = 20


def _warn_if_folds_differ(
    name: str, counts: Vector, means: Matrix, within: Vector, n_strata: int = 1
) -> None:
    """An analysis of variance, from the rows and means of each fold and stratum, and the scatter
    within them."""
    between = counts @ (means - counts @ means / counts.sum()) ** 2
    degrees = counts.size - n_strata, counts.sum() - counts.size
    suspect = between > SHARE * (between + within) + 1e-20 * (counts @ means**2) + 1e-28
    if min(degrees) < 1 or not suspect.any():
        return
    ratios = between * degrees[1] / degrees[0] / np.maximum(within, 1e-12 * between + 1e-300)
    if fdtrc(*degrees, ratios[suspect].max()) * within.size < SIGNIFICANCE:
        warn(
            f"The rows seem to be ordered: {name}'s consecutive folds differ far more than by "
            "chance, so each is tested on a kind of row that it has hardly seen. Set random_state "
            "to shuffle them. If the order matters, as with time or batches, pass a splitter as cv."
        )


def check_rows(
    name: str, data: RowData, splits: Sequence[Split], watched: Indices, kinds: NDArray[Any] | None
) -> None:
    """`kinds` is given if the folds are stratified: then only an order within a kind counts."""
    values = data.X[:, watched]
    values = (values.toarray() if sparse.issparse(values) else values).astype(np.float64)
    counted = data.weights > 0.0
    strata = np.zeros(counted.size) if kinds is None else np.unique(kinds, return_inverse=True)[1]
    values = np.hstack((values, data.response.targets.T))
    for number in np.unique(strata[counted]):
        values[strata == number] -= values[(strata == number) & counted].mean(axis=0)
    cells = [
        test[counted[test] & (strata[test] == k)] for _, test in splits for k in np.unique(strata)
    ]
    parts = [values[rows] for rows in cells if rows.size]
    counts, means = np.array([len(p) for p in parts], float), np.array([p.mean(0) for p in parts])
    within = counts @ np.array([part.var(axis=0) for part in parts])
    _warn_if_folds_differ(name, counts, means, within, np.unique(strata[counted]).size)


def check_moments(name: str, parts: Sequence[MomentData], watched: Indices) -> None:
    moments, counts = [part.parts[0] for part in parts], np.array([p.n_rows for p in parts], float)
    watched = np.append(watched, np.arange(parts[0].n_features, moments[0].origin.size))
    variances = np.array([each.scatter.diagonal()[watched] / each.weight for each in moments])
    means = np.array([each.means[watched] for each in moments])
    _warn_if_folds_differ(name, counts, means, counts @ variances)
