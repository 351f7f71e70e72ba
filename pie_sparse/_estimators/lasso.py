"""Least squares with the PiE penalty."""

from typing import Any

from .._checks import public
from .docs import documented
from .plain import PlainModel
from .regressor import LeastSquaresRegressor


@public
@documented
class PiELasso(LeastSquaresRegressor, PlainModel):
    """Sparse linear regression with the piece-wise exponential penalty.

    With sample weights `s`, it minimises

        sum(s * (y - X @ w - b)**2) / (2 * sum(s))
            + alpha * sum(penalty_factor * (1 - exp(-|w| / sigma))) + ridge / 2 * sum(w**2)

    The objective is not convex. The fit starts from the Lasso and raises the concavity in steps,
    so the local minimum that it reaches depends on the data and the parameters, `solver` among
    them, but not on the order of the columns or on earlier fits.

    `alpha` is in the units of `y` squared. If `y` is large, such as a price, the default is next to
    nothing and the fit is in effect least squares: set `relative=True`, or use `PiELassoCV`.

    Parameters
    ----------
    $penalty
    $options
    $outputs
    $lone

    Attributes
    ----------
    $history
    $attributes
    """

    _tuned = "PiELassoCV"

    def __init__(
        self,
        alpha: float = 0.1,
        sigma: float = 1.0,
        *,
        relative: bool = False,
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
