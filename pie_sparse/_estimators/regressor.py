"""What the regressors share: numeric targets, and prediction."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import MultiOutputMixin, RegressorMixin

from .._kernels.compile import Matrix, Vector
from .._problem.moments import Moments, measure, merge
from .base import LinearModel
from .dask_inputs import Encoder, compute_by_chunk, is_dask, lazy, on_chunks
from .inputs import check_length, check_numeric_target


def _as_targets(values: Any, weights: Vector) -> tuple[Matrix, Vector]:
    check_length(values, weights.size)
    return np.array(values.T, order="C", ndmin=2), weights


def _read_chunk(y: Any, weights: Vector) -> tuple[Matrix, Vector]:
    return _as_targets(check_numeric_target(y), weights)


def _error_moments(predict: Any, X: Any, y: Any, weights: Vector) -> Moments:
    """The moments of each target's errors, followed by the targets'."""
    targets = np.array(np.asarray(y).T, np.float64, order="C", ndmin=2)
    errors = np.ascontiguousarray(targets.T - predict(X).reshape(targets.T.shape))
    return measure(errors, targets, weights, np.arange(weights.size))


class Regressor(MultiOutputMixin, RegressorMixin, LinearModel):
    _noun = "target"

    def _loss_name(self) -> str:
        return "squared_error"

    def _name_targets(self, y: Any, shape: tuple[int, ...]) -> None:
        self._target_names = None
        if len(shape) == 2:
            self._target_names = list(map(str, getattr(y, "columns", range(shape[1]))))

    def _encode(self, y: Any, weights: Vector) -> Matrix:
        values = check_numeric_target(y)
        self._name_targets(y, values.shape)
        return _as_targets(values, weights)[0]

    def _encode_chunks(self, y: Any, weights: Any) -> Encoder:
        self._name_targets(y, y.shape)
        return _read_chunk

    def _decode(self, targets: Matrix) -> NDArray[Any]:
        return targets.T if self._target_names else targets[0]

    def _labels(self) -> list[Any]:
        return self._target_names or [None]

    def _shaped(self, coef: Matrix, intercept: Vector) -> tuple[Any, Any]:
        return (coef, intercept) if self._target_names else (coef[0], intercept[0])

    def _held_out_score(self, X: Any, y: Any, y_train: Any) -> float:
        return -float(np.mean((self._linear(X) - check_numeric_target(y)) ** 2))

    @lazy
    def predict(self, X: Any) -> NDArray[Any]:
        """Predict the targets: shape (n_samples,), or (n_samples, n_targets) if `y` was 2-D."""
        return self._linear(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R2, averaged over the targets. Dask input is reduced chunk by chunk."""
        if not is_dask(X):
            return super().score(X, y, sample_weight)
        measure_chunk = partial(_error_moments, on_chunks(self, "predict", X))
        moments = merge(compute_by_chunk(measure_chunk, X=X, y=y, sample_weight=sample_weight))
        errors, variances = np.split(moments.scatter.diagonal() / moments.weight, 2)
        errors = errors + moments.means[: errors.size] ** 2
        return float(
            np.mean(1.0 - np.divide(errors, variances, out=np.sign(errors), where=variances > 0))
        )
