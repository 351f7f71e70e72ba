"""The fitted linear model that every estimator is."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._arrays import Matrix, Vector
from .._designs.data import Data, RowData
from .._designs.design import Response
from .._inputs.read import Reader
from .._inputs.validation import check_features, check_offset
from .._path.models import Fits
from .._path.penalties import concavity_of
from .._problem.problem import Problem
from .._scalar.penalty import Penalty
from .._table import Table
from .diagnostics import warn, warn_about_units
from .formats import FORMAT
from .summary import summarise


class LinearModel(Reader):
    standardize: bool | None
    penalty_factor: Any
    bounds: Any
    _has_default_ridge: ClassVar[bool] = False  # Whether `ridge` may be None.
    # Set while a scorer, which cannot pass one, predicts held-out rows.
    _scored_offset: Vector | None = None

    @abstractmethod
    def _shaped(self, coef: Matrix, intercept: Vector) -> tuple[Any, Any]:
        """`coef_` and `intercept_` in the shapes that scikit-learn uses."""

    def _default_ridge(self) -> float:
        """The ridge over the loss's curvature, if it is an absolute one that came by default."""
        return 0.0

    def _check_units(self, data: Data, problem: Problem, name: str | None = None) -> None:
        if self.standardize is None:
            X = data.X if isinstance(data, RowData) else None
            warn_about_units(
                name or type(self).__name__, X, problem.design.columns, self._default_ridge()
            )

    def _store_equations(self, model: Fits, data: Data) -> None:
        """Keep all that predictions need. `data` are the rows of the fit."""
        coef, intercept = model.coef.toarray().astype(data.dtype, copy=False), model.intercepts[0]
        self.coef_, self.intercept_ = self._shaped(coef, intercept.astype(data.dtype))

    def _store_fit(self, model: Fits, data: Data) -> None:
        self._store_equations(model, data)
        (reports,) = model.reports
        self.deviations_ = model.deviations.toarray().reshape(self.coef_.shape)
        self.deviation_possible_ = bool(reports["deviation_possible"].any())
        self.n_iter_, self.converged_, self.objective_ = (
            reports[name].item() if reports.size == 1 else reports[name].copy()
            for name in ("n_iter", "converged", "objective")
        )
        self.selected_features_ = self._names_of(model.features(0))
        self.__dict__.pop("selected_groups_", None)
        if self._groups is not None:
            labels = np.fromiter(self._group_labels, object)
            self.selected_groups_ = labels[model.features(0, self._groups)]

    def _store(self, model: Fits, penalty: Penalty, problem: Problem, data: Data) -> None:
        self._store_fit(model, data)
        self.alpha_, self.sigma_ = penalty
        self._spreads, self._format = problem.design.columns.spreads, FORMAT
        self._concavity: float | None = concavity_of(penalty, problem.curvature)
        self._unpenalised = np.unique(problem.coordinates.columns[problem.free])
        self._was_adaptive, sizes = problem.settings.adaptive, problem.coordinates.sizes
        if problem.settings.structure.guide == "signs" and sizes.size and sizes.min() > 1:
            warn("guide='signs' does nothing here: a block has no sign. Use 'marginal'.")

    def _migrate_from_1(self) -> None:
        self._learn_loss()
        self._learn_rest(None, None)
        self._concavity, self._unpenalised = getattr(self, "concavity_", None), np.empty(0, np.intp)
        self._was_adaptive = (
            vars(getattr(self, "best_estimator_", self))["init_strategy"] == "adaptive"
        )

    def _equations(self, number: int, width: int) -> tuple[Matrix, Vector]:
        """The coefficients and intercepts of one problem, which has `width` outputs."""
        own = slice(number * width, (number + 1) * width)
        return np.atleast_2d(self.coef_)[own], np.atleast_1d(self.intercept_)[own]

    @property
    def effects_(self) -> NDArray[Any]:
        """Each coefficient times its feature's standard deviation in the training data."""
        check_is_fitted(self)
        return self.coef_ * self._spreads

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def _warn_if_offset_is_missing(self, offset: Any) -> None:
        self._check_offset_allowed(offset)
        if offset is None and self._had_offset and self._scored_offset is None:
            warn(
                f"{type(self).__name__} was fitted with an offset, and got none here, so it takes "
                "0. "
                "Pass offset, or offset=0 to say that this is meant. scikit-learn's scorers drop "
                "it."
            )

    def _linear(self, X: Any, offset: Any = None) -> Any:
        check_is_fitted(self)
        checked = X if hasattr(X, "columns") else check_features(X, by_rows=True)
        # Names first: a frame with the wrong columns should hear about that.
        validate_data(self, checked, reset=False, skip_check_array=True)
        if hasattr(X, "columns"):
            checked = check_features(X, by_rows=True)
        self._warn_if_offset_is_missing(offset)
        z = checked @ self.coef_.T + self.intercept_
        if offset is None and self._scored_offset is not None:
            offset = np.resize(self._scored_offset, len(z))
        return z if offset is None else (z.T + check_offset(offset, len(z))).T

    def _held_out_score(self, X: Any, y: Any, y_train: Any) -> float:
        """Minus the mean loss on these rows, on the scale on which cross-validation reports it."""
        targets, seen = self._encode(y), self._encode(y_train)
        n_seen, both = seen.shape[1], np.hstack((seen, targets))
        factors = self._class_factors(both, np.arange(both.shape[1]) < n_seen) * np.ones(
            both.shape[1]
        )
        weights, loss = factors[n_seen:] / factors[n_seen:].sum(), self._loss()
        z = np.array(self._linear(X).T, np.float64, ndmin=3)
        return -loss.score_factor * float(loss.on(Response(targets, weights)).held_out(z)[0])

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """Which features have a non-zero coefficient, for any class or target.

        Parameters
        ----------
        indices : bool
            Return their positions instead of a mask.
        """
        check_is_fitted(self)
        mask: NDArray[np.bool_] = np.any(np.atleast_2d(self.coef_), axis=0)
        return np.flatnonzero(mask) if indices else mask

    def summary(self, feature_names: Sequence[str] | None = None) -> Table:
        """The chosen features, as a table to print or to pass to `pandas.DataFrame`.

        Its columns are `feature`, `coef`, `effect_per_sd` (the coefficient times the feature's
        standard deviation in the training data) and `deviates`, after `class` or `target` where
        that applies. The largest effects come first, and the intercept last. Some fits add `group`,
        `unpenalised`, and `odds_ratio`, `rate_ratio`, `mean_ratio` or `hazard_ratio`.

        Parameters
        ----------
        feature_names : sequence of str, optional
            Names for all the features, where the estimator saw none: with sparse input, or in a
            pipeline, where `pipeline[:-1].get_feature_names_out()` gives them.
        """
        check_is_fitted(self)
        return summarise(self, self._all_names(feature_names))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
