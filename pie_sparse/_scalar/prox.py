"""The penalty's proximal operator and its stationary points."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import as_floats, check_numbers
from .bulk import BATCH, fill_limits
from .roots import ADAPTIVE, fill_roots, fill_switch_points

Floats = NDArray[np.float64]


def check_penalty(alpha: ArrayLike, sigma: ArrayLike) -> tuple[Floats, Floats]:
    """Validate the parameters. Return the slope at zero, alpha / sigma, and sigma."""
    alphas = check_numbers("alpha", alpha)
    sigmas = check_numbers("sigma", sigma, positive=True)
    return alphas / sigmas, sigmas


def _flatten(*arrays: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    shape = np.broadcast(*arrays).shape
    return shape, [np.full(shape, array, float).ravel() for array in arrays]


def switch_points(
    slope: ArrayLike, sigma: ArrayLike, start: ArrayLike, bound: ArrayLike = np.inf
) -> Floats:
    """The tau at which IRL1 from `start` switches from zero to x1. ADAPTIVE gives the threshold."""
    shape, (slopes, sigmas, starts, bounds) = _flatten(slope, sigma, start, bound)
    out = np.empty(slopes.size)
    fill_switch_points(slopes, sigmas, starts, bounds, out)
    return out.reshape(shape)


def switched_root(tau: Floats, slope: Floats, sigma: Floats, switch: Floats) -> Floats:
    """Zero where `abs(tau) <= switch`, and the local minimum x1 elsewhere."""
    if switch.ndim == 0:
        shape = tau.shape
        arrays = [np.ravel(array) for array in (tau, slope, sigma, switch)]
    else:
        shape, arrays = _flatten(tau, slope, sigma, switch)
    taus, slopes, sigmas, switches = arrays
    out = np.empty(taus.size)
    fill_limits(taus, slopes, sigmas, switches, out, np.empty(BATCH, np.intp), np.empty((5, BATCH)))
    return out.reshape(shape)


def pie_prox(tau: ArrayLike, alpha: ArrayLike, sigma: ArrayLike) -> Floats:
    """The global minimiser of `(x - tau)**2 / 2 + pie_penalty(x, alpha, sigma)`, elementwise.

    It is 0 up to and at `prox_threshold(alpha, sigma)`. NaN stays NaN.

    Parameters
    ----------
    tau : array-like
        The points to shrink.
    alpha, sigma : float or array-like
        As in `pie_penalty`. They broadcast against `tau`.

    Returns
    -------
    ndarray of float64
    """
    slope, sigmas = check_penalty(alpha, sigma)
    threshold = switch_points(slope, sigmas, ADAPTIVE)
    return switched_root(as_floats("tau", tau), slope, sigmas, threshold)[()]


def prox_threshold(alpha: ArrayLike, sigma: ArrayLike) -> Floats:
    """The largest `abs(tau)` that `pie_prox` sends to zero.

    It is `alpha / sigma` while the concavity `alpha / sigma**2` is at most 1, and tends to
    `sqrt(2 * alpha)` as the concavity grows.
    """
    return switch_points(*check_penalty(alpha, sigma), ADAPTIVE)[()]


def stationary_points(tau: ArrayLike, alpha: ArrayLike, sigma: ArrayLike) -> tuple[Floats, Floats]:
    """The non-zero stationary points of the problem that `pie_prox` solves.

    Returns
    -------
    x1, x2 : ndarray
        The local minimum and the local maximum, with the sign of `tau`. NaN where the point
        does not exist on that side of zero.
    """
    shape, (taus, slopes, sigmas) = _flatten(as_floats("tau", tau), *check_penalty(alpha, sigma))
    upper = np.empty(taus.size)
    lower = np.empty(taus.size)
    fill_roots(taus, slopes, sigmas, upper, lower)
    return upper.reshape(shape)[()], lower.reshape(shape)[()]
