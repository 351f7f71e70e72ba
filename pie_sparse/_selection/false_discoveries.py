"""Marginal false discovery rates (Breheny, 2019).

A column that is unrelated to everything has a gradient that is about normal, and enters when that
passes its threshold. Counting every penalised column as such bounds how many are false.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import chdtrc

from .._designs.block import Block
from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.scalar import ADAPTIVE
from .._losses.loss import Loss
from .._path.penalties import concavity_of
from .._penalty.formula import Penalty
from .._penalty.layout import block_starts
from .._problem.problem import Problem
from .._scalar.prox import switch_points
from .._solvers.task import Solution
from .tuned import Candidate

# Blocks whose curvatures and factors differ by less than this share are counted together.
ALIKE = 0.02


def _score_variance(coef: Matrix, intercept: Vector, loss: Loss, block: Block) -> Any:
    z = block.predict(coef) + intercept[:, None]
    if loss.has_dispersion:
        return (
            np.divide(
                loss.gradient(z) ** 2, loss.weights, out=np.zeros(z.shape), where=loss.weights > 0.0
            ).sum(),
        )
    shares = loss.coupling(z, None)
    return (loss.curvature(z).sum() - (0.0 if shares is None else (shares**2).sum()),)


def _noise(problem: Problem, solution: Solution) -> float:
    """The variance of the loss's derivative on one row and output."""
    point, n = problem.pruned(solution.point), problem.design.total_weight
    variance = 2.0 * solution.loss
    if not problem.loss.is_quadratic:
        columns, coef = problem.as_matrix(point)
        (variance,) = problem.restriction.total(
            columns, partial(_score_variance, coef, point.intercept)
        )
    if problem.loss.has_dispersion:
        spare = n - problem.n_coefficients(point) / problem.width - problem.design.scaling.centred
        variance = variance * n / spare if spare > 0.0 else np.inf
    return variance / problem.width


def _kinds(problem: Problem) -> tuple[Indices, Matrix]:
    """How many penalised blocks there are of each kind; and its factor, curvature and rank."""
    own, starts = problem.coordinates, block_starts(problem.coordinates)
    starts = starts[own.factors[starts] > 0.0]
    traits = np.array(
        [
            own.factors[starts],
            own.lipschitz[starts],
            own.ranks[starts] if own.ranks.size else np.ones(starts.size),
        ]
    )
    keys = np.rint(np.log(traits[:2]) / ALIKE)
    _, kinds, counts = np.unique(
        (keys[0] * 2**17 + keys[1]) * 2**17 + traits[2], return_inverse=True, return_counts=True
    )
    return counts, np.array([np.bincount(kinds, each) / counts for each in traits])


def _expected_false(
    problem: Problem, penalties: Sequence[Penalty], solutions: Sequence[Solution]
) -> Vector:
    counts, (factors, lipschitz, ranks) = _kinds(problem)
    of_lassos: dict[int, float] = {}
    noises = np.empty((len(solutions), 1))
    for row, (penalty, solution) in enumerate(zip(penalties, solutions, strict=True)):
        noises[row], lasso = _noise(problem, solution), solution.lasso
        # A fit that hardly shrinks has taken up some of the noise. So has any that nears
        # separation.
        if lasso and (
            concavity_of(penalty, problem.curvature) > 1.0 + 1e-6 or not problem.loss.has_dispersion
        ):
            if id(lasso) not in of_lassos:
                of_lassos[id(lasso)] = _noise(problem, lasso)
            noises[row] = np.maximum(noises[row], of_lassos[id(lasso)])
    alphas, sigmas = np.transpose(penalties)[:, :, None]
    slopes = alphas / sigmas * factors / lipschitz
    starts = {ADAPTIVE, problem.settings.start}
    bars = lipschitz * np.min([switch_points(slopes, sigmas, start) for start in starts], axis=0)
    squares = (lipschitz - problem.ridge) / problem.restriction.reference
    variances = np.maximum(noises * squares / problem.design.total_weight, 1e-300)
    with np.errstate(over="ignore"):
        return chdtrc(ranks, ranks * bars**2 / variances) @ counts


def false_discovery_rates(candidates: Sequence[Candidate]) -> Vector:
    """NaN where there is no likelihood, or where a guide has seen the same noise."""
    rates = np.full(len(candidates), np.nan)
    for plan in dict.fromkeys(candidate.plan for candidate in candidates):
        if plan.problem.settings.structure.guide or not plan.problem.loss.is_likelihood:
            continue
        rows = [row for row, candidate in enumerate(candidates) if candidate.plan is plan]
        penalties, false, kept = (
            [candidates[row].penalty for row in rows],
            np.zeros(len(rows)),
            np.zeros(len(rows)),
        )
        for number, problem in enumerate(plan.problems):
            solutions = [candidates[row].model[number].solution for row in rows]
            sizes = np.array(
                [
                    problem.n_blocks(each.point.where(problem.factors[each.point.indices] > 0.0))
                    for each in solutions
                ]
            )
            if sizes.any():
                false += np.minimum(_expected_false(problem, penalties, solutions), sizes)
                kept += sizes
        rates[rows] = false / np.maximum(kept, 1.0)
    return rates
