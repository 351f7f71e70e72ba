"""Fitting at one alpha and sigma."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from .._arrays import Matrix, Vector
from .._checks import check_flag
from .._inputs.problems import problems_and_penalty
from .._inputs.read import read
from .._inputs.schema import Schema
from .._parallel import parallel_map
from .._path.paths import fit_one, largest_alpha
from .._path.penalties import FixedSigma
from .._path.results import Models, side_by_side
from .._problem.problem import Problem
from .._problem.settings import Settings
from .._scalar.penalty import Penalty
from .._table import Table
from .attributes import equations_of, model_attributes, penalty_attributes
from .base import LinearModel
from .diagnostics import (
    warn_about_empty_model,
    warn_about_fits,
    warn_about_models,
    warn_about_units,
)
from .docs import documented
from .ridge_cost import warn_if_ridge_costs

Self = TypeVar("Self", bound="PlainModel")


class _Start(NamedTuple):
    """Where one problem's fit starts."""

    equations: tuple[Matrix, Vector] | None = None  # An earlier model's. None is the ladder.
    resumed: bool = False  # Whether that model is an unfinished fit at the same penalty.


def _fit_problem(
    problem: Problem, penalty: Penalty, start: _Start
) -> tuple[Models, Matrix, float | None]:
    """Return the model, its history and, if it is empty, the largest alpha that selects any."""
    model, history = fit_one(problem, penalty, *start)
    is_empty = not model.reports["n_penalised"].any()
    largest = largest_alpha(problem, FixedSigma(penalty.sigma)) if is_empty else None
    problem.runner.release()
    return model, history, largest


def _history_table(history: Matrix) -> Table:
    objectives, violations, sizes = history.T
    return Table(
        {
            "step": np.arange(len(history)),
            "objective": objectives,
            "residual": violations,
            "n_features": sizes.astype(int),
        }
    )


class PlainModel(LinearModel):
    """An estimator that is fitted at the penalty that it is given."""

    _tuner_name: ClassVar[str]  # The estimator that tunes this one, for warnings.
    alpha: float
    sigma: float
    relative: bool
    keep_history: bool
    warm_start: bool

    @documented
    def fit(self: Self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        $data
        """
        return self._fit(X, y, sample_weight)

    def _fit(
        self: Self, X: Any, y: Any, sample_weight: Any, offset: Any = None, strata: Any = None
    ) -> Self:
        params = self._params()
        is_warm = check_flag("warm_start", self.warm_start) and hasattr(self, "coef_")
        data, schema = read(params, X, y, sample_weight, offset, strata)
        problems, penalty = problems_and_penalty(params, schema, data)
        starts = [_Start()] * len(problems)
        if is_warm and self._has_shape_of(schema):
            starts = self._warm_starts(problems, penalty)
        tasks = [(problem, penalty, start) for problem, start in zip(problems, starts, strict=True)]
        results = parallel_map(_fit_problem, tasks, getattr(self, "n_jobs", None))
        parts, histories, largest = zip(*results, strict=True)
        model = side_by_side(parts)

        attributes = model_attributes(model, schema, data)
        attributes |= penalty_attributes(model, penalty, schema, problems[0])
        if self.keep_history:
            attributes["_history"] = list(histories)
        self._replace_fit(attributes)

        settings = problems[0].settings
        warn_about_units(params, data, problems[0])
        warn_about_fits(params.owner, model.reports, settings)
        warn_about_models(params.owner, model, problems, schema, starts[0].equations is not None)
        warn_if_ridge_costs(params.owner, params.ridge, model, problems, penalty, schema)
        self._warn_if_empty(largest, settings)
        return self

    @property
    def history_(self) -> Table | list[Table]:
        """With `keep_history`, the objective, residual and size after each step of the fit."""
        if not hasattr(self, "_history"):
            raise AttributeError("There is no history_. Fit with keep_history=True.")
        tables = [_history_table(history) for history in self._history]
        return tables[0] if len(tables) == 1 else tables

    def _has_shape_of(self, schema: Schema) -> bool:
        has_columns = self.n_features_in_ == schema.features.n_columns
        return has_columns and self._schema.target.labels == schema.target.labels

    def _warm_starts(self, problems: Sequence[Problem], penalty: Penalty) -> list[_Start]:
        """Each problem's start from the present fit."""
        is_same_penalty = penalty == (self.alpha_, self.sigma_)
        have_converged = np.resize(self.converged_, len(problems))
        starts = []
        for number, problem in enumerate(problems):
            coef, intercepts = equations_of(self, number, problem.width)
            resumed = is_same_penalty and not have_converged[number]
            # An empty model is no better a start than none, and would skip the ladder.
            is_useful = resumed or coef.any()
            starts.append(_Start((coef, intercepts), resumed) if is_useful else _Start())
        return starts

    def _warn_if_empty(self, largest: Sequence[float | None], settings: Settings) -> None:
        """`largest` has, for each empty problem, the largest alpha that selects any feature."""
        target = self._schema.target
        pairs = zip(target.labels, largest, strict=False)
        empty = {label: alpha for label, alpha in pairs if alpha is not None}
        if not empty:
            return
        which = f" for {target.noun} {', '.join(map(repr, empty))}" if len(largest) > 1 else ""
        # In the user's terms, which may be relative.
        least = min(empty.values()) * (self.alpha / self.alpha_ if self.alpha_ else 1.0)
        name = type(self).__name__
        warn_about_empty_model(name, self._tuner_name, which, self.alpha, least, settings)


class PlainModelWithOffset(PlainModel):
    @documented
    def fit(self: Self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        $data
        $offset
        """
        return self._fit(X, y, sample_weight, offset)
