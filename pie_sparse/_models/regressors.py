"""The regressors: least squares, and the losses for outliers, counts and positive amounts."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._arrays import Vector
from .._checks import check_option, public
from .._inputs.chunks import is_dask
from .._inputs.validation import check_length, check_numeric_target
from .._losses import LOSSES
from .._losses.log_link import LogLink
from .._losses.loss import Loss
from .._losses.squared_error import SquaredError
from .base import LinearModel, lazy
from .docs import documented
from .explained import deviances, share_explained
from .plain import PlainModel, PlainModelWithOffset


def _r2(z: Any, y: Any, weights: Vector, offset: Vector | None) -> float:
    """scikit-learn's R2, of what the offset leaves to be explained."""
    if offset is not None:
        check_length(y, offset.size)
        y = (check_numeric_target(y).T - offset).T
        z = (z.T - offset).T
    return float(r2_score(y, z, sample_weight=weights if np.ptp(weights) else None))


class Regressor(MultiOutputMixin, RegressorMixin, LinearModel):
    def _score(self, X: Any, y: Any, sample_weight: Any, offset: Any = None) -> float:
        """D2 under a log link, and else R2."""
        check_is_fitted(self)
        loss = self._schema.loss
        if not isinstance(loss, LogLink):
            if not is_dask(X):
                return self._measure(_r2, X, y, sample_weight, offset)[0]
            loss = SquaredError()
        measure = partial(deviances, self._schema.target, loss)
        return share_explained(loss, self._measure(measure, X, y, sample_weight, offset))


class LeastSquaresRegressor(Regressor):
    def _choose_loss(self) -> str:
        return "squared_error"

    @lazy
    def predict(self, X: Any) -> NDArray[Any]:
        """Predict the targets: shape (n_samples,), or (n_samples, n_targets) if `y` was 2-D."""
        return self._linear(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R2, averaged over the targets. Dask input is reduced chunk by chunk."""
        return self._score(X, y, sample_weight)


class GeneralRegressor(Regressor):
    # SelectFromModel keeps just the non-zero features only for a class that says this.
    penalty = "l1"
    loss: str
    _allows_default_ridge = True

    def _choose_loss(self) -> str:
        names = [name for name, loss in LOSSES.items() if loss.task == "regression"]
        return check_option("loss", self.loss, names)

    @lazy
    def predict(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """Predict the mean of `y`. `offset` is added to the linear predictor, as in `fit`."""
        z = self._linear(X, offset)
        return self._schema.loss.mean(z)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """R2; or under a log link D2, the share of the null model's deviance that is explained.

        The null model is `offset` plus the intercept that suits these rows best.
        """
        return self._score(X, y, sample_weight, offset)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = issubclass(LOSSES.get(str(self.loss), Loss), LogLink)
        # To scikit-learn, several targets means targets of any sign.
        tags.target_tags.multi_output = not tags.target_tags.positive_only
        return tags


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

    _tuner_name = "PiELassoCV"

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

    _tuner_name = "PiERegressorCV"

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
