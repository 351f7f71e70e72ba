"""A raw table in, and a model by variable out."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping, process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from .._checks import check_count, public
from .._inputs import refusals
from .._inputs.per_feature import check_bounds, check_factors
from .._inputs.validation import check_weights
from .._losses import LOSSES
from .._models.base import LinearModel
from .._models.diagnostics import warn
from .._models.formats import FORMAT, Migrating
from .._table import Table
from .coding import Coding, code, learn_factor, learn_numbers, side_by_side
from .frames import MISSING, Frame
from .summary import summarise_variables

ROUTED = ("fit", "predict", "predict_proba", "predict_log_proba", "decision_function", "score")


def _inner_has(method: str) -> Callable[[Any], bool]:
    return lambda self: hasattr(getattr(self, "estimator_", self.estimator), method)


def _listed(option: str, given: Any, names: list[Any]) -> set[Any]:
    listed = (
        []
        if given is None
        else list(given)
        if np.iterable(given) and not isinstance(given, str)
        else [given]
    )
    chosen = set()
    for name in listed:
        is_place = (
            isinstance(name, int | np.integer)
            and not isinstance(name, bool)
            and 0 <= name < len(names)
        )
        if name not in names and not is_place:
            raise ValueError(f"{option} lists {name!r}, which is no column of X.")
        chosen.add(name if name in names else names[name])
    return chosen


def _warn_if_mostly_numbers(name: Any, levels: NDArray[Any]) -> None:
    distinct = set(levels.tolist()) - {MISSING}
    words = sorted(
        each for each in distinct if not each.strip().lstrip("+-").replace(".", "", 1).isdigit()
    )
    if len(distinct) > 10 and len(words) < 0.2 * len(distinct):
        warn(
            f"Column {name!r} holds numbers as text{f', beside {words[0]!r}' if words else ''}, "
            "so it is taken "
            "for a factor. Convert it to numbers, or list it in categorical."
        )


@public
class ByVariable(MetaEstimatorMixin, Migrating):
    """Select whole variables from a raw pandas or polars frame.

    Each variable becomes one standardised group of columns. Text, categories and booleans get a
    column for each level, and a missing value is a level. A missing number is the median, with an
    indicator. An array is all numbers.

    It has its estimator's methods. They take the columns of the fit, but read only the selected.

    Parameters
    ----------
    estimator : a PiE estimator, plain or tuned
        Leave out its `standardize` and `feature_groups`. Its `penalty_factor` and `max_features`
        go by variable.
    categorical : list of column names, optional
        Numbers that are only codes.
    splines : list of column names, optional
        Numbers whose effect may bend: each gets a cubic spline with five knots at its quantiles,
        which is constant outside the range of the fit.
    min_frequency : int
        Levels with fewer rows are pooled, and so are new ones. A pool with fewer rows joins the
        commonest level, and so few missing numbers get no indicator.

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
        categorical: Any = None,
        splines: Any = None,
        min_frequency: int = 5,
    ) -> None:
        self.estimator = estimator
        self.categorical = categorical
        self.splines = splines
        self.min_frequency = min_frequency

    def _learn(self, frame: Frame, counted: NDArray[np.bool_]) -> list[Coding]:
        names, least = frame.names, check_count("min_frequency", self.min_frequency)
        coded, curved = (
            _listed("categorical", self.categorical, names),
            _listed("splines", self.splines, names),
        )
        codings, places = {}, []
        for place, name in enumerate(names):
            if name not in coded and not frame.is_factor(place):
                places.append(place)
                continue
            if name in curved:
                raise ValueError(f"splines lists {name!r}, which is a factor and not a number.")
            levels = frame.levels(place)[counted]
            codings[place] = learn_factor(name, levels, least)
            if name not in coded:
                _warn_if_mostly_numbers(name, levels)
        values = np.array([frame.numbers(place)[counted] for place in places]).T
        own = [names[place] for place in places]
        codings.update(
            zip(
                places,
                learn_numbers(own, values, [name in curved for name in own], least),
                strict=True,
            )
        )
        return [codings[place] for place in range(len(names))]

    def _prepare(self, X: Any, sample_weight: Any = None) -> tuple[Any, Any]:
        """Learn the codings. Return the estimator that suits them, unfitted, and the coded `X`."""
        given: Any = self.estimator
        if not isinstance(given, LinearModel):
            raise TypeError(f"estimator must be a PiE estimator; got {given!r}.")
        if given.feature_groups is not None or given.standardize is False:
            raise ValueError(
                "ByVariable sets its estimator's feature_groups and standardize: leave them out."
            )
        frame = Frame(X)
        validate_data(self, frame.X, skip_check_array=True)
        self._names, self._format = frame.names, FORMAT
        self._codings = self._learn(frame, check_weights(sample_weight, frame.n_rows) > 0.0)
        model, owners = clone(given), self._owners()
        model.set_params(standardize=True, feature_groups=[frame.names[place] for place in owners])
        if model.penalty_factor is not None:
            model.penalty_factor = check_factors(model.penalty_factor, frame.names, None, [])[
                owners
            ]
        if bounds := check_bounds(model.bounds, False, lambda: frame.names, len(frame.names)):
            model.bounds = bounds[0][owners], bounds[1][owners]
        self._refuse_for_blocks(model)
        model._column_names = np.array(
            [name for each in self._codings for name in each["columns"]], object
        )
        return model, self._code(frame)

    def _refuse_for_blocks(self, model: Any) -> None:
        """As the estimator would, but naming the variable that makes a group."""
        pairs = zip(self._names, self._codings, strict=True)
        wide = [name for name, coding in pairs if len(coding["columns"]) > 1]
        try:
            refusals.refuse(
                {
                    refusals.GROUPS: wide,
                    refusals.BOUNDS: model.bounds is not None or model.positive,
                    refusals.SEARCH: model.local_search,
                    refusals.HINGE: not LOSSES[model._choose_loss()].is_smooth,
                }
            )
        except ValueError as error:
            raise ValueError(
                f"Column {wide[0]!r} has levels, gaps or a spline, so it becomes a group of "
                f"columns, and {error}"
            ) from None

    def _owners(self) -> NDArray[np.intp]:
        """Each coded column's variable."""
        return np.arange(len(self._codings)).repeat(
            [len(each["columns"]) for each in self._codings]
        )

    def _frame(self, X: Any) -> Frame:
        frame = Frame(X)
        validate_data(self, frame.X, reset=False, skip_check_array=True)
        return frame

    def _code(self, frame: Frame) -> Any:
        return side_by_side([code(each, frame, place) for place, each in enumerate(self._codings)])

    def _routed(self, method: str, params: dict[str, Any]) -> dict[str, Any]:
        params = {name: value for name, value in params.items() if value is not None}
        if not (params and method in ROUTED and get_config()["enable_metadata_routing"]):
            return params
        return process_routing(self, method, **params)["estimator"][method]

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> "ByVariable":
        """Fit the estimator. `params`, such as `offset`, `strata` or `groups`, go to its `fit`."""
        params, fresh = self._routed("fit", {"sample_weight": sample_weight, **params}), clone(self)
        model, coded = fresh._prepare(X, params.get("sample_weight"))
        fresh.estimator_ = model.fit(coded, y, **params)
        weights, owners, coef = (
            params.get("sample_weight"),
            fresh._owners(),
            np.atleast_2d(model.coef_),
        )
        weights, used = (
            check_weights(weights, coded.shape[0]),
            np.unique(owners[model.get_support()]),
        )
        effects = np.zeros((len(coef), len(fresh._names)))
        for place in used:
            parts = coded[:, owners == place] @ coef[:, owners == place].T
            parts -= np.average(parts, 0, weights)
            effects[:, place] = np.sqrt(np.average(parts**2, 0, weights))
        fresh.effects_ = effects.reshape(*model.coef_.shape[:-1], -1)
        fresh.selected_features_ = np.fromiter(fresh._names, object)[used]
        # Only a whole fit replaces the earlier one.
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(vars(fresh) | self.get_params(deep=False))
        return self

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """Which variables are selected: a mask, or with `indices` their positions."""
        check_is_fitted(self)
        mask = np.bincount(self._owners(), self.estimator_.get_support()) > 0
        return np.flatnonzero(mask) if indices else mask

    def _call(self, method: str, X: Any, *arguments: Any, **params: Any) -> Any:
        used, frame = self.get_support(indices=True), self._frame(X)
        parts = [sparse.csr_matrix(code(self._codings[place], frame, place)) for place in used]
        narrow = sparse.hstack([sparse.csr_matrix((frame.n_rows, 0)), *parts], format="csr")
        owners = self._owners()
        columns = np.flatnonzero(np.isin(owners, used))[narrow.indices]
        coded = sparse.csr_matrix(
            (narrow.data, columns, narrow.indptr), (frame.n_rows, owners.size)
        )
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
    def predict_survival_function(self, X: Any, times: Any, **params: Any) -> NDArray[Any]:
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
        params = self.estimator_._chosen_params(rule, max_features, max_fdr)
        return clone(self).set_params(estimator=clone(self.estimator._make_plain(**params)))

    @property
    def classes_(self) -> NDArray[Any]:
        """The estimator's classes."""
        return self.estimator_.classes_

    def summary(self) -> Table:
        """The selected variables, largest effect first.

        Its columns are `variable`, `kind`, `n_columns`, `effect` (as in `effects_`) and, for a
        number, its `coef`. `.more["columns"]` has the coefficient of every level.
        """
        check_is_fitted(self)
        return summarise_variables(self)

    def get_metadata_routing(self) -> MetadataRouter:
        mapping = MethodMapping()
        for method in ROUTED:
            mapping.add(caller=method, callee=method)
        return MetadataRouter(owner=type(self).__name__).add(
            estimator=self.estimator, method_mapping=mapping
        )

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")

    def __sklearn_tags__(self) -> Tags:
        tags = get_tags(self.estimator)
        tags.input_tags.sparse, tags.input_tags.allow_nan = False, True
        return tags
