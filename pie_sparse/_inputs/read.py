"""Read training data, in memory or on Dask. The caller's own arrays are never changed."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import column_or_1d

from .._arrays import Matrix, Vector
from .._checks import as_floats, require
from .._designs.data import Data, RowData
from .._designs.design import Response
from .._designs.lazy import ChunkedData
from .._losses import LOSSES
from .._losses.log_link import LogLink
from .._losses.loss import Loss
from . import chunks, refusals
from .classes import Classes, check_discrete, check_labels, class_numbers
from .features import CodedColumns, Features
from .params import Params
from .per_feature import with_groups
from .schema import Schema
from .survival import Survival, check_strata, check_survival
from .targets import Numbers, Target
from .validation import (
    check_features,
    check_length,
    check_numeric_target,
    check_offset,
    check_weights,
)

# From a chunk of `y` and its sample weights to its targets and final weights.
Encoder = Callable[[Any, Vector], tuple[Matrix, Vector]]


def read(
    params: Params,
    X: Any,
    y: Any,
    sample_weight: Any = None,
    offset: Any = None,
    strata: Any = None,
) -> tuple[Data, Schema]:
    """Check the arguments of `fit`. Return the data, and what they have shown."""
    if chunks.is_dask(X) and y is not None:
        return _read_dask(params, X, y, sample_weight, offset)
    return read_rows(params, X, y, sample_weight, offset, strata)


def read_rows(
    params: Params,
    X: Any,
    y: Any,
    sample_weight: Any = None,
    offset: Any = None,
    strata: Any = None,
) -> tuple[RowData, Schema]:
    """`read`, for the callers that need the rows in memory."""
    if y is None:
        raise ValueError(f"{params.owner} requires y to be passed, but the target y is None.")
    check_in_memory(X)
    loss = _make_loss(params)
    matrix = check_features(X.values if isinstance(X, CodedColumns) else X)
    n_rows, n_columns = matrix.shape
    weights = check_weights(sample_weight, n_rows)
    target: Target
    stratum_numbers = None
    if loss.task == "survival":
        targets = _read_survival(y, weights)
        stratum_labels, stratum_numbers = check_strata(strata, n_rows)
        target = Survival(stratum_labels, int(np.count_nonzero(targets[1] * weights)))
    elif strata is not None:
        raise ValueError("strata are only for the Cox loss.")
    elif loss.task == "classification":
        target, targets = _read_classes(y, weights, params.class_weight)
    else:
        target, targets = _read_numbers(y, weights, loss)
    features = Features.of(X, n_columns)
    n_counted = int(np.count_nonzero(weights))
    schema = _make_schema(params, features, target, offset, weights, n_counted)
    response = Response(targets, weights, check_offset(offset, n_rows), stratum_numbers)
    return RowData(matrix, response), schema


def check_in_memory(X: Any) -> None:
    refusals.refuse({refusals.RESAMPLING: True, refusals.DASK: chunks.is_dask(X)})


def _loss_parameters(params: Params) -> dict[str, Any]:
    return {name: getattr(params, name) for name in LOSSES[params.loss].parameters}


def _make_loss(params: Params) -> Loss:
    parameters = _loss_parameters(params)
    for name in ("power", "delta", "ties"):
        given, default = getattr(params, name), getattr(Params, name)
        if name not in parameters and given is not default and not np.array_equal(given, default):
            raise ValueError(
                f"{name} does not apply to loss={params.loss!r}: leave it at {default}."
            )
    return LOSSES[params.loss](**parameters)


def _make_schema(
    params: Params,
    features: Features,
    target: Target,
    offset: Any,
    weights: Any,
    n_rows: int | None,
) -> Schema:
    # The softmax of two classes is the binary model.
    is_binary = params.loss == "multinomial" and len(target.labels) == 1
    schema = Schema(
        with_groups(features, params.feature_groups),
        target,
        loss_name="logistic" if is_binary else params.loss,
        loss_parameters=_loss_parameters(params),
        had_offset=offset is not None and not (np.isscalar(offset) and offset == 0),
        had_weights=weights is not None and _may_differ(weights),
        had_groups=False,
        n_rows=n_rows,
    )
    schema.check_offset_allowed(offset)
    return schema


def _may_differ(weights: Any) -> bool:
    """Dask's weights would have to be computed to tell."""
    return chunks.is_dask(weights) or bool(np.ptp(as_floats("sample_weight", weights)))


