"""Fits in the user's units, of one problem or all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._kernels.compile import Indices
from .._penalty.formula import Penalty
from .._problem.problem import NO_INDICES, Problem
from .._problem.settings import Equation
from .._recipe import RECIPE, intake
from .._solvers import can_deviate, empty_objective, make_step, solve
from .._solvers.separation import separates_classes
from .._solvers.task import Solution, run
from .ladder import Reached
from .penalties import Family, bisect_alpha, entry_alpha
from .schedule import Limits, fit_chains


class Fit(NamedTuple):
    """One problem's model at one penalty, on the columns as given."""

    equations: list[Equation]  # One for each output, as are the deviating columns.
    deviations: list[Indices]
    size: int  # As the limits count it.
    n_coefficients: float  # Of the active blocks, without those that their columns make redundant.
    is_empty: bool  # Of penalised features.
    loss: float
    objective: float
    empty_objective: float
    n_iter: int
    converged: bool
    residual: float  # As a share of the problem's scale, like `tol`.
    deviation_possible: bool
    separates_classes: bool
    history: list[tuple[float, float, int]]
    solution: Solution  # As the solvers see it.


# One fit for each problem.
Model = Sequence[Fit]


def equations_of(model: Model) -> list[Equation]:
    """One for each row of `coef_`."""
    return [equation for fit in model for equation in fit.equations]


def support_of(model: Model) -> Indices:
    """The columns that any output uses."""
    equations = equations_of(model)
    if len(equations) == 1:
        return equations[0].columns
    return np.unique(np.concatenate([equation.columns for equation in equations]))


def features_of(model: Model, groups: Indices | None) -> Indices:
    """The groups that any output uses; without groups, the columns."""
    return support_of(model) if groups is None else np.unique(groups[support_of(model)])


def _as_fit(problem: Problem, penalty: Penalty, solution: Solution, limits: Limits) -> Fit:
    point, switched = solution.point, solution.deviations
    deviations = [NO_INDICES] * problem.width
    if switched.size:
        deviations = [
            np.sort(problem.layout.columns[switched][each]) for each in problem.by_output(switched)
        ]
    left_out = problem.loss.left_out(problem.design.total_weight)
    return Fit(
        problem.to_user(point),
        deviations,
        limits.size(problem, point),
        problem.n_coefficients(point),
        not (problem.factors[point.indices].any() if problem.free.size else point.indices.size),
        solution.loss,
        solution.objective + left_out,
        empty_objective(problem) + left_out,
        solution.n_iter,
        solution.converged,
        solution.residual / (problem.scale or 1.0),
        can_deviate(problem, penalty),
        separates_classes(problem, penalty, solution),
        [(objective + left_out, *rest) for objective, *rest in solution.history],  # type: ignore[misc]
        solution,
    )


def _fit_paths(
    problem: Problem, chains: Sequence[Sequence[Penalty]], limits: Limits, reached: Reached
) -> list[list[Fit]]:
    solutions = fit_chains(problem, chains, limits, reached)
    problem.restriction.release()
    return [
        [
            _as_fit(problem, penalty, each, limits)
            for penalty, each in zip(chain, solved, strict=False)
        ]
        for chain, solved in zip(chains, solutions, strict=True)
    ]


def fit_models(
    problems: Sequence[Problem],
    chains: Sequence[Sequence[Penalty]],
    limits: Limits,
    reached: Sequence[Reached] | None = None,
) -> list[list[Model]]:
    """For each chain, the models up to where any problem's is too large, or all have saturated.

    `reached` has what earlier calls found for each problem, and is added to.
    """
    paths, reached = [], reached or [Reached() for _ in problems]
    for problem, own in zip(problems, reached, strict=True):
        paths.append(_fit_paths(problem, chains, limits, own))
        chains = [
            chain[: len(fits)] if fits and fits[-1].size > limits.n_features else chain
            for chain, fits in zip(chains, paths[-1], strict=True)
        ]
    ends = [max(map(len, fits)) for fits in zip(*paths, strict=True)]
    for problem, own, path in zip(problems, reached, paths, strict=True):
        rests = [
            chain[len(fits) : end] for chain, fits, end in zip(chains, path, ends, strict=True)
        ]
        if any(rests):
            more = _fit_paths(problem, rests, Limits(limits.n_features, 0.0, limits.by_rows), own)
            for fits, later in zip(path, more, strict=True):
                fits += later
    return [list(zip(*fits, strict=False)) for fits in zip(*paths, strict=True)]


def fit_one(
    problem: Problem,
    penalty: Penalty,
    warm_start: Sequence[Equation] | None = None,
    resumed: bool = False,
) -> Fit:
    """Fit by the ladder, or from an earlier model."""
    if warm_start is None:
        return _fit_paths(problem, [[penalty]], Limits(), Reached())[0][0]
    start = problem.from_user(warm_start)
    if problem.loss.is_smooth:  # The earlier fit kept no record of what was about to enter.
        gradient = problem.gradients([problem.restrict(start).probe()])[0]
        limit = intake(RECIPE.fit_intake, problem.n_blocks(start))
        start = problem.admit(make_step(problem, penalty), gradient, start, limit)[0]
    return _as_fit(
        problem, penalty, run(problem, solve(problem, penalty, start, None, resumed)), Limits()
    )


def largest_alpha(problem: Problem, family: Family) -> float:
    """The least alpha at which the model is empty; 0 if it is at every alpha."""
    alpha = entry_alpha(problem, family)
    if problem.loss.is_smooth or not alpha:
        return alpha
    # The hinge has no formula: search from the smoothed hinge's value, to within a tenth.
    return bisect_alpha(
        lambda a: fit_one(problem, family.at_alpha(a, problem.curvature)).is_empty, alpha, 1.1
    )
