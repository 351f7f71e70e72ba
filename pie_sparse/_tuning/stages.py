"""Fit and score the candidates on every fold, as far along each path as is worth it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Matrix, Vector
from .._parallel import parallel_map
from .._path.paths import Paths
from .._path.penalties import EMPTYING, FixedConcavity
from .._path.plan import Limits
from .._problem.problem import Problem, problems_on
from .._problem.settings import Settings
from .base import Candidate, Plan
from .folds import Division, Fold
from .scoring import standard_error
from .variants import LASSO

# Large models cost the most, so an automatic grid goes past this size only in stages, and
# only on the paths that could still give the best held-out score.
FIRST_CAP = 64
# A wide search takes a path past its automatic end if so many more strides like its last one would
# put it in the lead.
HORIZON = 3.0


# A fold keeps its problems between stages if they have at most so many columns in all.
MOST_KEPT = 250_000


class _Stretch(NamedTuple):
    """One stage of one path, on a fold or on all the rows."""

    sizes: list[int]  # As the limits count them.
    results: Any  # A fold's scores, or else whether each model is empty.


class _Request(NamedTuple):
    """One stage of one plan."""

    number: int  # The plan's.
    settings: Settings
    paths: Paths
    spans: list[range]


class _Outcome(NamedTuple):
    paths: Paths  # A process adds to its own copy.
    stretches: list[_Stretch]
    failed: Any = ()  # The reports of a fold's fits that did not converge.
    empty_score: float = np.nan


def _stretches(paths: Paths, spans: list[range], limits: Limits, results: Any) -> list[_Stretch]:
    sizes, ends = paths.largest(limits.measure, spans).tolist(), accumulate(map(len, spans))
    return [_Stretch(sizes[a:b], results[a:b]) for a, b in pairwise([0, *ends])]


class _AllRows:
    def __init__(self, plans: Sequence[Plan]) -> None:
        self.problems = [plan.problems for plan in plans]

    def run(self, request: _Request, limits: Limits) -> _Outcome:
        problems, paths = self.problems[request.number], request.paths
        spans = paths.fit(problems, limits, request.spans)
        is_empty = paths.largest("n_penalised", spans) == 0
        return _Outcome(paths, _stretches(paths, spans, limits, is_empty))

    def release(self) -> None:
        self.problems[0][0].runner.release()


class _TrainingRows:
    """Its paths have one more chain, for the empty model."""

    def __init__(self, fold: Fold, plans: Sequence[Plan]) -> None:
        self.fold, self.n_fits = fold, sum(plan.grid.n_penalties for plan in plans)
        self.keeps_problems = fold.train.n_features * len(plans) <= MOST_KEPT
        self.kept: dict[int, list[Problem]] = {}  # By plan.

    def _problems(self, request: _Request) -> list[Problem]:
        if request.number not in self.kept:
            settings, like = request.settings, next(iter(self.kept.values()), [])
            design = like[0].design if like else settings.design(self.fold.train, self.n_fits)
            if not self.keeps_problems:
                self.kept.clear()
            self.kept[request.number] = problems_on(design, settings, like)
        return self.kept[request.number]

    def run(self, request: _Request, limits: Limits) -> _Outcome:
        problems, paths = self._problems(request), request.paths
        if limits.by_rows:
            # A fold has fewer rows. It gets the whole data's limit if it has four fifths of them.
            n_features = min(limits.n_features, problems[0].n_rows * 5 // 8 + 1)
            limits = replace(limits, n_features=n_features)
        spans = paths.fit(problems, limits, [*request.spans, range(1)])
        models = paths.collect(problems, spans)
        scores = self.fold.held_out.scores(models, request.settings.loss)
        reports = models.reports[:-1]
        stretches = _stretches(paths, spans, limits, scores)[:-1]
        return _Outcome(paths, stretches, reports[~reports["converged"]], float(scores[-1]))

    def release(self) -> None:
        next(iter(self.kept.values()))[0].runner.release()
        if not self.keeps_problems:
            self.kept.clear()


def _run(
    part: _AllRows | _TrainingRows, requests: Sequence[_Request], limits: Limits
) -> list[_Outcome]:
    outcomes = [part.run(request, limits) for request in requests]
    part.release()
    return outcomes


def _fold_settings(plan: Plan) -> Settings:
    """Given alphas score exactly as in `GridSearchCV`."""
    settings = plan.problem.settings
    is_rough = plan.grid.alphas is None
    return replace(settings, is_rough=is_rough, finds_deviations=False)


def _is_clearly_positive(differences: Vector, repeats: float) -> bool:
    """Whether their mean over the folds is above twice its standard error."""
    return bool(differences.mean() > 2.0 * standard_error(differences, repeats))


@dataclass
class _Path:
    """What is known so far of one chain of penalties."""

    plan: Plan
    chain: int
    repeats: float
    sizes: list[int] = field(default_factory=list)  # Of its models on all the rows.
    scores: list[Vector] = field(default_factory=list)  # For each model, one for each fold.
    is_open: bool = True

    @property
    def stride(self) -> int:
        """A tenth of the grid."""
        return len(self.plan.chains[self.chain]) // 10 + 1

    @property
    def best(self) -> int:
        return int(np.nan_to_num(np.mean(self.scores, axis=1), nan=-np.inf).argmax())

    def remaining(self) -> range:
        """The positions for the next stage: all at first, and then a stride."""
        every, done = range(len(self.plan.chains[self.chain])), len(self.sizes)
        return every[done : done + self.stride if done else None] if self.is_open else range(0)

    def extend(
        self, stretches: Sequence[_Stretch], cap: float, limit: float, empty_scores: Vector | None
    ) -> None:
        """Add the models that all the folds reached. The first stretch is that of all the rows."""
        n_asked, count = len(self.remaining()), min(len(s.sizes) for s in stretches)
        self.sizes += stretches[0].sizes[:count]
        scores = np.array([s.results[:count] for s in stretches[1:]]).T
        if empty_scores is not None:
            # A fold's model can have features where that of all the rows has none.
            scores[stretches[0].results[:count]] = empty_scores
        self.scores += list(scores)
        # Go on only if the parts that ended first did so at this stage's temporary bounds.
        self.is_open = all(
            (cap < sizes[-1] or count == n_asked) and sizes[-1] <= limit
            for sizes, _ in stretches
            if len(sizes) == count
        )

    def may_reach(self, score: float) -> bool:
        """Whether its best score is among its last, and rising fast enough."""
        means = np.mean(self.scores[-self.stride - 1 :], axis=1)
        is_rising = len(self.sizes) - self.best <= self.stride / 2
        return is_rising and means[-1] + HORIZON * (means[-1] - means[0]) >= score

    def has_peaked(self) -> bool:
        """Whether the last model is far beyond the best, and clearly worse."""
        best = self.best
        is_far = self.sizes[-1] > 1.5 * self.sizes[best]
        is_far |= len(self.scores) - best > 1.5 * self.stride
        return is_far and _is_clearly_positive(self.scores[best] - self.scores[-1], self.repeats)

    def is_outrun_by(self, leader: "_Path") -> bool:
        """Whether its models are far larger than the leader's best, and not catching up with it."""
        if self.sizes[-1] <= 1.5 * leader.sizes[leader.best]:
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
        self.numbers = {plan: number for number, plan in enumerate(plans)}
        self.parts = [_AllRows(plans), *(_TrainingRows(fold, plans) for fold in division.folds)]
        self.fold_paths = {
            plan: [Paths([*plan.chains, [EMPTYING]]) for _ in division.folds] for plan in plans
        }
        self.failed: list[Any] = []

    def _jobs(self, spans: dict[Plan, list[range]], limits: Limits) -> list[tuple[Any, ...]]:
        whole = [_Request(self.numbers[p], p.problem.settings, p.paths, spans[p]) for p in spans]
        by_fold = [
            [
                _Request(self.numbers[plan], settings, own, spans[plan])
                for own in self.fold_paths[plan]
            ]
            for plan, settings in zip(spans, map(_fold_settings, spans), strict=True)
        ]
        requests = [whole, *zip(*by_fold, strict=True)]
        return [(part, own, limits) for part, own in zip(self.parts, requests, strict=True)]

    def _stage(
        self, plans: Sequence[Plan], cap: float, n_jobs: int | None, progress: str | None
    ) -> None:
        spans = {plan: [path.remaining() for path in self.paths[plan]] for plan in plans}
        limits = replace(self.limits, n_features=min(self.limits.n_features, cap))
        # A candidate needs every part, so most folds can stop where the first two parts did. One
        # more fit shows that they could have gone on.
        every = parallel_map(_run, self._jobs(spans, limits)[:2], n_jobs)
        for outcomes in every:
            for plan, outcome in zip(plans, outcomes, strict=True):
                pairs = zip(spans[plan], outcome.stretches, strict=True)
                spans[plan] = [span[: len(stretch.sizes) + 1] for span, stretch in pairs]
        every += parallel_map(_run, self._jobs(spans, limits)[2:], n_jobs, progress, 2)
        for plan, outcomes in zip(plans, zip(*every, strict=True), strict=True):
            plan.paths, *self.fold_paths[plan] = (each.paths for each in outcomes)
            self.failed += [each.failed for each in outcomes[1:]]
            empty_scores = np.array([each.empty_score for each in outcomes[1:]])
            for path in (path for path in self.paths[plan] if path.remaining()):
                stretches = [each.stretches[path.chain] for each in outcomes]
                is_automatic = plan.grid.alphas is None
                path.extend(
                    stretches, cap, self.limits.n_features, empty_scores if is_automatic else None
                )

    def _pursue(self, paths: Sequence[_Path], n_jobs: int | None, progress: str | None) -> None:
        """The limits suit sparse models. Shrunken ones can do best beyond them: with about as
        many features as rows, or on separable classes."""
        size = self.limits.n_features
        if self.limits.by_rows:  # Only with few rows are such models still small and cheap.
            size = max(size, min(4 * size, 2 * FIRST_CAP))
        self.limits = Limits(size)
        pursued = [path for path in paths if path.sizes[-1] <= size]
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
    ) -> tuple[list[Candidate], Matrix, list[Any]]:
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
            candidate
            for plan, paths in self.paths.items()
            for candidate in plan.candidates([range(len(path.sizes)) for path in paths])
        ]
        return candidates, np.array([row for path in every for row in path.scores]), self.failed
