"""Fitting at one alpha and sigma."""

from collections.abc import Sequence
from copy import copy
from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn.base import clone

from .._checks import check_flag
from .._designs.data import Data
from .._inputs.problems import check_alpha_sigma, check_settings
from .._parallel import parallel_map
from .._path.models import Fits, side_by_side
from .._path.paths import fit_one, largest_alpha
from .._path.penalties import FixedSigma, to_absolute
from .._path.pilot import with_delta
from .._problem.problem import Problem, problems_on
from .._problem.settings import Settings
from .._scalar.penalty import Penalty
from .._table import Table
from .base import LinearModel
from .diagnostics import (
    warn_about_empty_model,
    warn_about_fits,
    warn_about_separation,
    warn_if_above_empty,
)
from .docs import documented

Self = TypeVar("Self", bound="PlainModel")


def _fit_problem(
    problem: Problem, penalty: Penalty, start: Any, resumed: bool
) -> tuple[Fits, Any, float | None]:
    """Return the fit, its history and, if it is empty, the largest useful alpha."""
    fit, history = fit_one(problem, penalty, start, resumed)
    is_empty = not fit.reports["n_penalised"].any()
    largest = largest_alpha(problem, FixedSigma(penalty.sigma)) if is_empty else None
    problem.runner.release()
    return fit, history, largest


class PlainModel(LinearModel):
    alpha: float
    sigma: float
    init_strategy: str
    init_value: float
    guide: str | None
    relative: bool
    keep_history: bool
    warm_start: bool
    _tuned: ClassVar[str]  # The name of the estimator that tunes this one.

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
        n_jobs = getattr(self, "n_jobs", None)
        earlier = (
            copy(self)
            if check_flag("warm_start", self.warm_start) and hasattr(self, "coef_")
            else None
        )
        with self._unchanged_on_failure():
            data = self._weighted(self._read(X, y, sample_weight, offset, strata))
            problems, penalty = self._pose(data)
            starts = self._warm_starts(earlier, problems, penalty)
            jobs = [
                (problem, penalty, *start) for problem, start in zip(problems, starts, strict=True)
            ]
            fits, histories, largest = zip(*parallel_map(_fit_problem, jobs, n_jobs), strict=True)
            model = side_by_side(fits)
            self._store(model, penalty, problems[0], data)
            self.__dict__.pop("_history", None)
            if self.keep_history:
                self._history = list(histories)
        name, settings = type(self).__name__, problems[0].settings
        self._check_units(data, problems[0])
        warn_about_fits(name, model.reports, settings)
        warn_about_separation(name, problems, model, self._names_of)
        warn_if_above_empty(name, model.reports, settings, warm=starts[0][0] is not None)
        self._warn_if_empty(largest, settings)
        return self

    def _problems(self, data: Data, n_fits: int = 1) -> list[Problem]:
        settings = with_delta(data, check_settings(self))
        return problems_on(settings.design(data, n_fits), settings)

    def _pose(self, data: Data) -> tuple[list[Problem], Penalty]:
        """The problems, and the absolute penalty."""
        penalty, problems = check_alpha_sigma(self.alpha, self.sigma), self._problems(data)
        if check_flag("relative", self.relative):
            penalty = check_alpha_sigma(*to_absolute(problems, penalty))
            for problem in problems:
                problem.settings = problem.settings.rescaled(penalty.sigma / self.sigma)
        return problems, penalty

    @property
    def history_(self) -> Table | list[Table]:
        """With `keep_history`, the objective, residual and size after each step of the fit."""
        if not hasattr(self, "_history"):
            raise AttributeError("There is no history_. Fit with keep_history=True.")
        tables = [
            Table(
                {
                    "step": np.arange(len(rows)),
                    "objective": rows[:, 0],
                    "residual": rows[:, 1],
                    "n_features": rows[:, 2].astype(int),
                }
            )
            for rows in self._history
        ]
        return tables[0] if len(tables) == 1 else tables

    def _migrate_from_1(self) -> None:
        super()._migrate_from_1()
        self.alpha_, self.sigma_ = self.alpha, self.sigma

    def _warm_starts(
        self, earlier: "PlainModel | None", problems: Sequence[Problem], penalty: Penalty
    ) -> list[tuple[Any, bool]]:
        """For each problem the model to start from, and whether it is an unfinished fit at
        `penalty`."""
        if earlier is None or (earlier.n_features_in_, earlier._labels()) != (
            self.n_features_in_,
            self._labels(),
        ):
            return [(None, False)] * len(problems)
        resumed = ~np.resize(earlier.converged_, len(problems)) & (
            penalty == (earlier.alpha_, earlier.sigma_)
        )
        starts = [earlier._equations(k, problem.width) for k, problem in enumerate(problems)]
        # An empty model is no better a start than none, and would skip the ladder.
        return [
            (start if resumes or start[0].any() else None, resumes)
            for start, resumes in zip(starts, resumed.tolist(), strict=True)
        ]

    def _warn_if_empty(self, largest: tuple[float | None, ...], settings: Settings) -> None:
        pairs = zip(self._labels(), largest, strict=False)
        empty = {label: alpha for label, alpha in pairs if alpha is not None}
        if empty:
            labels = f" for {self._noun} {', '.join(map(repr, empty))}" if len(largest) > 1 else ""
            least = min(empty.values()) * (self.alpha / self.alpha_ if self.alpha_ else 1.0)
            name = type(self).__name__
            warn_about_empty_model(name, self._tuned, labels, self.alpha, least, settings)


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


def check_plain(estimator: Any) -> PlainModel:
    """An unfitted copy of one of the plain estimators."""
    if not isinstance(estimator, PlainModel):
        raise TypeError(
            f"estimator must be a plain PiE estimator, such as PiELasso or PiESVM; got "
            f"{estimator!r}."
        )
    return clone(estimator)
