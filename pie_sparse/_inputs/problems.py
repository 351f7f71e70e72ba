"""From the parameters and the data to the problems that the solvers take."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import NO_INDICES, Indices
from .._checks import check_count, check_flag, check_number, check_option
from .._designs.columns import Scaling
from .._designs.data import Data
from .._path.penalties import to_absolute
from .._path.pilot import with_delta
from .._problem.layout import GUIDES, Structure
from .._problem.problem import Problem, problems_on
from .._problem.settings import Settings
from .._scalar.irl1 import check_start
from .._scalar.penalty import Penalty
from .._solvers import SOLVERS
from . import refusals
from .features import Features
from .params import Params
from .per_feature import check_bounds, check_factors
from .schema import Schema


def make_problems(
    params: Params, schema: Schema, data: Data, n_fits: int = 1, like: Sequence[Problem] = ()
) -> list[Problem]:
    """One problem for all the outputs if they are fitted together, and else one for each.

    The design is chosen for `n_fits` fits of each problem. If `like` gives earlier problems on the
    same data, the new ones share their design, their loss and their engines.
    """
    settings = check_settings(params, schema)
    if like:
        return problems_on(like[0].design, replace(settings, loss=like[0].settings.loss), like)
    data = schema.weighted(data)
    settings = with_delta(data, settings)
    return problems_on(settings.design(data, n_fits), settings)


def problems_and_penalty(
    params: Params, schema: Schema, data: Data
) -> tuple[list[Problem], Penalty]:
    """What a plain estimator minimises. A relative penalty, and its start, become absolute."""
    given = _check_penalty(params.alpha, params.sigma)
    problems = make_problems(params, schema, data)
    if not check_flag("relative", params.relative):
        return problems, given
    penalty = _check_penalty(*to_absolute(problems, given))
    rescale_starts(problems, penalty.sigma / given.sigma)
    return problems, penalty


def rescale_starts(problems: Sequence[Problem], unit: float) -> None:
    """Make a relative fixed start absolute. It was given as a share of `unit`."""
    for problem in problems:
        problem.settings = problem.settings.rescaled(unit)


def _check_penalty(alpha: Any, sigma: Any) -> Penalty:
    penalty = Penalty(check_number("alpha", alpha), check_number("sigma", sigma, positive=True))
    if penalty.slope == math.inf:
        raise ValueError(f"alpha / sigma overflows for alpha={alpha!r} and sigma={sigma!r}.")
    return penalty


def check_settings(params: Params, schema: Schema) -> Settings:
    """Check the parameters, singly and in combination."""
    loss = schema.loss
    solver = check_option("solver", params.solver, ("auto", *SOLVERS))
    if solver == "auto":
        solver = "cd" if loss.is_smooth else "irl1"
    scaling = Scaling(
        check_flag("fit_intercept", params.fit_intercept),
        params.standardize is not None and check_flag("standardize", params.standardize),
        schema.features.groups,
        schema.features.roughness,
    )
    takes_default_ridge = params.ridge is None and params.allows_default_ridge
    settings = Settings(
        loss=loss,
        scaling=scaling,
        structure=_check_structure(params, schema),
        ridge=None if takes_default_ridge else check_number("ridge", params.ridge),
        solver=solver,
        start=check_start(params.init_strategy, params.init_value),
        local_search=check_flag("local_search", params.local_search),
        tol=check_number("tol", params.tol, positive=True),
        max_iter=check_count("max_iter", params.max_iter),
        verbose=check_verbose(params.verbose),
        keep_history=check_flag("keep_history", params.keep_history),
    )
    refusals.refuse(facts_of(settings), _explanations(settings, schema.features))
    return settings


def _check_structure(params: Params, schema: Schema) -> Structure:
    factors = check_factors(params.penalty_factor, schema.features)
    bounds = check_bounds(params.bounds, check_flag("positive", params.positive), schema.features)
    shared = check_flag("shared_support", params.shared_support) and schema.n_outputs > 1
    guide = None if params.guide is None else check_option("guide", params.guide, GUIDES)
    return Structure(factors, bounds, shared, guide)


def facts_of(settings: Settings) -> dict[str, object]:
    """For each option or loss that `refusals` names, whether these settings have it."""
    loss = settings.loss
    return {
        refusals.HINGE: not loss.is_smooth,
        refusals.NOT_SQUARES: not loss.is_quadratic,
        refusals.NO_LIKELIHOOD: not loss.is_likelihood,
        refusals.STEPS: settings.solver != "irl1",
        refusals.RIDGE: settings.ridge,
        refusals.SEARCH: settings.local_search,
        refusals.BOUNDS: settings.structure.bounds is not None,
        refusals.GROUPS: _grouped_columns(settings).size,
        refusals.BOUNDED_GROUP: _bounded_in_groups(settings).size,
        refusals.SHARED: settings.structure.shared,
    }


def _grouped_columns(settings: Settings) -> Indices:
    """The columns that share their group with another."""
    groups = settings.scaling.groups
    return NO_INDICES if groups is None else np.flatnonzero(np.bincount(groups)[groups] > 1)


def _bounded_in_groups(settings: Settings) -> Indices:
    """The columns that share their group with another, and have a finite bound."""
    if settings.structure.bounds is None:
        return NO_INDICES
    lower, upper = settings.structure.bounds
    columns = _grouped_columns(settings)
    return columns[np.isfinite(lower[columns]) | np.isfinite(upper[columns])]


def _explanations(settings: Settings, features: Features) -> dict[str, str]:
    """Words that tell which column a refusal is about."""
    explanations = {}
    if (bounded := _bounded_in_groups(settings)).size:
        explanations[refusals.BOUNDED_GROUP] = _why_grouped(features, bounded)
    if features.is_coded and (grouped := _grouped_columns(settings)).size:
        explanations[refusals.GROUPS] = _why_grouped(features, grouped)
    return explanations


def _why_grouped(features: Features, columns: Indices) -> str:
    """Name the first of these columns, and its group."""
    label = features.group_labels[features.of_columns[columns[0]]]
    if features.is_coded:  # A user of `ByVariable` gave no groups, so say where they come from.
        return (
            f"Column {label!r} has levels, gaps or a curve, so it becomes a group of columns, and "
        )
    return f"Column {features.names_of(columns[:1])[0]!r} is in the group {label!r}, and "


def check_verbose(verbose: Any) -> int:
    return int(verbose) if isinstance(verbose, bool) else check_count("verbose", verbose, least=0)
