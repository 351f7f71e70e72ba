"""From a fitted model to the attributes that an estimator keeps of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Indices, Matrix, Vector
from .._designs.data import Data, RowData
from .._inputs.schema import Schema
from .._losses.cox import Cox
from .._losses.huber import Huber
from .._path.penalties import concavity_of
from .._path.results import Models
from .._problem.problem import Problem
from .._records import Record
from .._scalar.penalty import Penalty
from .dummies import find_dummies


@dataclass(frozen=True, eq=False)
class FitFacts(Record):
    """What a summary says of a fit, beside the public attributes and the schema."""

    spreads: Vector  # Each column's standard deviation.
    concavity: float | None  # None for a plain model of format 1.
    unpenalised: Indices  # Columns.
    is_adaptive: bool
    ridge: float | None  # None for the default ridge of format 2.
    dummies: list[Indices]  # As `Contrasts.factors`, if the user has coded the factors.


def model_attributes(model: Models, schema: Schema, data: Data) -> dict[str, Any]:
    """The attributes that describe one model, which was fitted to `data`."""
    coef, intercept = schema.target.shaped(
        model.coef.toarray().astype(data.dtype, copy=False), model.intercepts[0].astype(data.dtype)
    )
    (reports,) = model.reports
    attributes = {
        "_schema": schema,
        **schema.features.attributes(),
        **schema.target.attributes(),
        **schema.features.selection(model.features(0)),
        "coef_": coef,
        "intercept_": intercept,
        "deviations_": model.deviations.toarray().reshape(coef.shape),
        "deviation_possible_": bool(reports["deviation_possible"].any()),
    }
    for name in ("n_iter", "converged", "objective"):
        attributes[f"{name}_"] = reports[name].item() if reports.size == 1 else reports[name].copy()
    if isinstance(loss := schema.loss, Cox):
        assert isinstance(data, RowData)
        risks = data.X[:, model.coef.indices] @ model.coef.data
        attributes["_baseline"] = loss.on(data.response).baseline(risks[None])
    return attributes


def penalty_attributes(
    model: Models, penalty: Penalty, schema: Schema, problem: Problem
) -> dict[str, Any]:
    """The attributes that describe what one model minimises."""
    selected = model.features(0)
    facts = FitFacts(
        spreads=problem.design.columns.spreads,
        concavity=concavity_of(penalty, problem.curvature),
        unpenalised=np.unique(problem.coordinates.columns[problem.unpenalised]),
        is_adaptive=problem.settings.adaptive,
        ridge=problem.ridge,
        dummies=[]
        if schema.features.is_coded
        else find_dummies(problem.design, selected, selected),
    )
    attributes = {"alpha_": penalty.alpha, "sigma_": penalty.sigma, "_facts": facts}
    if isinstance(loss := problem.settings.loss, Huber):
        deltas = np.broadcast_to(np.ravel(loss.delta), schema.n_outputs).copy()
        attributes["delta_"] = float(deltas[0]) if schema.target.labels == [None] else deltas
    return attributes


def equations_of(model: Any, number: int, width: int) -> tuple[Matrix, Vector]:
    """A fitted estimator's coefficients and intercepts for one problem with `width` outputs."""
    outputs = slice(number * width, (number + 1) * width)
    return np.atleast_2d(model.coef_)[outputs], np.atleast_1d(model.intercept_)[outputs]
