"""How each column is centred and scaled."""

from typing import NamedTuple

import numpy as np

from .._kernels.compile import Vector
from .settings import Settings

EPS = float(np.finfo(np.float64).eps)


class Columns(NamedTuple):
    """The solvers see column j as `(x - shifts[j]) / scales[j]`."""

    shifts: Vector
    scales: Vector
    squares: Vector  # Its mean square as they see it; 0 if it carries no information.
    means: Vector
    spreads: Vector  # Its standard deviation as given; 0 if it is constant.


def true_variances(means: Vector, variances: Vector, eps: float = EPS) -> Vector:
    """The variances, with zero for those that rounding of the values could explain."""
    return np.where(variances > (eps * means) ** 2, variances, 0.0)


def describe_columns(means: Vector, variances: Vector, eps: float, settings: Settings) -> Columns:
    """`eps` is the precision in which the data are stored."""
    variances = true_variances(means, variances, max(eps, 4.0 * EPS))
    spreads = np.sqrt(variances)
    shifts, squares = means, variances
    if not settings.fit_intercept:
        shifts, squares = np.zeros(means.size), variances + means * means
    if not settings.standardize:
        return Columns(shifts, np.ones(means.size), squares, means, spreads)
    scales = np.where(spreads > 0.0, spreads, 1.0)
    return Columns(shifts, scales, squares / (scales * scales), means, spreads)
