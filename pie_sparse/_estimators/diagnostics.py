"""Warnings about fits. Workers only return flags, and the parent warns once."""

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._kernels.compile import Vector
from .._path.fits import Fit
from .._problem.settings import Penalty, Settings

JUMPS = " With loss='hinge' features can enter many at once, so prefer loss='squared_hinge'."
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_about_fits(name: str, fits: Iterable[Fit], settings: Settings, n_fits: int = 0) -> None:
    """`n_fits` is how many there were, if only the troubled ones are given."""
    fits = list(fits)
    n_fits = n_fits or len(fits)
    failed = [fit.residual for fit in fits if not fit.converged]
    if failed:
        share = f" in {len(failed)} of {n_fits} fits" if n_fits > 1 else ""
        scaling = "" if settings.standardize else ", or set standardize=True"
        warn(
            f"{name} did not converge{share}: after max_iter={settings.max_iter} rounds the "
            f"residual is {max(failed):.2g}, above tol={settings.tol:g}. Raise max_iter, tol or "
            f"alpha{scaling}.",
            ConvergenceWarning,
        )
    if any(fit.unbounded for fit in fits):
        warn(
            f"{name} separates the classes, and with ridge=0 the objective has no minimum there: "
            "the coefficients are finite, but their size depends on tol. Set ridge=1e-4 or more.",
            ConvergenceWarning,
        )


def warn_about_spreads(name: str, spreads: Vector) -> None:
    largest, least = spreads.max(), spreads.min(where=spreads > 0.0, initial=np.inf)
    if largest > 100.0 * least:
        warn(
            f"The columns' standard deviations run from {least:.3g} to {largest:.3g}, so {name} "
            "will favour the features in small units (large values). Set standardize=True, or "
            "standardize=False to keep these units and silence this warning."
        )


def warn_about_empty_model(
    name: str, tuned: str, labels: str, penalty: Penalty, largest: float, settings: Settings
) -> None:
    """`labels` says which classes or targets are empty, if there are several."""
    kind = "features" if settings.penalty_factor is None else "penalised features"
    opening, alpha = f"{name} kept no {kind}{labels}", penalty.alpha
    if not largest:
        causes = ["y is constant", "every column is"]
        causes += ["positive=True bars every useful sign"] * settings.positive
        causes += ["penalty_factor bars them"] * (settings.penalty_factor is not None)
        warn(f"{opening}: none lowers the loss at any alpha. Perhaps {', or '.join(causes)}.")
    elif alpha >= largest * (1.0 - 1e-6):
        warn(
            f"{opening}: alpha={alpha:.3g} is above {largest:.3g}, the largest value that selects "
            f"any. Lower alpha, or use {tuned}."
        )
    else:
        warn(
            f"{opening} at alpha={alpha:.3g}. Exact coordinate steps select some up to "
            f"alpha={largest:.3g}, but this solver and start need less. Lower alpha, or use "
            f"{tuned}."
        )
