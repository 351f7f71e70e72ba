"""Thresholds for resamples, where noise would let a smooth variable in far more than a number.

A curve or a factor has several degrees of freedom, and is charged for one. Cross-validation answers
for that in a fit. Votes and frequencies must be judged as those of single coefficients are, so
these functions return penalty factors that raise each variable's threshold.
"""

import numpy as np

from .._arrays import Indices, Vector
from .._designs.data import RowData
from .._models.base import linear_predictor
from .._path.penalties import concavities_at
from .._problem.problem import Problem
from .._scalar.penalty import Penalty
from .._scalar.prox import switch_points
from .._scalar.roots import ADAPTIVE
from .._tuning.chi_squares import weighted_quantile
from .._tuning.null_scores import score_terms, weights_of
from .rebuilding import Rebuilt
from .resampling import Units


def _penalised(problem: Problem) -> Indices:
    starts = problem.coordinates.starts
    return starts[problem.factors[starts] > 0.0]


def _thresholds(problem: Problem, penalty: Penalty, starts: Indices) -> Vector:
    slopes = penalty.slope * problem.factors[starts] / problem.lipschitz[starts]
    return switch_points(slopes, penalty.sigma, ADAPTIVE)


def _factors(problem: Problem, penalty: Penalty, starts: Indices, thresholds: Vector) -> Vector:
    """Each column's penalty factor, if the blocks at `starts` are to have these thresholds."""
    groups = problem.design.scaling.groups
    assert groups is not None
    before = concavities_at(_thresholds(problem, penalty, starts) / penalty.sigma)
    ratios = np.ones(groups.max() + 1)
    numbers = groups[problem.coordinates.columns[starts]]
    ratios[numbers] = concavities_at(thresholds / penalty.sigma) / before
    factors = problem.settings.structure.factors
    return ratios[groups] * (1.0 if factors is None else factors)


def factors_for_votes(problem: Problem, penalty: Penalty, share: float) -> Vector | None:
    """Make every variable of noise as likely to be among the first `share` of them to enter."""
    if not (problem.design.scaling.has_roughness and 0.0 < share < 1.0):
        return problem.settings.structure.factors
    starts = _penalised(problem)
    means, degrees = score_terms(problem, starts)
    weights = weights_of(means, degrees)
    bars = np.sqrt(weighted_quantile(share, weights, degrees * problem.runner.block_width))
    # The median factor defines the concavity, so it must stay.
    thresholds = _thresholds(problem, penalty, starts) * bars / np.median(bars)
    return _factors(problem, penalty, starts, thresholds)


def _resampling_noise(fit: Rebuilt, units: Units) -> float:
    """The variance that resampling gives a standardised column's gradient, in the worst output."""
    data = fit.schema.weighted(fit.data)
    assert isinstance(data, RowData)
    settings = fit.problems[0].settings
    z = linear_predictor(np.atleast_2d(fit.model.coef_), fit.model.intercept_, data.X).T
    loss = settings.loss.on(data.reweighted(data.weights / data.weights.sum()).response)
    loss.evaluate(np.ascontiguousarray(z))
    # A column that is constant within each unit feels the sum of the unit's rows.
    of_units = np.array([np.bincount(units.of_rows + 1, row) for row in loss.gradient])
    noises = np.maximum(np.sum(loss.gradient**2, axis=1), np.sum(of_units**2, axis=1))
    return float(noises.mean() if settings.structure.shared else noises.max())


def factors_for_bootstrap(fit: Rebuilt, units: Units) -> Vector | None:
    """Allow for what resampling adds to a squared gradient, in all degrees of freedom but one."""
    problem, penalty = fit.problems[0], fit.penalty
    if not (problem.design.scaling.has_roughness and penalty.alpha):
        return problem.settings.structure.factors
    starts = _penalised(problem)
    noise = _resampling_noise(fit, units) / problem.lipschitz[starts] ** 2
    surplus = (problem.coordinates.ranks[starts] / problem.runner.block_width - 1.0).clip(0.0)
    thresholds = np.sqrt(_thresholds(problem, penalty, starts) ** 2 + noise * surplus)
    return _factors(problem, penalty, starts, thresholds)
