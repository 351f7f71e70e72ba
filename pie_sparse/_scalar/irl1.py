"""Iteratively reweighted l1 (IRL1) on the scalar problem, and where it misses the prox."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import as_floats, check_count, check_memory, check_number, check_option, public
from .prox import Floats, check_penalty, switch_points, switched_root
from .roots import ADAPTIVE


def check_start(init_strategy: str, init_value: float) -> float:
    """Validate IRL1's start. Return it as the kernels take it: `init_value`, or ADAPTIVE."""
    value = check_number("init_value", init_value)
    strategy = check_option("init_strategy", init_strategy, ("adaptive", "fixed"))
    return ADAPTIVE if strategy == "adaptive" else value


def _switch(slope: ArrayLike, sigma: ArrayLike, start: float) -> Floats:
    """The switch point, snapped to the threshold if only rounding separates them.

    They are equal for the start x2(threshold).
    """
    threshold = switch_points(slope, sigma, ADAPTIVE)
    switch = switch_points(slope, sigma, start)
    return np.where(np.abs(switch - threshold) <= 1e-15 * threshold, threshold, switch)


def irl1_iterates(
    tau: ArrayLike,
    alpha: ArrayLike,
    sigma: ArrayLike,
    *,
    n_iter: int,
    init_strategy: str = "adaptive",
    init_value: float = 1.0,
) -> Floats:
    """Run `x <- max(|tau| - alpha / sigma * exp(-x / sigma), 0)` literally.

    Parameters
    ----------
    tau, alpha, sigma : float or array-like
        As in `pie_prox`.
    n_iter : int
        The number of steps.
    init_strategy : {"adaptive", "fixed"}
        "adaptive" starts from 0 up to the threshold and from `abs(tau)` beyond it. "fixed"
        starts from `init_value`.
    init_value : float, >= 0
        The fixed start itself, and not a multiple of `sigma`.

    Returns
    -------
    ndarray of shape (n_iter + 1, *tau.shape)
        The start and each iterate, with the sign of `tau`.
    """
    taus = as_floats("tau", tau)
    slope, sigmas = check_penalty(alpha, sigma)
    start = check_start(init_strategy, init_value)
    n_iter = check_count("n_iter", n_iter, least=0)
    size = np.abs(taus)
    shape = np.broadcast_shapes(size.shape, slope.shape)
    check_memory(f"n_iter={n_iter}", (n_iter + 1) * math.prod(shape), "Use irl1_limit.")
    iterates = np.empty((n_iter + 1, *shape))
    if start == ADAPTIVE:
        iterates[0] = np.where(size <= switch_points(slope, sigmas, ADAPTIVE), 0.0, size)
    else:
        iterates[0] = np.where(np.isnan(size), np.nan, start)
    with np.errstate(over="ignore"):
        for k in range(n_iter):
            iterates[k + 1] = np.maximum(size - slope * np.exp(-iterates[k] / sigmas), 0.0)
    return np.where(taus < 0, 0.0 - iterates, iterates)


def irl1_limit(
    tau: ArrayLike,
    alpha: ArrayLike,
    sigma: ArrayLike,
    *,
    init_strategy: str = "adaptive",
    init_value: float = 1.0,
) -> Floats:
    """The limit of `irl1_iterates`, in closed form.

    From the adaptive start it is `pie_prox`. From a fixed start it differs from `pie_prox` on
    `deviation_region(alpha, sigma, init_value)`.
    """
    taus = as_floats("tau", tau)
    slope, sigmas = check_penalty(alpha, sigma)
    start = check_start(init_strategy, init_value)
    switch = _switch(slope, sigmas, start)
    limit = switched_root(taus, slope, sigmas, switch)
    if start != ADAPTIVE:
        # Exactly at the switch point the iteration rests on a stationary point.
        inflection = sigmas * (np.log(np.maximum(slope, sigmas)) - np.log(sigmas))
        limit = np.where(abs(taus) == switch, np.sign(taus) * np.minimum(start, inflection), limit)
    return limit[()]


def irl1_error_bounds(
    tau: ArrayLike, alpha: ArrayLike, sigma: ArrayLike, *, n_iter: int
) -> tuple[Floats, Floats]:
    """Bounds on the distance to the prox after `n_iter` steps from the adaptive start.

    Returns
    -------
    lower, upper : ndarray
        Both are zero up to the threshold, where the start is already the prox.
    """
    size = np.abs(as_floats("tau", tau))
    slope, sigmas = check_penalty(alpha, sigma)
    n_iter = check_count("n_iter", n_iter, least=0)
    threshold = switch_points(slope, sigmas, ADAPTIVE)
    root = switched_root(size, slope, sigmas, threshold)
    with np.errstate(over="ignore"):
        # The first error, tau - x1, equals the penalty's slope at x1, which does not cancel.
        error = np.where(size <= threshold, 0.0, slope * np.exp(-root / sigmas))
        fastest = np.minimum(slope * np.exp(-size / sigmas), error) / sigmas
    return fastest**n_iter * error, (error / sigmas) ** n_iter * error


@public
@dataclass(frozen=True)
class DeviationRegion:
    """The values of `abs(tau)` at which IRL1 from a fixed start misses the prox.

    `tau in region` tests one value, and an empty region is falsy.

    Attributes
    ----------
    low, high : float
        The ends. Both are the threshold if the region is empty.
    low_closed, high_closed : bool
        Whether each end belongs to the region.
    """

    low: float
    high: float
    low_closed: bool
    high_closed: bool

    def contains(self, tau: ArrayLike) -> NDArray[np.bool_]:
        """Whether each `tau` lies in the region."""
        size = np.abs(as_floats("tau", tau))
        above = size >= self.low if self.low_closed else size > self.low
        return above & (size <= self.high if self.high_closed else size < self.high)

    def __contains__(self, tau: float) -> bool:
        return bool(self.contains(tau))

    def __bool__(self) -> bool:
        return self.low_closed or self.high_closed

    def __str__(self) -> str:
        if not self:
            return "empty"
        left = "[" if self.low_closed else "("
        right = "]" if self.high_closed else ")"
        return f"{left}{self.low:.4g}, {self.high:.4g}{right}"


def deviation_region(alpha: float, sigma: float, init_value: float) -> DeviationRegion:
    """Where IRL1 from `init_value` does not reach `pie_prox`.

    The region is empty if `alpha <= sigma**2`. Otherwise a large start keeps values just below
    the threshold, and a small one loses values just above it. All arguments are scalars.
    """
    sigma = check_number("sigma", sigma, positive=True)
    slope = check_number("alpha", alpha) / sigma
    init_value = check_number("init_value", init_value)
    threshold = float(_switch(slope, sigma, ADAPTIVE))
    switch = float(_switch(slope, sigma, init_value))
    if slope <= sigma:
        return DeviationRegion(threshold, threshold, False, False)
    if switch < threshold:
        return DeviationRegion(switch, threshold, True, False)
    if switch > threshold:
        return DeviationRegion(threshold, switch, False, True)
    return DeviationRegion(threshold, threshold, init_value > 0, init_value > 0)
