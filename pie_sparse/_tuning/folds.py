"""The folds of cross-validation. None copies `X`."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_count
from .._designs.data import Data, MomentData, RowData
from .._designs.lazy import ChunkedData
from .._inputs.schema import Schema
from .._models.plain import PlainModel
from .._parallel import parallel_map
from .held_out import AddedLoss, HeldOut, HeldOutLoss, HeldOutMoments, HeldOutScorer
from .scoring import check_scorer
from .splits import Split, check_seed, count_repeats, is_partition, make_splits

# Beyond this many folds, the test sets' moments cost more to hold and merge than to measure anew.
MAX_PARTS = 20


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
    folds = []
    for train_rows, test_rows in splits:
        test_rows = test_rows[data.weights[test_rows] > 0.0]
        # A fold is the same rows under other weights. Its classes are balanced by its own.
        weights = data.weights * np.bincount(train_rows, minlength=data.weights.size)
        train = data.reweighted(schema.target.weighted(data.response.targets, weights))
        held_out: HeldOut
        if scorer is not None:
            held_out = HeldOutScorer(plain, schema, data, train, test_rows, scorer, is_weighted)
        elif schema.loss.is_row_wise:
            balanced = schema.target.weighted(data.response.targets, data.weights, weights)
            held_out = HeldOutLoss(data.reweighted(balanced), test_rows)
        else:
            counts = np.bincount(test_rows, minlength=weights.size)
            held_out = AddedLoss(train, data.weights * counts)
        folds.append(Fold(train, held_out))
    if not _can_share_moments(data, schema, splits, n_fits):
        return Division(data, folds, splits, [])
    # The moments of each test set: together, one pass over X for all the folds.
    parts = parallel_map(data.measure, [(test,) for _, test in splits], tuner.n_jobs)
    by_moments = _moment_folds(parts, as_r2=False)
    if scorer is not None:  # It still needs the test rows.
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
