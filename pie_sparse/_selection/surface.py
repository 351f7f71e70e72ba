"""Fit and score the candidates on every fold, as far along each path as is worth it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._designs.design import Design
from .._kernels.compile import Matrix, Vector
from .._parallel import parallel_map
from .._path.fits import Fit, Model, fit_models
from .._path.ladder import Reached
from .._path.penalties import EMPTYING, FixedConcavity
from .._path.schedule import Limits
from .._penalty.formula import Penalty
from .._problem.problem import Problem, pose
from .._problem.settings import Settings
from .folds import Division, Fold
from .scoring import standard_error
from .tuned import Candidate, Plan
from .variants import LASSO

# Large models cost the most, so an automatic grid goes past this size only in stages, and
# only on the paths that could still give the best held-out score.
FIRST_CAP = 64
DEFAULT_TOL = 1e-6
# A wide search takes a path past its automatic end if so many more strides like its last one would
# put it in the lead.
HORIZON = 3.0


class _Stretch(NamedTuple):
    """One stage of one path, on a fold or on all the rows."""

    results: Sequence[Any]  # A fold's scores, or else the models.
    last_size: int


class _Outcome(NamedTuple):
    stretches: list[_Stretch]
    failed: list[Fit]
    reached: list[Reached]
    empty_score: float = np.nan


class _Request(NamedTuple):
    settings: Settings
    chains: list[list[Penalty]]
    reached: list[Reached]


def _settings(plan: Plan, part: Design | Fold) -> Settings:
    """Given alphas, or a given `tol`, score exactly as in `GridSearchCV`."""
    settings = plan.problem.settings
    if isinstance(part, Fold) and plan.grid.alphas is None and settings.tol == DEFAULT_TOL:
        return replace(settings, is_rough=True)
    return settings


def _run(part: Design | Fold, requests: Sequence[_Request], limits: Limits) -> list[_Outcome]:
    """One stage of every plan, on a fold or on all the rows."""
    if isinstance(part, Fold):
        design = requests[0].settings.design(
            part.train, sum(len(chain) for each in requests for chain in each.chains)
        )
        return [_run_fold(pose(design, each.settings), each, part, limits) for each in requests]
    every = (
        fit_models(pose(part, each.settings), each.chains, limits, each.reached)
        for each in requests
    )
    return [
        _Outcome([_Stretch(path, _last_size(path)) for path in paths], [], each.reached)
        for paths, each in zip(every, requests, strict=True)
    ]


def _run_fold(
    problems: Sequence[Problem], request: _Request, fold: Fold, limits: Limits
) -> _Outcome:
    if limits.by_rows:
        # A fold has fewer rows. It gets the whole data's limit if it has four fifths of them.
        limits = replace(limits, n_features=min(limits.n_features, problems[0].n_rows * 5 // 8 + 1))
    *paths, empty = fit_models(problems, [*request.chains, [EMPTYING]], limits, request.reached)
    models = [model for path in paths for model in path]
    every = fold.held_out.scores([*models, *empty], request.settings.loss)
    *scores, empty_score = np.split(every, np.cumsum([*map(len, paths)]))
    return _Outcome(
        [_Stretch(own.tolist(), _last_size(path)) for own, path in zip(scores, paths, strict=True)],
        [fit for model in models for fit in model if not fit.converged],
        request.reached,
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

    def may_reach(self, score: float) -> bool:
        """Whether its best score is among its last, and rising fast enough."""
        means = np.mean(self.scores[-self.stride - 1 :], axis=1)
        is_rising = len(self.models) - self.best <= self.stride / 2
        return is_rising and means[-1] + HORIZON * (means[-1] - means[0]) >= score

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


class Search:
    """In a wide search, a path ends once another plan's has left it behind. Otherwise each
    plan keeps its own best, so that listed options can be compared."""

    def __init__(
        self, plans: Sequence[Plan], division: Division, limits: Limits, is_wide: bool
    ) -> None:
        self.limits, self.is_wide = limits, is_wide
        self.paths = {
            plan: [_Path(plan, k, division.repeats) for k in range(len(plan.chains))]
            for plan in plans
        }
        self.parts: list[Design | Fold] = [plans[0].problem.design, *division.folds]
        self.reached = {
            plan: [[Reached() for _ in plan.problems] for _ in self.parts] for plan in plans
        }
        self.failed: list[Fit] = []

    def _stage(
        self, plans: Sequence[Plan], cap: float, n_jobs: int | None, progress: str | None
    ) -> None:
        rests = {plan: [path.remaining() for path in self.paths[plan]] for plan in plans}
        limits = replace(self.limits, n_features=min(self.limits.n_features, cap))
        jobs = [
            (
                part,
                [
                    _Request(_settings(plan, part), rests[plan], self.reached[plan][k])
                    for plan in plans
                ],
                limits,
            )
            for k, part in enumerate(self.parts)
        ]
        # A candidate needs every part, so most folds can stop where the first two parts did. One
        # more fit shows that they could have gone on.
        every = parallel_map(_run, jobs[:2], n_jobs)
        for outcomes in every:
            for plan, outcome in zip(plans, outcomes, strict=True):
                for chain, stretch in zip(rests[plan], outcome.stretches, strict=True):
                    del chain[len(stretch.results) + 1 :]
        every += parallel_map(_run, jobs[2:], n_jobs, progress, 2)
        for plan, outcomes in zip(plans, zip(*every, strict=True), strict=True):
            self.reached[plan] = [
                each.reached for each in outcomes
            ]  # A process adds to its own copy.
            self.failed += [fit for each in outcomes for fit in each.failed]
            empty_scores = (
                np.array([each.empty_score for each in outcomes[1:]])
                if plan.grid.alphas is None
                else None
            )
            for path in (path for path in self.paths[plan] if path.remaining()):
                stretches = [each.stretches[path.chain] for each in outcomes]
                path.extend(stretches, cap, self.limits.n_features, empty_scores)

    def _pursue(self, paths: Sequence[_Path], n_jobs: int | None, progress: str | None) -> None:
        """The limits suit sparse models. Shrunken ones can do best beyond them: with about as
        many features as rows, or on separable classes."""
        size = self.limits.n_features
        if self.limits.by_rows:  # Only with few rows are such models still small and cheap.
            size = max(size, min(4 * size, 2 * FIRST_CAP))
        self.limits = Limits(size)
        pursued = [path for path in paths if _size(path.models[-1]) <= size]
        while True:
            lead = max(path.scores[path.best].mean() for path in paths)
            for path in pursued:
                is_lasso = path.plan.grid.families[path.chain] == FixedConcavity(LASSO)
                path.is_open = path.may_reach(-np.inf if is_lasso else lead)
            if not (pursued := [path for path in pursued if path.remaining()]):
                return
            self._stage([*dict.fromkeys(path.plan for path in pursued)], size, n_jobs, progress)
            pursued = [path for path in pursued if path.is_open]

    def run(
        self, n_jobs: int | None, progress: str | None
    ) -> tuple[list[Candidate], Matrix, list[Fit]]:
        """The candidates that every fold reached, their scores by fold, and the folds' failed
        fits."""
        every = [path for paths in self.paths.values() for path in paths]
        cap = FIRST_CAP if every[0].plan.grid.alphas is None else np.inf
        while plans := [
            plan for plan, paths in self.paths.items() if any(path.remaining() for path in paths)
        ]:
            self._stage(plans, cap, n_jobs, progress)
            for rivals in [every] if self.is_wide else self.paths.values():
                _close_hopeless(rivals)
            cap *= 2
        if self.is_wide and cap < np.inf:
            self._pursue(every, n_jobs, progress)
        candidates = [
            Candidate(path.plan, path.chain, position, model)
            for path in every
            for position, model in enumerate(path.models)
        ]
        return candidates, np.array([row for path in every for row in path.scores]), self.failed
