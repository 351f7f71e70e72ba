"""From an estimator's parameters to the solvers' settings."""

import math
from typing import Any

import numpy as np

from .._checks import check_count, check_flag, check_number, check_option
from .._designs.columns import Scaling
from .._problem.layout import GUIDES, Structure
from .._problem.settings import Settings
from .._scalar.irl1 import check_start
from .._scalar.penalty import Penalty
from .._solvers import SOLVERS
from . import refusals
from .per_feature import check_bounds, check_factors


def check_settings(estimator: Any) -> Settings:
    """`estimator` is a plain one that has read the data."""
    loss, n_features, groups = estimator._loss(), estimator.n_features_in_, estimator._groups
    solver = check_option("solver", estimator.solver, ("auto", *SOLVERS))
    standardize, factors, ridge = estimator.standardize, estimator.penalty_factor, estimator.ridge

    def names() -> list[Any]:
        return estimator._all_names(None).tolist()

    settings = Settings(
        loss=loss,
        scaling=Scaling(
            check_flag("fit_intercept", estimator.fit_intercept),
            standardize is not None and check_flag("standardize", standardize),
            groups,
        ),
        structure=Structure(
            None
            if factors is None
            else check_factors(factors, names(), groups, estimator._group_labels),
            check_bounds(
                estimator.bounds, check_flag("positive", estimator.positive), names, n_features
            ),
            check_flag("shared_support", estimator.shared_support) and len(estimator._labels()) > 1,
            None if estimator.guide is None else check_option("guide", estimator.guide, GUIDES),
        ),
        ridge=None
        if ridge is None and estimator._has_default_ridge
        else check_number("ridge", ridge),
        solver=solver if solver != "auto" else "cd" if loss.is_smooth else "irl1",
        start=check_start(estimator.init_strategy, estimator.init_value),
        local_search=check_flag("local_search", estimator.local_search),
        tol=check_number("tol", estimator.tol, positive=True),
        max_iter=check_count("max_iter", estimator.max_iter),
        verbose=check_verbose(estimator.verbose),
        keep_history=check_flag("keep_history", estimator.keep_history),
    )
    refusals.refuse(facts_of(settings))
    return settings


def facts_of(settings: Settings) -> dict[str, object]:
    """Which entries of the table of refusals hold."""
    loss, groups = settings.loss, settings.scaling.groups
    return {
        refusals.HINGE: not loss.is_smooth,
        refusals.NOT_SQUARES: not loss.is_quadratic,
        refusals.NO_LIKELIHOOD: not loss.is_likelihood,
        refusals.STEPS: settings.solver != "irl1",
        refusals.RIDGE: settings.ridge,
        refusals.SEARCH: settings.local_search,
        refusals.BOUNDS: settings.structure.bounds is not None,
        refusals.GROUPS: groups is not None and np.bincount(groups).max() > 1,
        refusals.SHARED: settings.structure.shared,
    }


def check_verbose(verbose: Any) -> int:
    return int(verbose) if isinstance(verbose, bool) else check_count("verbose", verbose, least=0)


def check_alpha_sigma(alpha: Any, sigma: Any) -> Penalty:
    penalty = Penalty(check_number("alpha", alpha), check_number("sigma", sigma, positive=True))
    if penalty.slope == math.inf:
        raise ValueError(f"alpha / sigma overflows for alpha={alpha!r} and sigma={sigma!r}.")
    return penalty
