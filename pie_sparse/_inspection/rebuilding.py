"""Rebuild what an estimator minimises, for the functions that examine or repeat its fit."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from .._arrays import Vector
from .._designs.data import Data
from .._engine.jobs import Point
from .._inputs.features import Features
from .._inputs.params import Params
from .._inputs.problems import make_problems, rescale_starts
from .._inputs.read import read
from .._inputs.schema import Schema
from .._models.attributes import FitFacts, equations_of
from .._models.base import params_of
from .._models.plain import PlainModel
from .._problem.problem import Problem, exact_step
from .._problem.units import from_user
from .._records import has_record, record_of
from .._scalar.penalty import Penalty, share_paid
from .._solvers.hinge.rows import HingeRows
from .._tuning.cv import CrossValidated
from .._warnings import warn
from .nested import Nested, locate
from .pipelines import renamed

# The fit's own data give its objective and its columns' spreads to this share, even in float32.
AGREEMENT = 1e-3
OTHER_DATA = "These data are not those of the fit."


class Rebuilt(NamedTuple):
    """A fitted estimator beside the problems that it solved."""

    model: PlainModel
    nested: Nested  # With fitted steps.
    schema: Schema
    features: Features  # The schema's, with the names that a pipeline gives them.
    data: Data
    penalty: Penalty  # Absolute, as is the start in each problem's settings.
    unit: float  # What a relative estimator's `sigma` and `init_value` are shares of; else 1.
    problems: list[Problem]
    is_cross_fitted: bool  # Whether a step's output had to be made anew, maybe on other folds.

    @property
    def factors(self) -> Vector:
        """Each column's penalty factor."""
        given = self.problems[0].settings.structure.factors
        return np.ones(self.features.n_columns) if given is None else given

    def point(self, number: int) -> Point:
        """The model's solution of the problem with this number."""
        problem = self.problems[number]
        return from_user(problem, *equations_of(self.model, number, problem.width))

    def objective(self, number: int) -> float:
        """The model's objective in the problem with this number, as `objective_` has it."""
        problem, point = self.problems[number], self.point(number)
        objective = problem.runner.evaluate(point, exact_step(self.penalty)).objective
        if problem.loss.is_smooth:
            return objective + problem.omitted_constant
        # The engine knows only the hinge's smooth surrogate.
        loss = problem.loss.held_out(HingeRows(problem).predict(point)[None, None])[0]
        paid = problem.factors[point.indices] @ share_paid(point.values, self.penalty.sigma)
        return float(loss + self.penalty.alpha * paid)

    def matches_the_fit(self) -> bool:
        """Whether the data give the fit's objective and, for the unused columns, its spreads."""
        spreads = self.problems[0].design.columns.spreads
        if not np.allclose(spreads, record_of(self.model, FitFacts).spreads, AGREEMENT, 0.0):
            return False
        objectives = [self.objective(number) for number in range(len(self.problems))]
        floors = np.array([1e-6 * problem.scale**2 for problem in self.problems])
        return bool(np.isclose(objectives, self.model.objective_, AGREEMENT, floors).all())

    def warn_if_other_data(self, caller: str, any_folds: bool = False, **by_row: Any) -> bool:
        """Warn, and return True, if these are not the data of the fit.

        With `any_folds`, a cross-fitted step may have drawn other folds than it did in the fit.
        """
        owner = type(self.model).__name__
        if left_out := self.schema.left_out(**by_row):
            names = " and ".join(left_out)
            cause = f"{owner} was fitted with {names}, which {caller} did not get. Pass {names}."
        elif (self.is_cross_fitted and any_folds) or self.matches_the_fit():
            return False
        else:
            cause = (
                f"Give {caller} the X and y that fit got, with any sample_weight, offset or "
                f"strata, and refit {owner} if its parameters have changed."
            )
            if self.is_cross_fitted:
                cause += " Seed the folds of the pipeline's encoder, so that they can be repeated."
        warn(f"{OTHER_DATA} {cause}")
        return True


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
    for name in options:
        if not has_fit_parameter(estimator, name):
            raise TypeError(f"{name} was given, but {type(estimator).__name__}.fit takes none.")
    if groups is not None and isinstance(estimator, CrossValidated):
        options["groups"] = groups
    return plain_of(estimator.fit(X, y, **options))


def warn_if_refitted_without(caller: str, estimator: Any, remedy: str, **given: Any) -> None:
    """Warn if `estimator` was fitted with an argument that `caller` will fit its copies without."""
    model = locate(estimator, fitted=True).estimator
    if not has_record(model, Schema):
        return
    by_row = dict.fromkeys(("sample_weight", "offset", "strata")) | given
    if left_out := record_of(model, Schema).left_out(**by_row):
        warn(
            f"{type(model).__name__} was fitted with {' and '.join(left_out)}, which {caller} fits "
            f"its copies without. {remedy} If this is meant, pass clone(estimator)."
        )


def rebuild(estimator: Any, X: Any, y: Any, **by_row: Any) -> Rebuilt:
    """From a fitted estimator, which may be tuned or nested, and the arguments of its `fit`."""
    nested = locate(estimator, fitted=True)
    check_is_fitted(nested.estimator)
    X, is_cross_fitted = nested.replay(X, y)
    return rebuild_inner(nested, X, y, **by_row)._replace(is_cross_fitted=is_cross_fitted)


def rebuild_or_fit(
    caller: str, estimator: Any, X: Any, y: Any, groups: Any, **by_row: Any
) -> tuple[Rebuilt, bool]:
    """`rebuild` the estimator or, if it is not fitted, a fitted copy.

    Also return whether these are other data than those of its fit, which gets a warning.
    """
    nested = locate(estimator, fitted=True)
    if hasattr(nested.estimator, "coef_"):
        fit = rebuild(estimator, X, y, **by_row)
        return fit, fit.warn_if_other_data(caller, any_folds=True, **by_row)
    prepared, X = nested.prepare(X, y, by_row["sample_weight"])
    fit_plain(prepared.estimator, X, y, groups, **by_row)
    return rebuild_inner(prepared, X, y, **by_row), False


def rebuild_inner(nested: Nested, X: Any, y: Any, **by_row: Any) -> Rebuilt:
    """`rebuild`, from an `X` that has passed the steps before the estimator."""
    model = plain_of(nested.estimator)
    params = quiet_params(model)
    data, given = read(params, X, y, **by_row)
    schema = record_of(model, Schema)
    schema.check_describes(given)
    features = renamed(schema.features, nested.lost_names())
    unit = model.sigma_ / model.sigma if model.relative else 1.0
    problems = make_problems(params, schema, data)
    rescale_starts(problems, unit)
    penalty = Penalty(model.alpha_, model.sigma_)
    return Rebuilt(
        model, nested, schema, features, data, penalty, unit, problems, is_cross_fitted=False
    )
