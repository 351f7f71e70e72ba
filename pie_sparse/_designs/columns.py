"""How each column is centred and scaled."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Indices, Vector, repeated
from .roughness import Roughness

EPS = float(np.finfo(np.float64).eps)


class Scaling(NamedTuple):
    """Whether a design centres and standardises its columns, and how it groups them."""

    centred: bool
    standardize: bool
    groups: Indices | None = None  # Each column's group, numbered from 0.
    roughness: Sequence[Roughness] = ()  # If any group of several columns has one, all do.

    @property
    def has_roughness(self) -> bool:
        return bool(self.roughness)


class Columns(NamedTuple):
    """Statistics of each column. The solvers see column j as `(x - shifts[j]) / scales[j]`."""

    shifts: Vector
    scales: Vector
    squares: Vector  # The mean square after that; 0 if the column carries no information.
    fingerprints: Vector  # The mean product with `fixed_noise` after that, to tell columns apart.
    means: Vector
    spreads: Vector  # The standard deviation as given; 0 if the column is constant.

    def are_indicators(self, columns: Any = slice(None)) -> Any:
        """Which of these columns have the mean and the spread of zeros and ones."""
        means = self.means[columns]
        return np.isclose(self.spreads[columns] ** 2, means * (1.0 - means), 1e-5, 0.0)


def true_variances(means: Vector, variances: Vector, eps: float = 4.0 * EPS) -> Vector:
    """The variances, with zero for those that rounding of the values could explain."""
    return np.where(variances > (eps * means) ** 2, variances, 0.0)


def describe_columns(
    means: Vector, variances: Vector, fingerprints: Vector, dtype: np.dtype, scaling: Scaling
) -> Columns:
    """Choose each column's shift and scale. `dtype` is the precision of the stored data."""
    variances = true_variances(means, variances, max(float(np.finfo(dtype).eps), 4.0 * EPS))
    spreads = np.sqrt(variances)
    shifts, squares = means, variances
    if not scaling.centred:
        shifts = np.zeros(means.size)
        squares = variances + means * means
    if not scaling.standardize:
        return Columns(shifts, repeated(1.0, means.size), squares, fingerprints, means, spreads)
    scales = np.where(spreads > 0.0, spreads, 1.0)
    squares = squares / (scales * scales)
    return Columns(shifts, scales, squares, fingerprints / scales, means, spreads)
