"""A fitted model as a table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._table import Table


def _order(effects: NDArray[Any], shown: NDArray[np.intp], groups: Any) -> NDArray[np.intp]:
    """The largest effects first, with each group's columns together."""
    sizes = np.abs(effects[shown])
    if groups is None:
        return shown[np.argsort(-sizes, kind="stable")]
    totals = np.bincount(groups[shown], sizes**2)[groups[shown]]
    return shown[np.lexsort((-sizes, groups[shown], -totals))]


def summarise(model: Any, names: NDArray[Any]) -> Table:
    labels, groups, rows, intercepts = model._labels(), model._groups, [], []
    parts = map(np.atleast_2d, (model.coef_, model.effects_, model.deviations_))
    for label, coef, effects, deviates, intercept in zip(
        labels, *parts, np.atleast_1d(model.intercept_), strict=True
    ):
        for j in _order(effects, np.flatnonzero((coef != 0.0) | deviates), groups):
            group = "" if groups is None else model._group_labels[groups[j]]
            rows.append(
                (label, group, names[j], coef[j], effects[j], j in model._unpenalised, deviates[j])
            )
        if model._loss().needs_intercept:
            intercepts.append(len(rows))
            rows.append((label, "", "(intercept)", intercept, np.nan, False, False))
    header = (model._noun, "group", "feature", "coef", "effect_per_sd", "unpenalised", "deviates")
    columns = {name: [row[at] for row in rows] for at, name in enumerate(header)}
    key = "effect_per_sd: the coefficient times the feature's standard deviation."
    if ratio := model._loss().ratio:
        with np.errstate(over="ignore"):
            columns[ratio] = np.exp(np.array(columns["coef"], float)).tolist()
        key += f" {ratio}: the factor for one unit more of the feature."
    for name, is_idle in (
        (model._noun, labels == [None]),
        ("group", groups is None),
        ("unpenalised", not model._unpenalised.size),
    ):
        if is_idle:
            del columns[name]
    size = f"{model.selected_features_.size} of {names.size} features"
    if groups is not None:
        size = f"{model.selected_groups_.size} of {len(model._group_labels)} groups, with {size},"
    title = f"{type(model).__name__}: {size} at alpha={model.alpha_:.4g}, sigma={model.sigma_:.4g}"
    status = _convergence(model) + ("" if model._was_adaptive else f" {_deviations(model)}")
    table = Table(columns, title, [key, status])
    table._lead, table._sections, table._uncut = _lead(model), columns.get(model._noun), intercepts
    table._unprinted = {"deviates"} if model._was_adaptive else ()
    return table


def _lead(model: Any) -> list[str]:
    facts = [f"Fitted on {model._n_rows:,} rows"] if model._n_rows else []
    facts += [f"Objective {np.sum(model.objective_):.4g}"] * (not hasattr(model, "best_score_"))
    if model._concavity is not None:
        facts.append(
            f"Concavity {model._concavity:.3g} (near 0 is the Lasso; higher shrinks large effects "
            "less)"
        )
    return [". ".join(facts) + "."]


def _convergence(model: Any) -> str:
    converged = np.atleast_1d(model.converged_)
    if converged.all():
        return "The fit converged."
    failed = [label for label, done in zip(model._labels(), converged, strict=False) if not done]
    where = f" for {model._noun} {', '.join(map(repr, failed))}" if converged.size > 1 else ""
    return f"The fit did not converge{where}: raise max_iter."


def _deviations(model: Any) -> str:
    count = np.count_nonzero(model.deviations_)
    if count:
        return f"Deviations: the exact prox would switch {count} of the coefficients on or off."
    if model.deviation_possible_:
        return "No coefficient deviates from the exact prox."
    return "Every step was convex, so no deviation was possible."
