"""Warnings about columns whose units, and not their worth, would decide the model."""

from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Vector
from .._designs.columns import Columns
from .diagnostics import warn

REMEDY = "Set standardize=True, or standardize=False to keep these units and silence this warning."
# Columns are in mixed units if their typical values differ by this factor.
MIXED = 100.0
# A ridge swamps a column if it is this share of the column's own curvature.
SWAMPING = 0.1


def _filled(X: Any, n_features: int) -> Vector:
    """Each column's share of non-zero values. Chunks are not read for it, and count as full."""
    if X is None:
        return np.ones(n_features)
    if sparse.issparse(X):
        counts = np.diff(np.r_[0, np.cumsum(X.data != 0.0)][X.indptr])
    else:
        counts = sum(np.count_nonzero(part, 0) for part in np.array_split(X, X.size // 2**20 + 1))
    return counts / X.shape[0]


def warn_about_units(name: str, X: Any, columns: Columns, default_ridge: float) -> None:
    """`default_ridge` is a ridge that the user did not choose, over the loss's curvature.

    A rare word or level has a small spread because it is mostly zero, and that is no unit. So
    indicators count as 1, and other columns by the size of their non-zero values.
    """
    spreads, means = columns.spreads, columns.means
    varies = spreads > 0.0
    largest, least = spreads.max(), spreads.min(where=varies, initial=np.inf)
    if largest <= MIXED * least and SWAMPING * least * least >= default_ridge:
        return
    filled = _filled(X, spreads.size)
    is_indicator = np.isclose(spreads * spreads, means * (1.0 - means), 1e-6, 0.0)
    units = np.where(is_indicator, 1.0, spreads / np.sqrt(np.where(varies, filled, 1.0)))
    telling = units[varies & (is_indicator | (filled >= 0.05))]
    swamped = varies & (filled > 0.9) & (SWAMPING * units * units < default_ridge)
    if telling.size and telling.max() > MIXED * telling.min():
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
