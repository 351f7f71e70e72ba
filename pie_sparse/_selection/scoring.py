"""Scores of many models on held-out data. Higher is better."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.metrics import check_scoring
from sklearn.utils.metadata_routing import get_routing_for_object

from .._estimators.base import LinearModel
from .._estimators.inputs import take_rows
from .._kernels.compile import Indices, Matrix, Vector
from .._path.fits import Model
from .._path.penalties import EMPTYING
from .._problem.data import RowData
from .._problem.losses import VALUES
from .._problem.moments import Moments


def check_scorer(estimator: Any, scoring: Any) -> Any:
    """The scorer, or None for the held-out loss."""
    if scoring is None:
        return None
    if not (isinstance(scoring, str) or callable(scoring)):
        raise ValueError(f"scoring must be None, one name or one callable; got {scoring!r}.")
    return check_scoring(estimator, scoring)


def standard_error(scores: Matrix, repeats: float) -> Any:
    """Of the mean over the folds, which are the last axis, if each row is tested `repeats` times.

    Testing the same rows again steadies the mean, but adds no data.
    """
    return scores.std(axis=-1) * np.sqrt(repeats / max(scores.shape[-1] - 1, 1))


def _wants_weights(scorer: Any) -> bool:
    """All scorers get the weights, but one that declines them or asks for others by routing."""
    request = getattr(get_routing_for_object(scorer), "score", None)
    return request is None or request.requests.get("sample_weight") in (None, True, "sample_weight")


def apply_scorer(scorer: Any, estimator: Any, X: Any, y: Any, **options: Any) -> float:
    """A metric of probabilities refuses rows that lack a class, so they get one with no weight."""
    try:
        return scorer(estimator, X, y, **options)
    except TypeError as error:
        if not (options and "sample_weight" in str(error)):
            raise
        raise ValueError("With sample_weight, scoring must accept sample_weight too.") from error
    except ValueError:
        missing = np.setdiff1d(getattr(estimator, "classes_", y), y)
        if not missing.size:
            raise
    rows = np.append(np.arange(len(y)), np.zeros(missing.size, int))
    weights = np.append(options.get("sample_weight", np.ones(len(y))), np.zeros(missing.size))
    with config_context(enable_metadata_routing=False):
        return scorer(estimator, take_rows(X, rows), np.append(y, missing), sample_weight=weights)


def _stacked(models: Sequence[Model], target: int) -> tuple[Indices, Matrix, Vector]:
    """The columns that any model uses, a column of coefficients for each, and the intercepts."""
    points = [model[target].point for model in models]
    used, positions = np.unique(np.concatenate([p.columns for p in points]), return_inverse=True)
    owners = np.repeat(np.arange(len(points)), [point.columns.size for point in points])
    coefs = np.zeros((used.size, len(points)))
    coefs[positions, owners] = np.concatenate([point.values for point in points])
    return used, coefs, np.array([point.intercept for point in points])


@dataclass(frozen=True, eq=False)
class HeldOutRows:
    data: RowData
    rows: Indices
    loss_weights: Vector  # With the class weights, as in the objective.
    scorer: Any
    weighted: bool

    def scores(self, models: Sequence[Model], reader: LinearModel) -> Vector:
        """`reader` is a plain estimator that has read the data."""
        if self.scorer is not None:
            return self._by_scorer(models, reader)
        name = reader._loss_name()
        losses = [self._losses(models, target, name) for target in range(self.data.shape[0])]
        # Squared error is reported as the mean squared error, without the objective's half.
        return np.mean(losses, axis=0) * (-2.0 if name == "squared_error" else -1.0)

    def _losses(self, models: Sequence[Model], target: int, name: str) -> Vector:
        used, coefs, intercepts = _stacked(models, target)
        X, total = self.data.X, np.zeros(len(models))
        narrow = X[:, used].tocsr() if sparse.issparse(X) else None
        length = max(16, 2**18 // max(coefs.shape))
        for start in range(0, self.rows.size, length):
            rows = self.rows[start : start + length]
            z = (X[np.ix_(rows, used)] if narrow is None else narrow[rows]) @ coefs + intercepts
            losses = VALUES[name](self.data.targets[target, rows, None], z)
            total += self.loss_weights[start : start + length] @ losses
        return total / self.loss_weights.sum()

    def _by_scorer(self, models: Sequence[Model], reader: LinearModel) -> Vector:
        X, y = self.data.X[self.rows], reader._decode(self.data.targets[:, self.rows])
        is_weighted = self.weighted and _wants_weights(self.scorer)
        weights = {"sample_weight": self.data.weights[self.rows]} if is_weighted else {}
        estimator = clone(reader)
        estimator._adopt(reader)
        vars(estimator).pop("feature_names_in_", None)
        scores, spreads = [], np.ones(X.shape[1])
        for model in models:
            estimator._store(model, EMPTYING, spreads, X.dtype)
            scores.append(apply_scorer(self.scorer, estimator, X, y, **weights))
        return np.array(scores, float)


@dataclass(frozen=True, eq=False)
class HeldOutMoments:
    """Squared error and R2 need no rows."""

    moments: Moments
    n_features: int
    as_r2: bool = False

    def scores(self, models: Sequence[Model], reader: LinearModel) -> Vector:
        weight, means, scatter = self.moments.weight, self.moments.means, self.moments.scatter
        scores = []
        for position in range(self.n_features, means.size):
            used, coefs, intercepts = _stacked(models, position - self.n_features)
            used, coefs = np.append(used, position), np.vstack((coefs, np.full(len(models), -1.0)))
            spread = np.einsum("jm,jm->m", coefs, scatter[np.ix_(used, used)] @ coefs) / weight
            errors = np.maximum(spread, 0.0) + (means[used] @ coefs + intercepts) ** 2
            variance = scatter[position, position] / weight or 1.0
            scores.append(1.0 - errors / variance if self.as_r2 else -errors)
        return np.mean(scores, axis=0)
