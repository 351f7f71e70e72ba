"""Robust regression, counts and positive amounts with the PiE penalty."""

from typing import Any

from .._checks import public
from .docs import documented
from .plain import PlainModelWithOffset
from .regressor import GeneralRegressor


@public
@documented
class PiERegressor(GeneralRegressor, PlainModelWithOffset):
    """Sparse regression under a choice of losses, with the piece-wise exponential penalty.

    With sample weights `s`, it minimises

        sum(s * loss(y, X @ w + b + offset)) / sum(s)
            + alpha * sum(penalty_factor * (1 - exp(-|w| / sigma))) + ridge / 2 * sum(w**2)

    `ridge=None` is 0, but for the Poisson and Tweedie losses, which can fall for ever on rows where
    `y` is 0: there it is 1e-4 of the columns' median curvature.

    Parameters
    ----------
    $penalty
    $regression_loss
    $options
    $outputs
    $lone

    Attributes
    ----------
    delta_ : float
        The `delta` that was used. Only for Huber's loss.
    $history
    $attributes
    """

    _tuned = "PiERegressorCV"

    def __init__(
        self,
        alpha: float = 0.01,
        sigma: float = 1.0,
        *,
        loss: str = "squared_error",
        power: float = 1.5,
        delta: float | None = None,
        relative: bool = False,
        solver: str = "auto",
        init_strategy: str = "adaptive",
        init_value: float = 1.0,
        ridge: float | None = None,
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
