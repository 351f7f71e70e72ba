"""The penalty's formula, for NumPy. Compiled code uses `roots.penalty_change` instead."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Vector
from .._checks import as_floats, check_numbers


class Penalty(NamedTuple):
    """The penalty's parameters. They may be arrays, to describe many penalties at once."""

    alpha: Any
    sigma: Any

    @property
    def slope(self) -> Any:
        return self.alpha / self.sigma


def _exponent(w: Any, sigma: Any) -> Any:
    # -|w| / sigma, clipped so as not to overflow.
    return np.minimum(np.abs(w) * 1e-3, sigma) / sigma * -1e3


def share_paid(w: Any, sigma: Any) -> Any:
    """The penalty as a share of alpha."""
    return -np.expm1(_exponent(w, sigma))


def share_of_slope(w: Any, sigma: Any) -> Any:
    """The penalty's slope at `w`, as a share of its slope at zero."""
    return np.exp(_exponent(w, sigma))


def pie_penalty(w: ArrayLike, alpha: ArrayLike, sigma: ArrayLike) -> Vector:
    """The PiE penalty `alpha * (1 - exp(-|w| / sigma))`, elementwise.

    Parameters
    ----------
    w : array-like
        Coefficients.
    alpha : float or array-like, >= 0
        The height of the penalty: what a large coefficient costs.
    sigma : float or array-like, > 0
        The size of coefficient at which the penalty levels off.

    Returns
    -------
    ndarray
        In the broadcast shape of the arguments.
    """
    sigmas = check_numbers("sigma", sigma, positive=True)
    return check_numbers("alpha", alpha) * share_paid(as_floats("w", w), sigmas)
