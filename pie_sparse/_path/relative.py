"""Penalties as shares of what the data can bear, so that one grid suits any data."""

from collections.abc import Sequence

from .._problem.problem import Problem
from .._scalar.penalty import Penalty
from .penalties import FixedSigma, entry_alpha


def largest_tau(problems: Sequence[Problem]) -> float:
    """The furthest that a coordinate step would move a penalised column from the empty model."""
    tops = []
    for problem in problems:
        taus = problem.coordinates.magnitudes(problem.null_gradient) / problem.lipschitz
        tops.append(taus.max(where=problem.factors > 0.0, initial=0.0))
    return float(max(tops)) or 1.0


def _emptying_alpha(problems: Sequence[Problem], sigma: float) -> float:
    return max(entry_alpha(problem, FixedSigma(sigma)) for problem in problems) or 1.0


def to_absolute(problems: Sequence[Problem], shares: Penalty) -> Penalty:
    sigma = shares.sigma * largest_tau(problems)
    return Penalty(shares.alpha * _emptying_alpha(problems, sigma), sigma)


def to_relative(problems: Sequence[Problem], penalty: Penalty) -> Penalty:
    alpha = penalty.alpha / _emptying_alpha(problems, penalty.sigma)
    return Penalty(alpha, penalty.sigma / largest_tau(problems))
