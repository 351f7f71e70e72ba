"""Where a fit's coefficients stand against the prox's threshold and IRL1's deviation region."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._arrays import Vector
from .._checks import check_number
from .._problem.problem import exact_step
from .._scalar.prox import switch_points
from .._scalar.roots import ADAPTIVE
from .._solvers import make_step
from .._table import Table, make_table
from .nested import locate
from .rebuilding import OTHER_DATA, Rebuilt, rebuild

KEY = (
    "tau: where one step of the solver would put the coefficient without the penalty. threshold: "
    "the size of tau beyond which the exact prox keeps it. low, high: the sizes of tau on which "
    "IRL1 from {start:g} misses the prox, blank if there are none. inside: tau is among those. "
    "deviates: the exact prox would switch the coefficient on or off."
)
NO_STEP = (
    "The hinge has no gradient, so no tau. It deviates where moving one coefficient would pay."
)
# What is known of a coefficient's step, with the values for a column that cannot enter.
IDLE = {
    "tau": 0.0,
    "threshold": np.inf,
    "low": np.nan,
    "high": np.nan,
    "concavity": 0.0,
    "size": 0.0,
}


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


def _steps(fit: Rebuilt, number: int, start: float) -> dict[str, Vector]:
    """The values in `IDLE` for each coefficient of one problem, in the user's units."""
    problem, penalty = fit.problems[number], fit.penalty
    coordinates = problem.coordinates
    point = fit.point(number)
    here = problem.runner.evaluate(point, exact_step(penalty))
    gradient = problem.runner.whole_gradient(point)
    gradient[point.indices] = here.gradient
    coef = np.zeros(gradient.size)
    coef[point.indices] = point.values
    curvatures = make_step(problem, penalty).lipschitz or coordinates.lipschitz
    taus = coef - gradient / curvatures
    slopes = penalty.slope * coordinates.factors / curvatures
    bounds = np.where(taus > 0.0, coordinates.upper, -coordinates.lower)
    threshold = switch_points(slopes, penalty.sigma, ADAPTIVE, bounds)
    switch = switch_points(slopes, penalty.sigma, start, bounds)
    has_region = ~np.isclose(switch, threshold, 1e-15, 0.0)
    units = problem.design.columns.scales[coordinates.columns]
    if coordinates.largest_block > 1:
        is_in_block = coordinates.sizes > 1
        taus = np.where(is_in_block, coordinates.magnitudes(taus), taus)
        coef = np.where(is_in_block, coordinates.magnitudes(coef), coef)
        units = np.where(is_in_block, 1.0, units)
    by_coordinate = {
        "tau": taus / units,
        "threshold": threshold / units,
        "low": np.where(has_region, np.minimum(switch, threshold) / units, np.nan),
        "high": np.where(has_region, np.maximum(switch, threshold) / units, np.nan),
        "concavity": slopes / penalty.sigma,
        "size": np.abs(coef) / units,
    }
    steps = {}
    for name, values in by_coordinate.items():
        table = np.full((problem.width, fit.schema.features.n_columns), IDLE[name])
        table[coordinates.outputs, coordinates.columns] = values
        steps[name] = table.ravel()
    return steps


class Steps(NamedTuple):
    """The table of `deviation_table`, and what its plot needs besides."""

    table: Table
    concavities: Vector  # Of each row's step.
    sizes: Vector  # Of each row's coefficient, or its block's.
    start: float  # The fixed start, as a multiple of sigma.


def describe_steps(
    caller: str, estimator: Any, X: Any, y: Any, init_value: float | None, **by_row: Any
) -> Steps:
    fit = rebuild(estimator, X, y, **by_row)
    model = fit.model
    start = check_number("init_value", model.init_value if init_value is None else init_value)
    is_other = fit.warn_if_other_data(caller, **by_row)
    if fit.schema.loss.is_smooth:
        parts = [_steps(fit, number, start * fit.unit) for number in range(len(fit.problems))]
        steps = {name: np.concatenate([part[name] for part in parts]) for name in IDLE}
        key = KEY.format(start=start)
    else:
        steps = {name: np.full(model.coef_.size, np.nan) for name in IDLE}
        key = NO_STEP
    sizes = steps.pop("size")
    concavities = steps.pop("concavity")
    taus, thresholds = np.abs(steps["tau"]), steps["threshold"]
    inside = (steps["low"] <= taus) & (taus <= steps["high"])
    deviates = model.deviations_.flatten()
    columns = {
        **_naming_columns(fit),
        "coef": model.coef_.flatten(),
        **steps,
        "inside": inside,
        "deviates": deviates,
    }
    title = (
        f"{deviates.sum()} of {taus.size} coefficients deviate, and {inside.sum()} lie in the "
        f"deviation region of the start {start:g}"
    )
    if is_other:
        title = f"{OTHER_DATA} So tau does not explain its {deviates.sum()} deviations."
    nearness = np.divide(taus, thresholds, out=np.full(taus.size, np.inf), where=thresholds > 0.0)
    table = make_table(columns, title, [key], order=np.lexsort((-nearness, ~inside, ~deviates)))
    return Steps(table, concavities, sizes, start * fit.unit / fit.penalty.sigma)


def _naming_columns(fit: Rebuilt) -> dict[str, Any]:
    """The columns that say which coefficient a row is."""
    features, target = fit.features, fit.schema.target
    n_outputs = fit.schema.n_outputs
    columns = {}
    if n_outputs > 1:
        columns[target.noun] = np.repeat(target.labels, features.n_columns)
    columns["feature"] = np.tile(features.all_names(), n_outputs)
    if features.groups is not None:
        columns["group"] = np.tile(features.labels()[features.groups], n_outputs)
    return columns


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
    by_row = {"sample_weight": sample_weight, "offset": offset, "strata": strata}
    return describe_steps("deviation_table", estimator, X, y, init_value, **by_row).table
