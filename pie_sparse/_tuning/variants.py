"""What a CV estimator searches beside alpha and sigma: lists of options, and the wide search."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._path.grid import Grid
from .._path.penalties import FixedConcavity
from .._problem.problem import Problem

LISTED = ("init_strategy", "init_value", "ridge", "guide")
# The Lasso, as a candidate.
LASSO = 1e-4
# What "auto" tries beside the default: ridges as shares of the mean curvature, and guides.
RIDGES, GUIDES = (0.03, 0.3), ("signs", "marginal")
# Those get fewer concavities, and of an automatic grid only one threshold in so many.
CONCAVITIES, STRIDE = (0.1, 1.0), 3


class Variant(NamedTuple):
    options: dict[str, Any]  # Parameters of the plain estimator.
    grid: Grid


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def listed_variants(tuner: Any, grid: Grid) -> list[Variant]:
    """Each combination of the options that were given as lists, with the default for "auto"."""
    lists = {}
    for name in LISTED:
        values = getattr(tuner, name)
        if name in ("ridge", "guide") and _is_auto(values):
            lists[name] = [getattr(tuner._plain(), name)]
        elif isinstance(values, list | tuple) or np.ndim(values):
            if not len(values):
                raise ValueError(f"{name} must not be an empty list.")
            lists[name] = values.tolist() if isinstance(values, np.ndarray) else list(values)
    every = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
    if "init_value" in lists:
        is_fixed = [each.get("init_strategy", tuner.init_strategy) == "fixed" for each in every]
        if not any(is_fixed):
            raise ValueError(
                "A list for init_value needs the fixed start: set init_strategy='fixed' or "
                "['adaptive', 'fixed']."
            )
        # The adaptive start has no value, so it is fitted once.
        first = lists["init_value"][0]
        every = [
            each
            for each, fixed in zip(every, is_fixed, strict=True)
            if fixed or each["init_value"] is first
        ]
    return [Variant(options, grid) for options in every]


def is_wide(tuner: Any) -> bool:
    return _is_auto(tuner.ridge) or _is_auto(tuner.guide)


def widened(tuner: Any, listed: list[Variant], problem: Problem) -> list[Variant]:
    """With the variants that "auto" adds. `problem` is that of the first listed one."""
    grid = listed[0].grid
    ridges = [
        {"ridge": share * problem.mean_lipschitz}
        for share in RIDGES
        if _is_auto(tuner.ridge) and problem.loss.is_smooth
    ]
    # With max_fdr, a guided candidate could never be chosen.
    guides = [{"guide": name} for name in GUIDES if _is_auto(tuner.guide) and tuner.max_fdr is None]
    if problem.coordinates.sizes.size and problem.coordinates.sizes.min() > 1:
        guides = [each for each in guides if each["guide"] != "signs"]  # Blocks have no signs.
    coarse = grid
    if tuner.sigmas is None and tuner.concavities is None:
        coarse = replace(coarse, families=[FixedConcavity(each) for each in CONCAVITIES])
    if grid.alphas is None:
        coarse = replace(coarse, size=max((grid.size - 1) // STRIDE + 1, min(grid.size, 12)))
    changes = [ridge | guide for ridge in [{}, *ridges] for guide in [{}, *guides]][1:]
    added = [Variant(each.options | change, coarse) for each in listed for change in changes]
    if any(
        isinstance(family, FixedConcavity) and family.concavity <= LASSO for family in grid.families
    ):
        return [*listed, *added]
    # The Lasso needs thresholds of its own: at another penalty's alphas it would be far weaker.
    size = grid.size if grid.alphas is None else 100
    lasso = Variant(listed[0].options, Grid([FixedConcavity(LASSO)], size, grid.eps, None))
    return [*listed, lasso, *added]
