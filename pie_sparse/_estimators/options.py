"""From an estimator's parameters to the solvers' settings."""

import math
from typing import Any

from .._checks import check_count, check_flag, check_number, check_option
from .._kernels.compile import Vector
from .._problem.settings import Penalty, Settings
from .._scalar.irl1 import check_start
from .._solvers import SOLVERS
from .by_name import in_order
from .inputs import check_entries


def check_settings(estimator: Any) -> Settings:
    """`estimator` has read the data."""
    loss = estimator._loss_name()
    solver = check_option("solver", estimator.solver, ("auto", *SOLVERS))
    standardize, verbose = estimator.standardize, estimator.verbose
    settings = Settings(
        loss=loss,
        solver=solver if solver != "auto" else "irl1" if loss == "hinge" else "cd",
        start=check_start(estimator.init_strategy, estimator.init_value),
        ridge=check_number("ridge", estimator.ridge),
        penalty_factor=_check_factors(estimator),
        positive=check_flag("positive", estimator.positive),
        fit_intercept=check_flag("fit_intercept", estimator.fit_intercept),
        standardize=standardize is not None and check_flag("standardize", standardize),
        local_search=check_flag("local_search", estimator.local_search),
        tol=check_number("tol", estimator.tol, positive=True),
        max_iter=check_count("max_iter", estimator.max_iter),
        verbose=check_verbose(verbose),
        keep_history=check_flag("keep_history", estimator.keep_history),
    )
    if loss == "hinge":
        _check_hinge(settings)
    return settings


def _check_factors(estimator: Any) -> Vector | None:
    if estimator.penalty_factor is None:
        return None
    names = estimator._all_names(None).tolist()
    factors = in_order("penalty_factor", estimator.penalty_factor, names, 1.0)
    return check_entries("penalty_factor", factors, len(names), "feature")


def check_verbose(verbose: Any) -> int:
    return int(verbose) if isinstance(verbose, bool) else check_count("verbose", verbose, least=0)


def _check_hinge(settings: Settings) -> None:
    refused = {
        f"solver={settings.solver!r}": (settings.solver != "irl1", "solver='irl1'"),
        f"ridge={settings.ridge:g}": (settings.ridge > 0.0, "ridge=0"),
        "local_search=True": (settings.local_search, "local_search=False"),
    }
    for given, (applies, instead) in refused.items():
        if applies:
            raise ValueError(
                f"loss='hinge' has no gradient and is solved by linear programmes, so it cannot "
                f"take {given}. Use {instead}, or loss='squared_hinge'."
            )


def check_alpha_sigma(alpha: Any, sigma: Any) -> Penalty:
    penalty = Penalty(check_number("alpha", alpha), check_number("sigma", sigma, positive=True))
    if penalty.slope == math.inf:
        raise ValueError(f"alpha / sigma overflows for alpha={alpha!r} and sigma={sigma!r}.")
    return penalty
