"""Fit and score the candidates on every fold, as far along each path as is worth it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._estimators.plain import PlainModel
from .._kernels.compile import Matrix, Vector
from .._path.chains import Limits
from .._path.fits import Fit, Model
from .._problem.data import Data
from .folds import Fold
from .tuned import Candidate, Plan

# Large models cost the most, so an automatic grid goes past this size only in stages, and
# only on the paths whose held-out score has not clearly peaked.
FIRST_CAP = 64


def _run(plan: Plan, whole: Data, fold: Fold | None, limits: Limits, reader: PlainModel) -> Any:
    """Without a fold, each chain's models. With one, scores, last sizes and failed fits."""
    if fold is None:
        return plan.fit(whole, limits)
    if limits.by_rows:
        # A fold has fewer rows. It gets the whole data's limit if it has four fifths of them.
        limits = replace(
            limits, n_features=min(limits.n_features, fold.train.distinct_rows() * 5 // 8 + 1)
        )
    chains = plan.fit(fold.train, limits)
    models = [model for chain in chains for model in chain]
    scores = np.split(fold.held_out.scores(models, reader), np.cumsum([*map(len, chains)])[:-1])
    largest = [_size(chain[-1]) if chain else 0 for chain in chains]
    return scores, largest, [fit for model in models for fit in model if not fit.converged]


def _size(model: Model) -> int:
    return max(fit.point.columns.size for fit in model)


@dataclass
class _Path:
    """What is known so far of one chain of penalties."""

    plan: Plan
    chain: int
    models: list[Model] = field(default_factory=list)
    scores: list[Vector] = field(default_factory=list)  # For each model, one for each fold.
    is_open: bool = True

    def remaining(self) -> list[Any]:
        """The penalties for the next stage: all at first, and then a tenth of the grid."""
        chain, done = self.plan.chains[self.chain], len(self.models)
        return chain[done : done + len(chain) // 10 + 1 if done else None] if self.is_open else []

    def has_peaked(self) -> bool:
        """Whether the last model is far beyond the best, and two standard errors worse."""
        scores = np.array(self.scores)
        best = int(scores.mean(axis=1).argmax())
        losses = scores[best] - scores[-1]
        error = losses.std() / np.sqrt(max(losses.size - 1, 1))
        is_far = _size(self.models[-1]) > 1.5 * _size(self.models[best])
        is_far |= len(scores) - best > 0.15 * len(self.plan.chains[self.chain])
        return bool(is_far and losses.mean() > 2.0 * error)


def score_surface(
    plans: Sequence[Plan],
    whole: Data,
    folds: Sequence[Fold],
    reader: PlainModel,
    limits: Limits,
    is_automatic: bool,
    run_all: Callable[..., list[Any]],
) -> tuple[list[Candidate], Matrix, list[Fit]]:
    """The candidates that every fold reached, their scores by fold, and the folds' failed fits."""
    groups = [[_Path(plan, chain) for chain in range(len(plan.chains))] for plan in plans]
    cap, failed = FIRST_CAP if is_automatic else np.inf, []
    while active := [paths for paths in groups if any(path.remaining() for path in paths)]:
        stage = replace(limits, n_features=min(limits.n_features, cap))
        rests = [replace(ps[0].plan, chains=[path.remaining() for path in ps]) for ps in active]
        jobs = [(rest, whole, fold, stage, reader) for rest in rests for fold in [None, *folds]]
        results = iter(run_all(_run, jobs))
        for paths in active:
            chains = next(results)
            scores, sizes, failures = zip(*(next(results) for _ in folds), strict=True)
            failed += [fit for fits in failures for fit in fits]
            for path in (path for path in paths if path.remaining()):
                models, n_asked = chains[path.chain], len(path.remaining())
                rows = list(zip(*(fold[path.chain] for fold in scores), models, strict=False))
                path.models += [row[-1] for row in rows]
                path.scores += [np.array(row[:-1]) for row in rows]
                # The fits that ended first did so at the stage's bounds, or else for good.
                ends = [(len(models), _size(models[-1]))]
                ends += [
                    (len(s[path.chain]), k[path.chain]) for s, k in zip(scores, sizes, strict=True)
                ]
                capped = all(
                    (cap < size or length == n_asked) and size <= limits.n_features
                    for length, size in ends
                    if length == len(rows)
                )
                path.is_open = capped and not path.has_peaked()
        cap *= 2
    every = [path for paths in groups for path in paths]
    candidates = [
        Candidate(path.plan, path.chain, position, model)
        for path in every
        for position, model in enumerate(path.models)
    ]
    return candidates, np.array([row for path in every for row in path.scores]), failed
