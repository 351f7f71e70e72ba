"""The cross-validated estimators."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._checks import public
from .._losses.logistic import DEFAULT_RIDGE
from .._models.classifiers import (
    LogisticClassifier,
    MarginClassifier,
    PiELogisticRegression,
    PiESVM,
)
from .._models.cox import PiECox, SurvivalModel
from .._models.docs import documented
from .._models.regressors import GeneralRegressor, LeastSquaresRegressor, PiELasso, PiERegressor
from .cv import CrossValidated, CrossValidatedWithOffset


@public
@documented
class PiELassoCV(LeastSquaresRegressor, CrossValidated):
    """`PiELasso` with alpha and sigma chosen by cross-validation.

    $lists
    Several targets share one penalty.

    Parameters
    ----------
    $grid
    $cross_validation
    $options
    $outputs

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
        max_fdr: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        solver: str = "auto",
        init_strategy: str | Sequence[str] = "adaptive",
        init_value: float | Sequence[float] = 1.0,
        ridge: float | str | Sequence[float] = 0.0,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        shared_support: bool = False,
        bounds: Any = None,
        guide: str | Sequence[str | None] | None = None,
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

    $lists
    All classes share one penalty.

    Parameters
    ----------
    $grid
    $cross_validation
    loss : {"squared_hinge", "hinge"}
    $class_weight
    $options
    $outputs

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
        max_fdr: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        loss: str = "squared_hinge",
        class_weight: Mapping[Any, float] | str | None = None,
        solver: str = "auto",
        init_strategy: str | Sequence[str] = "adaptive",
        init_value: float | Sequence[float] = 1.0,
        ridge: float | str | Sequence[float] = 0.0,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        shared_support: bool = False,
        bounds: Any = None,
        guide: str | Sequence[str | None] | None = None,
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
class PiELogisticRegressionCV(LogisticClassifier, CrossValidatedWithOffset):
    """`PiELogisticRegression` with alpha and sigma chosen by cross-validation.

    $lists
    All classes share one penalty.

    Parameters
    ----------
    $grid
    $cross_validation
    $multi_class
    $class_weight
    $options
    $outputs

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
        max_fdr: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        multi_class: str = "ovr",
        class_weight: Mapping[Any, float] | str | None = None,
        solver: str = "auto",
        init_strategy: str | Sequence[str] = "adaptive",
        init_value: float | Sequence[float] = 1.0,
        ridge: float | str | Sequence[float] = DEFAULT_RIDGE,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        shared_support: bool = False,
        bounds: Any = None,
        guide: str | Sequence[str | None] | None = None,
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
class PiERegressorCV(GeneralRegressor, CrossValidatedWithOffset):
    """`PiERegressor` with alpha and sigma chosen by cross-validation.

    The default score is minus the mean deviance. Huber's `delta` is found once, on all the rows.
    $lists

    Parameters
    ----------
    $grid
    $cross_validation
    $regression_loss
    $options
    $outputs

    Attributes
    ----------
    delta_ : float
        Only for Huber's loss.
    $tuned_attributes
    $cv_results
    $attributes
    """

    _plain = PiERegressor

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
        max_fdr: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        loss: str = "squared_error",
        power: float = 1.5,
        delta: float | None = None,
        solver: str = "auto",
        init_strategy: str | Sequence[str] = "adaptive",
        init_value: float | Sequence[float] = 1.0,
        ridge: float | str | Sequence[float] | None = None,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        shared_support: bool = False,
        bounds: Any = None,
        guide: str | Sequence[str | None] | None = None,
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
class PiECoxCV(SurvivalModel, CrossValidated):
    """`PiECox` with alpha and sigma chosen by cross-validation.

    Folds share out the events evenly. The default score is the log partial likelihood of all the
    rows minus that of the training rows, per test row, which holds up with few events in a fold.
    $lists

    Parameters
    ----------
    $grid
    $cross_validation
    $ties
    $options

    Attributes
    ----------
    $tuned_attributes
    $cv_results
    $attributes
    """

    _plain = PiECox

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
        max_fdr: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        ties: str = "breslow",
        solver: str = "auto",
        init_strategy: str | Sequence[str] = "adaptive",
        init_value: float | Sequence[float] = 1.0,
        ridge: float | str | Sequence[float] | None = None,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        bounds: Any = None,
        guide: str | Sequence[str | None] | None = None,
        positive: bool = False,
        standardize: bool | None = None,
        local_search: bool = False,
        tol: float = 1e-6,
        max_iter: int = 1000,
        verbose: int = 0,
    ) -> None:
        self._keep(locals())

    @documented
    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        *,
        strata: Any = None,
        offset: Any = None,
    ) -> "PiECoxCV":
        """Cross-validate every candidate, and keep the chosen one as fitted on all the rows.

        Parameters
        ----------
        $survival
        $groups
        $offset
        """
        return self._fit(X, y, sample_weight, groups, offset, strata)
