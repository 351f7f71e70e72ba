"""What the classifiers share: labels, class weights and one-vs-rest decisions."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_expit, log_softmax
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from .._arrays import Indices, Matrix, Vector
from .._checks import check_number, check_option, public
from .._inputs.chunks import Encoder, compute_by_chunk, is_dask, lazy, on_chunks
from .._inputs.validation import check_finite, check_length
from .._losses import LOSSES
from .base import LinearModel
from .docs import documented
from .plain import PlainModel, PlainModelWithOffset


def class_numbers(targets: Matrix) -> Indices:
    """Each row's position in `classes_`."""
    return targets.argmax(axis=0) if len(targets) > 1 else (targets[0] > 0.0).astype(np.intp)


def _check_labels(y: Any) -> NDArray[Any]:
    labels = column_or_1d(y, warn=True)
    # Lists of mixed types turn into strings, and nullable integers and booleans into floats.
    kept = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None).ravel()
    if kept.dtype == object:
        if any(not isinstance(label, str | bytes | int | np.generic) for label in set(kept)):
            try:
                check_finite("y", kept.astype(np.float64))
            except (TypeError, ValueError):
                raise ValueError(
                    "Input y contains NaN, None or infinity, or other values that are not labels."
                ) from None
        if len({isinstance(label, str) for label in set(kept)}) > 1:
            raise ValueError("y mixes strings with other labels: convert them all to one type.")
        if isinstance(y, list | tuple):
            kept = labels
    if kept.dtype.kind == "f":
        check_finite("y", kept)
    return kept


def _signs(labels: NDArray[Any], classes: NDArray[Any]) -> Matrix:
    spoken_for = classes[1:] if classes.size == 2 else classes
    return np.where(labels == spoken_for[:, None], 1.0, -1.0)


def _tally(y: Any, weights: Vector) -> tuple[NDArray[Any], NDArray[Any]]:
    labels, numbers = np.unique(_check_labels(y) if len(y) else y, return_inverse=True)
    if labels.size:
        check_classification_targets(labels.repeat(2))  # Each once, they would look continuous.
    return labels, np.bincount(numbers, weights)


def _read_chunk(
    classes: NDArray[Any], factors: Vector, y: Any, weights: Vector
) -> tuple[Matrix, Vector]:
    check_length(y, weights.size)
    targets = _signs(np.ravel(y), classes)
    return targets, weights * factors[class_numbers(targets)]


def _count_correct(
    predict: Any, X: Any, y: Any, weights: Vector, offset: Any = None
) -> tuple[float, float]:
    return float(weights @ (predict(X, offset) == np.ravel(y))), float(weights.sum())


