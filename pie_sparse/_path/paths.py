"""Fit all the problems along chains of penalties, or one problem at one penalty."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Indices, Matrix, Vector
from .._problem.problem import Problem
from .._problem.units import from_user
from .._scalar.penalty import Penalty
from .._solvers import warmed
from .models import Fits, collect, side_by_side
from .penalties import Family, bisect_alpha, entry_alpha
from .plan import Chains, Limits


class Paths:
    """What has been fitted so far. It holds no data, so it can go between processes.

    Of several problems it keeps one engine alive at a time. A lone problem's is the caller's to
    release.
    """

    def __init__(self, chains: Sequence[Sequence[Penalty]]) -> None:
        self.penalties = chains
        self.chains: list[Chains] = []  # For each problem.

    def fit(
        self, problems: Sequence[Problem], limits: Limits, spans: Sequence[range] | None = None
    ) -> list[range]:
        """Fit these positions of each chain, or all. Return them up to where any problem's model is
        too large, or all have saturated."""
        spans = [range(len(chain)) for chain in self.penalties] if spans is None else list(spans)
        reached = []
        for number, problem in enumerate(problems):
            if number == len(self.chains):
                self.chains.append(Chains(problem, self.penalties))
            reached.append(self.chains[number].fit(problem, spans, limits))
            if len(problems) == 1:
                return reached[0]
            problem.runner.release()
            spans = self._cut_at_large(self.chains[number], spans, reached[-1], limits)
        longest = [max(each, key=len) for each in zip(*reached, strict=True)]
        spans = [min(pair, key=len) for pair in zip(spans, longest, strict=True)]
        for problem, chains in zip(problems, self.chains, strict=True):
            spans = chains.fit(problem, spans, replace(limits, loss_share=0.0))
            problem.runner.release()
        return spans

    @staticmethod
    def _cut_at_large(
        chains: Chains, spans: list[range], reached: list[range], limits: Limits
    ) -> list[range]:
        sizes = chains.jobs.table[limits.measure][chains.rows]
        return [
            own if own and sizes[first + own[-1]] > limits.n_features else span
            for first, span, own in zip(chains.firsts, spans, reached, strict=False)
        ]

    def largest(self, field: str, spans: Sequence[range]) -> Indices:
        """For each of these models, the largest value over the problems of a job's field."""
        numbers = self.chains[0].numbers(spans)
        return np.max([each.jobs.table[field][each.rows[numbers]] for each in self.chains], axis=0)

    def collect(self, problems: Sequence[Problem], spans: Sequence[range]) -> Fits:
        """The models at these positions, chain after chain."""
        numbers, parts = self.chains[0].numbers(spans), []
        for problem, chains in zip(problems, self.chains, strict=True):
            parts.append(collect(problem, chains, numbers))
            if len(problems) > 1:
                problem.runner.release()
        return side_by_side(parts)


def fit_path(problems: Sequence[Problem], chain: Sequence[Penalty], limits: Limits) -> Fits:
    paths = Paths([chain])
    models = paths.collect(problems, paths.fit(problems, limits))
    problems[0].runner.release()
    return models


def fit_one(
    problem: Problem,
    penalty: Penalty,
    warm_start: tuple[Matrix, Vector] | None = None,
    resumed: bool = False,
) -> tuple[Fits, Any]:
    """Fit by the ladder, or from an earlier model's coefficients and intercepts.

    Also return the history, if the settings keep one.
    """
    chains = Chains(problem, [[penalty]], uses_ladder=warm_start is None)
    if warm_start is None:
        chains.fit(problem, [range(1)], Limits())
    else:
        chains.solve(problem, 0, warmed(problem, penalty, from_user(problem, *warm_start)), resumed)
    history = np.array(chains.solutions[0].history if chains.solutions else []).reshape(-1, 3)
    history[:, 0] += problem.loss.left_out(problem.design.total_weight)
    return collect(problem, chains, np.arange(1)), history


def largest_alpha(problem: Problem, family: Family) -> float:
    """The least alpha at which the model is empty; 0 if it is at every alpha."""
    alpha = entry_alpha(problem, family)
    if problem.loss.is_smooth or not alpha:
        return alpha

    def is_empty(alpha: float) -> bool:
        fit = fit_one(problem, family.at_alpha(alpha, problem.curvature))[0]
        return not fit.reports["n_penalised"].any()

    # The hinge has no formula: search from the smoothed hinge's value, to within a tenth.
    return bisect_alpha(is_empty, alpha, 1.1)
