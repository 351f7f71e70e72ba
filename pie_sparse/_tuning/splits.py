"""Which rows each fold trains and tests on."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import is_classifier
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    PredefinedSplit,
    StratifiedGroupKFold,
    StratifiedKFold,
    check_cv,
)

from .._arrays import Indices
from .._checks import check_count
from .._designs.data import RowData
from .._inputs.read import Reader
from .._models.diagnostics import warn

Split = tuple[Indices, Indices]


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
    reader: Reader, data: RowData, X: Any, cv: Any, groups: Any, seed: int | None = None
) -> list[Split]:
    """The training and test rows of each fold. `seed` shuffles a number of folds."""
    targets, weights = data.response[:2]
    kinds, rows = reader._kinds(targets), np.arange(weights.size)
    if is_count(cv):
        pair = (KFold, StratifiedKFold) if groups is None else (GroupKFold, StratifiedGroupKFold)
        n_folds = 5 if cv is None else check_count("cv", cv, least=2)
        cv = pair[kinds is not None](n_folds, shuffle=seed is not None, random_state=seed)
        if kinds is not None and groups is None and not is_classifier(reader):
            cv = _dealt(kinds, cv)
    y = reader._decode(targets) if kinds is None else kinds
    splits = [(rows[train], rows[test]) for train, test in check_cv(cv).split(X, y, groups)]
    if not splits:
        raise ValueError("cv gave no folds. A generator of splits is used up by one fit.")
    telling = reader._loss().informative(targets)
    for number, (train, test) in enumerate(splits):
        for part, chosen in (("training", train), ("test", test)):
            if not weights[chosen].any():
                raise ValueError(f"The {part} rows of fold {number} all have zero sample_weight.")
        if telling is not None and not (weights * telling)[train].any():
            raise ValueError(
                f"The training rows of fold {number} have no events or counts. There are too few "
                "for this cv."
            )
    if is_classifier(reader):
        _check_classes(y, weights > 0.0, splits)
    return splits


def _dealt(kinds: NDArray[Any], folds: StratifiedKFold) -> Any:
    """The same folds, or if a kind has too few rows for them, folds dealt out in turn."""
    if (
        kinds.size < folds.n_splits
        or np.unique(kinds, return_counts=True)[1].min() >= folds.n_splits
    ):
        return folds
    order = (
        np.random.default_rng(folds.random_state).permutation(kinds.size)
        if folds.shuffle
        else np.arange(kinds.size)
    )
    return PredefinedSplit(order[kinds[order].argsort(kind="stable")].argsort() % folds.n_splits)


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


def is_partition(splits: Sequence[Split], n_rows: int) -> bool:
    """Whether the test sets divide the rows, and each fold trains on all the others."""
    parts = [[test for _, test in splits], *splits]
    return all((np.bincount(np.concatenate(part), minlength=n_rows) == 1).all() for part in parts)
