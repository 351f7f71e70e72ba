"""A fitted model as a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Indices
from .._inputs.schema import Schema
from .._records import record_of
from .._table import Table, as_columns, make_table
from .attributes import FitFacts


def summarise(model: Any, feature_names: Any, more_lead: Sequence[str] = ()) -> Table:
    """The table of `summary`. `more_lead` has further lines to print above it."""
    schema = record_of(model, Schema)
    facts = record_of(model, FitFacts)
    noun = schema.target.noun
    if feature_names is None:
        feature_names = getattr(model, "feature_names_in_", None)  # A user may have replaced them.
    rows, intercept_rows = _rows(model, schema, facts, schema.features.all_names(feature_names))
    header = (noun, "group", "feature", "coef", "effect_per_sd", "unpenalised", "deviates")
    columns = as_columns(header, rows)
    key = "effect_per_sd: the coefficient times the feature's standard deviation."
    if ratio := schema.loss.ratio:
        with np.errstate(over="ignore"):
            columns[ratio] = np.exp(np.array(columns["coef"], float)).tolist()
        key += f" {ratio}: the factor for one unit more of the feature."
    if schema.target.labels == [None]:
        del columns[noun]
    if schema.features.groups is None:
        del columns["group"]
    if not facts.unpenalised.size:
        del columns["unpenalised"]
    status = _convergence(model, schema)
    if not facts.is_adaptive:
        status += f" {_deviations(model)}"
    return make_table(
        columns,
        _title(model, schema),
        [key, status],
        lead=[_lead(model, schema, facts), *more_lead],
        sections=columns.get(noun),
        uncut=intercept_rows,
        unprinted={"deviates"} if facts.is_adaptive else (),
    )


def _rows(
    model: Any, schema: Schema, facts: FitFacts, names: NDArray[Any]
) -> tuple[list[tuple[Any, ...]], list[int]]:
    """A row for each coefficient that is non-zero or deviates; and which rows are intercepts."""
    groups, group_labels = schema.features.groups, schema.features.group_labels
    rows: list[tuple[Any, ...]] = []
    intercept_rows = []
    by_output = map(np.atleast_2d, (model.coef_, model.effects_, model.deviations_))
    for label, coef, effects, deviates, intercept in zip(
        schema.target.labels, *by_output, np.atleast_1d(model.intercept_), strict=True
    ):
        for j in _order(effects, np.flatnonzero((coef != 0.0) | deviates), groups):
            group = "" if groups is None else group_labels[groups[j]]
            is_unpenalised = j in facts.unpenalised
            rows.append((label, group, names[j], coef[j], effects[j], is_unpenalised, deviates[j]))
        if schema.loss.needs_intercept:
            intercept_rows.append(len(rows))
            rows.append((label, "", "(intercept)", intercept, np.nan, False, False))
    return rows, intercept_rows


def _order(effects: NDArray[Any], shown: Indices, groups: Indices | None) -> Indices:
    """The largest effects first, with each group's columns together."""
    sizes = np.abs(effects[shown])
    if groups is None:
        return shown[np.argsort(-sizes, kind="stable")]
    totals = np.bincount(groups[shown], sizes**2)[groups[shown]]
    return shown[np.lexsort((-sizes, groups[shown], -totals))]


def _title(model: Any, schema: Schema) -> str:
    features = schema.features
    size = f"{model.selected_features_.size} of {features.n_columns} features"
    if features.groups is not None:
        size = f"{model.selected_groups_.size} of {len(features.group_labels)} groups, with {size},"
    return f"{type(model).__name__}: {size} at alpha={model.alpha_:.4g}, sigma={model.sigma_:.4g}"


def _lead(model: Any, schema: Schema, facts: FitFacts) -> str:
    parts = []
    if schema.n_rows:
        parts.append(f"Fitted on {schema.n_rows:,} rows")
    if not hasattr(model, "best_score_"):
        parts.append(f"Objective {np.sum(model.objective_):.4g}")
    if facts.concavity is not None:
        meaning = "near 0 is the Lasso; higher shrinks large effects less"
        parts.append(f"Concavity {facts.concavity:.3g} ({meaning})")
    return ". ".join(parts) + "."


def _convergence(model: Any, schema: Schema) -> str:
    converged = np.atleast_1d(model.converged_)
    if converged.all():
        return "The fit converged."
    target = schema.target
    failed = [label for label, done in zip(target.labels, converged, strict=False) if not done]
    which = f" for {target.noun} {', '.join(map(repr, failed))}" if converged.size > 1 else ""
    return f"The fit did not converge{which}: raise max_iter."


def _deviations(model: Any) -> str:
    count = np.count_nonzero(model.deviations_)
    if count:
        return f"Deviations: the exact prox would switch {count} of the coefficients on or off."
    if model.deviation_possible_:
        return "No coefficient deviates from the exact prox."
    return "Every step was convex, so no deviation was possible."