class Classifier(ClassifierMixin, LinearModel):
    # SelectFromModel keeps exactly the non-zero features only for a class that says this. It is
    # true in the sense that matters: every PiE solution also solves a weighted l1 problem.
    penalty = "l1"

    class_weight: Mapping[Any, float] | str | None
    _noun = "class"

    def _learn_targets(self, y: Any, weights: Vector) -> Matrix:
        labels = _check_labels(y)
        check_classification_targets(labels)
        check_length(labels, weights.size)
        return self._learn_classes(labels, weights)

    def _learn_classes(self, labels: NDArray[Any], weights: Vector) -> Matrix:
        # A class whose rows all have zero weight is dropped with them.
        self.classes_ = np.unique(labels[weights > 0.0])
        if self.classes_.size < 2:
            raise ValueError(
                f"y has only one class, {self.classes_.tolist()[0]!r}, among the rows with weight; "
                "a classifier needs at least 2 classes."
            )
        self._check_class_weight(np.unique(labels).tolist())
        if self.classes_.size == 2 and self._loss().joins_targets:
            self._loss_name = "logistic"  # The softmax of two classes is the binary model.
        return _signs(labels, self.classes_)

    def _learn_chunks(self, y: Any, weights: Any) -> Encoder:
        tallies = [
            each for each in compute_by_chunk(_tally, y=y, sample_weight=weights) if each[0].size
        ]
        labels, totals = map(np.concatenate, zip(*tallies, strict=True))
        targets = self._learn_classes(labels, totals)
        factors = self._class_weights(np.bincount(class_numbers(targets), totals))
        return partial(_read_chunk, self.classes_, factors)

    def _check_class_weight(self, labels: list[Any]) -> None:
        given = self.class_weight
        if isinstance(given, Mapping):
            for label, weight in given.items():
                check_number(f"class_weight[{label!r}]", weight)
            unknown = [label for label in given if label not in labels]
            if unknown and any(label not in given for label in labels):
                raise ValueError(f"class_weight names {unknown}, but the classes are {labels}.")
            if sum(given.get(label, 1.0) > 0.0 for label in self.classes_.tolist()) < 2:
                raise ValueError("class_weight must leave at least 2 classes with weight.")
        elif not (given is None or (isinstance(given, str) and given == "balanced")):
            raise ValueError(f"class_weight must be a dict, 'balanced' or None; got {given!r}.")

    def _class_weights(self, totals: NDArray[Any]) -> Vector:
        """Each class's factor, from the classes' total weights."""
        if isinstance(self.class_weight, Mapping):
            return np.array([self.class_weight.get(c, 1.0) for c in self.classes_.tolist()], float)
        if self.class_weight is None:
            return np.ones(totals.size)
        return totals.mean() / np.where(totals > 0.0, totals, totals.mean())

    def _class_factors(self, targets: Matrix, weights: Vector) -> Vector | float:
        numbers = class_numbers(targets)
        return self._class_weights(np.bincount(numbers, weights, self.classes_.size))[numbers]

    def _encode(self, y: Any) -> Matrix:
        return _signs(_check_labels(y), self.classes_)

    def _kinds(self, targets: Matrix) -> NDArray[Any]:
        return self._decode(targets)

    def _decode(self, targets: Matrix) -> NDArray[Any]:
        return self.classes_[class_numbers(targets)]

    def _labels(self) -> list[Any]:
        return self.classes_.tolist()[self.classes_.size == 2 :]

    def _shaped(self, coef: Matrix, intercept: Vector) -> tuple[Any, Any]:
        return coef, intercept

    def _scores(self, X: Any, offset: Any = None) -> NDArray[Any]:
        scores = self._linear(X, offset)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def _predict(self, X: Any, offset: Any = None) -> NDArray[Any]:
        return self._decode(self._linear(X, offset).T)

    def _accuracy(self, X: Any, y: Any, sample_weight: Any, offset: Any) -> float:
        if not is_dask(X):
            return float(accuracy_score(y, self._predict(X, offset), sample_weight=sample_weight))
        count = partial(_count_correct, on_chunks(self, "_predict", X, offset))
        counts = compute_by_chunk(count, X=X, y=y, sample_weight=sample_weight, offset=offset)
        return float(np.divide(*np.sum(counts, axis=0)))


