"""Scores of many models on one fold's test rows. Higher is better."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone

from .._arrays import Indices, Matrix, Tensor, Vector
from .._designs.data import RowData
from .._designs.moments import Moments
from .._inputs.schema import Schema
from .._losses.loss import Loss
from .._models.attributes import model_attributes
from .._models.base import with_fit
from .._models.plain import PlainModel
from .._path.models import Models
from .scoring import apply_scorer, wants_weights


def _by_output(models: Models) -> Iterator[tuple[Indices, Matrix, Vector]]:
    """For each output: the columns in use, their coefficients by model, and the intercepts."""
    positions, outputs, columns, values = models.entries()
    for output in range(models.n_outputs):
        own = outputs == output if models.n_outputs > 1 else slice(None)
        is_used = np.bincount(columns[own], minlength=1) > 0
        coefs = np.zeros((np.count_nonzero(is_used), len(models)))
        coefs[(is_used.cumsum() - 1)[columns[own]], positions[own]] = values[own]
        yield is_used.nonzero()[0], coefs, models.intercepts[:, output]


def _predictors(X: Any, models: Models, batches: Sequence[Indices]) -> Iterator[Tensor]:
    """For each batch of rows, the linear predictors by model, output and row."""
    equations = list(_by_output(models))
    narrow = [X[:, used].tocsr() for used, _, _ in equations] if sparse.issparse(X) else None
    for rows in batches:
        z = np.empty((len(models), len(equations), rows.size))
        for output, (used, coefs, intercepts) in enumerate(equations):
            values = X[np.ix_(rows, used)] if narrow is None else narrow[output][rows]
            z[:, output] = (values @ coefs + intercepts).T
        yield z


@dataclass(frozen=True, eq=False)
class HeldOutLoss:
    """Minus the mean loss of the test rows."""

    data: RowData  # With the class weights, as in the objective.
    rows: Indices

    def scores(self, models: Models, loss: Loss) -> Vector:
        response = self.data.response
        largest = np.diff(models.coef.indptr).max()
        length = max(16, 2**18 // max(len(models) * len(response.targets), 2 * largest))
        batches = np.array_split(self.rows, -(-self.rows.size // length))
        predictors = zip(batches, _predictors(self.data.X, models, batches), strict=True)
        total = sum(loss.on(response.take(rows)).held_out(z) for rows, z in predictors)
        return total * (-loss.score_factor / self.data.weights[self.rows].sum())


@dataclass(frozen=True, eq=False)
class AddedLoss:
    """Minus what the test rows add to the training rows' loss. Cox's is no sum over the rows."""

    train: RowData
    test_weights: Vector

    def scores(self, models: Models, loss: Loss) -> Vector:
        response = self.train.response
        on_train = loss.on(response)
        on_both = loss.on(response._replace(weights=response.weights + self.test_weights))
        every_row = np.arange(self.test_weights.size)
        step = max(1, 2**20 // every_row.size)
        added = []
        for first in range(0, len(models), step):
            batch = models.take(slice(first, first + step)) if len(models) > step else models
            (z,) = _predictors(self.train.X, batch, [every_row])
            added.append(on_both.held_out(z) - on_train.held_out(z))
        return np.concatenate(added) * (-loss.score_factor / self.test_weights.sum())


@dataclass(frozen=True, eq=False)
class HeldOutScorer:
    """A user's scorer, which gets each model as a fitted plain estimator."""

    plain: PlainModel
    schema: Schema
    data: RowData
    train: RowData
    rows: Indices
    scorer: Any
    is_weighted: bool

    def scores(self, models: Models, loss: Loss) -> Vector:
        X = self.data.X[self.rows]
        response = self.data.response.take(self.rows)
        y = self.schema.target.decode(response.targets)
        options = {}
        if self.is_weighted and wants_weights(self.scorer):
            options["sample_weight"] = response.weights
        parameters = clone(self.plain).get_params(deep=False)
        scores = []
        for row in range(len(models)):
            attributes = model_attributes(models.take(row), self.schema, self.train)
            attributes.pop("feature_names_in_", None)  # The test rows are an array.
            # No scorer passes their offset and strata, so the model must know them.
            attributes["_test_rows"] = response
            estimator = with_fit(type(self.plain)(**parameters), attributes)
            scores.append(apply_scorer(self.scorer, estimator, X, y, **options))
        return np.array(scores, float)


@dataclass(frozen=True, eq=False)
class HeldOutMoments:
    """Minus the mean squared error, or R2, from the test rows' moments alone."""

    moments: Moments  # Of the columns, followed by the targets.
    n_features: int
    as_r2: bool = False

    def scores(self, models: Models, loss: Loss) -> Vector:
        weight, means, scatter = self.moments.weight, self.moments.means, self.moments.scatter
        scores = []
        for target, (used, coefs, intercepts) in enumerate(_by_output(models), self.n_features):
            # The error is a combination of the columns and the target.
            used = np.append(used, target)
            coefs = np.vstack((coefs, np.full(len(models), -1.0)))
            spread = np.einsum("jm,jm->m", coefs, scatter[np.ix_(used, used)] @ coefs) / weight
            errors = np.maximum(spread, 0.0) + (means[used] @ coefs + intercepts) ** 2
            variance = scatter[target, target] / weight or 1.0
            scores.append(1.0 - errors / variance if self.as_r2 else -errors)
        return np.mean(scores, axis=0)


HeldOut = HeldOutLoss | AddedLoss | HeldOutScorer | HeldOutMoments
