"""Penalties by threshold and concavity, and the largest useful one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._kernels.compile import Indices, Vector
from .._kernels.scalar import ADAPTIVE, fill_concavities, one_threshold
from .._penalty.formula import Penalty
from .._penalty.layout import block_starts, magnitudes
from .._problem.problem import Problem, exact_step
from .._scalar.prox import switch_points


def concavity_of(penalty: Penalty, lipschitz: float) -> float:
    return penalty.slope / lipschitz / penalty.sigma


def threshold_of(penalty: Penalty, lipschitz: float) -> float:
    return one_threshold(penalty.slope / lipschitz, penalty.sigma)


def _concavities(thresholds: Vector) -> Vector:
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
        alphas = _concavities(thresholds / self.sigma) * self.sigma * self.sigma * lipschitz
        return [Penalty(alpha, self.sigma) for alpha in alphas.tolist()]

    def entry_alphas(self, taus: Vector, ratios: Vector, lipschitz: float) -> Vector:
        """Where each tau meets its threshold. `ratios` is the columns' factor over L."""
        return _concavities(taus / self.sigma) * self.sigma * self.sigma / ratios


@dataclass(frozen=True)
class FixedConcavity:
    """The penalties with one concavity."""

    concavity: float

    def at_alpha(self, alpha: float, lipschitz: float) -> Penalty:
        return Penalty(alpha, math.sqrt(alpha / lipschitz / self.concavity) or 1.0)

    def concavity_of(self, penalty: Penalty, lipschitz: float) -> float:
        return self.concavity if penalty.alpha else 0.0

    def at_threshold(self, threshold: float, lipschitz: float) -> Penalty:
        sigma = threshold / one_threshold(self.concavity, 1.0)
        return Penalty(self.concavity * sigma * lipschitz * sigma, sigma)

    def at_thresholds(self, thresholds: Vector, lipschitz: float) -> list[Penalty]:
        return [self.at_threshold(threshold, lipschitz) for threshold in thresholds.tolist()]

    def entry_alphas(self, taus: Vector, ratios: Vector, lipschitz: float) -> Vector:
        sigmas = taus / switch_points(self.concavity * lipschitz * ratios, 1.0, ADAPTIVE)
        return self.concavity * sigmas * lipschitz * sigmas


# A penalty at which every model is empty.
EMPTYING = Penalty(1e250, 1e125)
Family = FixedSigma | FixedConcavity


def _null_violators(problem: Problem, penalty: Penalty, limit: int) -> Indices:
    """The worst blocks that the exact prox would add to the null model."""
    return problem.violators(exact_step(penalty), problem.null_gradient, problem.free, limit)


def leaves_null(problem: Problem, penalty: Penalty) -> bool:
    """Whether an exact step, which the true objective accepts, would leave the null model."""
    is_checked = problem.loss.bound == math.inf and penalty.slope * problem.steepest > penalty.sigma
    entering = _null_violators(problem, penalty, 20 if is_checked else 1)
    if not (is_checked and entering.size):
        return bool(entering.size)
    here = problem.restrict(problem.null.extended(entering))
    starts = entering[block_starts(problem.coordinates.take(entering))]
    return any(here.accepts_jump(exact_step(penalty), k) for k in here.indices.searchsorted(starts))


def bisect_alpha(is_empty: Callable[[float], bool], alpha: float, ratio: float) -> float:
    """From a guess, the least alpha with an empty model, to within a ratio; 0 if none is found."""
    low, high = 0.0, math.inf
    for count in range(40):
        low, high = (low, alpha) if is_empty(alpha) else (alpha, high)
        if high < ratio * low or (count == 19 and not low):
            break
        alpha = 2.0 * low if high == math.inf else 0.5 * (low + high)
    return min(high, 2.0 * low)


def entry_alpha(problem: Problem, family: Family) -> float:
    """The least alpha at which the exact prox keeps the null model; 0 if every alpha does."""
    alpha, mean = 0.0, problem.curvature
    while (entering := _null_violators(problem, family.at_alpha(alpha, mean), 4)).size:
        # The pass's gradient differs from the working set's in its rounding. Neither may let one
        # in.
        here = problem.restrict(problem.null.extended(entering))
        own, penalised = here.coordinates, here.coordinates.factors > 0.0
        gradients = here.gradient, problem.null_gradient[here.indices]
        taus = np.maximum(*(magnitudes(own, each) for each in gradients)) / own.lipschitz
        alphas = family.entry_alphas(
            taus[penalised], (own.factors / own.lipschitz)[penalised], mean
        )
        entry = float(alphas.max()) * (1.0 + 1e-9)
        if entry <= alpha:
            break
        alpha = entry

    def keeps_null(alpha: float) -> bool:
        return not leaves_null(problem, family.at_alpha(alpha, mean))

    # A bound or the true objective can stop the jump that the formula counts on.
    is_exact = problem.loss.bound < math.inf and not problem.coordinates.lower.size
    if is_exact or not alpha or not keeps_null(0.9999 * alpha):
        return alpha
    return bisect_alpha(keeps_null, alpha, 1.0001)
