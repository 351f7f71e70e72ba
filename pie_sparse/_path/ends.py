"""Where a path ends: at hard limits, or in cross-validation once its patience runs out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Indices, Vector
from .._problem.problem import Problem

# A classifier has all but separated the classes once it leaves this share of the null model's loss.
SEPARATED_LOSS = 0.01
# Cross-validation fits all the models up to this size. Only larger ones are worth sparing.
CHEAP_SIZE = 64
# A path must look set to take the lead within this many strides,
PATIENCE = 3.0
# once its model is this many times as large as the leading one.
ROOM = 1.5


@dataclass(frozen=True)
class Limits:
    """A path ends at its first model with more features, or less of the null model's loss."""

    n_features: float = math.inf
    loss_share: float = 0.0
    by_rows: bool = False  # The limit comes from the number of rows, and counts a group's columns.

    @property
    def measure(self) -> str:
        """The field of a job that `n_features` limits."""
        return "n_columns" if self.by_rows else "n_features"

    def min_loss(self, problem: Problem) -> float:
        return self.loss_share * problem.null_loss if self.loss_share else -math.inf

    def at_most(self, n_features: float) -> "Limits":
        return replace(self, n_features=min(self.n_features, n_features))

    def for_fold(self, problem: Problem) -> "Limits":
        """Lower a limit of half the rows for a small fold.

        A fold may have a feature for 5/8 of its rows, which with five folds is the same limit.
        """
        return self.at_most(problem.n_rows * 5 // 8 + 1) if self.by_rows else self

    def for_wide_search(self) -> "Limits":
        """Shrunken models can do best on separable classes, or with as many features as rows."""
        size = self.n_features
        if self.by_rows:  # Only with few rows are such models still cheap.
            size = max(size, min(4 * size, 2 * CHEAP_SIZE))
        return Limits(size)


def path_limits(problem: Problem, is_automatic: bool, max_features: int | None) -> Limits:
    """The hard limits. An automatic grid also ends where the model could fit almost any target."""
    n_features = math.inf if max_features is None else max_features
    if _sizes_waver(problem):
        n_features = 3 * n_features + 20
    if not is_automatic:
        return Limits(n_features)
    degrees = problem.design.column_df
    by_rows = max_features is None and bool(degrees.sum() >= problem.n_rows)
    if by_rows:
        unpenalised = degrees[problem.coordinates.columns[problem.unpenalised]].sum()
        n_features = problem.n_rows // 2 + math.ceil(unpenalised) // problem.width
    loss_share = SEPARATED_LOSS if problem.loss.task == "classification" else 0.0
    return Limits(n_features, loss_share, by_rows)


def tuning_limits(problem: Problem, is_automatic: bool, max_features: int | None) -> Limits:
    """Sizes differ between folds, and can fall along a path. So a tuner's go a little further."""
    further = None if max_features is None else max_features * 3 // 2 + 3
    return path_limits(problem, is_automatic, further)


def first_pause(limits: Limits, problems: Sequence[Problem]) -> Limits:
    """How far cross-validation on an automatic grid takes each path without question.

    A smooth model of a few variables still has many columns. Once all the variables are in, the
    rest of the path only shrinks them less, and no plateau can hide a better model.
    """
    problem, *others = problems
    counts_blocks = not (others or limits.by_rows) and problem.width == problem.runner.block_width
    if counts_blocks and problem.design.scaling.has_roughness:
        limits = limits.at_most(problem.coordinates.starts.size - 1)
    return limits.at_most(CHEAP_SIZE)


def within_size(sizes: Indices, max_features: int, problem: Problem) -> Any:
    """The models of a path that `max_features` keeps: as a rule, up to the first too large."""
    is_small = sizes <= max_features
    return is_small if _sizes_waver(problem) else np.logical_and.accumulate(is_small)


def how_to_make_room(max_features: int, n_unpenalised: int) -> str:
    """The remedy if every model has more than `max_features`."""
    if n_unpenalised > max_features:
        return f"Raise max_features: it counts the {n_unpenalised} that penalty_factor forces in."
    return "Raise max_features, or the largest of alphas."


def _sizes_waver(problem: Problem) -> bool:
    """The softmax's sizes rise and fall along a path."""
    return problem.loss.joins_targets and problem.width > 1


class Lead(NamedTuple):
    """The best model so far of a path and its rivals."""

    score: float
    size: int


def stride_of(grid_size: int) -> int:
    """How many penalties cross-validation fits at a time, once it needs patience: a tenth."""
    return grid_size // 10 + 1


def goes_on(scores: Vector, size: int, stride: int, lead: Lead) -> bool:
    """The rule of patience, for a path with these held-out scores and a last model of this size.

    It goes on if its best score has risen in the last half stride, at a rate that would reach the
    lead within `PATIENCE` strides. Scores can rest on a plateau between strong features and weak
    ones, so a large model is judged only once it has outgrown the leading one.
    """
    if CHEAP_SIZE < size <= ROOM * lead.size:
        return True
    best = np.maximum.accumulate(scores[np.isfinite(scores)])[-max(stride // 2, 1) - 1 :]
    if best.size < 2:
        return True
    rate = (best[-1] - best[0]) / (best.size - 1)
    return bool(rate > 0.0 and best[-1] + PATIENCE * stride * rate >= lead.score)
