"""How stiff a curve is, and how far a factor's levels shrink. Neither depends on the target.

`n_rows` counts a row of weight above 1 as that many, and `weights` add up to at most 1.
"""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import brentq

from .._arrays import Indices, Matrix, Vector
from .._designs.roughness import diagonalise
from .numeric import Numeric

# A level, or the indicator of a gap, shrinks as if so many more rows showed no effect.
PRIOR_ROWS = 5.0
# With fewer distinct values, a number stays straight.
LEAST_VALUES = 4
LEAST_DF = 3
MOST_DF = 100
# Values are the same if they differ by this share of the distinct values' interquartile range.
ROUNDING = 1e-10
# So many values at each end may lie far from the rest.
N_FAR = 3


def check_smooth(smooth: Any) -> bool | float:
    """Whether to smooth, or the degrees of freedom of a curve."""
    if isinstance(smooth, bool | np.bool_):
        return bool(smooth)
    if not (isinstance(smooth, Real) and LEAST_DF <= float(smooth) <= MOST_DF):
        raise ValueError(
            f"smooth must be True, False, or a curve's degrees of freedom, from {LEAST_DF} to "
            f"{MOST_DF}; got {smooth!r}."
        )
    return float(smooth)


def curve_df(smooth: bool | float, n_rows: float) -> float:
    return min(max(LEAST_DF, n_rows**0.25), MOST_DF) if smooth is True else smooth


def curve_knots(values: Vector, weights: Vector, df: float) -> Vector | None:
    """Quantiles of a measure that is half the rows and half the distinct values.

    By the rows alone, a column of mostly zeros would get no knots.
    """
    distinct, positions = _distinct(values)
    if distinct.size < LEAST_VALUES:
        return None
    measure = np.cumsum(np.bincount(positions, weights) / weights.sum() + 1.0 / distinct.size)

    def quantiles(count: int) -> Vector:
        inner = np.linspace(0.0, 2.0, count)[1:-1] - 1e-9
        return np.unique(distinct[np.r_[0, measure.searchsorted(inner), -1]])

    count = round(3.0 * df) + 2
    guards = _guards(distinct, quantiles(count))
    return np.union1d(quantiles(count - len(guards)), guards)


def _distinct(values: Vector) -> tuple[Vector, Indices]:
    """The distinct values, and each one's position there. Rounding makes no difference."""
    distinct, positions = np.unique(values, return_inverse=True)
    spread = distinct[distinct.size * 3 // 4] - distinct[distinct.size // 4]
    is_new = np.r_[True, np.diff(distinct) > ROUNDING * spread]
    return distinct[is_new], (is_new.cumsum() - 1)[positions]


def _guards(distinct: Vector, knots: Vector) -> list[float]:
    """A knot just inside the few outermost values, at each end where those lie far out.

    A far knot's value is all but free of roughness, and would tilt the curve up to the next knot.
    """
    ends = (knots[1], distinct[N_FAR], knots[0]), (knots[-2], distinct[-1 - N_FAR], knots[-1])
    return [guard for inner, guard, end in ends if 0.0 < (guard - inner) / (end - inner) < 0.5]


def _stiffness_for(df: float, df_at: Callable[[float], float]) -> float:
    """The multiple of a roughness that leaves `df` degrees of freedom, or comes nearest to that."""

    def excess(logarithm: float) -> float:
        return df_at(math.exp(logarithm)) - df

    low, high = -40.0, 20.0
    if excess(low) <= 0.0:
        return 0.0
    return math.exp(high if excess(high) >= 0.0 else brentq(excess, low, high))


def _curve_roughness(knots: Vector, hats: sparse.csr_matrix, weights: Vector, df: float) -> Matrix:
    """The squared second differences of the values at the knots, whatever their spacing.

    So one far value bends nothing. A straight line in a skewed variable would be rough by that
    measure, and is freed. `hats` has the rows' B-splines.
    """
    differences = np.diff(np.eye(knots.size), 2, axis=0)
    of_line = differences @ ((knots - knots[0]) / (knots[-1] - knots[0]))
    if (cost := of_line @ of_line) > 1e-12:
        differences -= np.outer(of_line, of_line @ differences) / cost
    roughness = differences.T @ differences
    sums = weights @ hats
    gram = (hats.T @ sparse.diags(weights) @ hats).toarray() - np.outer(sums, sums) / weights.sum()
    (shares,) = diagonalise(gram[None], roughness[None] * weights.sum())[1]
    shares = shares[shares > 0.0]

    def df_at(stiffness: float) -> float:
        return float(np.sum(shares / (shares + stiffness * (1.0 - shares))))

    return roughness * weights.sum() * _stiffness_for(min(df, knots.size - 1.5), df_at)


def number_roughness(
    numeric: Numeric, present: Vector, weights: Vector, df: float, n_rows: float, may_separate: bool
) -> Matrix | None:
    """That of any curve, and the ridge of any indicator. `weights` are of the values `present`."""
    roughness = np.zeros((1, 1))
    if numeric.kind == "curve":
        hats = numeric.code_values(present)[:, : numeric.knots.size]
        roughness = _curve_roughness(numeric.knots, hats, weights, df)
        if may_separate:  # Without a row's worth of ridge, a tail with no events falls for ever.
            end_steps = np.diff(np.eye(numeric.knots.size), axis=0)[[0, -1]]
            roughness += end_steps.T @ end_steps / n_rows
    if numeric.has_indicator:
        return block_diag(roughness, PRIOR_ROWS / n_rows)
    return roughness if numeric.kind == "curve" else None


def capping_ridge(shares: Vector, n_rows: float) -> float:
    """The ridge that leaves `sqrt(n_rows) / 2` degrees of freedom to levels with these shares.

    With more, a factor of noise would crowd out true variables.
    """

    def df_at(ridge: float) -> float:
        kept = shares / (shares + ridge)
        return float(kept.sum() - kept @ kept / kept.sum())

    return _stiffness_for(math.sqrt(n_rows) / 2.0, df_at)
