"""What a CV estimator searches beside alpha and sigma: lists of options, and the wide search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from .._models.diagnostics import has_signs
from .._path.grid import Grid
from .._path.paths import Paths
from .._path.penalties import FixedConcavity
from .._problem.layout import GUIDES
from .._problem.problem import Problem

# The options that may be lists.
LISTED = ("init_strategy", "init_value", "ridge", "guide")
# The concavity at which a wide search has the Lasso among its candidates.
LASSO = 1e-4
# The ridges that "auto" tries beside the default, as shares of the mean curvature.
RIDGES = (0.03, 0.3)
# What "auto" adds gets only these concavities, and one in so many automatic thresholds.
COARSE_CONCAVITIES = (0.1, 1.0)
COARSE_STEP = 3

Options = dict[str, Any]  # Parameters of the plain estimator.


@dataclass(eq=False)
class Variant:
    """One choice of the options that may be lists, with its grid and its fits on all the rows."""

    options: Options
    grid: Grid
    problems: list[Problem]
    paths: Paths

    @classmethod
    def of(cls, options: Options, grid: Grid, problems: list[Problem]) -> "Variant":
        return cls(options, grid, problems, Paths(grid.penalties(problems)))

    @property
    def problem(self) -> Problem:
        """The first problem, which has the settings and the design of all."""
        return self.problems[0]


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def is_wide(tuner: Any) -> bool:
    return _is_auto(tuner.ridge) or _is_auto(tuner.guide)


def listed_options(tuner: Any, defaults: Mapping[str, Any]) -> list[Options]:
    """Each combination of the options that were given as lists, with the default for "auto"."""
    lists = {}
    for name in LISTED:
        values = getattr(tuner, name)
        if name in ("ridge", "guide") and _is_auto(values):
            lists[name] = [defaults[name]]
        elif isinstance(values, list | tuple) or np.ndim(values):
            if not len(values):
                raise ValueError(f"{name} must not be an empty list.")
            lists[name] = values.tolist() if isinstance(values, np.ndarray) else list(values)
    every = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
    if "init_value" not in lists:
        return every

    def is_fixed(options: Options) -> bool:
        return options.get("init_strategy", tuner.init_strategy) == "fixed"

    if not any(map(is_fixed, every)):
        raise ValueError(
            "A list for init_value needs the fixed start: set init_strategy='fixed' or "
            "['adaptive', 'fixed']."
        )
    # The adaptive start has no value, so it is fitted once.
    first = lists["init_value"][0]
    return [options for options in every if is_fixed(options) or options["init_value"] is first]


def wide_options(
    tuner: Any, listed: Sequence[Options], first: Variant
) -> list[tuple[Options, Grid]]:
    """The options that "auto" adds to the listed ones, each with its grid."""
    grid, problem = first.grid, first.problem
    ridges: list[Options] = [{}]
    if _is_auto(tuner.ridge) and problem.loss.is_smooth:
        ridges += [{"ridge": share * problem.mean_lipschitz} for share in RIDGES]
    guides: list[Options] = [{}]
    if _is_auto(tuner.guide) and tuner.max_fdr is None:  # A guided model has no rate to choose by.
        guides += [{"guide": name} for name in GUIDES if name != "signs" or has_signs(problem)]
    coarse = grid
    if tuner.sigmas is None and tuner.concavities is None:
        coarse = replace(coarse, families=list(map(FixedConcavity, COARSE_CONCAVITIES)))
    if grid.is_automatic:
        coarse = replace(coarse, size=max((grid.size - 1) // COARSE_STEP + 1, min(grid.size, 12)))
    changes = [ridge | guide for ridge in ridges for guide in guides if ridge or guide]
    added = [(options | change, coarse) for options in listed for change in changes]
    if any(map(is_lasso, grid.families)):
        return added
    # The Lasso needs thresholds of its own: at another penalty's alphas it would be far weaker.
    size = grid.size if grid.is_automatic else 100
    return [(first.options, Grid([FixedConcavity(LASSO)], size, grid.eps, None)), *added]


def is_lasso(family: Any) -> bool:
    return isinstance(family, FixedConcavity) and family.concavity <= LASSO
