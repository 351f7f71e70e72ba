"""A model by variable, as a table."""

from typing import Any

import numpy as np

from .._inputs.schema import Schema
from .._models.attributes import FitFacts
from .._models.summary import remarks
from .._records import record_of
from .._table import Table, as_columns, lead_of, make_table
from .coding import Coder

KEY = (
    "effect: the standard deviation of the variable's contribution to the linear predictor. coef: "
    "for a number, the change for one unit of it. `.more['columns']` has every level, against its "
    "reference level."
)


def summarise_variables(model: Any) -> Table:
    coder = record_of(model, Coder)
    inner = model.estimator_
    target = record_of(inner, Schema).target
    variable_of = coder.variable_of
    unpenalised = variable_of[record_of(inner, FitFacts).unpenalised]
    rows = []
    for label, effects, coef in zip(
        target.labels, np.atleast_2d(model.effects_), np.atleast_2d(inner.coef_), strict=True
    ):
        for position in np.argsort(-effects, kind="stable")[: np.count_nonzero(effects)]:
            name = coder.names[position]
            kind = coder.codings[position].kind
            own = coef[variable_of == position]
            per_unit = own[0] if kind == "number" else np.nan
            is_unpenalised = position in unpenalised
            rows.append((label, name, kind, own.size, effects[position], per_unit, is_unpenalised))
    header = (target.noun, "variable", "kind", "n_columns", "effect", "coef", "unpenalised")
    columns = as_columns(header, rows)
    if len(target.labels) == 1:
        del columns[target.noun]
    size = f"{model.selected_features_.size} of {model.n_features_in_} variables"
    by_column = inner.summary()
    table = make_table(
        columns,
        f"ByVariable({type(inner).__name__}): {size}",
        [KEY, *remarks(inner)],
        lead=lead_of(by_column),
        sections=columns.get(target.noun),
        unprinted={"columns"} if unpenalised.size else {"columns", "unpenalised"},
    )
    table.more = {**by_column.more, "columns": by_column}
    by_column.more = {}
    return table
