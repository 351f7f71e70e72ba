"""Marginal false discovery rates (Breheny, 2019).

A column that is unrelated to everything has a gradient that is about normal, and enters when that
passes its threshold. Counting every penalised column as such bounds how many are false.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from .._arrays import Indices, Matrix, Tensor, Vector
from .._engine.jobs import Jobs
from .._losses.loss import Loss
from .._path.ladder import NULL
from .._path.penalties import concavity_of
from .._path.plan import Chains
from .._problem.problem import Problem
from .._problem.units import total_at_points
from .._scalar.prox import switch_points
from .._scalar.roots import ADAPTIVE
from .base import Candidate

# Blocks whose curvatures and factors differ by less than this share are counted together.
ALIKE = 0.02


def _score_variances(loss: Loss, z: Tensor) -> Vector:
    _, curvatures, squared_gradients = loss.summarise(z)
    return squared_gradients if loss.has_dispersion else curvatures


def _noise(problem: Problem, jobs: Jobs, rows: Indices) -> Vector:
    """For each of these jobs, the variance of the loss's derivative on one row and output."""
    variances, n = 2.0 * jobs.table["loss"][rows], problem.design.total_weight
    if not problem.loss.is_quadratic:
        variances = total_at_points(problem, jobs, rows, _score_variances)
    if problem.loss.has_dispersion:
        spare = (
            n - jobs.table["n_coefficients"][rows] / problem.width - problem.design.scaling.centred
        )
        variances = np.divide(variances * n, spare, np.full(rows.size, np.inf), where=spare > 0.0)
    return variances / problem.width


def _kinds(problem: Problem) -> tuple[Indices, Matrix]:
    """How many penalised blocks there are of each kind; and its factor, curvature and rank."""
    own, starts = problem.coordinates, problem.coordinates.starts
    starts = starts[own.factors[starts] > 0.0]
    traits = np.array(
        [
            own.factors[starts],
            own.lipschitz[starts],
            own.ranks[starts],
        ]
    )
    keys = np.rint(np.log(traits[:2]) / ALIKE)
    _, kinds, counts = np.unique(
        (keys[0] * 2**17 + keys[1]) * 2**17 + traits[2], return_inverse=True, return_counts=True
    )
    return counts, np.array([np.bincount(kinds, each) / counts for each in traits])


def _expected_false(problem: Problem, chains: Chains, numbers: Indices) -> Vector:
    counts, (factors, lipschitz, ranks) = _kinds(problem)
    penalties, lassos = chains.penalty(numbers), chains.lasso_rows[numbers]
    noises = _noise(problem, chains.jobs, chains.rows[numbers])
    # A fit that hardly shrinks has taken up some of the noise. So has any that nears separation.
    with np.errstate(over="ignore"):
        has_taken = concavity_of(penalties, problem.curvature) > 1.0 + 1e-6
    has_taken = (has_taken | (not problem.loss.has_dispersion)) & (lassos != NULL)
    if has_taken.any():
        distinct, positions = np.unique(lassos[has_taken], return_inverse=True)
        of_lassos = _noise(problem, chains.jobs, distinct)[positions]
        noises[has_taken] = np.maximum(noises[has_taken], of_lassos)
    noises, (alphas, sigmas) = noises[:, None], np.array(penalties)[:, :, None]
    slopes = alphas / sigmas * factors / lipschitz
    starts = {ADAPTIVE, problem.settings.start}
    bars = lipschitz * np.min([switch_points(slopes, sigmas, start) for start in starts], axis=0)
    squares = (lipschitz - problem.ridge) / problem.runner.reference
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
        firsts = plan.paths.chains[0].firsts.tolist()
        numbers = np.array(
            [firsts[candidates[row].chain] + candidates[row].position for row in rows]
        )
        sizes, false = candidates[rows[0]].fits.reports["n_penalised"], np.zeros(len(rows))
        for problem, chains, own in zip(plan.problems, plan.paths.chains, sizes.T, strict=True):
            if own.any():
                false += np.minimum(_expected_false(problem, chains, numbers), own)
        rates[rows] = false / np.maximum(sizes.sum(axis=1), 1.0)
    return rates
