"""The classifiers: logistic regression and the support vector machine."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_expit, log_softmax
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.validation import check_is_fitted

from .._arrays import Matrix, Vector
from .._checks import check_option, public
from .._inputs.chunks import is_dask
from .._inputs.classes import class_numbers
from .._inputs.validation import check_weights
from .._losses import LOSSES
from .._losses.logistic import DEFAULT_RIDGE
from .base import LinearModel, lazy
from .docs import documented
from .plain import PlainModel, PlainModelWithOffset


def _count_correct(
    classes: Any, z: Matrix, y: Any, weights: Vector, offset: Any
) -> tuple[float, float]:
    """The weight of the rows that are classified correctly, and that of all."""
    return float(weights @ (classes[class_numbers(z.T)] == np.ravel(y))), float(weights.sum())


class Classifier(ClassifierMixin, LinearModel):
    # SelectFromModel keeps exactly the non-zero features only for a class that says this. It is
    # true in the sense that matters: every PiE solution also solves a weighted l1 problem.
    penalty = "l1"

    def _scores(self, X: Any, offset: Any = None) -> NDArray[Any]:
        scores = self._linear(X, offset)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def _predict(self, X: Any, offset: Any = None) -> NDArray[Any]:
        scores = self._linear(X, offset)
        return self.classes_[class_numbers(scores.T)]

    def _accuracy(self, X: Any, y: Any, sample_weight: Any, offset: Any = None) -> float:
        check_is_fitted(self)
        if not is_dask(X):
            self._warn_if_unweighted(sample_weight)
            labels = self._predict(X, offset)
            weights = None if sample_weight is None else check_weights(sample_weight, len(labels))
            return float(accuracy_score(y, labels, sample_weight=weights))
        count = partial(_count_correct, self.classes_)
        correct, total = np.sum(self._measure(count, X, y, sample_weight, offset), axis=0)
        return float(correct / total)


class LogisticClassifier(Classifier):
    multi_class: str

    def _choose_loss(self) -> str:
        losses = {"ovr": "logistic", "multinomial": "multinomial"}
        return losses[check_option("multi_class", self.multi_class, losses)]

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
        return log_softmax(scores if self._schema.loss.joins_targets else log_expit(scores), axis=1)

    @lazy
    def predict_proba(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """Each class's probability. One-vs-rest ones are scaled to sum to 1."""
        return np.exp(self.predict_log_proba(X, offset=offset))

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """Accuracy of the predictions, `offset` included. Dask input is reduced chunk by chunk."""
        return self._accuracy(X, y, sample_weight, offset)


class MarginClassifier(Classifier):
    loss: str

    def _choose_loss(self) -> str:
        names = [
            name
            for name, loss in LOSSES.items()
            if loss.task == "classification" and not loss.is_likelihood
        ]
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
        return self._accuracy(X, y, sample_weight)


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

    _tuner_name = "PiELogisticRegressionCV"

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
        ridge: float = DEFAULT_RIDGE,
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

    _tuner_name = "PiESVMCV"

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
