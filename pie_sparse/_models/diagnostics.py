"""Warnings about fits. Workers only return flags, and the parent warns once."""

import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from .._arrays import Vector
from .._designs.columns import Columns
from .._engine.loop import ROUNDING
from .._path.models import Fits
from .._problem.problem import Problem
from .._problem.settings import Settings
from .._solvers.separation import separating_columns

JUMPS = " With loss='hinge' features can enter many at once, so prefer loss='squared_hinge'."
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


_QUIET = ContextVar("quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop the package's warnings in this thread. A filter would act on all threads."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into the package."""
    if _QUIET.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_about_fits(name: str, reports: Any, settings: Settings, n_fits: int = 0) -> None:
    """`n_fits` is how many there were, if only the reports of the troubled ones are given."""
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
        scaling = "" if settings.scaling.standardize else ", or set standardize=True"
        warn(
            f"{name} did not converge{share}: after max_iter={settings.max_iter} rounds the "
            f"residual is {max(failed):.2g}, above tol={settings.tol:g}. Raise max_iter, tol or "
            f"alpha{scaling}.",
            ConvergenceWarning,
        )
    if reports["separates_classes"].any():
        warn(
            f"{name} separates the classes, and with ridge=0 the objective has no minimum there: "
            "the coefficients are finite, but their size depends on tol. Set ridge=1e-4 or more.",
            ConvergenceWarning,
        )


def warn_about_separation(name: str, problems: Sequence[Problem], models: Fits, names: Any) -> None:
    """`names` gives the names of columns."""
    if not problems[0].loss.ridge_share:
        return
    _, outputs, used, coef = models.entries()
    for number, problem in enumerate(problems):
        own = outputs // problem.width == number
        columns = separating_columns(problem, outputs[own] % problem.width, used[own], coef[own])
        if columns.size:
            found = ", ".join(map(repr, names(columns[:3]))) + " and more" * (columns.size > 3)
            cause = (
                "orders the events perfectly"
                if not problem.loss.separates_rows
                else "marks rows that all have y = 0"
            )
            warn(
                f"{name}: the column {found} {cause}, so the loss falls for ever as its "
                "coefficient grows. "
                "Only the penalty, ridge and tol set its size. Drop or pool it, or raise ridge."
            )


def warn_if_above_empty(name: str, reports: Any, settings: Settings, warm: bool = False) -> None:
    worse = reports[reports["objective"] > reports["empty_objective"] * (1.0 + 1e-4) + 1e-300]
    if not worse.size:
        return
    if not settings.adaptive:
        cause = (
            "IRL1's fixed start keeps features that cost more than they gain. Use "
            "init_strategy='adaptive', or a lower init_value."
        )
    elif warm:
        cause = "It started from the previous fit's features. Set warm_start=False."
    else:
        cause = "It is a local minimum, in which no single step drops a feature. Raise sigma."
        cause += " Or set local_search=True." * (
            settings.loss.is_smooth and not settings.local_search
        )
    warn(
        f"{name} ended at an objective of {worse[0]['objective']:.3g}, above the empty model's "
        f"{worse[0]['empty_objective']:.3g}. {cause}"
    )


def why_nothing_helps(settings: Settings) -> str:
    if not settings.loss.is_smooth:
        return (
            "With loss='hinge' that happens when a class is rare: set class_weight='balanced', or "
            "use loss='squared_hinge'."
        )
    causes = ["y is constant", "every column is"]
    causes += ["positive or bounds bar every useful sign"] * (settings.structure.bounds is not None)
    causes += ["penalty_factor bars them"] * (settings.structure.factors is not None)
    return f"Perhaps {', or '.join(causes)}."


def warn_about_empty_model(
    name: str, tuned: str, labels: str, alpha: float, largest: float, settings: Settings
) -> None:
    """`labels` says which classes or targets are empty, if there are several."""
    kind = "features" if settings.structure.factors is None else "penalised features"
    opening = f"{name} kept no {kind}{labels}"
    remedy = f"Lower alpha, or use {tuned}."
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
