"""The cross-validated estimators."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._checks import public
from .._estimators.classifier import LogisticClassifier, MarginClassifier
from .._estimators.docs import documented
from .._estimators.lasso import PiELasso
from .._estimators.logistic import PiELogisticRegression
from .._estimators.regressor import Regressor
from .._estimators.svm import PiESVM
from .cv import CrossValidated


@public
@documented
class PiELassoCV(Regressor, CrossValidated):
    """`PiELasso` with alpha and sigma chosen by cross-validation.

    `init_strategy`, `init_value` and `ridge` may be lists, to tune them too. Several targets share
    one penalty.

    Parameters
    ----------
    $grid
    $cross_validation
    $options

    Attributes
    ----------
    $tuned_attributes
    $cv_results
    $attributes
    """

    _plain = PiELasso

    def __init__(
        self,
        *,
        alphas: int | ArrayLike = 100,
        eps: float | None = None,
        sigmas: ArrayLike | None = None,
        concavities: ArrayLike | None = None,
        cv: Any = 5,
        scoring: Any = None,
        rule: str = "min",
        max_features: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        solver: str = "auto",
        init_strategy: str | Sequence[str] = "adaptive",
        init_value: float | Sequence[float] = 1.0,
        ridge: float | Sequence[float] = 0.0,
        penalty_factor: ArrayLike | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        standardize: bool | None = None,
        local_search: bool = False,
        tol: float = 1e-6,
        max_iter: int = 1000,
        verbose: int = 0,
    ) -> None:
        self._keep(locals())


@public
@documented
class PiESVMCV(MarginClassifier, CrossValidated):
    """`PiESVM` with alpha and sigma chosen by cross-validation.

    `init_strategy`, `init_value` and `ridge` may be lists, to tune them too. All classes share one
    penalty.

    Parameters
    ----------
    $grid
    $cross_validation
    loss : {"squared_hinge", "hinge"}
    $class_weight
    $options

    Attributes
    ----------
    classes_ : ndarray
    $tuned_attributes
    $cv_results
    $attributes
    """

    _plain = PiESVM

    def __init__(
        self,
        *,
        alphas: int | ArrayLike = 100,
        eps: float | None = None,
        sigmas: ArrayLike | None = None,
        concavities: ArrayLike | None = None,
        cv: Any = 5,
        scoring: Any = None,
        rule: str = "min",
        max_features: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        loss: str = "squared_hinge",
        class_weight: Mapping[Any, float] | str | None = None,
        solver: str = "auto",
        init_strategy: str | Sequence[str] = "adaptive",
        init_value: float | Sequence[float] = 1.0,
        ridge: float | Sequence[float] = 0.0,
        penalty_factor: ArrayLike | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        standardize: bool | None = None,
        local_search: bool = False,
        tol: float = 1e-6,
        max_iter: int = 1000,
        verbose: int = 0,
    ) -> None:
        self._keep(locals())


@public
@documented
class PiELogisticRegressionCV(LogisticClassifier, CrossValidated):
    """`PiELogisticRegression` with alpha and sigma chosen by cross-validation.

    `init_strategy`, `init_value` and `ridge` may be lists, to tune them too. All classes share one
    penalty.

    Parameters
    ----------
    $grid
    $cross_validation
    $class_weight
    $options

    Attributes
    ----------
    classes_ : ndarray
    $tuned_attributes
    $cv_results
    $attributes
    """

    _plain = PiELogisticRegression

    def __init__(
        self,
        *,
        alphas: int | ArrayLike = 100,
        eps: float | None = None,
        sigmas: ArrayLike | None = None,
        concavities: ArrayLike | None = None,
        cv: Any = 5,
        scoring: Any = None,
        rule: str = "min",
        max_features: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        class_weight: Mapping[Any, float] | str | None = None,
        solver: str = "auto",
        init_strategy: str | Sequence[str] = "adaptive",
        init_value: float | Sequence[float] = 1.0,
        ridge: float | Sequence[float] = 1e-4,
        penalty_factor: ArrayLike | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        standardize: bool | None = None,
        local_search: bool = False,
        tol: float = 1e-6,
        max_iter: int = 1000,
        verbose: int = 0,
    ) -> None:
        self._keep(locals())
