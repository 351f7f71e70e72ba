"""Fit and score the candidates on every fold, in stages, as far along each path as is worthwhile.

The first stage takes each path as far as its models are cheap. Each later one takes the paths that
the rule of patience leaves open one stride further. A stride can add very many features, so a stage
also pauses at a size, which doubles from one stage to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Indices, Matrix, Vector
from .._parallel import parallel_map
from .._path.ends import CHEAP_SIZE, Lead, Limits, first_pause, goes_on, stride_of
from .._path.paths import Paths
from .._path.penalties import EMPTYING
from .._problem.problem import Problem, problems_on
from .._problem.settings import Settings
from .candidates import Candidates
from .folds import Division, Fold
from .variants import Variant, is_lasso

# A fold keeps its problems between stages if they have at most so many columns in all.
MOST_KEPT = 250_000


class _Request(NamedTuple):
    """What one stage asks of one variant, on a fold or on all the rows."""

    variant: int
    settings: Settings
    paths: Paths
    spans: list[range]
    pause: Limits  # Where the paths stop for now.
    end: Limits  # Where they stop for good.


class _Outcome(NamedTuple):
    """The answer to a request. Each list has an array for each path, over the models reached."""

    paths: Paths  # With the new fits. It is returned because a worker process fills its own copy.
    is_end: list[Any]  # Whether the model passes the hard limits.
    # The rest are only for folds.
    scores: Sequence[Vector] = ()
    empty_score: float = np.nan
    failed: Any = None  # The reports of the fits that did not converge.


def _by_path(values: Any, spans: Sequence[range]) -> list[Any]:
    return [values[first:end] for first, end in pairwise([0, *accumulate(map(len, spans))])]


class _AllRows:
    """Fits the candidates themselves."""

    def __init__(self, variants: Sequence[Variant]) -> None:
        self.problems = [variant.problems for variant in variants]

    def fit(self, request: _Request) -> _Outcome:
        problems = self.problems[request.variant]
        spans = request.paths.fit(problems, request.pause, request.spans)
        is_end = request.paths.are_past(problems, request.end, spans)
        return _Outcome(request.paths, _by_path(is_end, spans))

    def release(self) -> None:
        self.problems[0][0].runner.release()


class _TrainingRows:
    """Fits and scores one fold. Its `Paths` have one more path, which is just the empty model."""

    def __init__(self, fold: Fold, variants: Sequence[Variant]) -> None:
        self.fold = fold
        self.n_fits = sum(variant.grid.n_penalties for variant in variants)
        self.keeps_problems = fold.train.n_features * len(variants) <= MOST_KEPT
        self.kept: dict[int, list[Problem]] = {}  # By variant.

    def _problems(self, request: _Request) -> list[Problem]:
        if request.variant not in self.kept:
            settings = request.settings
            like = next(iter(self.kept.values()), [])
            design = like[0].design if like else settings.design(self.fold.train, self.n_fits)
            if not self.keeps_problems:
                self.kept.clear()
            self.kept[request.variant] = problems_on(design, settings, like)
        return self.kept[request.variant]

    def fit(self, request: _Request) -> _Outcome:
        problems = self._problems(request)
        paths = request.paths
        spans = paths.fit(problems, request.pause.for_fold(problems[0]), [*request.spans, range(1)])
        is_end = paths.are_past(problems, request.end.for_fold(problems[0]), spans)
        models = paths.collect(problems, spans)
        scores = self.fold.held_out.scores(models, request.settings.loss)
        reports = models.reports[:-1]
        return _Outcome(
            paths,
            _by_path(is_end, spans[:-1]),
            _by_path(scores, spans[:-1]),
            empty_score=float(scores[-1]),
            failed=reports[~reports["converged"]],
        )

    def release(self) -> None:
        next(iter(self.kept.values()))[0].runner.release()
        if not self.keeps_problems:
            self.kept.clear()


def _fit_all(rows: _AllRows | _TrainingRows, requests: Sequence[_Request]) -> list[_Outcome]:
    outcomes = [rows.fit(request) for request in requests]
    rows.release()
    return outcomes


@dataclass(eq=False)
class _Curve:
    """The held-out scores along one path, so far."""

    variant: Variant
    number: int  # Among its variant's paths.
    scores: Matrix  # By model and fold.
    is_open: bool = True

    def _counts(self, field: str) -> Indices:
        return self.variant.paths.largest_along(field, self.number)

    def best(self) -> Lead:
        means = np.nan_to_num(self.scores.mean(axis=1), nan=-np.inf)
        return Lead(means.max(), self._counts("n_features")[means.argmax()])

    def next_span(self) -> range:
        size = self.variant.grid.size
        done = len(self.scores)
        rest = range(done, size if self.is_open else done)
        return rest[: stride_of(size)] if done else rest

    def extend(self, whole: _Outcome, folds: Sequence[_Outcome]) -> None:
        """Add the models that all the rows and every fold have reached."""
        ends = [outcome.is_end[self.number] for outcome in (whole, *folds)]
        count = min(map(len, ends))
        scores = np.transpose([fold.scores[self.number][:count] for fold in folds])
        if self.variant.grid.is_automatic:
            # A fold's model can have features where that of all the rows has none.
            is_empty = self._counts("n_penalised")[len(self.scores) :][:count] == 0
            scores[is_empty] = [fold.empty_score for fold in folds]
        self.scores = np.vstack((self.scores, scores))
        self.is_open = not any(is_end[count - 1] for is_end in ends)

    def apply_patience(self, lead: Lead) -> None:
        grid = self.variant.grid
        if is_lasso(grid.families[self.number]):
            lead = self.best()  # Summaries quote the Lasso's best score, so it must reach it.
        size = self._counts("n_features")[len(self.scores) - 1]
        self.is_open = goes_on(self.scores.mean(axis=1), size, stride_of(grid.size), lead)


class _Stages:
    """What the folds have fitted and scored so far."""

    def __init__(self, variants: Sequence[Variant], folds: Sequence[Fold]) -> None:
        self.variants = variants
        self.row_sets = [_AllRows(variants), *(_TrainingRows(fold, variants) for fold in folds)]
        self.fold_paths = {
            variant: [Paths([*variant.paths.penalties, [EMPTYING]]) for _ in folds]
            for variant in variants
        }
        no_scores = np.empty((0, len(folds)))
        self.curves = {
            variant: [_Curve(variant, k, no_scores) for k in range(len(variant.grid.families))]
            for variant in variants
        }
        self.failed: list[Any] = []

    def next_spans(self) -> dict[Variant, list[range]]:
        """The spans of the next stage, for the variants that have any."""
        spans = {
            variant: [curve.next_span() for curve in curves]
            for variant, curves in self.curves.items()
        }
        return {variant: own for variant, own in spans.items() if any(own)}

    def run(self, pause: Limits, end: Limits, n_jobs: int | None, progress: str | None) -> None:
        spans = self.next_spans()
        # All the rows and the first fold go first. A candidate needs every fold, so the other
        # folds then fit only as far as those two have reached.
        outcomes = parallel_map(_fit_all, self._tasks(spans, pause, end)[:2], n_jobs)
        for by_variant in outcomes:
            for variant, outcome in zip(spans, by_variant, strict=True):
                pairs = zip(spans[variant], outcome.is_end, strict=True)
                spans[variant] = [span[: len(reached)] for span, reached in pairs]
        outcomes += parallel_map(_fit_all, self._tasks(spans, pause, end)[2:], n_jobs, progress, 2)
        for variant, (whole, *folds) in zip(spans, zip(*outcomes, strict=True), strict=True):
            variant.paths = whole.paths
            self.fold_paths[variant] = [fold.paths for fold in folds]
            self.failed += [fold.failed for fold in folds]
            for curve, span in zip(self.curves[variant], spans[variant], strict=True):
                if span:
                    curve.extend(whole, folds)

    def _tasks(self, spans: dict[Variant, list[range]], pause: Limits, end: Limits) -> list[Any]:
        """The arguments of `_fit_all`, for all the rows and then for each fold."""
        requests: list[list[_Request]] = [[] for _ in self.row_sets]
        for variant, own in spans.items():
            settings = variant.problem.settings
            whole = _Request(self.variants.index(variant), settings, variant.paths, own, pause, end)
            requests[0].append(whole)
            # Given alphas must score exactly as in `GridSearchCV`.
            settings = replace(settings, is_rough=variant.grid.is_automatic, finds_deviations=False)
            for of_fold, paths in zip(requests[1:], self.fold_paths[variant], strict=True):
                of_fold.append(whole._replace(settings=settings, paths=paths))
        return list(zip(self.row_sets, requests, strict=True))

    def apply_patience(self, is_wide: bool) -> None:
        """Close the paths that are not catching up with their rivals.

        In a wide search all are rivals. Otherwise only one variant's are, so that each listed
        option reaches its own best, and they can be compared.
        """
        by_variant = list(self.curves.values())
        for rivals in [list(chain(*by_variant))] if is_wide else by_variant:
            if open_curves := [curve for curve in rivals if curve.next_span()]:
                lead = max(curve.best() for curve in rivals)
                for curve in open_curves:
                    curve.apply_patience(lead)


def score_in_stages(
    variants: Sequence[Variant],
    division: Division,
    limits: Limits,
    is_wide: bool,
    n_jobs: int | None,
    progress: str | None,
) -> tuple[Candidates, Matrix, Any]:
    """Return the candidates, their scores by fold, and the reports of the folds' failed fits."""
    stages = _Stages(variants, division.folds)
    is_automatic = variants[0].grid.is_automatic
    end = limits.for_wide_search() if is_wide else limits
    size = CHEAP_SIZE if is_automatic else np.inf
    pause = first_pause(limits, variants[0].problems) if is_automatic else limits
    while stages.next_spans():
        stages.run(pause, end, n_jobs, progress)
        stages.apply_patience(is_wide)
        size *= 2
        pause = end.at_most(size)
    curves = stages.curves
    spans = {variant: [range(len(c.scores)) for c in own] for variant, own in curves.items()}
    scores = np.vstack([curve.scores for own in curves.values() for curve in own])
    return Candidates(spans), scores, np.concatenate(stages.failed)
