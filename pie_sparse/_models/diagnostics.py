"""Warnings about fits. Workers only return flags, and the parent warns once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from .._arrays import NO_INDICES, Indices, Vector
from .._designs.data import Data, RowData
from .._designs.rows import RowDesign
from .._engine.loop import ROUNDING
from .._inputs.features import Features
from .._inputs.params import Params
from .._inputs.schema import Schema
from .._losses.logistic import Logistic
from .._path.results import Models
from .._problem.problem import Problem
from .._problem.settings import Settings
from .._solvers.separation import separating_alone, separating_curves, separating_together
from .._warnings import warn
from .offsets import warn_if_offset_misfits

HINGE_ADVICE = "With loss='hinge' features can enter many at once, so prefer loss='squared_hinge'."
# Columns are in mixed units if their typical values differ by this factor.
MIXED = 100.0
# What one column and what several do, when they separate the rows of each task.
SEPARATION = {
    "regression": ("marks rows that all have y = 0", "mark rows that all have y = 0"),
    "classification": ("marks rows that all have one class", "mark rows that all have one class"),
    "survival": ("orders the events perfectly", "order the events perfectly"),
}


def warn_about_fits(name: str, reports: Any, settings: Settings, n_fits: int = 0) -> None:
    """Warn about fits that did not converge, or that have no minimum to converge to.

    If `reports` leaves out some fits that converged, `n_fits` says how many there were in all.
    """
    n_fits = n_fits or reports.size
    failed = reports["violation"][~reports["converged"]].tolist()
    if failed and max(failed) < ROUNDING:
        warn(
            f"{name} did not converge to tol={settings.tol:g}, which is below rounding: the "
            f"residual stopped falling at {max(failed):.2g}. Raise tol.",
            ConvergenceWarning,
        )
    elif failed:
        share = f" in {len(failed)} of {n_fits} fits" if n_fits > 1 else ""
        scaling = "" if settings.scaling.standardize else " or standardize=True"
        warn(
            f"{name} did not converge{share}: after max_iter={settings.max_iter} rounds the "
            f"residual is {max(failed):.2g}, above tol={settings.tol:g}. Raise max_iter or tol, "
            f"or use a stronger penalty{scaling}.",
            ConvergenceWarning,
        )
    if reports["separates_classes"].any():
        warn(
            f"{name} separates the classes, and with ridge=0 the objective has no minimum there: "
            "the coefficients are finite, but their size depends on tol. Set ridge=1e-4, say.",
            ConvergenceWarning,
        )


def warn_about_models(
    name: str, models: Models, problems: Sequence[Problem], schema: Schema, is_warm: bool = False
) -> None:
    """Warn about the models that the user gets: a fit's, a tuner's choice, or those of a path."""
    _warn_if_guide_is_idle(problems[0])
    if schema.had_offset:
        warn_if_offset_misfits(name, problems[0])
    _warn_about_separation(name, models, problems, schema.features)
    _warn_if_above_empty(name, models.reports, problems[0].settings, is_warm)


def _warn_if_guide_is_idle(problem: Problem) -> None:
    if problem.settings.structure.guide == "signs" and not has_signs(problem):
        warn("guide='signs' does nothing here: a block has no sign. Use 'marginal'.")


def has_signs(problem: Problem) -> bool:
    """False if every block has several coefficients, so that none has a sign to hold."""
    sizes = problem.coordinates.sizes
    return not (sizes.size and sizes.min() > 1)


def find_separation(
    models: Models, number: int, problem: Problem, features: Features
) -> tuple[Indices, bool]:
    """The columns that separate one problem's rows, and whether they do so only together."""
    loss = problem.loss
    is_logistic = isinstance(loss, Logistic) and problem.width == 1
    if not (isinstance(problem.design, RowDesign) and (loss.ridge_share or is_logistic)):
        return NO_INDICES, False
    positions, outputs, used, coef = models.entries()
    own = outputs // problem.width == number
    is_free = ~features.is_rough[used]
    # Columns that mark one class are common, so they count only once a fit has run along them.
    if loss.ridge_share:
        free = own & is_free
        alone = separating_alone(problem, outputs[free] % problem.width, used[free], coef[free])
        if features.roughness:
            curves = [each for each in features.b_splines if np.isin(each, used[own]).any()]
            alone = np.append(alone, separating_curves(problem, curves))
        if alone.size or problem.width > 1:
            return alone, False
    last = own & (positions == len(models) - 1)
    intercept = models.intercepts[-1, number]
    may_move = is_free[last]
    if is_logistic and problem.ridge:
        may_move &= _are_levels(problem.design, used[last])
    return separating_together(problem, used[last], coef[last], intercept, may_move), True


def _are_levels(design: RowDesign, columns: Indices) -> Any:
    """Which columns look like a table's levels, whose odds ratios people read.

    Separable numbers, and a sparse text's words, are what a classifier's ridge is there for.
    """
    is_table = design.scaling.groups is not None or not sparse.issparse(design.X)
    return design.columns.are_indicators(columns) & is_table


