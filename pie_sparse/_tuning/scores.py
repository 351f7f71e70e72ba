"""Scores of many models on one fold's test rows, by the loss or by a scorer. Higher is better."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.metrics import check_scoring
from sklearn.utils.metadata_routing import get_routing_for_object

from .._arrays import Indices, Matrix, Tensor, Vector
from .._designs.data import RowData
from .._designs.moments import Moments
from .._inputs.schema import Schema
from .._inputs.validation import take_rows
from .._losses.loss import Loss
from .._models.attributes import model_attributes
from .._models.base import with_fit
from .._models.plain import PlainModel
from .._path.results import Models


def check_scorer(estimator: Any, scoring: Any) -> Any:
    """The scorer, or None for the held-out loss."""
    if scoring is None:
        return None
    if not (isinstance(scoring, str) or callable(scoring)):
        raise ValueError(f"scoring must be None, one name or one callable; got {scoring!r}.")
    return check_scoring(estimator, scoring)


def standard_error(scores: Matrix, repeats: float) -> Any:
    """The standard error of the mean over the folds, which are the last axis.

    Each row of the data was tested `repeats` times. That steadies the mean, but adds no data.
    """
    return scores.std(axis=-1) * np.sqrt(repeats / max(scores.shape[-1] - 1, 1))


def wants_weights(scorer: Any) -> bool:
    """True unless the scorer declines the weights, or asks for others, by metadata routing."""
    request = getattr(get_routing_for_object(scorer), "score", None)
    return request is None or request.requests.get("sample_weight") in (None, True, "sample_weight")


def apply_scorer(scorer: Any, estimator: Any, X: Any, y: Any, **options: Any) -> float:
    """Call a scorer, also on test rows that lack a class.

    A metric of probabilities refuses those, so each missing class gets a row without weight.
    """
    try:
        return scorer(estimator, X, y, **options)
    except TypeError as error:
        if not (options and "sample_weight" in str(error)):
            raise
        raise ValueError("With sample_weight, scoring must accept sample_weight too.") from error
    except ValueError:
        if not hasattr(estimator, "classes_"):
            raise
        missing = np.setdiff1d(estimator.classes_, y)
        if not missing.size:
            raise
    rows = np.append(np.arange(len(y)), np.zeros(missing.size, int))
    weights = np.append(options.get("sample_weight", np.ones(len(y))), np.zeros(missing.size))
    with config_context(enable_metadata_routing=False):
        return scorer(estimator, take_rows(X, rows), np.append(y, missing), sample_weight=weights)


def _by_output(models: Models) -> Iterator[tuple[Indices, Matrix, Vector]]:
    """For each output: the columns in use, their coefficients by model, and the intercepts."""
    positions, outputs, columns, values = models.entries()
    for output in range(models.n_outputs):
        own = outputs == output if models.n_outputs > 1 else slice(None)
        is_used = np.bincount(columns[own], minlength=1) > 0
        coefs = np.zeros((np.count_nonzero(is_used), len(models)))
        coefs[(is_used.cumsum() - 1)[columns[own]], positions[own]] = values[own]
        yield is_used.nonzero()[0], coefs, models.intercepts[:, output]


def _predictors(
    X: Any, models: Models, batches: Sequence[Indices], flattening: Any
) -> Iterator[Tensor]:
    """For each batch of rows, the linear predictors by model, output and row.

    Any `flattening` is a sparse matrix to add to `X`, which holds a fold's curves flat.
    """
    equations = list(_by_output(models))
    narrow = [X[:, used].tocsr() for used, _, _ in equations] if sparse.issparse(X) else None
    for rows in batches:
        z = np.empty((len(models), len(equations), rows.size))
        for output, (used, coefs, intercepts) in enumerate(equations):
            values = X[np.ix_(rows, used)] if narrow is None else narrow[output][rows]
            z[:, output] = (values @ coefs + intercepts).T
            if flattening is not None:
                z[:, output] += (flattening[rows][:, used] @ coefs).T
        yield z


def predictors_in_batches(
    X: Any, models: Models, rows: Indices, flattening: Any = None
) -> Iterator[tuple[Indices, Tensor]]:
    """These rows, a few at a time, each batch with its predictors by model, output and row."""
    largest = np.diff(models.coef.indptr).max()
    length = max(16, 2**18 // max(len(models) * models.n_outputs, 2 * largest))
    batches = np.array_split(rows, -(-rows.size // length))
    return zip(batches, _predictors(X, models, batches, flattening), strict=True)


@dataclass(frozen=True, eq=False)
class HeldOutLoss:
    """Minus the mean loss of the test rows."""

    data: RowData  # With the class weights, as in the objective.
    rows: Indices
    flattening: Any

    def scores(self, models: Models, loss: Loss) -> Vector:
        batches = predictors_in_batches(self.data.X, models, self.rows, self.flattening)
        total = sum(self._total(loss, rows, z) for rows, z in batches)
        return total * (-loss.score_factor / self.data.weights[self.rows].sum())

    def _total(self, loss: Loss, rows: Indices, z: Tensor) -> Vector:
        return loss.on(self.data.response.take(rows)).held_out(z)


@dataclass(frozen=True, eq=False)
class AddedLoss:
    """Minus what the test rows add to the training rows' loss. Cox's is no sum over the rows."""

    train: RowData
    test_weights: Vector
    flattening: Any

    def scores(self, models: Models, loss: Loss) -> Vector:
        response = self.train.response
        on_train = loss.on(response)
        on_both = loss.on(response._replace(weights=response.weights + self.test_weights))
        every_row = np.arange(self.test_weights.size)
        step = max(1, 2**20 // every_row.size)
        added = []
        for first in range(0, len(models), step):
            batch = models.take(slice(first, first + step)) if len(models) > step else models
            (z,) = _predictors(self.train.X, batch, [every_row], self.flattening)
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
    flattening: Any
    scorer: Any
    is_weighted: bool

    def scores(self, models: Models, loss: Loss) -> Vector:
        X = self.data.X[self.rows]
        if self.flattening is not None:
            changes = self.flattening[self.rows]
            X = X + (changes if sparse.issparse(X) else changes.toarray())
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
