"""How each column is centred and scaled."""

from typing import NamedTuple

import numpy as np

from .._arrays import Indices, Vector, repeated

EPS = float(np.finfo(np.float64).eps)


class Scaling(NamedTuple):
    """What is asked of a design."""

    centred: bool
    standardize: bool
    groups: Indices | None = None  # Each column's group, numbered from 0.


class Columns(NamedTuple):
    """The solvers see column j as `(x - shifts[j]) / scales[j]`."""

    shifts: Vector
    scales: Vector
    squares: Vector  # Its mean square as they see it; 0 if it carries no information.
    fingerprints: Vector  # Its mean product with the rows' marks, as they see it.
    means: Vector
    spreads: Vector  # Its standard deviation as given; 0 if it is constant.


def true_variances(means: Vector, variances: Vector, eps: float = 4.0 * EPS) -> Vector:
    """The variances, with zero for those that rounding of the values could explain."""
    return np.where(variances > (eps * means) ** 2, variances, 0.0)


def describe_columns(
    means: Vector, variances: Vector, prints: Vector, dtype: np.dtype, scaling: Scaling
) -> Columns:
    """`dtype` is the precision in which the data are stored."""
    variances = true_variances(means, variances, max(float(np.finfo(dtype).eps), 4.0 * EPS))
    spreads = np.sqrt(variances)
    shifts, squares = means, variances
    if not scaling.centred:
        shifts, squares = np.zeros(means.size), variances + means * means
    if not scaling.standardize:
        return Columns(shifts, repeated(1.0, means.size), squares, prints, means, spreads)
    scales = np.where(spreads > 0.0, spreads, 1.0)
    return Columns(shifts, scales, squares / (scales * scales), prints / scales, means, spreads)
