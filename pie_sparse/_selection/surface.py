"""Fit and score the candidates on every fold, as far along each path as is worth it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._designs.design import Design
from .._kernels.compile import Matrix, Vector
from .._path.fits import Fit, Model, fit_models
from .._path.ladder import Reached
from .._path.penalties import EMPTYING
from .._path.schedule import Limits
from .._penalty.formula import Penalty
from .._problem.problem import pose
from .._problem.settings import Settings
from .folds import Fold
from .scoring import standard_error
from .tuned import Candidate, Plan

# Large models cost the most, so an automatic grid goes past this size only in stages, and
# only on the paths that could still give the best held-out score.
FIRST_CAP = 64


class _Stretch(NamedTuple):
    """One stage of one path, on a fold or on all the rows."""

    results: Sequence[Any]  # A fold's scores, or else the models.
    last_size: int


class _Outcome(NamedTuple):
    stretches: list[_Stretch]
    failed: list[Fit]
    reached: list[Reached]
    empty_score: float = np.nan


def _run(
    part: Design | Fold,
    settings: Settings,
    chains: list[list[Penalty]],
    limits: Limits,
    reached: list[Reached],
) -> _Outcome:
    if isinstance(part, Design):
        paths = fit_models(pose(part, settings), chains, limits, reached)
        return _Outcome([_Stretch(path, _last_size(path)) for path in paths], [], reached)
    problems = pose(settings.design(part.train, sum(map(len, chains))), settings)
    if limits.by_rows:
        # A fold has fewer rows. It gets the whole data's limit if it has four fifths of them.
        limits = replace(limits, n_features=min(limits.n_features, problems[0].n_rows * 5 // 8 + 1))
    *paths, empty = fit_models(problems, [*chains, [EMPTYING]], limits, reached)
    models = [model for path in paths for model in path]
    every = part.held_out.scores([*models, *empty], settings.loss)
    *scores, empty_score = np.split(every, np.cumsum([*map(len, paths)]))
    return _Outcome(
        [_Stretch(own.tolist(), _last_size(path)) for own, path in zip(scores, paths, strict=True)],
        [fit for model in models for fit in model if not fit.converged],
        reached,
        float(empty_score[0]),
    )


def _size(model: Model) -> int:
    return max(fit.size for fit in model)


def _last_size(models: Sequence[Model]) -> int:
    return _size(models[-1]) if models else 0


def _is_clearly_positive(differences: Vector, repeats: float) -> bool:
    """Whether their mean over the folds is above twice its standard error."""
    return bool(differences.mean() > 2.0 * standard_error(differences, repeats))


@dataclass
class _Path:
    """What is known so far of one chain of penalties."""

    plan: Plan
    chain: int
    repeats: float
    models: list[Model] = field(default_factory=list)
    scores: list[Vector] = field(default_factory=list)  # For each model, one for each fold.
    is_open: bool = True

    @property
    def stride(self) -> int:
        """A tenth of the grid."""
        return len(self.plan.chains[self.chain]) // 10 + 1

    @property
    def best(self) -> int:
        return int(np.nan_to_num(np.mean(self.scores, axis=1), nan=-np.inf).argmax())

    def remaining(self) -> list[Penalty]:
        """The penalties for the next stage: all at first, and then a stride."""
        chain, done = self.plan.chains[self.chain], len(self.models)
        return chain[done : done + self.stride if done else None] if self.is_open else []

    def extend(
        self, stretches: Sequence[_Stretch], cap: float, limit: float, empty_scores: Vector | None
    ) -> None:
        """Add the models that all the folds reached. The first stretch is that of all the rows."""
        n_asked, count = len(self.remaining()), min(len(s.results) for s in stretches)
        self.models += stretches[0].results[:count]
        scores = np.array([s.results[:count] for s in stretches[1:]]).T
        if empty_scores is not None:
            # A fold's model can have features where that of all the rows has none.
            scores[
                [all(fit.is_empty for fit in model) for model in stretches[0].results[:count]]
            ] = empty_scores
        self.scores += list(scores)
        # The fits that ended first did so at the stage's bounds, or else for good.
        self.is_open = all(
            (cap < size or count == n_asked) and size <= limit
            for results, size in stretches
            if len(results) == count
        )

    def has_peaked(self) -> bool:
        """Whether the last model is far beyond the best, and clearly worse."""
        best = self.best
        is_far = _size(self.models[-1]) > 1.5 * _size(self.models[best])
        is_far |= len(self.scores) - best > 1.5 * self.stride
        return is_far and _is_clearly_positive(self.scores[best] - self.scores[-1], self.repeats)

    def is_outrun_by(self, leader: "_Path") -> bool:
        """Whether its models are far larger than the leader's best, and not catching up with it."""
        if _size(self.models[-1]) <= 1.5 * _size(leader.models[leader.best]):
            return False
        means = np.mean(self.scores[-self.stride :], axis=1)
        gap = leader.scores[leader.best] - self.scores[-1]
        return gap.mean() > means[-1] - means.min() and _is_clearly_positive(gap, self.repeats)


def _close_hopeless(paths: Sequence[_Path]) -> None:
    leader = max(paths, key=lambda path: path.scores[path.best].mean())
    for path in paths:
        if path.remaining() and (path.has_peaked() or path.is_outrun_by(leader)):
            path.is_open = False


def score_surface(
    plans: Sequence[Plan],
    folds: Sequence[Fold],
    limits: Limits,
    is_automatic: bool,
    repeats: float,
    run_all: Callable[..., list[_Outcome]],
) -> tuple[list[Candidate], Matrix, list[Fit]]:
    """The candidates that every fold reached, their scores by fold, and the folds' failed fits."""
    groups = {
        plan: [_Path(plan, chain, repeats) for chain in range(len(plan.chains))] for plan in plans
    }
    parts: list[Design | Fold] = [plans[0].problem.design, *folds]
    reached = {(plan, part): [Reached() for _ in plan.problems] for plan in plans for part in parts}
    cap, failed = FIRST_CAP if is_automatic else np.inf, []
    while active := [plan for plan in plans if any(path.remaining() for path in groups[plan])]:
        stage = replace(limits, n_features=min(limits.n_features, cap))
        rests = {plan: [path.remaining() for path in groups[plan]] for plan in active}
        keys = [(plan, part) for plan in active for part in parts]
        jobs = [
            (part, plan.problem.settings, rests[plan], stage, reached[plan, part])
            for plan, part in keys
        ]
        outcomes = dict(zip(keys, run_all(_run, jobs), strict=True))
        for key, outcome in outcomes.items():
            reached[key] = outcome.reached  # A worker process has added to its own copy.
            failed += outcome.failed
        for plan in active:
            for path in (path for path in groups[plan] if path.remaining()):
                stretches = [outcomes[plan, part].stretches[path.chain] for part in parts]
                empty_scores = np.array([outcomes[plan, fold].empty_score for fold in folds])
                path.extend(
                    stretches, cap, limits.n_features, empty_scores if is_automatic else None
                )
            # Each listed option keeps its own best, so that the options can be compared.
            _close_hopeless(groups[plan])
        cap *= 2
    every = [path for paths in groups.values() for path in paths]
    candidates = [
        Candidate(path.plan, path.chain, position, model)
        for path in every
        for position, model in enumerate(path.models)
    ]
    return candidates, np.array([row for path in every for row in path.scores]), failed