def _warn_about_separation(
    name: str, models: Models, problems: Sequence[Problem], features: Features
) -> None:
    for number, problem in enumerate(problems):
        if models.reports["separates_classes"][:, number].any():  # That has its own warning.
            continue
        columns, is_joint = find_separation(models, number, problem, features)
        if not columns.size:
            continue
        labels = features.names_of(columns)
        if features.roughness:  # A curve separates as a whole.
            labels = features.labels()[features.of_columns[columns]]
        names = ", ".join(map(repr, labels[:3]))
        more = f" and {columns.size - 3} more" if columns.size > 3 else ""
        one, several = SEPARATION[problem.loss.task]
        cause = f"the column {names} {one}"
        growth = "its coefficient grows"
        remedy = "Drop or pool it"
        if columns.size > 1:
            cause = f"the columns {names}{more} {'together' if is_joint else 'each'} {several}"
            growth = "their coefficients grow"
            remedy = "Drop or pool them"
        if columns.size > 1 and is_joint:
            remedy = "If they are a factor's levels, pool its reference level. Else drop one"
        warn(
            f"{name}: {cause}, so the loss falls for ever as {growth}. Only the penalty, ridge and "
            f"tol limit that. {remedy}{'' if problem.ridge else ', or set a small ridge'}."
        )


def _warn_if_above_empty(name: str, reports: Any, settings: Settings, is_warm: bool) -> None:
    worse = reports[reports["objective"] > reports["empty_objective"] * (1.0 + 1e-4) + 1e-300]
    if not worse.size:
        return
    if not settings.adaptive:
        cause = (
            "IRL1's fixed start keeps features that cost more than they gain. Use "
            "init_strategy='adaptive', or a lower init_value."
        )
    elif is_warm:
        cause = "It started from the previous fit's features. Set warm_start=False."
    else:
        cause = (
            "It is a local minimum, in which no single step drops a feature. Make the penalty less "
            "concave, with a higher sigma."
        )
        if settings.loss.is_smooth and not settings.local_search:
            cause += " Or set local_search=True."
    warn(
        f"{name} ended at an objective of {worse[0]['objective']:.3g}, above the empty model's "
        f"{worse[0]['empty_objective']:.3g}. {cause}"
    )


def why_nothing_helps(settings: Settings) -> str:
    """The likely causes if no feature lowers the loss at any alpha."""
    if not settings.loss.is_smooth:
        return (
            "With loss='hinge' that happens when a class is rare: set class_weight='balanced', or "
            "use loss='squared_hinge'."
        )
    causes = ["y is constant", "every column is"]
    if settings.structure.bounds is not None:
        causes.append("positive or bounds bar every useful sign")
    if settings.structure.factors is not None:
        causes.append("penalty_factor bars them")
    return f"Perhaps {', or '.join(causes)}."


def warn_about_empty_model(
    name: str, tuner: str, which: str, alpha: float, largest: float, settings: Settings
) -> None:
    """Say why a model is empty, given the `largest` alpha that selects any feature.

    `which` names the empty classes or targets, if there are several.
    """
    kind = "features" if settings.structure.factors is None else "penalised features"
    opening = f"{name} kept no {kind}{which}"
    remedy = f"Lower alpha, or use {tuner}."
    if not largest:
        warn(f"{opening}: none lowers the loss at any alpha. {why_nothing_helps(settings)}")
    elif not settings.loss.is_smooth:
        warn(
            f"{opening} at alpha={alpha:.3g}. It selects some near alpha={largest / 1.1:.2g}. "
            f"{remedy}"
        )
    elif alpha >= largest * (1.0 - 1e-6) and settings.adaptive and settings.solver != "pg":
        warn(
            f"{opening}: alpha={alpha:.3g} is above {largest:.3g}, the largest value that selects "
            f"any. {remedy}"
        )
    else:
        warn(
            f"{opening} at alpha={alpha:.3g}. The default solver and start select some up to "
            f"alpha={largest:.3g}; this one's own limit can differ. {remedy}"
        )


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


def warn_about_units(params: Params, data: Data, problem: Problem) -> None:
    """Unless `standardize` was set, warn about mixed units.

    A rare word or level has a small spread because it is mostly zero, and that is no unit. So
    indicators count as 1, and other columns by the size of their non-zero values.
    """
    if params.standardize is not None:
        return
    name = params.owner
    spreads = problem.design.columns.spreads
    varies = spreads > 0.0
    largest = spreads.max()
    least = spreads.min(where=varies, initial=np.inf)
    if largest <= MIXED * least:
        return
    filled = _filled(data)
    is_indicator = problem.design.columns.are_indicators()
    units = np.where(is_indicator, 1.0, spreads / np.sqrt(np.where(varies, filled, 1.0)))
    known = units[varies & (is_indicator | (filled >= 0.05))]
    if known.size and known.max() > MIXED * known.min():
        warn(
            f"The columns' standard deviations run from {least:.3g} to {largest:.3g}, so {name} "
            "will favour the features in small units (large values). Set standardize=True, or "
            "standardize=False to keep these units and silence this warning."
        )
