"""The folds of cross-validation. None copies `X`."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv

from .._checks import check_count
from .._estimators.base import LinearModel
from .._kernels.compile import Indices
from .._parallel import parallel_map
from .._problem.data import Data, MomentData, RowData
from .._problem.moments import measure
from .scoring import HeldOutMoments, HeldOutRows

Split = tuple[Indices, Indices]


@dataclass(frozen=True, eq=False)
class Fold:
    train: Data
    held_out: HeldOutRows | HeldOutMoments


def make_splits(reader: LinearModel, data: RowData, cv: Any, groups: Any) -> list[Split]:
    y, stratified = reader._decode(data.targets), is_classifier(reader)
    if isinstance(cv, numbers.Number):
        check_count("cv", cv, least=2)
    if groups is not None and (cv is None or isinstance(cv, numbers.Number)):
        cv = (StratifiedGroupKFold if stratified else GroupKFold)(5 if cv is None else cv)
    rows = np.arange(data.weights.size)
    splitter = check_cv(cv, y, classifier=stratified)
    splits = [(rows[train], rows[test]) for train, test in splitter.split(data.X, y, groups)]
    if not splits:
        raise ValueError("cv gave no folds. A generator of splits is used up by one fit.")
    for number, (train, test) in enumerate(splits):
        for part, chosen in (("training", train), ("test", test)):
            if not data.weights[chosen].any():
                raise ValueError(f"The {part} rows of fold {number} all have zero sample_weight.")
        if stratified and (seen := np.unique(y[train[data.weights[train] > 0.0]])).size < 2:
            raise ValueError(
                f"The training rows of fold {number} hold only class {seen.tolist()[0]!r}. Use "
                "stratified folds, and at least two rows of each class."
            )
    return splits


def row_fold(reader: LinearModel, data: RowData, split: Split, scorer: Any, weighted: bool) -> Fold:
    train, test = split
    weights = data.weights * np.bincount(train, minlength=data.weights.size)
    factors = reader._class_factors(data.targets, weights)
    test = test[data.weights[test] > 0.0]
    held_out = HeldOutRows(data, test, (data.weights * factors)[test], scorer, weighted)
    return Fold(data.reweighted(weights * factors), held_out)


def is_partition(splits: Sequence[Split], n_rows: int) -> bool:
    """Whether the test sets divide the rows, and each fold trains on all the others."""
    parts = [[test for _, test in splits], *splits]
    return all((np.bincount(np.concatenate(part), minlength=n_rows) == 1).all() for part in parts)


def measure_parts(data: RowData, splits: Sequence[Split], n_jobs: int | None) -> list[MomentData]:
    """The moments of each test set: together, one pass over `X` for all the folds."""
    jobs = [(data.X, data.targets, data.weights, test) for _, test in splits]
    return [
        MomentData((moments,), data.shape[1], int(np.count_nonzero(data.weights[test])), data.dtype)
        for moments, (_, test) in zip(parallel_map(measure, jobs, n_jobs), splits, strict=True)
    ]


def measure_chunked_parts(data: Any, cv: Any, scoring: Any, groups: Any) -> list[MomentData]:
    """The moments of `cv` consecutive test sets of Dask input."""
    if not isinstance(cv, numbers.Integral) or groups is not None:
        raise ValueError(
            "With Dask input the folds are consecutive rows, reduced in one pass: cv must be an "
            f"integer, without groups; got cv={cv!r}."
        )
    if scoring not in (None, "neg_mean_squared_error", "r2"):
        raise ValueError(
            "With Dask input the scores come from Gram matrices: scoring must be None, "
            f"'neg_mean_squared_error' or 'r2'; got {scoring!r}."
        )
    return data.measure(check_count("cv", cv, least=2))


def moment_folds(parts: Sequence[MomentData], as_r2: bool) -> list[Fold]:
    return [
        Fold(
            MomentData.joined([other for other in parts if other is not part]),
            HeldOutMoments(part.parts[0], part.n_features, as_r2),
        )
        for part in parts
    ]
