"""Penalties on the scale of the data: by threshold and concavity, or as shares of the largest."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Indices, Vector
from .._problem.problem import Problem, exact_step
from .._scalar.penalty import Penalty
from .._scalar.prox import switch_points
from .._scalar.roots import ADAPTIVE, fill_concavities, one_threshold


def concavity_of(penalty: Penalty, lipschitz: float) -> float:
    return penalty.slope / lipschitz / penalty.sigma


def threshold_of(penalty: Penalty, lipschitz: float) -> float:
    return one_threshold(penalty.slope / lipschitz, penalty.sigma)


def concavities_at(thresholds: Vector) -> Vector:
    """The concavities that give these thresholds, which are in units of sigma."""
    concavities = np.empty(thresholds.size)
    fill_concavities(thresholds, concavities)
    return concavities


@dataclass(frozen=True)
class FixedSigma:
    """The penalties with one sigma."""

    sigma: float

    def at_alpha(self, alpha: float, lipschitz: float) -> Penalty:
        return Penalty(alpha, self.sigma)

    def concavity_of(self, penalty: Penalty, lipschitz: float) -> float:
        return concavity_of(penalty, lipschitz)

    def at_thresholds(self, thresholds: Vector, lipschitz: float) -> list[Penalty]:
        alphas = concavities_at(thresholds / self.sigma) * self.sigma * self.sigma * lipschitz
        return [Penalty(alpha, self.sigma) for alpha in alphas.tolist()]

    def entry_alphas(self, taus: Vector, ratios: Vector, lipschitz: float) -> Vector:
        """The alpha at which each unpenalised step, tau, meets its block's threshold.

        `ratios` has each block's penalty factor over its curvature.
        """
        return concavities_at(taus / self.sigma) * self.sigma * self.sigma / ratios


@dataclass(frozen=True)
class FixedConcavity:
    """The penalties with one concavity."""

    concavity: float

    def at_alpha(self, alpha: float, lipschitz: float) -> Penalty:
        return Penalty(alpha, math.sqrt(alpha / lipschitz / self.concavity) or 1.0)

    def concavity_of(self, penalty: Penalty, lipschitz: float) -> float:
        return self.concavity if penalty.alpha else 0.0

    def at_threshold(self, threshold: Any, lipschitz: float) -> Penalty:
        sigma = threshold / one_threshold(self.concavity, 1.0)
        return Penalty(self.concavity * sigma * lipschitz * sigma, sigma)

    def at_thresholds(self, thresholds: Vector, lipschitz: float) -> list[Penalty]:
        alphas, sigmas = self.at_threshold(thresholds, lipschitz)
        return list(map(Penalty, alphas.tolist(), sigmas.tolist()))

    def entry_alphas(self, taus: Vector, ratios: Vector, lipschitz: float) -> Vector:
        sigmas = taus / switch_points(self.concavity * lipschitz * ratios, 1.0, ADAPTIVE)
        return self.concavity * sigmas * lipschitz * sigmas


# A penalty at which every model is empty.
EMPTYING = Penalty(1e250, 1e125)
Family = FixedSigma | FixedConcavity


def leaves_null(problem: Problem, penalty: Penalty) -> bool:
    """Whether an exact step, which the true objective accepts, would leave the null model."""
    # Where even the Lasso is far from empty, the engine need not be asked.
    is_clear = problem.as_violation(problem.top_slope - 2.0 * penalty.slope) > 100.0 * problem.tol
    if is_clear and not problem.coordinates.has_bounds:
        return True
    is_concave = penalty.slope * problem.steepest > penalty.sigma
    if not is_concave and penalty.slope >= problem.top_slope:
        return False
    step = exact_step(penalty)
    # If the loss's curvature has no bound, a jump must also lower the true objective.
    is_checked = is_concave and problem.loss.max_curvature == math.inf
    entering = problem.runner.entering(step, problem.null, 20 if is_checked else 1)
    if not (is_checked and entering.size):
        return bool(entering.size)
    starts = entering[problem.coordinates.take(entering).starts]
    return any(problem.runner.accepted_jumps(step, problem.null.extended(entering), starts))


def count_empty(problem: Problem, path: Sequence[Penalty]) -> int:
    """How many of a path's first penalties keep the null model."""
    leaving = (k for k, penalty in enumerate(path) if leaves_null(problem, penalty))
    return next(leaving, len(path))


def bisect_alpha(is_empty: Callable[[float], bool], alpha: float, ratio: float) -> float:
    """From a guess, the least alpha with an empty model, to within a ratio; 0 if none is found."""
    low, high = 0.0, math.inf
    for count in range(40):
        if is_empty(alpha):
            high = alpha
        else:
            low = alpha
        if high < ratio * low or (count == 19 and not low):
            break
        alpha = 2.0 * low if high == math.inf else 0.5 * (low + high)
    return min(high, 2.0 * low)


def entry_alpha(problem: Problem, family: Family) -> float:
    """The least alpha at which the exact prox keeps the null model; 0 if every alpha does."""
    mean = problem.curvature

    def entering_at(alpha: float) -> Indices:
        return problem.runner.entering(exact_step(family.at_alpha(alpha, mean)), problem.null, 4)

    # A penalty that lets only some blocks in spares ranking them all.
    guess = family.at_thresholds(np.array([0.5 * problem.top_slope / mean or 1.0]), mean)[0].alpha
    entering = entering_at(guess)
    if not entering.size:
        entering = entering_at(0.0)
    alpha = 0.0
    while entering.size:
        blocks = problem.coordinates.take(entering)
        taus = blocks.magnitudes(problem.null_gradient[entering]) / blocks.lipschitz
        ratios = blocks.factors / blocks.lipschitz
        is_penalised = blocks.factors > 0.0
        alphas = family.entry_alphas(taus[is_penalised], ratios[is_penalised], mean)
        entry = float(alphas.max(initial=0.0)) * (1.0 + 1e-9)
        if entry <= alpha:
            break
        alpha = entry
        entering = entering_at(alpha)

    def keeps_null(alpha: float) -> bool:
        return not leaves_null(problem, family.at_alpha(alpha, mean))

    # A bound or the true objective can stop the jump that the formula counts on.
    is_exact = problem.loss.max_curvature < math.inf and not problem.coordinates.has_bounds
    if is_exact or not alpha or not keeps_null(0.9999 * alpha):
        return alpha
    return bisect_alpha(keeps_null, alpha, 1.0001)


def _largest_tau(problems: Sequence[Problem]) -> float:
    """The furthest that a coordinate step would move a penalised column from the empty model."""
    tops = []
    for problem in problems:
        taus = problem.coordinates.magnitudes(problem.null_gradient) / problem.lipschitz
        tops.append(taus.max(where=problem.factors > 0.0, initial=0.0))
    return float(max(tops)) or 1.0


def _emptying_alpha(problems: Sequence[Problem], sigma: float) -> float:
    return max(entry_alpha(problem, FixedSigma(sigma)) for problem in problems) or 1.0


def to_absolute(problems: Sequence[Problem], shares: Penalty) -> Penalty:
    """The penalty that `relative=True` makes of these shares."""
    sigma = shares.sigma * _largest_tau(problems)
    return Penalty(shares.alpha * _emptying_alpha(problems, sigma), sigma)


def to_relative(problems: Sequence[Problem], penalty: Penalty) -> Penalty:
    """The inverse of `to_absolute`."""
    alpha = penalty.alpha / _emptying_alpha(problems, penalty.sigma)
    return Penalty(alpha, penalty.sigma / _largest_tau(problems))
