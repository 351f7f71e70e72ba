"""The squared gradient of a block of pure noise, which is a weighted sum of chi-squares."""

import numpy as np

from .._arrays import Indices, Matrix
from .._problem.problem import Problem

# A smooth block's weights are averaged within this many equal ranges.
N_RANGES = 5


def score_terms(problem: Problem, starts: Indices) -> tuple[Matrix, Matrix]:
    """For the blocks at `starts`, and one output: each chi-square's mean and degrees of freedom.

    Roughness takes away part of a whitened column's variance, and centring part of a level's degree
    of freedom.
    """
    coordinates = problem.coordinates
    groups = problem.design.groups
    if groups is None or not problem.design.scaling.has_roughness:
        ranks = coordinates.ranks[starts, None] / problem.runner.block_width
        return ranks, ranks
    places = groups.numbers * N_RANGES + (groups.shares * (N_RANGES - 1e-9)).astype(np.intp)
    size = (groups.numbers.max() + 1) * N_RANGES
    counts = (groups.shares > 0.0) * (1.0 - groups.level_shares)
    numbers = groups.numbers[coordinates.columns[starts]]
    means = np.bincount(places, groups.column_df, size).reshape(-1, N_RANGES)
    degrees = np.bincount(places, counts, size).reshape(-1, N_RANGES)
    return means[numbers].astype(float), degrees[numbers].astype(float)


def weights_of(means: Matrix, degrees: Matrix) -> Matrix:
    """The chi-squares' weights: 0 where there is no degree of freedom."""
    return means / np.where(degrees > 0.0, degrees, 1.0)
