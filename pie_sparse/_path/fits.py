"""Fits in the user's units, of one target or all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._kernels.compile import Indices
from .._problem.problem import Problem
from .._problem.settings import Penalty, Point
from .._problem.working_set import Row
from .._recipe import RECIPE, intake
from .._solvers import can_deviate, empty_objective, has_no_minimum, make_step, solve
from .._solvers.task import Solution, run
from .chains import Limits, fit_chains
from .penalties import Family, entry_alpha
from .starts import Explored


class Fit(NamedTuple):
    """One target's model at one penalty, on the columns as given."""

    point: Point
    loss: float
    objective: float
    n_iter: int
    converged: bool
    residual: float  # As a share of the problem's scale, like `tol`.
    deviations: Indices
    deviation_possible: bool
    unbounded: bool  # The objective has no minimum.
    empty_objective: float
    history: list[Row]


# One fit for each target.
Model = Sequence[Fit]


def support_of(model: Model) -> Indices:
    """The columns that any target uses."""
    if len(model) == 1:
        return model[0].point.columns
    return np.unique(np.concatenate([fit.point.columns for fit in model]))


def _as_fit(problem: Problem, penalty: Penalty, solution: Solution) -> Fit:
    return Fit(
        problem.to_user(solution.point),
        solution.loss,
        solution.objective,
        solution.n_iter,
        solution.converged,
        solution.residual / (problem.scale or 1.0),
        np.sort(problem.order[solution.deviations]),
        can_deviate(problem, penalty),
        has_no_minimum(problem, penalty, solution),
        empty_objective(problem),
        solution.history,
    )


def _fit_paths(
    problem: Problem, chains: Sequence[Sequence[Penalty]], limits: Limits, known: Explored
) -> list[list[Fit]]:
    """Fit each chain of penalties, whose thresholds fall, up to and with the fit that ends it."""
    solutions = fit_chains(problem, chains, limits, known)
    problem.release()
    return [
        [_as_fit(problem, *pair) for pair in zip(chain, solved, strict=False)]
        for chain, solved in zip(chains, solutions, strict=True)
    ]


def fit_models(
    problems: Sequence[Problem],
    chains: Sequence[Sequence[Penalty]],
    limits: Limits,
    explored: Sequence[Explored] | None = None,
) -> list[list[Model]]:
    """For each chain, the models up to where any target is too large, or all have saturated.

    `explored` has what earlier calls found for each target, and is added to.
    """
    paths, explored = [], explored or [Explored() for _ in problems]
    for problem, known in zip(problems, explored, strict=True):
        paths.append(_fit_paths(problem, chains, limits, known))
        chains = [
            chain[: len(fits)]
            if fits and fits[-1].point.columns.size > limits.n_features
            else chain
            for chain, fits in zip(chains, paths[-1], strict=True)
        ]
    ends = [max(map(len, fits)) for fits in zip(*paths, strict=True)]
    for problem, known, own in zip(problems, explored, paths, strict=True):
        rests = [chain[len(fits) : end] for chain, fits, end in zip(chains, own, ends, strict=True)]
        if any(rests):
            more = _fit_paths(problem, rests, Limits(limits.n_features), known)
            for fits, later in zip(own, more, strict=True):
                fits += later
    return [list(zip(*fits, strict=False)) for fits in zip(*paths, strict=True)]


def fit_one(
    problem: Problem, penalty: Penalty, warm_start: Point | None, resumed: bool = False
) -> Fit:
    """Fit by the ladder, or from an earlier model."""
    if warm_start is None:
        return _fit_paths(problem, [[penalty]], Limits(), Explored())[0][0]
    start = problem.from_user(warm_start).without(problem.factors == np.inf)
    if problem.settings.positive:
        start = start._replace(values=np.maximum(start.values, 0.0))
    if not problem.settings.fit_intercept:
        start = start._replace(intercept=0.0)
    # The earlier fit kept no record of the columns that were about to enter.
    gradient = problem.gradients([problem.restrict(start).probe()])[0]
    limit = intake(RECIPE.fit_intake, start.columns.size)
    if problem.settings.loss != "hinge":
        start = problem.admit(make_step(problem, penalty), gradient, start, limit)[0]
    return _as_fit(problem, penalty, run(problem, solve(problem, penalty, start, None, resumed)))


def is_empty(problem: Problem, fit: Fit) -> bool:
    """Whether the fit keeps no penalised feature."""
    return not problem.factors[problem.from_user(fit.point).columns].any()


def largest_alpha(problem: Problem, family: Family) -> float:
    """The least alpha at which the model is empty; 0 if it is at every alpha."""
    alpha = entry_alpha(problem, family)
    if problem.settings.loss != "hinge" or not alpha:
        return alpha
    # The hinge has no formula: search from the smoothed hinge's value, to within a tenth.
    low, high = 0.0, np.inf
    for _ in range(20):
        penalty = family.at_alpha(alpha, problem.curvature)
        if is_empty(problem, fit_one(problem, penalty, None)):
            high = alpha
        else:
            low = alpha
        if high < 1.1 * low:
            break
        alpha = 2.0 * low if high == np.inf else 0.5 * (low + high)
    return min(high, 2.0 * low)
