"""The folds of cross-validation. None copies `X`."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    StratifiedGroupKFold,
    StratifiedKFold,
    check_cv,
)

from .._checks import check_count
from .._estimators.base import LinearModel
from .._estimators.diagnostics import warn
from .._kernels.compile import Indices, Vector
from .._parallel import parallel_map
from .._problem.data import Data, MomentData, RowData
from .._problem.moments import measure
from .scoring import HeldOutMoments, HeldOutRows

Split = tuple[Indices, Indices]


@dataclass(frozen=True, eq=False)
class Fold:
    train: Data
    held_out: HeldOutRows | HeldOutMoments


def check_seed(random_state: Any) -> int | None:
    """One draw, so that a RandomState gives the same folds for the whole of a fit."""
    if random_state is None or isinstance(random_state, numbers.Integral):
        return (
            random_state
            if random_state is None
            else check_count("random_state", random_state, least=0)
        )
    if not isinstance(random_state, np.random.RandomState):
        raise ValueError(
            f"random_state must be None, an integer or a RandomState; got {random_state!r}."
        )
    return random_state.randint(2**31 - 1)


def is_count(cv: Any) -> bool:
    return cv is None or isinstance(cv, numbers.Number)


def make_splits(
    X: Any, y: Any, weights: Vector, stratified: bool, cv: Any, groups: Any, seed: int | None = None
) -> list[Split]:
    """The training and test rows of each fold. `seed` shuffles a number of folds."""
    if is_count(cv):
        kinds = (KFold, StratifiedKFold) if groups is None else (GroupKFold, StratifiedGroupKFold)
        n_folds = 5 if cv is None else check_count("cv", cv, least=2)
        cv = kinds[stratified](n_folds, shuffle=seed is not None, random_state=seed)
    rows = np.arange(weights.size)
    splitter = check_cv(cv, y, classifier=stratified)
    splits = [(rows[train], rows[test]) for train, test in splitter.split(X, y, groups)]
    if not splits:
        raise ValueError("cv gave no folds. A generator of splits is used up by one fit.")
    for number, (train, test) in enumerate(splits):
        for part, chosen in (("training", train), ("test", test)):
            if not weights[chosen].any():
                raise ValueError(f"The {part} rows of fold {number} all have zero sample_weight.")
    if stratified:
        _check_classes(np.asarray(y), weights > 0.0, splits)
    return splits


def _check_classes(y: NDArray[Any], counted: NDArray[np.bool_], splits: Sequence[Split]) -> None:
    classes, lacking = np.unique(y[counted]), []
    for number, (train, _) in enumerate(splits):
        seen = np.unique(y[train[counted[train]]])
        if seen.size < 2:
            raise ValueError(
                f"The training rows of fold {number} hold only class {seen.tolist()[0]!r}. Use "
                "stratified folds, and at least two rows of each class."
            )
        lacking += [(number, label) for label in np.setdiff1d(classes, seen).tolist()]
    if lacking:
        warn(
            f"The training rows of fold {lacking[0][0]} lack class {lacking[0][1]!r}, so no model "
            "can score well on it, and the tuning suffers. Use stratified or shuffled folds, with "
            "at least two rows of each class."
        )


def count_repeats(splits: Sequence[Split]) -> float:
    """How often a tested row is tested, on average."""
    tested = np.concatenate([test for _, test in splits])
    return tested.size / np.count_nonzero(np.bincount(tested))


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


def measure_chunked_parts(
    data: Any, cv: Any, scoring: Any, groups: Any, seed: int | None
) -> list[MomentData]:
    """The moments of `cv` test sets of Dask input: consecutive rows, or random ones."""
    if not isinstance(cv, numbers.Integral) or groups is not None:
        raise ValueError(
            "With Dask input the folds are reduced in one pass: cv must be an "
            f"integer, without groups; got cv={cv!r}."
        )
    if scoring not in (None, "neg_mean_squared_error", "r2"):
        raise ValueError(
            "With Dask input the scores come from Gram matrices: scoring must be None, "
            f"'neg_mean_squared_error' or 'r2'; got {scoring!r}."
        )
    return data.measure(check_count("cv", cv, least=2), seed)


def moment_folds(parts: Sequence[MomentData], as_r2: bool) -> list[Fold]:
    return [
        Fold(
            MomentData.joined([other for other in parts if other is not part]),
            HeldOutMoments(part.parts[0], part.n_features, as_r2),
        )
        for part in parts
    ]
