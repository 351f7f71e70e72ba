"""What every estimator shares: reading the data, and the fitted linear model."""

from abc import ABCMeta, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._kernels.compile import Matrix, Vector
from .._path.fits import Model, support_of
from .._problem.columns import Columns
from .._problem.data import Data, RowData
from .._problem.settings import Penalty, Point
from .._table import Table
from .dask_inputs import Encoder, is_dask, read_chunks
from .formats import FORMAT, Migrating
from .inputs import check_features, check_names, check_weights, default_names
from .summary import summarise
from .units import warn_about_units


class LinearModel(Migrating, metaclass=ABCMeta):
    standardize: bool | None
    _noun: ClassVar[str]  # What a row of `coef_` speaks for.

    def _keep(self, arguments: dict[str, Any]) -> None:
        """Store the constructor's arguments as they are."""
        self.__dict__.update({name: value for name, value in arguments.items() if name != "self"})

    @abstractmethod
    def _loss_name(self) -> str: ...

    @abstractmethod
    def _encode(self, y: Any, weights: Vector) -> Matrix:
        """Learn what `y` is, and return one row of numbers for each problem."""

    @abstractmethod
    def _encode_chunks(self, y: Any, weights: Any) -> Encoder:
        """Learn what a Dask `y` is. Return how to turn a chunk of it into targets and weights."""

    @abstractmethod
    def _decode(self, targets: Matrix) -> NDArray[Any]:
        """The `y` that these rows of numbers stand for."""

    @abstractmethod
    def _labels(self) -> list[Any]:
        """The class or target that each problem speaks for."""

    @abstractmethod
    def _shaped(self, coef: Matrix, intercept: Vector) -> tuple[Any, Any]:
        """`coef_` and `intercept_` in the shapes that scikit-learn uses."""

    def _class_factors(self, targets: Matrix, weights: Vector) -> Vector | float:
        """What to multiply each row's weight by, if `weights` are those of the training rows."""
        return 1.0

    @contextmanager
    def _unchanged_on_failure(self) -> Iterator[None]:
        """Keep the earlier fit whole if this one meets bad input or Ctrl-C."""
        before = vars(self).copy()
        try:
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _read(self, X: Any, y: Any, sample_weight: Any) -> Data:
        """Check the training data, in memory or not. Class weights are not applied yet."""
        if is_dask(X) and y is not None:
            return read_chunks(self, X, y, sample_weight)
        return self._read_rows(X, y, sample_weight)

    def _read_rows(self, X: Any, y: Any, sample_weight: Any) -> RowData:
        if y is None:
            name = type(self).__name__
            raise ValueError(f"{name} requires y to be passed, but the target y is None.")
        if is_dask(X):
            raise TypeError(
                "This needs its rows in memory, and X is a Dask collection. Pass a sample, or use "
                "PiELasso, PiELassoCV, PiESVM, PiELogisticRegression or pie_path."
            )
        checked = check_features(X)
        weights = check_weights(sample_weight, checked.shape[0])
        targets = self._encode(y, weights)
        if type(X) is np.ndarray:
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
        else:
            validate_data(self, X, skip_check_array=True)
            self.n_features_in_ = checked.shape[1]
        return RowData(checked, targets, weights)

    def _weighted(self, data: Data) -> Data:
        if not isinstance(data, RowData):
            return data  # Chunks get their class weights as they are read.
        return data.reweighted(data.weights * self._class_factors(data.targets, data.weights))

    def _default_ridge(self) -> float:
        """The ridge over the loss's curvature, if it is an absolute one that came by default."""
        return 0.0

    def _check_units(self, data: Data, columns: Columns, name: str | None = None) -> None:
        if self.standardize is None:
            X = data.X if isinstance(data, RowData) else None
            warn_about_units(name or type(self).__name__, X, columns, self._default_ridge())

    def _store(self, model: Model, penalty: Penalty, spreads: Vector, dtype: Any) -> None:
        self.alpha_, self.sigma_ = penalty
        coef = np.zeros((len(model), self.n_features_in_), dtype)
        deviations = np.zeros(coef.shape, bool)
        for row, fit in enumerate(model):
            coef[row, fit.point.columns] = fit.point.values
            deviations[row, fit.deviations] = True
        intercept = np.array([fit.point.intercept for fit in model], dtype)
        self.coef_, self.intercept_ = self._shaped(coef, intercept)
        self.deviations_ = deviations.reshape(self.coef_.shape)
        self.deviation_possible_ = any(fit.deviation_possible for fit in model)
        columns = zip(*((fit.n_iter, fit.converged, fit.objective) for fit in model), strict=True)
        self.n_iter_, self.converged_, self.objective_ = (
            column[0] if len(model) == 1 else np.array(column) for column in columns
        )
        self.selected_features_ = self._names_of(support_of(model))
        self._spreads, self._format = spreads, FORMAT

    def _adopt(self, reader: "LinearModel") -> None:
        """Take over what another estimator learnt about the features and targets."""
        for name in ("n_features_in_", "feature_names_in_", "classes_", "_target_names"):
            if hasattr(reader, name):
                setattr(self, name, getattr(reader, name))

    def _names_of(self, columns: NDArray[np.intp]) -> NDArray[np.object_]:
        if hasattr(self, "feature_names_in_"):
            return self.feature_names_in_[columns]
        return default_names(columns)

    def _check_same_columns(self, reader: "LinearModel") -> None:
        """Refuse data, read by `reader`, with other features or targets than those of the fit."""
        names: Any = [getattr(each, "feature_names_in_", None) for each in (self, reader)]
        named_alike = any(each is None for each in names) or list(names[0]) == list(names[1])
        if not (named_alike and reader.n_features_in_ == self.n_features_in_):
            raise ValueError(
                f"X must have the {self.n_features_in_} columns of the fit, in their order."
            )
        if len(reader._labels()) != len(self._labels()):
            raise ValueError(f"y must have each {self._noun} of the fit, and no other.")

    def _points(self) -> list[Point]:
        """Each row of `coef_`, with its intercept."""
        rows = zip(np.atleast_2d(self.coef_), np.atleast_1d(self.intercept_), strict=True)
        return [
            Point(np.arange(row.size), row.astype(np.float64), float(b)).pruned() for row, b in rows
        ]

    @property
    def effects_(self) -> NDArray[Any]:
        """Each coefficient times its feature's standard deviation in the training data."""
        check_is_fitted(self)
        return self.coef_ * self._spreads

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def _linear(self, X: Any) -> Any:
        check_is_fitted(self)
        checked = X if hasattr(X, "columns") else check_features(X, by_rows=True)
        # Names first: a frame with the wrong columns should hear about that.
        validate_data(self, checked, reset=False, skip_check_array=True)
        if hasattr(X, "columns"):
            checked = check_features(X, by_rows=True)
        return checked @ self.coef_.T + self.intercept_

    @abstractmethod
    def _held_out_score(self, X: Any, y: Any, y_train: Any) -> float:
        """Minus the loss on these rows, as cross-validation reports it."""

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
        that applies. The largest effects come first, and the intercept last.

        Parameters
        ----------
        feature_names : sequence of str, optional
            Names for all the features, where the estimator saw none: with sparse input, or in a
            pipeline, where `pipeline[:-1].get_feature_names_out()` gives them.
        """
        check_is_fitted(self)
        return summarise(self, self._all_names(feature_names))

    def _all_names(self, feature_names: Sequence[str] | None) -> NDArray[np.object_]:
        if feature_names is None:
            return self._names_of(np.arange(self.n_features_in_))
        return check_names(feature_names, self.n_features_in_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
