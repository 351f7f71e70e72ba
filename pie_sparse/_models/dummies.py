"""Find a model's full sets of dummies, whose coefficients mean something only as differences."""

import numpy as np
from numpy.typing import NDArray

from .._arrays import Indices
from .._designs.design import Design

# A group's dummies are a factor even if this share of the rows has none of them, as gaps leave.
MOST_GAPS = 0.05


def find_dummies(design: Design, among: Indices, wanted: Indices) -> list[Indices]:
    """The sets of columns with one 1 in each row and a `wanted` member, the commonest first.

    A set is a whole group, or else a run of neighbours, as any encoder leaves them.
    """
    varies = design.columns.spreads[among] > 0.0
    columns = among[design.columns.are_indicators(among) & varies]
    found = []
    if (groups := design.scaling.groups) is not None:
        totals = np.bincount(groups[columns], design.columns.means[columns])
        is_whole = (totals > 1.0 - MOST_GAPS) & (totals < 1.0 + 1e-9)
        is_whole &= np.bincount(groups[columns]) > 1
        for group in np.intersect1d(np.flatnonzero(is_whole), groups[wanted]):
            if _are_exclusive(design, members := columns[groups[columns] == group]):
                found.append(members)
                columns = np.setdiff1d(columns, members)
    found += _runs(design, columns, np.isin(columns, wanted))
    return [np.roll(each, -design.columns.means[each].argmax()) for each in found]


def _runs(design: Design, columns: Indices, is_wanted: NDArray[np.bool_]) -> list[Indices]:
    shares = design.columns.means[columns]
    totals = np.r_[0.0, np.cumsum(shares)]
    ends = totals.searchsorted(totals[:-1] + 1.0 - 1e-9).clip(max=columns.size)
    found = []
    taken = 0
    for start in np.flatnonzero(np.abs(totals[ends] - totals[:-1] - 1.0) < 1e-9):
        run = slice(start, ends[start])
        if start >= taken and is_wanted[run].any() and _are_exclusive(design, columns[run]):
            found.append(columns[run])
            taken = ends[start]
    return found


def _are_exclusive(design: Design, columns: Indices) -> bool:
    """Whether no row has two of these indicators. Only then is their sum its own square."""
    coef = design.to_all_columns(columns, design.columns.scales[columns])
    if design.whitening is not None:
        coef = design.whitening.from_scaled(coef)
    mean = design.columns.means[columns].sum()
    mean_square = coef @ design.covariance_product(coef) + design.scaling.centred * mean**2
    return bool(mean_square < mean + 1e-6)
