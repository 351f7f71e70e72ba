"""Fitting at one alpha and sigma."""

from copy import copy
from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn.base import clone

from .._checks import check_flag
from .._parallel import parallel_map
from .._path.fits import Fit, fit_one, is_empty, largest_alpha
from .._path.penalties import FixedSigma
from .._path.relative import to_absolute
from .._problem.data import Data
from .._problem.problem import Problem
from .._problem.settings import Penalty, Point, Settings
from .._table import Table
from .base import LinearModel
from .diagnostics import warn_about_empty_model, warn_about_fits, warn_if_above_empty
from .options import check_alpha_sigma, check_settings

Self = TypeVar("Self", bound="PlainModel")


def _fit_target(
    problem: Problem, penalty: Penalty, start: Point | None, resumed: bool
) -> tuple[Fit, float | None]:
    """Return the fit and, if it is empty, the largest useful alpha."""
    fit = fit_one(problem, penalty, start, resumed)
    return fit, largest_alpha(problem, FixedSigma(penalty.sigma)) if is_empty(
        problem, fit
    ) else None


class PlainModel(LinearModel):
    alpha: float
    sigma: float
    init_strategy: str
    init_value: float
    relative: bool
    keep_history: bool
    warm_start: bool
    _tuned: ClassVar[str]  # The name of the estimator that tunes this one.

    def fit(self: Self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like, sparse matrix or frame of shape (n_samples, n_features)
            Sparse input is never densified, and float32 is not copied to float64.
        y : array-like of shape (n_samples,)
            A regressor also takes several targets, as columns, and fits each on its own.
        sample_weight : array-like of shape (n_samples,), optional
            Integer weights act as repeated rows. Only their ratios matter.

        Returns
        -------
        self
        """
        n_jobs, earlier = getattr(self, "n_jobs", None), copy(self)
        with self._unchanged_on_failure():
            data = self._weighted(self._read(X, y, sample_weight))
            problems, penalty = self._pose(data, n_jobs)
            starts = self._warm_starts(earlier, penalty)
            jobs = [
                (problem, penalty, *start) for problem, start in zip(problems, starts, strict=True)
            ]
            model, largest = zip(*parallel_map(_fit_target, jobs, n_jobs), strict=True)
            self._store(model, penalty, problems[0].columns.spreads, data.dtype)
            self.__dict__.pop("_history", None)
            if self.keep_history:
                self._history = [np.array(fit.history) for fit in model]
        name, settings = type(self).__name__, problems[0].settings
        self._check_units(data, problems[0].columns)
        warn_about_fits(name, model, settings)
        warn_if_above_empty(name, model, settings, warm=starts[0][0] is not None)
        self._warn_if_empty(largest, settings)
        return self

    def _pose(self, data: Data, n_jobs: int | None = None) -> tuple[list[Problem], Penalty]:
        """Each target's problem, and the absolute penalty."""
        penalty, settings = check_alpha_sigma(self.alpha, self.sigma), check_settings(self)
        jobs = [(target, settings) for target in range(data.shape[0])]
        problems = parallel_map(data.prepared(settings, 1).problem, jobs, n_jobs)
        if check_flag("relative", self.relative):
            penalty = check_alpha_sigma(*to_absolute(problems, penalty))
            for problem in problems:
                problem.settings = settings.rescaled(penalty.sigma / self.sigma)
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
        self.alpha_, self.sigma_ = self.alpha, self.sigma

    def _warm_starts(self, earlier: "PlainModel", penalty: Penalty) -> list[tuple[Any, bool]]:
        """For each target the point to start from, and whether it is an unfinished fit at
        `penalty`."""
        if not (
            check_flag("warm_start", self.warm_start)
            and hasattr(earlier, "coef_")
            and (earlier.n_features_in_, earlier._labels()) == (self.n_features_in_, self._labels())
        ):
            return [(None, False)] * len(self._labels())
        resumed = ~np.atleast_1d(earlier.converged_) & (penalty == (earlier.alpha_, earlier.sigma_))
        # An empty model is no better a start than none, and would skip the ladder.
        return [
            (point if point.columns.size or resumes else None, resumes)
            for point, resumes in zip(earlier._points(), resumed.tolist(), strict=True)
        ]

    def _warn_if_empty(self, largest: tuple[float | None, ...], settings: Settings) -> None:
        pairs = zip(self._labels(), largest, strict=True)
        empty = {label: alpha for label, alpha in pairs if alpha is not None}
        if empty:
            labels = f" for {self._noun} {', '.join(map(repr, empty))}" if len(largest) > 1 else ""
            least = min(empty.values()) * (self.alpha / self.alpha_ if self.alpha_ else 1.0)
            name = type(self).__name__
            warn_about_empty_model(name, self._tuned, labels, self.alpha, least, settings)


def check_plain(estimator: Any) -> PlainModel:
    """An unfitted copy of one of the plain estimators."""
    if not isinstance(estimator, PlainModel):
        raise TypeError(
            f"estimator must be a PiELasso, PiESVM or PiELogisticRegression; got {estimator!r}."
        )
    return clone(estimator)
