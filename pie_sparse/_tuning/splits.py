"""Which rows each fold trains and tests on."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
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
from .._inputs.schema import Schema
from .._warnings import warn

Split = tuple[Indices, Indices]


def check_seed(random_state: Any) -> int | None:
    """The seed of the folds. A RandomState gives one, which serves the whole of a fit."""
    if random_state is None:
        return None
    if isinstance(random_state, numbers.Integral):
        return check_count("random_state", random_state, least=0)
    if not isinstance(random_state, np.random.RandomState):
        raise ValueError(
            f"random_state must be None, an integer or a RandomState; got {random_state!r}."
        )
    return random_state.randint(2**31 - 1)


def is_count(cv: Any) -> bool:
    """Whether `cv` is a number of folds, and not a splitter or splits."""
    return cv is None or isinstance(cv, numbers.Number)


def make_splits(
    schema: Schema, data: RowData, X: Any, cv: Any, groups: Any, seed: int | None = None
) -> list[Split]:
    """The training and test rows of each fold. `seed` shuffles a number of folds."""
    targets, weights = data.response.targets, data.weights
    labels = schema.target.stratification(targets)
    has_classes = schema.loss.task == "classification"
    if is_count(cv):
        n_folds = 5 if cv is None else check_count("cv", cv, least=2)
        if groups is None:
            kind = KFold if labels is None else StratifiedKFold
        else:
            kind = GroupKFold if labels is None else StratifiedGroupKFold
        cv = kind(n_folds, shuffle=seed is not None, random_state=seed)
        if labels is not None and groups is None and not has_classes:
            cv = _allowing_rare_labels(cv, labels)
    y = schema.target.decode(targets) if labels is None else labels
    rows = np.arange(weights.size)
    splits = [(rows[train], rows[test]) for train, test in check_cv(cv).split(X, y, groups)]
    if not splits:
        raise ValueError("cv gave no folds. A generator of splits is used up by one fit.")
    _check_weights(weights, schema.loss.informative(targets), splits)
    if has_classes:
        _check_classes(y, weights > 0.0, splits)
    return splits


def _allowing_rare_labels(folds: StratifiedKFold, labels: NDArray[Any]) -> Any:
    """The same folds; or if a label has fewer rows than there are folds, rows dealt out in turn."""
    _, counts = np.unique(labels, return_counts=True)
    if labels.size < folds.n_splits or counts.min() >= folds.n_splits:
        return folds
    order = np.arange(labels.size)
    if folds.shuffle:
        order = np.random.default_rng(folds.random_state).permutation(labels.size)
    return PredefinedSplit(order[labels[order].argsort(kind="stable")].argsort() % folds.n_splits)


def _check_weights(weights: Any, is_informative: Any, splits: Sequence[Split]) -> None:
    for number, (train, test) in enumerate(splits):
        for part, rows in (("training", train), ("test", test)):
            if not weights[rows].any():
                raise ValueError(f"The {part} rows of fold {number} all have zero sample_weight.")
        if is_informative is not None and not (weights * is_informative)[train].any():
            raise ValueError(
                f"The training rows of fold {number} have no events or counts. There are too few "
                "for this cv."
            )


def _check_classes(y: NDArray[Any], counted: NDArray[np.bool_], splits: Sequence[Split]) -> None:
    classes = np.unique(y[counted])
    lacking = []
    for number, (train, _) in enumerate(splits):
        seen = np.unique(y[train[counted[train]]])
        if seen.size < 2:
            raise ValueError(
                f"The training rows of fold {number} hold only class {seen.tolist()[0]!r}. Use "
                "stratified folds, and at least two rows of each class."
            )
        lacking += [(number, label) for label in np.setdiff1d(classes, seen).tolist()]
    if lacking:
        number, label = lacking[0]
        warn(
            f"The training rows of fold {number} lack class {label!r}, so no model can score well "
            "on it, and the tuning suffers. Use stratified or shuffled folds, with at least two "
            "rows of each class."
        )


def count_repeats(splits: Sequence[Split]) -> float:
    """How often a tested row is tested, on average."""
    tested = np.concatenate([test for _, test in splits])
    return tested.size / np.count_nonzero(np.bincount(tested))


def is_partition(splits: Sequence[Split], n_rows: int) -> bool:
    """Whether the test sets divide the rows, and each fold trains on all the others."""
    parts = [[test for _, test in splits], *splits]
    return all((np.bincount(np.concatenate(part), minlength=n_rows) == 1).all() for part in parts)