class LogisticClassifier(Classifier):
    ridge: Any
    multi_class: str

    def _choose_loss(self) -> str:
        losses = {"ovr": "logistic", "multinomial": "multinomial"}
        return losses[check_option("multi_class", self.multi_class, losses)]

    def _default_ridge(self) -> float:
        return 4.0 * 1e-4 if np.array_equal(self.ridge, 1e-4) else 0.0

    @lazy
    def decision_function(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """The linear scores: one column for each class, or one score for `classes_[1]`."""
        return self._scores(X, offset)

    @lazy
    def predict(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """Predict the class labels."""
        return self._predict(X, offset)

    @lazy
    def predict_log_proba(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """The logarithm of `predict_proba`, finite even where that rounds to zero."""
        scores = self._linear(X, offset)
        if scores.shape[1] == 1:
            return log_expit(np.hstack((-scores, scores)))
        return log_softmax(
            scores if LOSSES[self._loss_name].joins_targets else log_expit(scores), axis=1
        )

    @lazy
    def predict_proba(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """Each class's probability. One-vs-rest ones are scaled to sum to 1."""
        return np.exp(self.predict_log_proba(X, offset=offset))

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """Accuracy. Dask input is reduced chunk by chunk."""
        return self._accuracy(X, y, sample_weight, offset)


class MarginClassifier(Classifier):
    loss: str

    def _choose_loss(self) -> str:
        names = [k for k, v in LOSSES.items() if v.task == "classification" and not v.is_likelihood]
        return check_option("loss", self.loss, names)

    @lazy
    def decision_function(self, X: Any) -> NDArray[Any]:
        """The linear scores: one column for each class, or one score for `classes_[1]`."""
        return self._scores(X)

    @lazy
    def predict(self, X: Any) -> NDArray[Any]:
        """Predict the class labels."""
        return self._predict(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Accuracy. Dask input is reduced chunk by chunk."""
        return self._accuracy(X, y, sample_weight, None)


@public
@documented
class PiELogisticRegression(LogisticClassifier, PlainModelWithOffset):
    """Sparse logistic regression with the piece-wise exponential penalty.

    With labels `y` of -1 or 1 and weights `s`, it minimises

        sum(s * log(1 + exp(-y * (X @ w + b)))) / sum(s)
            + alpha * sum(penalty_factor * (1 - exp(-|w| / sigma))) + ridge / 2 * sum(w**2)

    The penalty is bounded, so on separable classes only `ridge` keeps the coefficients from
    growing for ever: that is why its default is above 0.

    Parameters
    ----------
    $penalty
    $multi_class
    $class_weight
    n_jobs : int, optional
        How many classes to fit at once, in threads.
    $options
    $outputs
    $lone

    Attributes
    ----------
    classes_ : ndarray
    $history
    $attributes
    """

    _tuned = "PiELogisticRegressionCV"

    def __init__(
        self,
        alpha: float = 0.01,
        sigma: float = 1.0,
        *,
        relative: bool = False,
        multi_class: str = "ovr",
        class_weight: Mapping[Any, float] | str | None = None,
        n_jobs: int | None = None,
        solver: str = "auto",
        init_strategy: str = "adaptive",
        init_value: float = 1.0,
        ridge: float = 1e-4,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        shared_support: bool = False,
        bounds: Any = None,
        guide: str | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        standardize: bool | None = None,
        local_search: bool = False,
        tol: float = 1e-6,
        max_iter: int = 1000,
        keep_history: bool = False,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        self._keep(locals())


@public
@documented
class PiESVM(MarginClassifier, PlainModel):
    """A sparse linear support vector machine with the piece-wise exponential penalty.

    With labels `y` of -1 or 1 and weights `s`, it minimises

        sum(s * max(0, 1 - y * (X @ w + b))**q) / sum(s)
            + alpha * sum(penalty_factor * (1 - exp(-|w| / sigma))) + ridge / 2 * sum(w**2)

    where `q` is 2 for the squared hinge and 1 for the hinge. Over two classes are fitted
    one-vs-rest.

    Parameters
    ----------
    $penalty
    loss : {"squared_hinge", "hinge"}
        The hinge is solved by IRL1 over linear programmes, and takes no ridge.
    $class_weight
    n_jobs : int, optional
        How many classes to fit at once, in threads.
    $options
    $outputs
    $lone

    Attributes
    ----------
    classes_ : ndarray
    $history
    $attributes
    """

    _tuned = "PiESVMCV"

    def __init__(
        self,
        alpha: float = 0.01,
        sigma: float = 1.0,
        *,
        relative: bool = False,
        loss: str = "squared_hinge",
        class_weight: Mapping[Any, float] | str | None = None,
        n_jobs: int | None = None,
        solver: str = "auto",
        init_strategy: str = "adaptive",
        init_value: float = 1.0,
        ridge: float = 0.0,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        shared_support: bool = False,
        bounds: Any = None,
        guide: str | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        standardize: bool | None = None,
        local_search: bool = False,
        tol: float = 1e-6,
        max_iter: int = 1000,
        keep_history: bool = False,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        self._keep(locals())
