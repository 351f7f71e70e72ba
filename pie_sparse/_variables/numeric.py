"""A numeric variable: itself or a spline, with an indicator of its gaps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from .._arrays import Matrix, Vector
from .._losses.medians import medians
from .._records import Record
from .frames import Column

N_KNOTS = 5
DEGREE = 3


@dataclass(frozen=True, eq=False)
class Numeric(Record):
    """How a number is coded. A missing one is the median."""

    median: float
    extremes: tuple[float, float]  # Of the training rows.
    knots: Vector | None  # Only a spline has them.
    has_indicator: bool

    @property
    def kind(self) -> str:
        return "number" if self.knots is None else "spline"

    def column_names(self, name: Any) -> list[str]:
        names = [str(name)]
        if self.knots is not None:
            names = [f"{name}, spline {k + 1}" for k in range(self.knots.size + DEGREE - 2)]
        return names + [f"{name} is missing"] * self.has_indicator

    def code(self, column: Column, warns: bool = False) -> Matrix:
        return self.code_values(column.numbers())

    def code_values(self, values: Vector) -> Matrix:
        is_missing = np.isnan(values)
        filled = np.where(is_missing, self.median, values)
        columns = filled[:, None] if self.knots is None else _spline_basis(filled, self.knots)
        return np.column_stack((columns, is_missing)) if self.has_indicator else columns


def _spline_basis(values: Vector, knots: Vector) -> Matrix:
    """B-splines that are constant beyond the knots. They sum to 1, so the last is left out."""
    steps = np.arange(1, DEGREE + 1)
    below = knots[0] - (knots[1] - knots[0]) * steps[::-1]
    above = knots[-1] + (knots[-1] - knots[-2]) * steps
    inside = values.clip(knots[0], knots[-1])
    return BSpline.design_matrix(inside, np.r_[below, knots, above], DEGREE).toarray()[:, :-1]


def learn_numeric(
    values: Vector, weights: Vector, row_counts: Vector, is_spline: bool, min_gaps: int
) -> Numeric:
    """Gaps get an indicator if they count as `min_gaps` rows or more."""
    is_missing = np.isnan(values)
    present = np.flatnonzero(~is_missing & (weights > 0.0))
    if not present.size:
        return Numeric(0.0, (0.0, 0.0), None, False)
    values, weights = values[present], weights[present]
    extremes = (float(values.min()), float(values.max()))
    knots = None
    if is_spline and extremes[0] < extremes[1]:
        knots = np.unique(_quantiles(values, weights, row_counts[present].sum()))
    has_indicator = bool(row_counts @ is_missing >= min_gaps)
    return Numeric(float(medians(values, weights).mean()), extremes, knots, has_indicator)


def _quantiles(values: Vector, weights: Vector, n_rows: float) -> Vector:
    """NumPy's evenly spaced quantiles of `n_rows` rows, which the values share by weight."""
    order = values.argsort()
    ordered = values[order]
    shares = np.cumsum(weights[order]) / weights.sum()
    below, fractions = np.divmod(np.linspace(0.0, n_rows - 1.0, N_KNOTS)[1:-1], 1.0)
    low, high = (ordered[shares[:-1].searchsorted((below + k) / n_rows)] for k in (0.5, 1.5))
    return np.r_[ordered[0], low + fractions * (high - low), ordered[-1]]
