"""The folds of cross-validation. None copies `X`."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_count
from .._designs.data import Data, MomentData, RowData
from .._designs.lazy import ChunkedData
from .._models.plain import PlainModel
from .._parallel import parallel_map
from .held_out import AddedLoss, HeldOut, HeldOutLoss, HeldOutMoments, HeldOutScorer
from .scoring import check_scorer
from .splits import Split, check_seed, count_repeats, is_partition, make_splits

# Beyond this many folds, the parts' moments cost more to hold and merge than to measure anew.
MAX_PARTS = 20


@dataclass(frozen=True, eq=False)
class Fold:
    train: Data
    held_out: HeldOut


class Division(NamedTuple):
    whole: Data
    folds: list[Fold]
    splits: list[Split]  # Of rows in memory.
    parts: list[MomentData]  # The test sets' moments, if the folds are made of them.

    @property
    def repeats(self) -> float:
        return count_repeats(self.splits) if self.splits else 1.0


def _row_fold(
    reader: PlainModel, data: RowData, split: Split, scorer: Any, is_weighted: bool
) -> Fold:
    weights = data.weights * np.bincount(split[0], minlength=data.weights.size)
    factors = reader._class_factors(data.response.targets, weights)
    test = split[1][data.weights[split[1]] > 0.0]
    train = data.reweighted(weights * factors)
    if scorer is not None:
        return Fold(train, HeldOutScorer(reader, data, train, test, scorer, is_weighted))
    if reader._loss().separates_rows:
        return Fold(train, HeldOutLoss(data.reweighted(data.weights * factors), test))
    return Fold(train, AddedLoss(train, data.weights * np.bincount(test, minlength=weights.size)))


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


def divide(
    tuner: Any, reader: PlainModel, data: Data, groups: Any, is_weighted: bool, n_fits: int
) -> Division:
    """The folds that a CV estimator's parameters ask for. `reader` is its plain estimator."""
    seed = check_seed(tuner.random_state)
    if isinstance(data, ChunkedData):
        return _divide_chunks(data, tuner.cv, tuner.scoring, groups, seed)
    assert isinstance(data, RowData)
    scorer = check_scorer(reader, tuner.scoring)
    splits = make_splits(reader, data, data.X, tuner.cv, groups, seed)
    folds = [_row_fold(reader, data, split, scorer, is_weighted) for split in splits]
    shares_parts = (
        data.prefers_moments(n_fits, reader._loss().is_quadratic) and len(splits) <= MAX_PARTS
    )
    # The parts cannot tell repeated rows, whose number matters only to wide data.
    if not (
        shares_parts
        and is_partition(splits, data.weights.size)
        and data.distinct_rows() > 2 * data.n_features
    ):
        return Division(reader._weighted(data), folds, splits, [])
    # The moments of each test set: together, one pass over X for all the folds.
    parts = parallel_map(data.measure, [(test,) for _, test in splits], tuner.n_jobs)
    pairs = zip(_moment_folds(parts, as_r2=False), folds, strict=True)
    folds = [own if scorer is None else Fold(own.train, by_rows.held_out) for own, by_rows in pairs]
    return Division(MomentData.joined(parts), folds, splits, parts)
