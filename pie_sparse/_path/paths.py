"""Fit all the problems along paths of penalties, or one problem at one penalty."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Matrix, Vector
from .._problem.problem import Problem
from .._problem.units import from_user
from .._scalar.penalty import Penalty
from .._solvers import warmed
from .ends import Limits
from .penalties import Family, bisect_alpha, entry_alpha
from .plan import Plan
from .results import Models, collect, side_by_side


class Paths:
    """Some paths of penalties, and each problem's fits along them so far.

    It holds no data, so it can go between processes. To save memory, it releases each of several
    problems' engines after use. A lone problem's is the caller's to release.
    """

    def __init__(self, penalties: Sequence[Sequence[Penalty]]) -> None:
        self.penalties = penalties  # By path.
        self.plans: list[Plan] = []  # By problem.

    def fit(
        self, problems: Sequence[Problem], limits: Limits, spans: Sequence[range] | None = None
    ) -> list[range]:
        """Fit a span of each path, by default all of it. Return the spans that were reached.

        A path ends where any problem's model is too large, or where all pass the loss's limit.
        """
        spans = [range(len(path)) for path in self.penalties] if spans is None else list(spans)
        reached = []
        for number, problem in enumerate(problems):
            if number == len(self.plans):
                self.plans.append(Plan(problem, self.penalties))
            reached.append(self.plans[number].fit(problem, spans, limits))
            if len(problems) == 1:
                return reached[0]
            problem.runner.release()
            spans = _cut_where_too_large(self.plans[number], spans, reached[-1], limits)
        # The problems that passed that limit early go on as far as the last one did.
        longest = [max(own, key=len) for own in zip(*reached, strict=True)]
        spans = [min(pair, key=len) for pair in zip(spans, longest, strict=True)]
        for problem, plan in zip(problems, self.plans, strict=True):
            spans = plan.fit(problem, spans, replace(limits, loss_share=0.0))
            problem.runner.release()
        return spans

    def results(self, field: str, spans: Sequence[range]) -> Any:
        """A field of these spans' jobs, by problem and penalty."""
        numbers = self.plans[0].numbers(spans)
        return np.array([plan.results(field, numbers) for plan in self.plans])

    def largest_along(self, field: str, path: int) -> Any:
        """A field of all the jobs of one path: for each, the largest value over the problems."""
        first, end = self.plans[0].firsts[path : path + 2]
        return np.max([plan.results(field, slice(first, end)) for plan in self.plans], axis=0)

    def are_past(self, problems: Sequence[Problem], limits: Limits, spans: Sequence[range]) -> Any:
        """Whether each model of these spans would end its path under these limits."""
        is_large = self.results(limits.measure, spans) > limits.n_features
        min_losses = np.array([[limits.min_loss(problem)] for problem in problems])
        is_separated = self.results("loss", spans) < min_losses
        return is_large.any(axis=0) | is_separated.all(axis=0)

    def collect(self, problems: Sequence[Problem], spans: Sequence[range]) -> Models:
        """The models of these spans, path after path."""
        numbers = self.plans[0].numbers(spans)
        parts = []
        for problem, plan in zip(problems, self.plans, strict=True):
            parts.append(collect(problem, plan, numbers))
            if len(problems) > 1:
                problem.runner.release()
        return side_by_side(parts)


def _cut_where_too_large(
    plan: Plan, asked: list[range], reached: list[range], limits: Limits
) -> list[range]:
    """For each path, the span reached if its last model is too large, and else the span asked."""
    sizes = plan.results(limits.measure, slice(None))
    return [
        fitted if fitted and sizes[first + fitted[-1]] > limits.n_features else span
        for first, span, fitted in zip(plan.firsts, asked, reached, strict=False)
    ]


def fit_path(problems: Sequence[Problem], penalties: Sequence[Penalty], limits: Limits) -> Models:
    paths = Paths([penalties])
    models = paths.collect(problems, paths.fit(problems, limits))
    problems[0].runner.release()
    return models


def fit_one(
    problem: Problem,
    penalty: Penalty,
    warm_start: tuple[Matrix, Vector] | None = None,
    resumed: bool = False,
) -> tuple[Models, Matrix]:
    """Fit by the ladder, or from an earlier model's coefficients and intercepts.

    Also return the history, if the settings keep one: the objective, the violation and the number
    of features after each step.
    """
    plan = Plan(problem, [[penalty]], uses_ladder=warm_start is None)
    if warm_start is None:
        plan.fit(problem, [range(1)], Limits())
    else:
        plan.solve(problem, 0, warmed(problem, penalty, from_user(problem, *warm_start)), resumed)
    history = np.array(plan.solutions[0].history if plan.solutions else []).reshape(-1, 3)
    history[:, 0] += problem.omitted_constant
    return collect(problem, plan, np.arange(1)), history


def largest_alpha(problem: Problem, family: Family) -> float:
    """The least alpha at which the model is empty; 0 if it is at every alpha."""
    alpha = entry_alpha(problem, family)
    if problem.loss.is_smooth or not alpha:
        return alpha

    def is_empty(alpha: float) -> bool:
        model, _ = fit_one(problem, family.at_alpha(alpha, problem.curvature))
        return not model.reports["n_penalised"].any()

    # The hinge has no formula: search from the smoothed hinge's value, to within a tenth.
    return bisect_alpha(is_empty, alpha, 1.1)
