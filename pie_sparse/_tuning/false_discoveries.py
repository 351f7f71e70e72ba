"""Marginal false discovery rates (Breheny, 2019).

A column that is unrelated to everything has a gradient that is about normal, and enters when that
passes its threshold. Counting every penalised column as such bounds how many are false.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._arrays import Indices, Matrix, Vector, fixed_noise
from .._designs.data import Data
from .._path.ladder import NULL
from .._path.penalties import concavity_of
from .._path.plan import Plan
from .._path.results import Models
from .._problem.problem import Problem
from .._scalar.prox import switch_points
from .._scalar.roots import ADAPTIVE
from .candidates import Candidates
from .chi_squares import weighted_tail
from .noise import BATCH, noise_variances
from .null_scores import score_terms, weights_of
from .row_counts import design_effect
from .variants import Variant

# Blocks whose curvatures, factors and null scores differ by less than this share count together.
ALIKE = 0.02


def _kinds_of_block(problem: Problem) -> tuple[Indices, Matrix]:
    """Sort the penalised blocks into kinds that are alike.

    Return the number of each kind, and the kinds' mean traits: a row each for the factors, the
    curvatures and the charges, and then those of the two `score_terms`.
    """
    coordinates = problem.coordinates
    starts = coordinates.starts[coordinates.factors[coordinates.starts] > 0.0]
    means, degrees = score_terms(problem, starts)
    options = coordinates.factors, coordinates.lipschitz, coordinates.charges
    traits = np.vstack([*(values[starts] for values in options), means.T, degrees.T])
    moments = means.sum(axis=1), (means * weights_of(means, degrees)).sum(axis=1)
    rounded = [traits[2], *np.rint(np.log([*traits[:2], *moments]) / ALIKE)]
    # A random combination is one key for all of them, and far quicker to sort.
    keys = sum(map(np.multiply, rounded, fixed_noise(len(rounded))))
    _, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts, np.array([np.bincount(kinds, trait) / counts for trait in traits])


def _expected_false(problem: Problem, plan: Plan, numbers: Indices, effect: float) -> Vector:
    """How many blocks of pure noise would enter at each of these penalties."""
    counts, (factors, lipschitz, charges, *terms) = _kinds_of_block(problem)
    means, degrees = np.hsplit(np.transpose(terms), 2)
    weights = weights_of(means, degrees)
    penalties = plan.penalty(numbers)
    lassos = plan.lasso_rows[numbers]
    noises = noise_variances(problem, plan.jobs, plan.rows[numbers], effect)
    # A fit that hardly shrinks has taken up some of the noise, and so has any that nears
    # separation. There the Lasso from which it started may give the larger estimate.
    with np.errstate(over="ignore"):
        is_concave = concavity_of(penalties, problem.curvature) > 1.0 + 1e-6
    asks_lasso = (is_concave | (not problem.loss.has_dispersion)) & (lassos != NULL)
    if asks_lasso.any():
        distinct, positions = np.unique(lassos[asks_lasso], return_inverse=True)
        of_lassos = noise_variances(problem, plan.jobs, distinct, effect)[positions]
        noises[asks_lasso] = np.maximum(noises[asks_lasso], of_lassos)
    # From here on, arrays are by penalty and kind of block.
    alphas, sigmas = np.array(penalties)[:, :, None]
    slopes = alphas / sigmas * factors / lipschitz
    starts = {ADAPTIVE, problem.settings.start}
    bars = lipschitz * np.min([switch_points(slopes, sigmas, start) for start in starts], axis=0)
    squares = (lipschitz - problem.ridge) / problem.runner.reference
    with np.errstate(over="ignore"):
        limits = charges * bars**2 * problem.design.total_weight / np.maximum(squares, 1e-300)
    noises = noises.clip(1e-300, 1e300)
    n_batches = min(numbers.size, numbers.size * weights.size * problem.width // BATCH + 1)
    chances = [
        _entry_chances(problem, limits[some], noises[some], weights, degrees)
        for some in np.array_split(np.arange(numbers.size), n_batches)
    ]
    return np.concatenate(chances) @ counts


def _entry_chances(
    problem: Problem, limits: Matrix, noises: Matrix, weights: Matrix, degrees: Matrix
) -> Matrix:
    """By penalty and kind, the chance that a false block's squared score passes its limit."""
    by_output = noises.T[:, :, None, None] * weights
    if problem.settings.structure.shared:
        return weighted_tail(limits, np.concatenate(by_output, -1), np.tile(degrees, problem.width))
    # Each of the softmax's classes has an equal share of the blocks, and a variance of its own.
    return weighted_tail(limits, by_output, degrees).mean(axis=0)


def _rates(variant: Variant, spans: Sequence[range], effect: float) -> Vector:
    plans = variant.paths.plans
    numbers = plans[0].numbers(spans)
    if variant.problem.settings.structure.guide or not variant.problem.loss.is_likelihood:
        return np.full(numbers.size, np.nan)
    sizes = variant.paths.results("n_penalised", spans)
    false = np.zeros(numbers.size)
    for problem, plan, kept in zip(variant.problems, plans, sizes, strict=True):
        if kept.any():
            false += np.minimum(_expected_false(problem, plan, numbers, effect), kept)
    return false / np.maximum(sizes.sum(axis=0), 1.0)


def _least_of_each_support(rates: Vector, models: Models) -> Vector:
    """Give the models with the same non-zero coefficients the least of their rates.

    Strong features stay alone down to a low threshold, but they have also passed the high one.
    """
    _, outputs, columns, _ = models.entries()
    entries = outputs * models.coef.shape[1] + columns
    packed = entries.tobytes()
    bounds = entries.itemsize * models.coef.indptr[:: models.n_outputs].astype(np.intp)
    seen: dict[bytes, int] = {}
    supports = [seen.setdefault(packed[a:b], len(seen)) for a, b in pairwise(bounds.tolist())]
    least = np.full(len(seen), np.nan)
    np.fmin.at(least, supports, rates)
    return np.where(np.isnan(rates), np.nan, least[supports])


def false_discovery_rates(candidates: Candidates, data: Data, best: int) -> Vector:
    """Each candidate's rate: NaN without a likelihood, or if a guide has seen the same noise.

    The residuals of the candidate `best` show what the weights do to the noise.
    """
    loss = candidates.paths[0].variant.problem.settings.loss
    effect = design_effect(data, loss, candidates.models.take(best)) if loss.is_likelihood else 1.0
    rates = [_rates(variant, spans, effect) for variant, spans in candidates.spans.items()]
    return _least_of_each_support(np.concatenate(rates), candidates.models)
