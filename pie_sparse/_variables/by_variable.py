"""A raw table in, and a model by variable out."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping, process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._arrays import Matrix, Vector
from .._checks import check_flag, public
from .._inputs.features import CodedColumns, Features
from .._inputs.per_feature import check_bounds, check_factors
from .._inputs.schema import Schema
from .._inputs.validation import check_weights
from .._models.base import LinearModel
from .._models.formats import Migrating
from .._records import record_of, replace_record
from .._table import Table
from .._tuning.routing import ROUTED
from .coding import Coder
from .frames import Frame
from .learning import learn_coder
from .new_rows import selected_columns
from .sql import Writer, check_names
from .summary import summarise_variables
from .term_tables import tabulate_parts, tabulate_terms
from .terms import refuse_splines, term_equations

# The estimator's parameters that are set anew for the coded columns.
BY_COLUMN = ("standardize", "feature_groups", "penalty_factor", "bounds")


def _inner_has(method: str) -> Callable[[Any], bool]:
    return lambda self: hasattr(getattr(self, "estimator_", self.estimator), method)


@public
class ByVariable(MetaEstimatorMixin, Migrating):
    """Select whole variables from a raw pandas, polars or Arrow table.

    Each variable becomes one standardised group of columns. Text, categories and booleans get a
    column for each level, and a missing value is a level. A missing number is the median, with an
    indicator unless it has bounds. An array is all numbers.

    It has its estimator's methods. They take the columns of the fit in their order, and read only
    the selected. A frame may leave the others out.

    Parameters
    ----------
    estimator : a PiE estimator, plain or tuned
        Leave out its `standardize` and `feature_groups`. Its `penalty_factor` and `max_features`
        go by variable.
    smooth : bool, or float from 3 to 100
        Let each number bend, shrink each factor's levels towards their mean, and charge every
        variable the same. A curve is straight between knots, and flat beyond them. A float is its
        degrees of freedom, which are by default the fourth root of the rows, and at least 3. A
        number with bounds, or with fewer than four values, stays straight.
    categorical : list of column names, optional
        Numbers that are only codes.
    splines : list of column names, optional
        With `smooth`, the only numbers that may bend. Without it, each of them gets a cubic spline
        with five knots at its quantiles, which is flat outside the range of the fit.
    min_frequency : int
        Levels with fewer rows are pooled, and so are new ones. A pool with fewer rows joins the
        commonest level, and so few missing numbers get no indicator. A row whose weight is above 1
        counts as that many rows.

    Attributes
    ----------
    estimator_ : estimator
        Fitted on the coded columns.
    selected_features_ : ndarray
        The names of the selected variables.
    effects_ : ndarray of shape (n_features,), or with a first axis for classes or targets
        The standard deviation of each variable's contribution to the linear predictor.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if `X` had string column names.
    """

    __metadata_request__fit: ClassVar[dict[str, Any]] = {"sample_weight": UNUSED}
    __metadata_request__score: ClassVar[dict[str, Any]] = {"sample_weight": UNUSED}

    def __init__(
        self,
        estimator: Any,
        *,
        smooth: bool | float = False,
        categorical: Any = None,
        splines: Any = None,
        min_frequency: int = 5,
    ) -> None:
        self.estimator = estimator
        self.smooth = smooth
        self.categorical = categorical
        self.splines = splines
        self.min_frequency = min_frequency

    def _routed(self, method: str, params: dict[str, Any]) -> dict[str, Any]:
        params = {name: value for name, value in params.items() if value is not None}
        if not (params and method in ROUTED and get_config()["enable_metadata_routing"]):
            return params
        return process_routing(self, method, **params)["estimator"][method]

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> "ByVariable":
        """Fit the estimator. `params`, such as `offset`, `strata` or `groups`, go to its `fit`."""
        params = self._routed("fit", {"sample_weight": sample_weight, **params})
        estimator, coded, coder = prepare(self, X, params.get("sample_weight"))
        estimator.fit(coded, y, **params)
        weights = check_weights(params.get("sample_weight"), coded.values.shape[0])
        used = np.unique(coder.variable_of[estimator.get_support()])
        self._replace_fit(
            {
                **coder.features.attributes(),
                "estimator_": estimator,
                "effects_": _effects(estimator.coef_, coder, coded.values, weights),
                "selected_features_": np.fromiter(coder.names, object)[used],
                "_coder": coder,
            }
        )
        return self

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """Which variables are selected: a mask, or with `indices` their positions."""
        mask = np.bincount(record_of(self, Coder).variable_of, self.estimator_.get_support()) > 0
        return np.flatnonzero(mask) if indices else mask

    def _call(self, method: str, X: Any, *arguments: Any, **params: Any) -> Any:
        coded = record_of(self, Coder).code_only(*selected_columns(self, X))
        return getattr(self.estimator_, method)(coded, *arguments, **self._routed(method, params))

    def predict(self, X: Any, **params: Any) -> NDArray[Any]:
        """The estimator's `predict`."""
        return self._call("predict", X, **params)

    @available_if(_inner_has("predict_proba"))
    def predict_proba(self, X: Any, **params: Any) -> NDArray[Any]:
        """The estimator's `predict_proba`."""
        return self._call("predict_proba", X, **params)

    @available_if(_inner_has("predict_log_proba"))
    def predict_log_proba(self, X: Any, **params: Any) -> NDArray[Any]:
        """The estimator's `predict_log_proba`."""
        return self._call("predict_log_proba", X, **params)

    @available_if(_inner_has("decision_function"))
    def decision_function(self, X: Any, **params: Any) -> NDArray[Any]:
        """The estimator's `decision_function`."""
        return self._call("decision_function", X, **params)

    @available_if(_inner_has("predict_survival_function"))
    def predict_survival_function(self, X: Any, times: Any = None, **params: Any) -> NDArray[Any]:
        """The estimator's `predict_survival_function`."""
        return self._call("predict_survival_function", X, times, **params)

    def score(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> float:
        """The estimator's `score`."""
        return self._call("score", X, y, sample_weight=sample_weight, **params)

    @available_if(_inner_has("choose"))
    def choose(
        self, *, rule: str = "min", max_features: int | None = None, max_fdr: float | None = None
    ) -> "ByVariable":
        """An unfitted copy around the plain estimator that the tuned one's `choose` gives."""
        check_is_fitted(self)
        chosen = self.estimator_.choose(rule=rule, max_features=max_features, max_fdr=max_fdr)
        chosen.set_params(**{name: getattr(self.estimator, name) for name in BY_COLUMN})
        return clone(self).set_params(estimator=clone(chosen))

    @property
    def classes_(self) -> NDArray[Any]:
        """The estimator's classes."""
        return self.estimator_.classes_

    def summary(self) -> Table:
        """The selected variables, largest effect first.

        Its columns are `variable`, `kind`, `n_columns`, `effect` (as in `effects_`) and, for a
        number, its `coef`. `.more["columns"]` has every level against its factor's reference: a
        category's first level, False, or else the commonest.
        """
        check_is_fitted(self)
        return summarise_variables(self)

    def terms(self, *, reference: Mapping[Any, Any] | None = None) -> Table:
        """The whole model, as a table to look values up in. It prints whole.

        A row's linear predictor is the intercept plus one value for each variable.

        Parameters
        ----------
        reference : dict, optional
            For some factors the level, and for some curves the number, whose value is to be 0. By
            default that is a category's first level, False, or else the commonest, and a curve's
            knot nearest the median.

        Returns
        -------
        Table
            The intercept, which is the predictor at the references, and then the variables with the
            largest effects first. Several outputs add a first column, `class` or `target`.

            - `variable`
            - `level`: a factor's, in their natural order; a curve's knot, as a float;
              `"(per unit)"` for a straight number; `"(missing)"` for a gap; and `"(other)"` for a
              rare or new level
            - `weight`: of the training rows at that level, or nearest to that knot
            - `value`, and its exponential if the loss has a ratio, such as `odds_ratio`
        """
        return tabulate_terms(self, reference)

    def predict_terms(self, X: Any) -> Table | list[Table]:
        """The parts of each row's linear predictor, without any offset.

        Returns
        -------
        Table, or a list with one for each output if there are several
            `intercept`, and a column for each selected variable, as `terms()` has them by default.
        """
        return tabulate_parts(self, *selected_columns(self, X))

    def to_sql(self, *, dialect: str = "sqlite") -> str | list[str]:
        """The linear predictor, without any offset, as one SQL expression of the selected columns.

        It computes in double precision, and takes NULL and NaN for gaps. It needs the extra `sql`.

        Parameters
        ----------
        dialect : str
            Any that sqlglot writes. `"sqlite"` and `"duckdb"` are tested.

        Returns
        -------
        str, or a list with one for each output if there are several
        """
        equations = term_equations(self)
        refuse_splines(equations)
        check_names(record_of(self, Coder).names, self.selected_features_.tolist())
        expressions = list(map(Writer(dialect).write, equations))
        return expressions if len(expressions) > 1 else expressions[0]

    def get_metadata_routing(self) -> MetadataRouter:
        mapping = MethodMapping()
        for method in ROUTED:
            mapping.add(caller=method, callee=method)
        return MetadataRouter(owner=type(self).__name__).add(
            estimator=self.estimator, method_mapping=mapping
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if state.get("_format") == 2:  # Its estimators did not know their columns' contrasts.
            contrasts = record_of(self, Coder).coded_features().contrasts
            for inner in (self.estimator_, getattr(self.estimator_, "best_estimator_", None)):
                if inner is not None:
                    schema = record_of(inner, Schema)
                    features = replace(schema.features, contrasts=contrasts)
                    replace_record(inner, replace(schema, features=features))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")

    def __sklearn_tags__(self) -> Tags:
        tags = get_tags(self.estimator)
        tags.input_tags.sparse = False
        tags.input_tags.allow_nan = True
        return tags


def prepare(
    model: ByVariable, X: Any, sample_weight: Any = None
) -> tuple[Any, CodedColumns, Coder]:
    """Learn how to code `X`. Return an unfitted estimator for the coded columns, and those."""
    given: Any = model.estimator
    if not isinstance(given, LinearModel):
        raise TypeError(f"estimator must be a PiE estimator; got {given!r}.")
    standardizes = given.standardize is None or check_flag("standardize", given.standardize)
    if given.feature_groups is not None or not standardizes:
        raise ValueError(
            "ByVariable sets its estimator's feature_groups and standardize: leave them out."
        )
    frame = Frame(X)
    variables = Features(len(frame.names), np.fromiter(frame.names, object))
    bounds = check_bounds(given.bounds, check_flag("positive", given.positive), variables)
    is_bounded = np.zeros(len(frame.names), bool)
    for side in bounds or ():
        is_bounded |= np.isfinite(side)
    weights = check_weights(sample_weight, frame.n_rows)
    factors = check_factors(given.penalty_factor, variables)
    is_forced = np.zeros(len(frame.names), bool) if factors is None else factors == 0.0
    coder, features = learn_coder(frame, weights, is_bounded, is_forced, model)
    variable_of = coder.variable_of
    estimator = clone(given)
    estimator.set_params(standardize=True, feature_groups=[frame.names[j] for j in variable_of])
    if factors is not None:
        estimator.set_params(penalty_factor=factors[variable_of])
    if bounds and given.bounds is not None:
        estimator.set_params(bounds=(bounds[0][variable_of], bounds[1][variable_of]))
    return estimator, CodedColumns(coder.code(frame), features), coder


def _effects(coef: NDArray[Any], coder: Coder, coded: Any, weights: Vector) -> Matrix:
    """The standard deviation of each variable's contribution to each output."""
    by_output = np.atleast_2d(coef)
    variable_of = coder.variable_of
    effects = np.zeros((len(by_output), len(coder.names)))
    for position in np.unique(variable_of[by_output.any(axis=0)]):
        columns = coder.columns_of(position)
        contributions = coded[:, columns] @ by_output[:, columns].T
        contributions -= np.average(contributions, 0, weights)
        effects[:, position] = np.sqrt(np.average(contributions**2, 0, weights))
    return effects.reshape(*coef.shape[:-1], -1)
