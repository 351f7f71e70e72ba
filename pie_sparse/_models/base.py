"""The fitted linear model that every estimator is."""

import inspect
from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial, wraps
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._checks import require
from .._designs.design import Response
from .._inputs import chunks
from .._inputs.params import Params
from .._inputs.schema import Schema
from .._inputs.validation import check_features, check_offset, check_weights
from .._table import Table
from .attributes import FitFacts
from .formats import Migrating, defaults_of
from .summary import summarise

Method = TypeVar("Method", bound=Callable[..., Any])
Model = TypeVar("Model", bound="LinearModel")


class LinearModel(Migrating, metaclass=ABCMeta):
    """What all the estimators do once they are fitted: predict, select and summarise.

    An estimator joins a family, which says how it predicts, to `PlainModel` or a `TunedModel`,
    which says how it is fitted.
    """

    _allows_default_ridge: ClassVar[bool] = False
    coef_: NDArray[Any]
    intercept_: Any
    _schema: Schema
    _facts: FitFacts
    _test_rows: Response | None = None  # Only a model that is made for a scorer has them.

    def _keep(self, arguments: dict[str, Any]) -> None:
        """Store the constructor's arguments as they are."""
        self.__dict__.update({name: value for name, value in arguments.items() if name != "self"})

    @abstractmethod
    def _choose_loss(self) -> str:
        """The name of the loss that the parameters ask for."""

    def _parameter_values(self) -> dict[str, Any]:
        """The package's parameters. A subclass's own are left out, whatever their names."""
        ours = next(kind for kind in type(self).__mro__ if kind.__module__ == "pie_sparse")
        return {name: getattr(self, name) for name in defaults_of(ours)}

    def _params(self) -> Params:
        return Params.picked_from(
            self._parameter_values(),
            owner=type(self).__name__,
            loss=self._choose_loss(),
            allows_default_ridge=self._allows_default_ridge,
        )

    def _check_call(self, X: Any, offset: Any) -> None:
        """Check that new rows have the columns of the fit, and an offset if they should."""
        validate_data(self, X, reset=False, skip_check_array=True)
        self._schema.check_offset_allowed(offset)
        self._schema.warn_if_left_out(type(self).__name__, offset=offset)

    def _offset_for(self, X: Any, given: Any) -> Any:
        """The given offset, or else that of the test rows if a scorer has this model."""
        if given is None and self._test_rows and self._test_rows.offset is not None:
            # `apply_scorer` may have added rows without weight.
            return np.resize(self._test_rows.offset, np.shape(X)[0])
        return given

    def _linear(self, X: Any, offset: Any = None) -> NDArray[Any]:
        """The linear predictor of rows in memory."""
        check_is_fitted(self)
        offset = self._offset_for(X, offset)
        if hasattr(X, "columns"):  # A frame with the wrong columns should hear about that first.
            self._check_call(X, offset)
            X = check_features(X, by_rows=True)
        else:
            X = check_features(X, by_rows=True)
            self._check_call(X, offset)
        return linear_predictor(self.coef_, self.intercept_, X, offset)

    def _warn_if_unweighted(self, sample_weight: Any) -> None:
        """A tuner's scorer may decline the weights, so the models that it gets stay silent."""
        if self._test_rows is None:
            self._schema.warn_if_left_out(type(self).__name__, sample_weight=sample_weight)

    def _measure(
        self, measure: Callable[..., Any], X: Any, y: Any, sample_weight: Any, offset: Any
    ) -> list[Any]:
        """`measure(linear predictor, y, weights, offset)` by chunk. Rows in memory are one."""
        check_is_fitted(self)
        self._warn_if_unweighted(sample_weight)
        if not chunks.is_dask(X):
            z = self._linear(X, offset)
            offset = check_offset(self._offset_for(X, offset), len(z))
            return [measure(z, y, check_weights(sample_weight, len(z)), offset)]
        self._check_call(chunks.sample_of(X), offset)
        function = partial(_measure_chunk, measure, self.coef_, self.intercept_)
        return chunks.compute_by_chunk(
            function, X=X, y=y, sample_weight=sample_weight, offset=offset
        )

    def _predict_lazily(self, method: str, X: Any, offset: Any) -> Any:
        """A Dask array of this method's results. A later fit does not change them."""
        check_is_fitted(self)
        self._check_call(chunks.sample_of(X), offset)
        # That check stands for all the chunks. So the copy that predicts them forgets the columns'
        # names, as `with_fit` does, and that the fit had an offset.
        plain: Any = deepcopy(getattr(self, "best_estimator_", self))
        frozen = with_fit(plain, {"_schema": replace(self._schema, had_offset=False)})
        predict = getattr(frozen, method)
        # A row of zeros shows the shape and the type of the results.
        row = np.zeros((1, X.shape[1]), chunks.dtype_of(X))
        meta = (predict(row) if offset is None else predict(row, offset=0.0))[:0]
        parts = chunks.map_rows(partial(_predict_chunk, predict, meta), X=X, offset=offset)
        dask_array = require("dask.array", "dask")
        predictions = dask_array.concatenate(
            [
                dask_array.from_delayed(part, (length, *meta.shape[1:]), meta=meta)
                for part, length in zip(parts, chunks.lengths_of(X, len(parts)), strict=True)
            ]
        )
        chunks.warn_if_unordered(predictions)
        return predictions

    @property
    def effects_(self) -> NDArray[Any]:
        """Each coefficient times its feature's standard deviation in the training data."""
        check_is_fitted(self)
        return self.coef_ * self._facts.spreads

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

        With a full set of dummies, only the differences of their coefficients mean anything. The
        table then adds each level's `reference` and its `estimate` against that, which it prints
        in place of `coef`. Ratios and effects are those of the estimates.

        Parameters
        ----------
        feature_names : sequence of str, optional
            Names for all the features, where the estimator saw none: with sparse input, or in a
            pipeline, where `pipeline[:-1].get_feature_names_out()` gives them.
        """
        return summarise(self, feature_names)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def params_of(model: LinearModel) -> Params:
    """The parameters that an estimator's `fit` would use."""
    return model._params()  # noqa: SLF001


def with_fit(model: Model, attributes: dict[str, Any]) -> Model:
    """Give a new estimator a fit that was made elsewhere."""
    model._replace_fit(attributes)  # noqa: SLF001
    return model


def linear_predictor(coef: Any, intercept: Any, X: Any, offset: Any = None) -> NDArray[Any]:
    z = X @ coef.T + intercept
    return z if offset is None else (z.T + check_offset(offset, len(z))).T


def _measure_chunk(
    measure: Callable[..., Any],
    coef: Any,
    intercept: Any,
    X: Any,
    y: Any,
    weights: Any,
    offset: Any = None,
) -> Any:
    z = linear_predictor(coef, intercept, check_features(X), offset)
    return measure(z, y, weights, check_offset(offset, len(z)))


def _predict_chunk(predict: Callable[..., Any], empty: Any, X: Any, **options: Any) -> Any:
    return predict(check_features(X), **options) if len(X) else empty


def lazy(method: Method) -> Method:
    """Make a prediction method return a Dask array for Dask input."""

    @wraps(method)
    def predict(self: LinearModel, X: Any, **options: Any) -> Any:
        if not chunks.is_dask(X):
            return method(self, X, **options)
        inspect.signature(method).bind(self, X, **options)  # Refuses unknown options.
        return self._predict_lazily(method.__name__, X, options.get("offset"))

    return cast(Method, predict)
