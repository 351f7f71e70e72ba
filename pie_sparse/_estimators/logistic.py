"""Logistic regression with the PiE penalty."""

from collections.abc import Mapping
from typing import Any

from .._checks import public
from .classifier import LogisticClassifier
from .docs import documented
from .plain import PlainModelWithOffset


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
