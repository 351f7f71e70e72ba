"""What the regressors share: numeric targets, prediction and scores."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._arrays import Matrix, Vector
from .._checks import check_option, public
from .._designs.data import Data
from .._designs.design import Response
from .._designs.moments import Moments, measure, merge
from .._inputs.chunks import Encoder, compute_by_chunk, is_dask, lazy, on_chunks
from .._inputs.validation import check_length, check_numeric_target, check_weights
from .._losses import LOSSES
from .._losses.huber import Huber
from .._losses.log_link import LogLink
from .._losses.loss import Loss
from .._path.models import Fits
from .._problem.problem import Problem
from .._scalar.penalty import Penalty
from .base import LinearModel
from .docs import documented
from .plain import PlainModel, PlainModelWithOffset


def _as_targets(loss: Loss, y: Any) -> Matrix:
    targets = np.array(check_numeric_target(y).T, order="C", ndmin=2)
    loss.check(targets)
    return targets


def _read_chunk(loss: Loss, y: Any, weights: Vector) -> tuple[Matrix, Vector]:
    check_length(y, weights.size)
    return _as_targets(loss, y), weights


def _error_moments(
    loss: Loss, linear: Any, X: Any, y: Any, weights: Vector, offset: Any = None
) -> Moments:
    """The moments of each target's errors, followed by the targets'."""
    targets = _as_targets(loss, y) if len(y) else np.array(np.transpose(y), float, ndmin=2)
    errors = np.ascontiguousarray(targets.T - linear(X, offset).reshape(targets.T.shape))
    return measure(errors, targets, weights, np.arange(weights.size))


def _deviances(loss: Loss, linear: Any, X: Any, y: Any, weights: Vector, offset: Any = None) -> Any:
    """For each target, the weighted sums of the loss, of 1 and of `y`."""
    if not len(y):
        return 0.0
    targets = _read_chunk(loss, y, weights)[0]
    z = linear(X, offset).T.reshape(targets.shape)
    rows = Response(targets, weights)
    values = [loss.on(rows, slice(k, k + 1)).held_out(z[None, k : k + 1])[0] for k in range(len(z))]
    return np.array([values, np.full(len(z), weights.sum()), targets @ weights])


class Regressor(MultiOutputMixin, RegressorMixin, LinearModel):
    _noun = "target"

    def _name_targets(self, y: Any, shape: tuple[int, ...]) -> None:
        self._target_names = None
        if len(shape) == 2:
            self._target_names = list(map(str, getattr(y, "columns", range(shape[1]))))

    def _learn_targets(self, y: Any, weights: Vector) -> Matrix:
        values = check_numeric_target(y)
        self._name_targets(y, values.shape)
        return _read_chunk(self._loss(), values, weights)[0]

    def _learn_chunks(self, y: Any, weights: Any) -> Encoder:
        self._name_targets(y, y.shape)
        return partial(_read_chunk, self._loss())

    def _encode(self, y: Any) -> Matrix:
        return _as_targets(self._loss(), y)

    def _decode(self, targets: Matrix) -> NDArray[Any]:
        return targets.T if self._target_names else targets[0]

    def _labels(self) -> list[Any]:
        return self._target_names or [None]

    def _shaped(self, coef: Matrix, intercept: Vector) -> tuple[Any, Any]:
        return (coef, intercept) if self._target_names else (coef[0], intercept[0])

    def _r2(self, X: Any, y: Any, sample_weight: Any, offset: Any) -> float:
        if not is_dask(X):
            return float(r2_score(y, self._linear(X, offset), sample_weight=sample_weight))
        function = partial(_error_moments, self._loss(), on_chunks(self, "_linear", X, offset))
        moments = merge(
            compute_by_chunk(function, X=X, y=y, sample_weight=sample_weight, offset=offset)
        )
        errors, variances = np.split(moments.scatter.diagonal() / moments.weight, 2)
        errors = errors + moments.means[: errors.size] ** 2
        return float(
            np.mean(1.0 - np.divide(errors, variances, out=np.sign(errors), where=variances > 0))
        )


class LeastSquaresRegressor(Regressor):
    def _choose_loss(self) -> str:
        return "squared_error"

    @lazy
    def predict(self, X: Any) -> NDArray[Any]:
        """Predict the targets: shape (n_samples,), or (n_samples, n_targets) if `y` was 2-D."""
        return self._linear(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R2, averaged over the targets. Dask input is reduced chunk by chunk."""
        return self._r2(X, y, sample_weight, None)


class GeneralRegressor(Regressor):
    # SelectFromModel keeps just the non-zero features only for a class that says this.
    penalty = "l1"
    loss: str
    _has_default_ridge = True

    def _choose_loss(self) -> str:
        name = check_option(
            "loss", self.loss, [k for k, v in LOSSES.items() if v.task == "regression"]
        )
        for option, default in (("power", 1.5), ("delta", None)):
            if option not in LOSSES[name].parameters and getattr(self, option) != default:
                raise ValueError(
                    f"{option} does not apply to loss={name!r}: leave it at {default}."
                )
        return name

    def _learn_targets(self, y: Any, weights: Vector) -> Matrix:
        if isinstance(self._loss(), LogLink) and check_numeric_target(y).shape[1:] == (1,):
            y = column_or_1d(y, warn=True)
        return super()._learn_targets(y, weights)

    def _store(self, model: Fits, penalty: Penalty, problem: Problem, data: Data) -> None:
        super()._store(model, penalty, problem, data)
        self.__dict__.pop("delta_", None)
        if isinstance(loss := problem.settings.loss, Huber):
            deltas = np.broadcast_to(np.ravel(loss.delta), len(self._labels()))
            self.delta_ = deltas.copy() if self._target_names else float(deltas[0])

    def _held_out_score(self, X: Any, y: Any, y_train: Any) -> float:
        # Each fit finds its own delta, and losses with different ones do not compare.
        if hasattr(self, "delta_") and self._loss_parameters["delta"] is None:
            return -float(np.mean(np.abs(self._linear(X) - check_numeric_target(y))))
        return super()._held_out_score(X, y, y_train)

    @lazy
    def predict(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """Predict the mean of `y`. `offset` is added to the linear predictor, as in `fit`."""
        z = self._linear(X, offset)
        return self._loss().mean(z)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """R2; or, under a log link, D2: the share of a constant mean's deviance that is
        explained."""
        check_is_fitted(self)
        if not isinstance(loss := self._loss(), LogLink):
            return self._r2(X, y, sample_weight, offset)

        def total(linear: Any) -> Any:
            if not is_dask(X):
                return _deviances(loss, linear, X, y, check_weights(sample_weight, len(y)), offset)
            function = partial(_deviances, loss, linear)
            return sum(
                compute_by_chunk(function, X=X, y=y, sample_weight=sample_weight, offset=offset)
            )

        own, weight, sums = total(
            on_chunks(self, "_linear", X, offset) if is_dask(X) else self._linear
        )
        null = total(partial(_constant, np.log(np.maximum(sums / weight, 1e-300))))[0]
        return float(np.mean(1.0 - np.divide(own, null, out=np.sign(own), where=null > 1e-200)))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = issubclass(LOSSES.get(str(self.loss), Loss), LogLink)
        # To scikit-learn, several targets means targets of any sign.
        tags.target_tags.multi_output = not tags.target_tags.positive_only
        return tags


def _constant(z: Vector, X: Any, offset: Any) -> Matrix:
    return np.tile(z, (np.shape(X)[0], 1))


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
