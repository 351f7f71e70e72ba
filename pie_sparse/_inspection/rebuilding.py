"""Rebuild what an estimator minimises, for the functions that examine or repeat its fit."""

from dataclasses import replace
from typing import Any, NamedTuple

from sklearn.utils.validation import check_is_fitted

from .._engine.jobs import Point
from .._inputs.params import Params
from .._inputs.problems import make_problems, rescale_starts
from .._inputs.read import read
from .._inputs.schema import Schema
from .._models.attributes import equations_of
from .._models.base import params_of
from .._models.plain import PlainModel
from .._problem.problem import Problem
from .._problem.units import from_user
from .._records import record_of
from .._scalar.penalty import Penalty
from .._tuning.cv import CrossValidated
from .nested import locate


class Rebuilt(NamedTuple):
    """A fitted estimator beside the problems that it solved."""

    model: PlainModel
    schema: Schema
    penalty: Penalty  # Absolute, as is the start in each problem's settings.
    unit: float  # What a relative estimator's `sigma` and `init_value` are shares of; else 1.
    problems: list[Problem]

    def point(self, number: int) -> Point:
        """The model's solution of the problem with this number."""
        problem = self.problems[number]
        return from_user(problem, *equations_of(self.model, number, problem.width))


def quiet_params(model: PlainModel) -> Params:
    """An estimator's parameters, for fits that print nothing and keep no history."""
    return replace(params_of(model), verbose=0, keep_history=False)


def plain_of(fitted: Any) -> PlainModel:
    """A tuned estimator's choice, or a plain estimator itself."""
    check_is_fitted(fitted)
    return getattr(fitted, "best_estimator_", fitted)


def fit_plain(estimator: Any, X: Any, y: Any, groups: Any, **by_row: Any) -> PlainModel:
    """Fit an estimator with the arguments that are not None, and return `plain_of` it."""
    options = {name: value for name, value in by_row.items() if value is not None}
    if groups is not None and isinstance(estimator, CrossValidated):
        options["groups"] = groups
    return plain_of(estimator.fit(X, y, **options))


def rebuild(estimator: Any, X: Any, y: Any, **by_row: Any) -> Rebuilt:
    """From a fitted estimator, which may be tuned or nested, and the arguments of its `fit`."""
    nested = locate(estimator, fitted=True)
    model = plain_of(nested.estimator)
    params = quiet_params(model)
    data, given = read(params, nested.transform(X), y, **by_row)
    schema = record_of(model, Schema)
    schema.check_describes(given)
    unit = model.sigma_ / model.sigma if model.relative else 1.0
    problems = make_problems(params, schema, data)
    rescale_starts(problems, unit)
    return Rebuilt(model, schema, Penalty(model.alpha_, model.sigma_), unit, problems)
