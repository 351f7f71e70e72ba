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
from .._path.plan import Plan
from .._problem.problem import Problem
from .._problem.units import total_at_points
from .._scalar.prox import switch_points
from .._scalar.roots import ADAPTIVE
from .candidates import Candidates
from .variants import Variant

# Blocks whose curvatures and factors differ by less than this share are counted together.
ALIKE = 0.02


def _score_variances(loss: Loss, z: Tensor) -> Vector:
    _, curvatures, squared_gradients = loss.summarise(z)
    return squared_gradients if loss.has_dispersion else curvatures


def _noise(problem: Problem, jobs: Jobs, rows: Indices) -> Vector:
    """For each of these jobs, the variance of the loss's derivative on one row and output."""
    if problem.loss.is_quadratic:
        variances = 2.0 * jobs.table["loss"][rows]
    else:
        variances = total_at_points(problem, jobs, rows, _score_variances)
    if problem.loss.has_dispersion:
        n = problem.design.total_weight
        n_coefficients = jobs.table["n_coefficients"][rows] / problem.width
        spare = n - n_coefficients - problem.design.scaling.centred
        variances = np.divide(variances * n, spare, np.full(rows.size, np.inf), where=spare > 0.0)
    return variances / problem.width


def _kinds_of_block(problem: Problem) -> tuple[Indices, Matrix]:
    """Sort the penalised blocks into kinds that are alike.

    Return the number of each kind, and the kinds' mean factors, curvatures and ranks.
    """
    coordinates = problem.coordinates
    starts = coordinates.starts[coordinates.factors[coordinates.starts] > 0.0]
    traits = np.array(
        [coordinates.factors[starts], coordinates.lipschitz[starts], coordinates.ranks[starts]]
    )
    rounded = np.rint(np.log(traits[:2]) / ALIKE)
    keys = (rounded[0] * 2**17 + rounded[1]) * 2**17 + traits[2]
    _, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts, np.array([np.bincount(kinds, trait) / counts for trait in traits])


def _expected_false(problem: Problem, plan: Plan, numbers: Indices) -> Vector:
    """How many blocks of pure noise would enter at each of these penalties."""
    counts, (factors, lipschitz, ranks) = _kinds_of_block(problem)
    penalties = plan.penalty(numbers)
    lassos = plan.lasso_rows[numbers]
    noises = _noise(problem, plan.jobs, plan.rows[numbers])
    # A fit that hardly shrinks has taken up some of the noise, and so has any that nears
    # separation. There the Lasso from which it started may give the larger estimate.
    with np.errstate(over="ignore"):
        is_concave = concavity_of(penalties, problem.curvature) > 1.0 + 1e-6
    asks_lasso = (is_concave | (not problem.loss.has_dispersion)) & (lassos != NULL)
    if asks_lasso.any():
        distinct, positions = np.unique(lassos[asks_lasso], return_inverse=True)
        of_lassos = _noise(problem, plan.jobs, distinct)[positions]
        noises[asks_lasso] = np.maximum(noises[asks_lasso], of_lassos)
    # From here on, arrays are by penalty and kind of block.
    alphas, sigmas = np.array(penalties)[:, :, None]
    slopes = alphas / sigmas * factors / lipschitz
    starts = {ADAPTIVE, problem.settings.start}
    bars = lipschitz * np.min([switch_points(slopes, sigmas, start) for start in starts], axis=0)
    squares = (lipschitz - problem.ridge) / problem.runner.reference
    variances = np.maximum(noises[:, None] * squares / problem.design.total_weight, 1e-300)
    with np.errstate(over="ignore"):
        return chdtrc(ranks, ranks * bars**2 / variances) @ counts


def _rates(variant: Variant, spans: Sequence[range]) -> Vector:
    plans = variant.paths.plans
    numbers = plans[0].numbers(spans)
    if variant.problem.settings.structure.guide or not variant.problem.loss.is_likelihood:
        return np.full(numbers.size, np.nan)
    sizes = variant.paths.results("n_penalised", spans)
    false = np.zeros(numbers.size)
    for problem, plan, kept in zip(variant.problems, plans, sizes, strict=True):
        if kept.any():
            false += np.minimum(_expected_false(problem, plan, numbers), kept)
    return false / np.maximum(sizes.sum(axis=0), 1.0)


def false_discovery_rates(candidates: Candidates) -> Vector:
    """Each candidate's rate: NaN without a likelihood, or if a guide has seen the same noise."""
    return np.concatenate([_rates(variant, spans) for variant, spans in candidates.spans.items()])
