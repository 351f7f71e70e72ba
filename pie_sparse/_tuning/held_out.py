"""Scores of many models on one fold's test rows. Higher is better."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone

from .._arrays import Indices, Matrix, Vector
from .._designs.data import RowData
from .._designs.moments import Moments
from .._losses.loss import Loss
from .._models.base import LinearModel
from .._path.models import Fits
from .scoring import apply_scorer, wants_weights


def _stacked(models: Fits) -> Iterator[tuple[Indices, Matrix, Vector]]:
    """For each output: the columns that any model uses, each model's coefficients, the
    intercepts."""
    positions, outputs, columns, values = models.entries()
    for output in range(models.n_outputs):
        own = outputs == output if models.n_outputs > 1 else slice(None)
        is_used = np.bincount(columns[own], minlength=1) > 0
        table = np.zeros((np.count_nonzero(is_used), len(models)))
        table[(is_used.cumsum() - 1)[columns[own]], positions[own]] = values[own]
        yield is_used.nonzero()[0], table, models.intercepts[:, output]


def _predictors(X: Any, models: Fits, parts: Sequence[Indices]) -> Iterator[Any]:
    """For each part of the rows, an array by model, output and row."""
    stacks = list(_stacked(models))
    narrow = [X[:, used].tocsr() for used, _, _ in stacks] if sparse.issparse(X) else None
    for rows in parts:
        z = np.empty((len(models), len(stacks), rows.size))
        for output, (used, coefs, intercepts) in enumerate(stacks):
            values = X[np.ix_(rows, used)] if narrow is None else narrow[output][rows]
            z[:, output] = (values @ coefs + intercepts).T
        yield z


@dataclass(frozen=True, eq=False)
class HeldOutLoss:
    data: RowData  # With the class weights, as in the objective.
    rows: Indices

    def scores(self, models: Fits, loss: Loss) -> Vector:
        largest = np.diff(models.coef.indptr).max()
        length = max(16, 2**18 // max(len(models) * len(self.data.response.targets), 2 * largest))
        parts = np.array_split(self.rows, -(-self.rows.size // length))
        predictors = zip(parts, _predictors(self.data.X, models, parts), strict=True)
        total = sum(loss.on(self.data.response.take(rows)).held_out(z) for rows, z in predictors)
        return total * (-loss.score_factor / self.data.weights[self.rows].sum())


@dataclass(frozen=True, eq=False)
class AddedLoss:
    """Where the rows do not separate: what the test rows add to the training rows' loss."""

    train: RowData
    test_weights: Vector

    def scores(self, models: Fits, loss: Loss) -> Vector:
        response, everyone = self.train.response, [np.arange(self.test_weights.size)]
        both = loss.on(response._replace(weights=response.weights + self.test_weights))
        train, step = loss.on(response), max(1, 2**20 // self.test_weights.size)
        batches = (
            next(
                _predictors(
                    self.train.X,
                    models.take(slice(k, k + step)) if len(models) > step else models,
                    everyone,
                )
            )
            for k in range(0, len(models), step)
        )
        added = np.concatenate([both.held_out(z) - train.held_out(z) for z in batches])
        return added * (-loss.score_factor / self.test_weights.sum())


@dataclass(frozen=True, eq=False)
class HeldOutScorer:
    reader: LinearModel  # A plain estimator that has read the data.
    data: RowData
    train: RowData
    rows: Indices
    scorer: Any
    is_weighted: bool

    def scores(self, models: Fits, loss: Loss) -> Vector:
        X, response = self.data.X[self.rows], self.data.response.take(self.rows)
        y, estimator = self.reader._decode(response.targets), clone(self.reader)
        weights = (
            {"sample_weight": response.weights}
            if self.is_weighted and wants_weights(self.scorer)
            else {}
        )
        estimator._adopt(self.reader)
        vars(estimator).pop("feature_names_in_", None)
        estimator._scored_offset, estimator._scored_strata = response.offset, response.strata
        scores = []
        for model in range(len(models)):
            estimator._store_fit(models.take(model), self.train)
            scores.append(apply_scorer(self.scorer, estimator, X, y, **weights))
        return np.array(scores, float)


@dataclass(frozen=True, eq=False)
class HeldOutMoments:
    """Squared error and R2 need no rows."""

    moments: Moments
    n_features: int
    as_r2: bool = False

    def scores(self, models: Fits, loss: Loss) -> Vector:
        weight, means, scatter = self.moments.weight, self.moments.means, self.moments.scatter
        scores = []
        for position, (used, coefs, intercepts) in enumerate(_stacked(models), self.n_features):
            used, coefs = np.append(used, position), np.vstack((coefs, np.full(len(models), -1.0)))
            spread = np.einsum("jm,jm->m", coefs, scatter[np.ix_(used, used)] @ coefs) / weight
            errors = np.maximum(spread, 0.0) + (means[used] @ coefs + intercepts) ** 2
            variance = scatter[position, position] / weight or 1.0
            scores.append(1.0 - errors / variance if self.as_r2 else -errors)
        return np.mean(scores, axis=0)


HeldOut = HeldOutLoss | AddedLoss | HeldOutScorer | HeldOutMoments
