"""A model by variable, as a table."""

from typing import Any

import numpy as np

from .._table import Table

KEY = (
    "effect: the standard deviation of the variable's contribution to the linear predictor. coef: "
    "for a number, the change for one unit of it; `.more['columns']` has every level's."
)


def summarise_variables(model: Any) -> Table:
    inner, owners = model.estimator_, model._owners()
    below, labels, rows = inner.summary(), inner._labels(), []
    for label, effects, coef in zip(
        labels, np.atleast_2d(model.effects_), np.atleast_2d(inner.coef_), strict=True
    ):
        for place in np.argsort(-effects, kind="stable")[: np.count_nonzero(effects)]:
            own, kind = coef[owners == place], model._codings[place]["kind"]
            slope = own[0] if kind == "number" else np.nan
            rows.append(
                (
                    label,
                    model._names[place],
                    kind,
                    own.size,
                    effects[place],
                    slope,
                    place in owners[inner._unpenalised],
                )
            )
    header = (inner._noun, "variable", "kind", "n_columns", "effect", "coef", "unpenalised")
    columns = {name: [row[at] for row in rows] for at, name in enumerate(header)}
    if len(labels) == 1:
        del columns[inner._noun]
    size = f"{model.selected_features_.size} of {model.n_features_in_} variables"
    title = f"ByVariable({type(inner).__name__}): {size}"
    table = Table(columns, title, [KEY])
    table._lead, table._unprinted = (
        below._lead,
        {"columns"} | ({"unpenalised"} if not inner._unpenalised.size else set()),
    )
    table._sections = columns.get(inner._noun)
    table.more, below.more = {**below.more, "columns": below}, {}
    return table
