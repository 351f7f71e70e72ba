"""A numeric variable: itself or B-splines of it, with an indicator of its gaps."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from .._arrays import Vector
from .._losses.medians import medians
from .._records import Record
from .frames import Column

# The degrees of a curve's B-splines, and of a spline's.
LINEAR, CUBIC = 1, 3
N_CUBIC_KNOTS = 5
N_BINS = 40


@dataclass(frozen=True, eq=False)
class Numeric(Record):
    """How a number is coded. A missing one is the median.

    It is a plain *number*; a *curve*, which is straight between its knots; or a cubic *spline*. The
    last two are flat beyond their knots.
    """

    median: float
    extremes: tuple[float, float]  # Of the training rows.
    degree: int
    padded_knots: Vector | None  # With `degree` more at each end. A plain number has none.
    has_indicator: bool
    # The weight of the training rows. Format 2 did not keep it: there these are NaN.
    histogram: Vector  # In equal bins between the extremes.
    knot_weights: Vector  # Of the rows nearest to each knot.
    gap_weight: float

    @property
    def kind(self) -> str:
        if self.padded_knots is None:
            return "number"
        return "curve" if self.degree == LINEAR else "spline"

    @property
    def knots(self) -> Vector:
        assert self.padded_knots is not None
        return self.padded_knots[self.degree : -self.degree]

    @property
    def n_splines(self) -> int:
        """The B-splines add up to 1. A spline leaves out the last, and a curve keeps its knots."""
        return self.knots.size + (self.degree == CUBIC)

    @property
    def reference(self) -> float:
        """Where the variable's term is 0: at the knot nearest the median, or else at 0."""
        if self.kind == "number":
            return 0.0
        return float(self.knots[np.abs(self.knots - self.median).argmin()])

    def column_names(self, name: Any) -> list[str]:
        names = [str(name)]
        if self.kind == "curve":
            names = [f"{name}={text}" for text in _distinct_texts(self.knots)]
        elif self.kind == "spline":
            names = [f"{name}, spline {k + 1}" for k in range(self.n_splines)]
        return names + [f"{name} is missing"] * self.has_indicator

    def code(self, column: Column, warns: bool = False) -> Any:
        return self.code_values(column.numbers())

    def code_values(self, values: Vector) -> Any:
        """The columns of these values: sparse for a curve."""
        is_missing = np.isnan(values)
        filled = np.where(is_missing, self.median, values)
        columns: Any = filled[:, None]
        if self.padded_knots is not None:
            inside = filled.clip(self.knots[0], self.knots[-1])
            columns = BSpline.design_matrix(inside, self.padded_knots, self.degree)
            columns.eliminate_zeros()  # A value at a knot needs one entry.
            columns = (
                sparse.csr_matrix(columns) if self.kind == "curve" else columns.toarray()[:, :-1]
            )
        if not self.has_indicator:
            return columns
        indicator = 1.0 * is_missing[:, None]
        if self.kind == "curve":
            return sparse.hstack((columns, sparse.csr_matrix(indicator)), "csr")
        return np.hstack((columns, indicator))


def _distinct_texts(knots: Vector) -> list[str]:
    """Six digits, or as many as it takes to tell the knots apart."""
    for digits in range(6, 18):
        texts = [f"{knot:.{digits}g}" for knot in knots.tolist()]
        if len(set(texts)) == knots.size:
            break
    return texts


def learn_numeric(
    present: Vector,
    weights: Vector,
    gap_weight: float,
    has_indicator: bool,
    knots: Vector | None,
    degree: int,
) -> Numeric:
    """From the values that are present, and their positive weights."""
    if not present.size:
        return Numeric(0.0, (0.0, 0.0), LINEAR, None, False, np.zeros(N_BINS), np.empty(0), 0.0)
    low, high = float(present.min()), float(present.max())
    bins = ((present - low) / (high - low or math.inf) * N_BINS).astype(np.intp)
    histogram: Any = np.bincount(bins.clip(0, N_BINS - 1), weights, N_BINS)
    knot_weights: Any = np.empty(0)
    if knots is not None:
        nearest = (knots[:-1] / 2.0 + knots[1:] / 2.0).searchsorted(present)
        knot_weights = np.bincount(nearest, weights, knots.size)
    return Numeric(
        median=float(medians(present, weights).mean()),
        extremes=(low, high),
        degree=degree,
        padded_knots=None if knots is None else np.pad(knots, degree, "edge"),
        has_indicator=has_indicator,
        histogram=histogram,
        knot_weights=knot_weights,
        gap_weight=gap_weight,
    )


def cubic_knots(values: Vector, weights: Vector, n_rows: float) -> Vector | None:
    """Quantiles of the rows or, if ties would merge those, of the distinct values."""
    knots = np.unique(_quantiles(values, weights, n_rows))
    if knots.size < N_CUBIC_KNOTS:
        knots = np.unique(np.quantile(np.unique(values), np.linspace(0.0, 1.0, N_CUBIC_KNOTS)))
    return knots if knots.size > 1 else None


def _quantiles(values: Vector, weights: Vector, n_rows: float) -> Vector:
    """NumPy's evenly spaced quantiles of `n_rows` rows, which the values share by weight."""
    order = values.argsort()
    ordered = values[order]
    shares = np.cumsum(weights[order]) / weights.sum()
    below, fractions = np.divmod(np.linspace(0.0, n_rows - 1.0, N_CUBIC_KNOTS)[1:-1], 1.0)
    low, high = (ordered[shares[:-1].searchsorted((below + k) / n_rows)] for k in (0.5, 1.5))
    return np.r_[ordered[0], low + fractions * (high - low), ordered[-1]]
