"""Warnings about columns whose units, and not their worth, would decide the model."""

import numpy as np
from scipy import sparse

from .._arrays import Vector
from .._designs.data import Data, RowData
from .._inputs.params import Params
from .._problem.problem import Problem
from .._warnings import warn

REMEDY = "Set standardize=True, or standardize=False to keep these units and silence this warning."
# Columns are in mixed units if their typical values differ by this factor.
MIXED = 100.0
# A ridge swamps a column if it is this share of the column's own curvature.
SWAMPING = 0.1


def _filled(data: Data) -> Vector:
    """Each column's share of non-zero values. Chunks are not read for it, and count as full."""
    if not isinstance(data, RowData):
        return np.ones(data.n_features)
    X = data.X
    if sparse.issparse(X):
        counts = np.diff(np.r_[0, np.cumsum(X.data != 0.0)][X.indptr])
    else:
        counts = sum(np.count_nonzero(part, 0) for part in np.array_split(X, X.size // 2**20 + 1))
    return counts / X.shape[0]


def _default_ridge(params: Params) -> float:
    """Logistic regression's default ridge over that loss's curvature, or 0 for any other ridge."""
    is_default = params.loss in ("logistic", "multinomial") and np.array_equal(params.ridge, 1e-4)
    return 1e-4 / 0.25 if is_default else 0.0


def warn_about_units(params: Params, data: Data, problem: Problem) -> None:
    """Unless `standardize` was set, warn about mixed units, or units that the ridge swamps.

    A rare word or level has a small spread because it is mostly zero, and that is no unit. So
    indicators count as 1, and other columns by the size of their non-zero values.
    """
    if params.standardize is not None:
        return
    name = params.owner
    default_ridge = _default_ridge(params)
    spreads = problem.design.columns.spreads
    means = problem.design.columns.means
    varies = spreads > 0.0
    largest = spreads.max()
    least = spreads.min(where=varies, initial=np.inf)
    if largest <= MIXED * least and SWAMPING * least * least >= default_ridge:
        return
    filled = _filled(data)
    is_indicator = np.isclose(spreads * spreads, means * (1.0 - means), 1e-6, 0.0)
    units = np.where(is_indicator, 1.0, spreads / np.sqrt(np.where(varies, filled, 1.0)))
    known = units[varies & (is_indicator | (filled >= 0.05))]
    swamped = varies & (filled > 0.9) & (SWAMPING * units * units < default_ridge)
    if known.size and known.max() > MIXED * known.min():
        warn(
            f"The columns' standard deviations run from {least:.3g} to {largest:.3g}, so {name} "
            f"will favour the features in small units (large values). {REMEDY}"
        )
    # Among many mostly empty columns, a few full ones are a text's commonest words.
    elif np.count_nonzero(swamped) > 0.01 * np.count_nonzero(varies & (filled < 0.5)):
        warn(
            f"{name}'s default ridge is large for {np.count_nonzero(swamped)} of the columns, with "
            f"standard deviations down to {spreads[swamped].min():.3g}, and holds their "
            f"coefficients back. {REMEDY}"
        )
