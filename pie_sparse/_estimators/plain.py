"""Fitting at one alpha and sigma."""

from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn.base import clone

from .._checks import check_flag
from .._parallel import parallel_map
from .._path.fits import Fit, fit_one, is_empty, largest_alpha
from .._path.penalties import FixedSigma
from .._problem.columns import Columns
from .._problem.data import Data
from .._problem.settings import Penalty, Point, Settings
from .base import LinearModel
from .diagnostics import warn_about_empty_model, warn_about_fits
from .options import check_alpha_sigma, check_settings

Self = TypeVar("Self", bound="PlainModel")


def _fit_target(
    data: Data,
    settings: Settings,
    penalty: Penalty,
    target: int,
    start: Point | None,
    resumed: bool,
) -> tuple[Fit, Columns, float | None]:
    """Return the fit, the columns and, if the model is empty, the largest useful alpha."""
    problem = data.problem(target, settings)
    fit = fit_one(problem, penalty, start, resumed)
    largest = largest_alpha(problem, FixedSigma(penalty.sigma)) if is_empty(problem, fit) else None
    return fit, problem.columns, largest


class PlainModel(LinearModel):
    alpha: float
    sigma: float
    init_strategy: str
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
        penalty = check_alpha_sigma(self.alpha, self.sigma)
        earlier = self._earlier_fit(penalty)
        with self._unchanged_on_failure():
            data = self._weighted(self._read(X, y, sample_weight))
            settings = check_settings(self)
            prepared = data.prepared(settings, 1)
            starts = earlier.get((data.shape, *self._labels()), [(None, False)] * data.shape[0])
            jobs = [
                (prepared, settings, penalty, target, *start) for target, start in enumerate(starts)
            ]
            results = parallel_map(_fit_target, jobs, getattr(self, "n_jobs", None))
            model, columns, largest = zip(*results, strict=True)
            self._store(model, penalty, columns[0].spreads, data.dtype)
        self._check_units(data, columns[0])
        warn_about_fits(type(self).__name__, model, settings)
        self._warn_if_empty(largest, penalty, settings)
        return self

    def _migrate_from_1(self) -> None:
        self.alpha_, self.sigma_ = self.alpha, self.sigma

    def _earlier_fit(self, penalty: Penalty) -> dict[tuple[Any, ...], list[tuple[Any, bool]]]:
        """The points to start from, under the shape and labels of the data that can use them.

        With each goes whether it is an unfinished fit at this penalty.
        """
        if not (check_flag("warm_start", self.warm_start) and hasattr(self, "coef_")):
            return {}
        coef = np.atleast_2d(self.coef_).astype(np.float64)
        points = [
            Point(np.arange(row.size), row, float(intercept)).pruned()
            for row, intercept in zip(coef, np.atleast_1d(self.intercept_), strict=True)
        ]
        # An empty model is no better a start than none, and would skip the ladder.
        resumed = ~np.atleast_1d(self.converged_) & (penalty == (self.alpha_, self.sigma_))
        starts = [
            (point if point.columns.size or resumes else None, resumes)
            for point, resumes in zip(points, resumed.tolist(), strict=True)
        ]
        return {(coef.shape, *self._labels()): starts}

    def _warn_if_empty(
        self, largest: tuple[float | None, ...], penalty: Penalty, settings: Settings
    ) -> None:
        pairs = zip(self._labels(), largest, strict=True)
        empty = {label: alpha for label, alpha in pairs if alpha is not None}
        if empty:
            labels = f" for {self._noun} {', '.join(map(repr, empty))}" if len(largest) > 1 else ""
            name = type(self).__name__
            warn_about_empty_model(
                name, self._tuned, labels, penalty, min(empty.values()), settings
            )


def check_plain(estimator: Any) -> PlainModel:
    """An unfitted copy of one of the plain estimators."""
    if not isinstance(estimator, PlainModel):
        raise TypeError(
            f"estimator must be a PiELasso, PiESVM or PiELogisticRegression; got {estimator!r}."
        )
    return clone(estimator)
