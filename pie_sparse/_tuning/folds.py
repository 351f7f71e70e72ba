"""The folds of cross-validation: which rows each trains and tests on. None copies `X`."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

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
from .._designs.data import Data, MomentData, RowData
from .._designs.lazy import ChunkedData
from .._inputs.schema import Schema
from .._models.plain import PlainModel
from .._parallel import parallel_map
from .._warnings import warn
from .held_out_curves import BSplines
from .scores import AddedLoss, HeldOut, HeldOutLoss, HeldOutMoments, HeldOutScorer, check_scorer

# Beyond this many folds, the test sets' moments cost more to hold and merge than to measure anew.
MAX_PARTS = 20

Split = tuple[Indices, Indices]  # The training rows and the test rows.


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


@dataclass(frozen=True, eq=False)
class Fold:
    train: Data
    held_out: HeldOut


class Division(NamedTuple):
    """The data divided into folds: by rows, or by the moments of the test sets, or both."""

    whole: Data
    folds: list[Fold]
    splits: list[Split]  # Dask input has none.
    parts: list[MomentData]  # The test sets' moments, if the folds are made of them.

    @property
    def repeats(self) -> float:
        return count_repeats(self.splits) if self.splits else 1.0


def divide(
    tuner: Any,
    plain: PlainModel,
    data: Data,
    schema: Schema,
    groups: Any,
    is_weighted: bool,
    n_fits: int,
) -> Division:
    """The folds that a CV estimator's parameters ask for. A scorer gets copies of `plain`."""
    seed = check_seed(tuner.random_state)
    if isinstance(data, ChunkedData):
        return _divide_chunks(data, tuner.cv, tuner.scoring, groups, seed)
    assert isinstance(data, RowData)
    scorer = check_scorer(plain, tuner.scoring)
    splits = make_splits(schema, data, data.X, tuner.cv, groups, seed)
    b_splines = BSplines(data.X, schema.features.b_splines)
    folds = []
    for train_rows, test_rows in splits:
        test_rows = test_rows[data.weights[test_rows] > 0.0]
        # A fold is the same rows under other weights. Its classes are balanced by its own.
        weights = data.weights * np.bincount(train_rows, minlength=data.weights.size)
        train = data.reweighted(schema.target.weighted(data.response.targets, weights))
        flattening = b_splines.flattening(weights)
        held_out: HeldOut
        if scorer is not None:
            held_out = HeldOutScorer(
                plain, schema, data, train, test_rows, flattening, scorer, is_weighted
            )
        elif schema.loss.is_row_wise:
            balanced = schema.target.weighted(data.response.targets, data.weights, weights)
            held_out = HeldOutLoss(data.reweighted(balanced), test_rows, flattening)
        else:
            counts = np.bincount(test_rows, minlength=weights.size)
            held_out = AddedLoss(train, data.weights * counts, flattening)
        folds.append(Fold(train, held_out))
    if not _can_share_moments(data, schema, splits, n_fits):
        return Division(data, folds, splits, [])
    # The moments of each test set: together, one pass over X for all the folds.
    parts = parallel_map(data.measure, [(test,) for _, test in splits], tuner.n_jobs)
    by_moments = _moment_folds(parts, as_r2=False)
    if scorer is not None or schema.features.b_splines:  # These still need the test rows.
        pairs = zip(by_moments, folds, strict=True)
        by_moments = [Fold(moments.train, rows.held_out) for moments, rows in pairs]
    return Division(MomentData.joined(parts), by_moments, splits, parts)


def _can_share_moments(data: RowData, schema: Schema, splits: list[Split], n_fits: int) -> bool:
    return (
        data.prefers_moments(n_fits, schema.loss.is_quadratic)
        and len(splits) <= MAX_PARTS
        and is_partition(splits, data.weights.size)
        # Moments cannot tell repeated rows, whose number matters only to wide data.
        and data.distinct_rows() > 2 * data.n_features
    )


def _moment_folds(parts: Sequence[MomentData], as_r2: bool) -> list[Fold]:
    return [
        Fold(
            MomentData.joined([other for other in parts if other is not part]),
            HeldOutMoments(part.parts[0], part.n_features, as_r2),
        )
        for part in parts
    ]


def _divide_chunks(
    data: ChunkedData, cv: Any, scoring: Any, groups: Any, seed: int | None
) -> Division:
    if not isinstance(cv, numbers.Integral) or groups is not None:
        raise ValueError(
            "With Dask input the folds are reduced in one pass: cv must be an integer, without "
            f"groups; got cv={cv!r}."
        )
    if scoring not in (None, "neg_mean_squared_error", "r2"):
        raise ValueError(
            "With Dask input the scores come from Gram matrices: scoring must be None, "
            f"'neg_mean_squared_error' or 'r2'; got {scoring!r}."
        )
    parts = data.measure(check_count("cv", cv, least=2), seed)
    return Division(MomentData.joined(parts), _moment_folds(parts, scoring == "r2"), [], parts)
