"""`confidence_intervals`: from its arguments to its rows."""

from typing import Any

import numpy as np

from .._checks import check_number
from .._inputs import chunks, refusals
from .._inspection.nested import Nested, locate
from .._inspection.rebuilding import OTHER_DATA, Rebuilt, rebuild_or_fit
from .._losses import LOSSES
from .._models.base import params_of
from .._table import Table
from .._warnings import warn
from .double_selection import DoubleSelection
from .report import ONCE, Finding, Report
from .sample import Sample
from .subjects import find_subjects, named_columns

FIT_PARAMS = ("sample_weight", "offset", "strata", "groups")


def confidence_intervals(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    features: Any = None,
    level: float = 0.95,
    reference: Any = None,
    **fit_params: Any,
) -> Table:
    """Confidence intervals and p-values that allow for the selection of features.

    Each feature is refitted without penalty, ridge, bounds or class weights, beside the model's
    features and any that predict it (*double selection*). With few rows for each column, those of
    the model's that may only fit the noise are left out. The error is the HC3 sandwich. The
    intervals hold if few features matter.

    Parameters
    ----------
    estimator : a PiE estimator, plain or tuned, or a ByVariable
        Of one target, two classes or survival, but no SVM. It may sit in a pipeline or a search,
        whose earlier steps then set the features' names and units. If it is not fitted, a copy is,
        but a search or a selector must be fitted.
    X, y
        As in its `fit`. Other data than a fitted estimator's get a warning.
    features : list of names or positions, optional
        Features that you chose before seeing the data, whether the model has them or not. By
        default the forced and the selected. The selected are then *widened* for the search, by
        Bonferroni's rule over all the penalised coefficients.
    level : float between 0 and 1
    reference : dict, optional
        For some of a `ByVariable`'s factors, the level to compare with. The default is as in
        `terms`.
    **fit_params
        The `sample_weight`, `offset` and `strata` of its `fit`. Whole weights count rows; with any
        fraction, each row counts once. `groups` labels rows that are not independent, such as one
        subject's, and makes the errors cluster-robust. If whole weights are exposures, such as
        days, or each row is a mean, make each row its own group.

    Returns
    -------
    Table
        A row for each number, and for each level of a factor but its reference. A curve has none,
        unless it is named or forced: then it is refitted straight for its own row.

        - `feature` and `level`. A number's indicator of gaps is the level `"(missing)"`.
        - `estimate`, `low` and `high`: for one unit more, or against the reference. If the data
          set no bounds, they are NaN, `-inf` and `inf`, and a note says why.
        - `p_value`: for no effect, and widened as the interval is
        - `widened`
        - the loss's ratio if it has one, such as `odds_ratio`, with `ratio_low` and `ratio_high`
    """
    if not check_number("level", level, positive=True) < 1.0:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level!r}.")
    nested = locate(estimator, fitted=True)
    if not (nested.predicts or hasattr(nested.estimator, "coef_")):
        raise TypeError(
            "estimator wraps no fitted PiE model. Fit a search or SelectFromModel first. In place "
            "of StabilitySelection, which keeps no model, pass a tuned estimator."
        )
    by_row = _check_fit_params(fit_params, nested)
    loss = LOSSES[params_of(nested.estimator).loss]
    is_svm = loss.task == "classification" and not loss.is_likelihood
    _refuse({refusals.SVM: is_svm, refusals.DASK: chunks.is_dask(X)})
    fit, is_other = rebuild_or_fit("confidence_intervals", estimator, X, y, **by_row)
    outputs = refusals.CLASSES if loss.task == "classification" else refusals.OUTPUTS
    _refuse({outputs: fit.schema.n_outputs > 1})

    sample = Sample(fit, by_row["groups"])
    _warn_of_dependence(fit, sample)
    table = _examine(fit, sample, features, reference).tabulate(float(level))
    if is_other:
        table.title = f"{OTHER_DATA} {table.title}"
    return table


def _refuse(facts: dict[str, bool]) -> None:
    refusals.refuse({refusals.INTERVALS: True, **facts})


def _warn_of_dependence(fit: Rebuilt, sample: Sample) -> None:
    """Where there are signs that the errors would count too many independent rows."""
    if sample.clusters is not None:
        return
    if fit.schema.had_groups:
        warn(
            f"{type(fit.nested.estimator).__name__} was fitted with groups, which "
            "confidence_intervals did not get. Pass groups, or its intervals may be too short."
        )
    elif fit.schema.loss_name == "poisson" and (sample.targets[sample.counts > 1.0] % 1.0).any():
        warn(f"y holds rates, but its whole sample_weight is read as repeated rows. {ONCE}")


def _check_fit_params(given: dict[str, Any], nested: Nested) -> dict[str, Any]:
    """They may have the prefix that a pipeline's `fit` needs."""
    by_row = dict.fromkeys(FIT_PARAMS)
    for key, value in given.items():
        prefix, dunder, name = key.rpartition("__")
        if name not in FIT_PARAMS or f"__{prefix}{dunder}" not in f"__{nested.prefix}":
            raise TypeError(
                f"confidence_intervals got an unexpected argument {key!r}. Its fit_params are "
                f"the PiE estimator's {', '.join(FIT_PARAMS)}."
            )
        by_row[name] = value
    return by_row


def _n_searched(fit: Rebuilt) -> int:
    """The penalised coefficients or, if more, the columns that an earlier step chose among."""
    count = int(np.count_nonzero((fit.factors > 0.0) & (fit.factors < np.inf)))
    steps = fit.nested.saw_the_target()
    return max(count, 1, *(getattr(step, "n_features_in_", 0) for step in steps))


def _examine(fit: Rebuilt, sample: Sample, features: Any, reference: Any) -> Report:
    feature_of = fit.features.of_columns
    is_selected = (np.bincount(feature_of, np.ravel(fit.model.coef_) != 0.0) > 0)[feature_of]
    has_bounds = fit.problems[0].settings.structure.bounds is not None
    has_searched = fit.penalty.alpha > 0.0 or has_bounds or fit.nested.saw_the_target()
    is_forced = fit.factors == 0.0 if has_searched else is_selected
    is_chosen = is_selected & ~is_forced  # By the data.
    forced, chosen = np.flatnonzero(is_forced), np.flatnonzero(is_chosen)
    asked = np.r_[forced, chosen] if features is None else named_columns(fit, features)
    report = Report(fit, sample, _n_searched(fit))
    method = DoubleSelection(fit, sample, forced, chosen, report.n_searched)
    for subject in find_subjects(fit, asked, reference):
        is_curve = subject.straightening is not None
        are_widened = [features is None and not is_forced[row.column] for row in subject.rows]
        if is_curve and any(are_widened):
            report.curves.append(subject.rows[0].feature)
            continue
        report.findings += map(Finding, subject.rows, method.estimates(subject), are_widened)
        if is_curve:
            report.straightened.append(subject.rows[0].feature)
        if features is not None:
            report.named_and_chosen += [r.feature for r in subject.rows if is_chosen[r.column]]
    return report