def _read_numbers(y: Any, weights: Vector, loss: Loss) -> tuple[Target, Matrix]:
    values = check_numeric_target(y)
    if isinstance(loss, LogLink) and values.shape[1:] == (1,):
        values = column_or_1d(values, warn=True)
    target = Numbers.of(y, values.shape)
    return target, encode_numbers(target, loss, values, weights)[0]


def encode_numbers(target: Target, loss: Loss, y: Any, weights: Vector) -> tuple[Matrix, Vector]:
    """A regression's targets, checked against the loss's domain, beside their weights."""
    check_length(y, weights.size)
    targets = target.encode(y)
    loss.check(targets)
    return targets, weights


def _read_classes(y: Any, weights: Vector, class_weight: Any) -> tuple[Target, Matrix]:
    labels = check_labels(y)
    check_discrete(labels)
    check_length(labels, weights.size)
    target = Classes.of(labels, weights, class_weight)
    return target, target.signs(labels)


def _read_survival(y: Any, weights: Vector) -> Matrix:
    targets = check_survival(y)
    check_length(targets[0], weights.size)
    if not targets[1] @ weights:
        raise ValueError("y has no events among the rows with weight, so there is nothing to fit.")
    return targets


def _read_dask(
    params: Params, X: Any, y: Any, sample_weight: Any, offset: Any
) -> tuple[ChunkedData, Schema]:
    """Nothing is computed here but a classifier's labels. Each chunk is checked when it is read."""
    loss = _make_loss(params)
    refusals.refuse(
        {
            refusals.DASK: True,
            refusals.HINGE: not loss.is_smooth,
            refusals.COX: not loss.is_row_wise,
        }
    )
    features = Features.of(chunks.sample_of(X), X.shape[1])
    if not chunks.is_dask(y):
        y = chunks.aligned("y", y, X)
    target: Target
    encode: Encoder
    if loss.task == "classification":
        target, encode = _survey_classes(y, sample_weight, params.class_weight)
    else:
        target = Numbers.of(y, y.shape)
        encode = partial(encode_numbers, target, loss)
    schema = _make_schema(params, features, target, offset, sample_weight, None)
    read_chunk = partial(_read_chunk, encode, schema.n_outputs)
    parts = chunks.map_rows(read_chunk, X=X, y=y, sample_weight=sample_weight, offset=offset)
    lengths = chunks.lengths_of(X, len(parts))
    if math.isnan(sum(lengths)):
        lengths = [require("dask", "dask").delayed(_count_rows)(part) for part in parts]
    data = ChunkedData(parts, lengths, schema.n_outputs, features.n_columns, chunks.dtype_of(X))
    return data, schema


def _survey_classes(y: Any, sample_weight: Any, class_weight: Any) -> tuple[Target, Encoder]:
    """Find the classes and their weights, in one pass over a Dask `y`."""
    tallies = chunks.compute_by_chunk(_tally_classes, y=y, sample_weight=sample_weight)
    labels = np.concatenate([labels for labels, _ in tallies])
    totals = np.concatenate([totals for _, totals in tallies])
    target = Classes.of(labels, totals, class_weight)
    factors = target.factors(target.signs(labels), totals)
    return target, partial(_encode_classes, target, factors)


def _tally_classes(y: Any, weights: Vector) -> tuple[NDArray[Any], NDArray[Any]]:
    """A chunk's distinct labels, and the total weight of each."""
    labels, numbers = np.unique(check_labels(y), return_inverse=True)
    check_discrete(labels.repeat(2))  # Each once, they would look continuous.
    return labels, np.bincount(numbers, weights)


def _encode_classes(
    target: Classes, factors: Vector, y: Any, weights: Vector
) -> tuple[Matrix, Vector]:
    check_length(y, weights.size)
    targets = target.signs(np.ravel(y))
    return targets, weights * factors[class_numbers(targets)]


def _read_chunk(
    encode: Encoder, n_outputs: int, X: Any, y: Any, sample_weight: Any = None, offset: Any = None
) -> RowData:
    if not (len(X) or len(y)):
        return RowData(np.empty(X.shape), Response(np.empty((n_outputs, 0)), np.empty(0)))
    weights = check_weights(sample_weight, len(X), is_chunk=True)
    return RowData(check_features(X), Response(*encode(y, weights), check_offset(offset, len(X))))


def _count_rows(chunk: RowData) -> int:
    return chunk.weights.size
