"""Where a fit's coefficients stand against the prox's threshold and IRL1's deviation region."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks import check_number
from .._models.diagnostics import warn
from .._problem.problem import exact_step
from .._scalar.prox import switch_points
from .._scalar.roots import ADAPTIVE
from .._solvers import make_step
from .._table import Table
from .nested import locate
from .rebuilding import Fitted, examine

KEY = (
    "tau: where one step of the solver would put the coefficient without the penalty. threshold: "
    "the size of tau beyond which the exact prox keeps it. low, high: the sizes of tau on which "
    "IRL1 from {start:g} misses the prox, blank if there are none. inside: tau is among those. "
    "deviates: the exact prox would switch the coefficient on or off."
)
NO_STEP = (
    "The hinge has no gradient, so no tau. It deviates where moving one coefficient would pay."
)


def count_deviations(estimator: Any, X: Any = None, y: Any = None) -> int:
    """How many of a fit's coefficients the exact prox would switch on or off.

    It has a scorer's signature, so a search can report it as a second metric:
    `scoring={"r2": "r2", "deviations": count_deviations}, refit="r2"`.

    Parameters
    ----------
    estimator : a fitted PiE estimator
        Or a pipeline, selector or search, whose first PiE estimator is read.
    X, y
        Not used: the count is of the fit, on its training rows.
    """
    model = locate(estimator, fitted=True).estimator
    check_is_fitted(model)
    return int(np.count_nonzero(model.deviations_))


def _steps(fitted: Fitted, number: int, start: float) -> dict[str, Any]:
    """For each of one problem's coefficients, its step in the user's units, and that step's
    concavity."""
    problem, point, penalty = fitted.problems[number], fitted.points[number], fitted.penalty
    here, own = problem.runner.evaluate(point, exact_step(penalty)), problem.coordinates
    columns = own.columns
    objective = here.objective + problem.loss.left_out(problem.design.total_weight)
    if not np.isclose(
        objective, np.atleast_1d(fitted.model.objective_)[number], 1e-3, 1e-6 * problem.scale**2
    ):
        warn("These data are not those of the fit, so tau does not explain its coefficients.")
    gradient, coef = problem.runner.whole_gradient(point), np.zeros(columns.size)
    gradient[point.indices], coef[point.indices] = here.gradient, point.values
    curvatures = make_step(problem, penalty).lipschitz or own.lipschitz
    taus, slopes = coef - gradient / curvatures, penalty.slope * own.factors / curvatures
    bounds = np.where(taus > 0.0, own.upper, -own.lower)
    threshold, switch = (
        switch_points(slopes, penalty.sigma, each, bounds) for each in (ADAPTIVE, start)
    )
    has_region = ~np.isclose(switch, threshold, 1e-15, 0.0)
    units = problem.design.columns.scales[columns]
    if own.largest_block > 1:
        taus, coef = (np.where(own.sizes > 1, own.magnitudes(each), each) for each in (taus, coef))
        units = np.where(own.sizes > 1, 1.0, units)
    # Each with its value for a column that cannot enter.
    found = {
        "tau": (taus / units, 0.0),
        "threshold": (threshold / units, np.inf),
        "low": (np.where(has_region, np.minimum(switch, threshold) / units, np.nan), np.nan),
        "high": (np.where(has_region, np.maximum(switch, threshold) / units, np.nan), np.nan),
        "concavity": (slopes / penalty.sigma, 0.0),
        "size": (np.abs(coef) / units, 0.0),
    }
    tables = {
        name: np.full((problem.width, fitted.model.n_features_in_), idle)
        for name, (_, idle) in found.items()
    }
    for name, (values, _) in found.items():
        tables[name][own.outputs, columns] = values
    return {name: table.ravel() for name, table in tables.items()}


def describe_steps(
    estimator: Any, X: Any, y: Any, init_value: float | None, sample_weight: Any, **by_row: Any
) -> tuple[Table, Any, Any, float]:
    """The table; each row's concavity and size of coefficient; and the fixed start, as a multiple
    of sigma."""
    fitted = examine(estimator, X, y, sample_weight, **by_row)
    model, names = fitted.model, fitted.model._all_names(None)
    given = check_number("init_value", model.init_value if init_value is None else init_value)
    has_steps = model._loss().is_smooth
    parts = [
        _steps(fitted, k, given * fitted.unit) for k in range(len(fitted.problems) * has_steps)
    ]
    steps = {
        name: np.concatenate([part[name] for part in parts])
        if parts
        else np.full(model.coef_.size, np.nan)
        for name in ("tau", "threshold", "low", "high", "concavity", "size")
    }
    coefs = steps.pop("size")
    concavities, size, labels = steps.pop("concavity"), np.abs(steps["tau"]), model._labels()
    columns = {
        **({model._noun: np.repeat(labels, names.size)} if len(labels) > 1 else {}),
        "feature": np.tile(names, len(labels)),
        **(
            {}
            if model._groups is None
            else {
                "group": np.tile(
                    np.fromiter(model._group_labels, object)[model._groups], len(labels)
                )
            }
        ),
        "coef": model.coef_.flatten(),
        **steps,
        "inside": (steps["low"] <= size) & (size <= steps["high"]),
        "deviates": model.deviations_.flatten(),
    }
    title = (
        f"{columns['deviates'].sum()} of {size.size} coefficients deviate, and "
        f"{columns['inside'].sum()} lie in the deviation region of the start {given:g}"
    )
    table = Table(columns, title, [KEY.format(start=given) if has_steps else NO_STEP])
    nearness = np.divide(
        size, steps["threshold"], out=np.full(size.size, np.inf), where=steps["threshold"] > 0.0
    )
    table._order = np.lexsort((-nearness, ~columns["inside"], ~columns["deviates"]))
    return table, concavities, coefs, given * fitted.unit / fitted.penalty.sigma


def deviation_table(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    init_value: float | None = None,
    sample_weight: Any = None,
    offset: Any = None,
    strata: Any = None,
) -> Table:
    """Each coefficient's next step under the fit's own solver, beside its deviation region.

    Parameters
    ----------
    estimator : a fitted PiE estimator, plain or tuned
        It may sit in a pipeline, a selector or a search.
    X, y, sample_weight, offset, strata
        As they were given to its `fit`.
    init_value : float, optional
        The fixed start whose region is wanted. By default the estimator's.

    Returns
    -------
    Table
        A row for each coefficient, in the order of `coef_` and in its units. It prints those that
        deviate first. The coefficients of a group or a shared support all have the values of their
        block, whose `tau` is a root mean square of standardised coefficients if the fit was.

        - `feature` and `coef`, after `class` or `target` if there are several
        - `tau`: where the step would put the coefficient without the penalty
        - `threshold`: the size of `tau` beyond which the exact prox keeps it
        - `low`, `high`: the deviation region, NaN if it is empty; `inside`: whether `tau` is in it
        - `deviates`: as `deviations_`
    """
    return describe_steps(estimator, X, y, init_value, sample_weight, offset=offset, strata=strata)[
        0
    ]
