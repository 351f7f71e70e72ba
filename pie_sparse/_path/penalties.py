"""Penalties by threshold and concavity, and the largest useful one."""

import math
from dataclasses import dataclass

import numpy as np

from .._kernels.compile import Indices, Vector
from .._kernels.scalar import ADAPTIVE, fill_concavities, one_threshold
from .._problem.problem import Problem
from .._problem.settings import Penalty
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


def null_violators(problem: Problem, penalty: Penalty, limit: int) -> Indices:
    """The worst columns that the exact prox would add to the null model."""
    step, gradient = problem.exact_step(penalty), problem.null_gradient
    return problem.violators(step, gradient, problem.free, limit)


def entry_alpha(problem: Problem, family: Family) -> float:
    """The least alpha at which the exact prox keeps the null model; 0 if every alpha does."""
    alpha, mean = 0.0, problem.curvature
    while (columns := null_violators(problem, family.at_alpha(alpha, mean), 4)).size:
        # A pass in float32 differs from the working set's exact gradient. Neither may let one in.
        working_set = problem.restrict(problem.null.extended(columns))
        own = working_set.factors > 0.0
        lipschitz = working_set.lipschitz[own]
        pulls = np.abs([working_set.gradient, problem.null_gradient[working_set.columns]])
        taus, ratios = pulls.max(axis=0)[own] / lipschitz, working_set.factors[own]
        entry = float(family.entry_alphas(taus, ratios / lipschitz, mean).max()) * (1.0 + 1e-9)
        if entry <= alpha:
            break
        alpha = entry
    return alpha
