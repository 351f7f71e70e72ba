"""A fitted model as a table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Indices
from .._inputs.features import Contrasts
from .._inputs.schema import Schema
from .._inputs.survival import Survival
from .._records import record_of
from .._table import Table, as_columns, make_table
from .attributes import FitFacts

EFFECT_KEY = "effect_per_sd: the {} times the feature's standard deviation."
ESTIMATE_KEY = (
    "estimate: for a level, the difference from its reference; for a number, the change for one "
    "unit more{}."
)


def summarise(model: Any, feature_names: Any, more_lead: Sequence[str] = ()) -> Table:
    """The table of `summary`. `more_lead` has further lines to print above it."""
    schema = record_of(model, Schema)
    facts = record_of(model, FitFacts)
    noun = schema.target.noun
    if feature_names is None:
        feature_names = getattr(model, "feature_names_in_", None)  # A user may have replaced them.
    contrasts = schema.features.contrasts or Contrasts(facts.dummies, {}, [])
    rows = _rows(model, contrasts, schema.features.all_names(feature_names))
    columns = as_columns((noun, *_Row._fields[1:]), rows)
    positions = columns.pop("column")
    unprinted = {"deviates"} if facts.is_adaptive else set()
    has_references = any(columns["reference"])
    keys = [EFFECT_KEY.format("coefficient")]
    if has_references:
        intercept = "; for the intercept, its value at the references" * schema.loss.needs_intercept
        keys = [ESTIMATE_KEY.format(intercept), EFFECT_KEY.format("estimate")]
        unprinted.add("coef")  # A level's own coefficient would be read as its contrast.
    if ratio := schema.loss.ratio:
        with np.errstate(over="ignore"):
            ratios = np.exp(np.array(columns["estimate"], float))
        ratios[np.isin(positions, contrasts.splines)] = np.nan
        columns[ratio] = ratios.tolist()
        keys.append(_ratio_key(schema, has_references))
    is_left_out = {
        noun: schema.target.labels == [None],
        "group": schema.features.groups is None,
        "reference": not has_references,
        "estimate": not has_references,
        "unpenalised": not facts.unpenalised.size,
    }
    columns = {name: values for name, values in columns.items() if not is_left_out.get(name)}
    return make_table(
        columns,
        _title(model, schema),
        [" ".join(keys), *remarks(model)],
        lead=[_lead(model, schema, facts), *more_lead],
        sections=columns.get(noun),
        uncut=[row for row, position in enumerate(positions) if position < 0],
        unprinted=unprinted,
    )


class _Row(NamedTuple):
    label: Any  # The class or target.
    column: int  # -1 for an intercept.
    group: Any
    feature: Any
    coef: float
    reference: Any
    estimate: float
    effect_per_sd: float
    unpenalised: bool
    deviates: bool


def _rows(model: Any, contrasts: Contrasts, names: NDArray[Any]) -> list[_Row]:
    """A row for each intercept, and for each coefficient that is non-zero or deviates."""
    schema = record_of(model, Schema)
    facts = record_of(model, FitFacts)
    groups, group_labels = schema.features.groups, schema.features.group_labels
    unpenalised = set(facts.unpenalised.tolist())
    rows = []
    by_output = map(np.atleast_2d, (model.coef_, model.effects_, model.deviations_))
    for label, coef, effects, deviates, intercept in zip(
        schema.target.labels, *by_output, np.atleast_1d(model.intercept_), strict=True
    ):
        estimates = coef.copy()
        at_references = intercept
        references = dict(contrasts.gaps)
        is_shown = (coef != 0.0) | deviates
        for levels in contrasts.factors:
            if coef[levels].any():
                estimates[levels] -= coef[levels[0]]
                at_references = at_references + coef[levels[0]]
                references |= dict.fromkeys(levels.tolist(), names[levels[0]])
                is_shown[levels] = True
        for j in _order(effects, np.flatnonzero(is_shown), groups).tolist():
            group = "" if groups is None else group_labels[groups[j]]
            numbers = (
                coef[j],
                references.get(j, ""),
                estimates[j],
                estimates[j] * facts.spreads[j],
            )
            rows.append(_Row(label, j, group, names[j], *numbers, j in unpenalised, deviates[j]))
        if schema.loss.needs_intercept:
            numbers = (intercept, "", at_references, np.nan)
            rows.append(_Row(label, -1, "", "(intercept)", *numbers, False, False))
    return rows


def _ratio_key(schema: Schema, has_references: bool) -> str:
    against = ", or against the reference" if has_references else ""
    if not schema.features.is_coded:
        against += "; for another dummy" if has_references else "; for a dummy"
        against += ", against all the levels that are not listed"
    baseline = "; for the intercept, the baseline itself" if schema.loss.needs_intercept else ""
    return f"{schema.loss.ratio}: the factor for one unit more of the feature{against}{baseline}."


def _order(effects: NDArray[Any], shown: Indices, groups: Indices | None) -> Indices:
    """The largest effects first, with each group's columns together."""
    sizes = np.abs(effects[shown])
    if groups is None:
        return shown[np.argsort(-sizes, kind="stable")]
    totals = np.bincount(groups[shown], sizes**2)[groups[shown]]
    return shown[np.lexsort((-sizes, groups[shown], -totals))]


