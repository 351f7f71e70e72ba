"""A fitted model beside its problem on some data, for the functions that examine a fit."""

from dataclasses import dataclass
from typing import Any

from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._engine.jobs import Point
from .._models.plain import PlainModel
from .._problem.problem import Problem
from .._problem.units import from_user
from .._scalar.penalty import Penalty
from .nested import locate


@dataclass(frozen=True, eq=False)
class Fitted:
    model: PlainModel
    penalty: Penalty  # Absolute, as is the start in each problem's settings.
    unit: float  # What a relative estimator's sizes of coefficient are multiples of.
    problems: list[Problem]
    points: list[Point]


def examine(estimator: Any, X: Any, y: Any, sample_weight: Any, **by_row: Any) -> Fitted:
    """`estimator` may be tuned, and may sit in a pipeline, a selector or a search."""
    place = locate(estimator, fitted=True)
    check_is_fitted(place.estimator)
    model = getattr(place.estimator, "best_estimator_", place.estimator)
    X = place.transform(X)
    reader = clone(model)
    data = reader._weighted(reader._read(X, y, sample_weight, **by_row))
    model._check_same_columns(reader)
    unit = model.sigma_ / model.sigma if model.relative else 1.0
    problems = reader.set_params(verbose=0, keep_history=False)._problems(data)
    points = []
    for number, problem in enumerate(problems):
        problem.settings = problem.settings.rescaled(unit)
        points.append(from_user(problem, *model._equations(number, problem.width)))
    return Fitted(model, Penalty(model.alpha_, model.sigma_), unit, problems, points)
