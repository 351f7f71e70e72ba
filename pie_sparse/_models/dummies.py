"""Find a model's full sets of dummies, whose coefficients mean something only as differences."""

import numpy as np

from .._arrays import Indices
from .._designs.design import Design


def find_dummies(design: Design, selected: Indices) -> list[Indices]:
    """The runs of selected columns with exactly one 1 in each row, each with its commonest first.

    Neighbours are those of a group, or else of `X`, as any encoder leaves them.
    """
    varies = design.columns.spreads[selected] > 0.0
    columns = selected[design.columns.are_indicators(selected) & varies]
    if design.scaling.groups is not None:
        columns = columns[design.scaling.groups[columns].argsort(kind="stable")]
    shares = design.columns.means[columns]
    totals = np.r_[0.0, np.cumsum(shares)]
    ends = totals.searchsorted(totals[:-1] + 1.0 - 1e-9).clip(max=columns.size)
    found = []
    taken = 0
    for start in np.flatnonzero(np.abs(totals[ends] - totals[:-1] - 1.0) < 1e-9):
        run = slice(start, ends[start])
        if start >= taken and _sum_to_one(design, columns[run]):
            found.append(np.roll(columns[run], -shares[run].argmax()))
            taken = ends[start]
    return found


def _sum_to_one(design: Design, columns: Indices) -> bool:
    """Whether these columns, whose sum has mean 1, have no other sum in any row."""
    coef = design.to_all_columns(columns, design.columns.scales[columns])
    if design.whitening is not None:
        coef = design.whitening.from_scaled(coef)
    variance = coef @ design.covariance_product(coef) - (not design.scaling.centred)
    return bool(variance < 1e-6)