def _title(model: Any, schema: Schema) -> str:
    features = schema.features
    unit = "columns" if features.is_coded else "features"
    size = f"{model.selected_features_.size} of {features.n_columns} {unit}"
    if features.groups is not None:
        n_groups = len(features.group_labels)
        size = f"{model.selected_groups_.size} of {n_groups} {features.noun}, with {size},"
    return f"{type(model).__name__}: {size} at alpha={model.alpha_:.4g}, sigma={model.sigma_:.4g}"


def _data(schema: Schema) -> str:
    """What the model was fitted on, as far as that is known."""
    text = f" on {schema.n_rows:,} rows" if schema.n_rows else ""
    given = []
    if isinstance(target := schema.target, Survival):
        if target.strata is not None and target.strata.size > 1:
            text += f" in {target.strata.size:,} strata"
        if target.n_events is not None:
            given.append(f"{target.n_events:,} events")
    if schema.had_weights:
        given.append("weights")
    if schema.had_offset:
        given.append("an offset")
    if given:
        listed = " and ".join(filter(None, (", ".join(given[:-1]), given[-1])))
        text += f", with {listed}" if text else f" with {listed}"
    return text and f"Fitted{text}"


def _lead(model: Any, schema: Schema, facts: FitFacts) -> str:
    parts = []
    if data := _data(schema):
        parts.append(data)
    if not hasattr(model, "best_score_"):
        parts.append(f"Objective {np.sum(model.objective_):.4g}")
    if facts.concavity is not None:
        meaning = "near 0 is the Lasso; higher shrinks large effects less"
        parts.append(f"Concavity {facts.concavity:.3g} ({meaning})")
    return ". ".join(parts) + "."


def remarks(model: Any) -> list[str]:
    """The notes on a fit that any table of it needs."""
    schema = record_of(model, Schema)
    facts = record_of(model, FitFacts)
    notes = []
    if facts.ridge or (facts.ridge is None and schema.loss.ridge_share):
        ridge = f"A ridge of {facts.ridge:.3g}" if facts.ridge else "The default ridge"
        others = ", the unpenalised ones too" if facts.unpenalised.size else ""
        notes.append(f"{ridge} shrinks all the coefficients{others}.")
    if schema.features.roughness:
        others = ", in unpenalised variables too" if facts.unpenalised.size else ""
        notes.append(f"Smoothing straightens curves and draws levels together{others}.")
    status = _convergence(model, schema)
    return [*notes, status if facts.is_adaptive else f"{status} {_deviations(model)}"]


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
