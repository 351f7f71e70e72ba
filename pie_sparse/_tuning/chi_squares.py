"""The upper tail of a weighted sum of independent chi-squares."""

from typing import Any

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr

MAX_STEPS = 50


def weighted_tail(limits: Any, weights: Any, degrees: Any) -> Any:
    """The chance that `sum(weights * chi_square(degrees))`, over the last axis, exceeds a limit.

    The weights' other axes broadcast with `limits`, and `degrees` with the weights. The largest
    weight of each sum must be positive and finite. One term is exact. For more, the saddlepoint
    approximation (Kuonen, 1999) is within about 15% of the chance, however small that is.
    """
    largest = weights.max(axis=-1, keepdims=True)
    with np.errstate(over="ignore"):
        limits = np.asarray(limits)[..., None] / largest
    if weights.shape[-1] == 1:
        return chdtrc(degrees, limits)[..., 0]
    weights, degrees = np.broadcast_arrays(weights / largest, degrees)
    # Beyond these limits the chance is 1 or 0.
    return _saddlepoint_tail(limits.clip(1e-30, 1e30), weights, degrees)


def weighted_quantile(chance: float, weights: Any, degrees: Any) -> Any:
    """The limits at which `weighted_tail` is this chance, by bisection."""
    low = np.zeros(weights.shape[:-1])
    high = weights.max(axis=-1) * chdtri(degrees.sum(axis=-1), chance / 2.0)
    for _ in range(20):
        middle = (low + high) / 2.0
        is_low = weighted_tail(middle, weights, degrees) > chance
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return high


def _sum(terms: Any) -> Any:
    return terms.sum(axis=-1, keepdims=True)


def _saddlepoint_tail(limits: Any, weights: Any, degrees: Any) -> Any:
    """The largest weight is 1. `gap` is 1 less twice the cumulant function's argument."""
    # The saddlepoint tilts the weights until the sum's mean is the limit. That mean's reciprocal is
    # concave in `gap`, so Newton's method on it rises to the root from this lower bound.
    gap = _sum(degrees * (weights == 1.0)) / limits
    for _ in range(MAX_STEPS):
        tilted = weights / (1.0 - weights + weights * gap)
        mean = _sum(degrees * tilted)
        excess = mean / limits - 1.0
        if not (excess > 1e-6).any():
            break
        gap = gap + excess * mean / _sum(degrees * tilted**2)
    # At the untilted mean the formula is 0 / 0.
    gap = np.where(np.abs(gap - 1.0) < 1e-4, 1.0001, gap)
    divisors = 1.0 - weights + weights * gap
    deviance = _sum(degrees * ((1.0 - divisors) / divisors + np.log(divisors)))
    root = np.sign(1.0 - gap) * np.sqrt(deviance)
    wald = (1.0 - gap) * np.sqrt(0.5 * _sum(degrees * (weights / divisors) ** 2))
    return ndtr(-root - np.log(wald / root) / root)[..., 0]
