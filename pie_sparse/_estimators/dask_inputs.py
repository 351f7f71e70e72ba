"""Dask arrays and frames, read chunk by chunk through the same checks as data in memory."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted, validate_data

from .._checks import require
from .._kernels.compile import Matrix, Vector
from .._problem.chunked import ChunkedData
from .._problem.data import RowData
from .inputs import check_features, check_weights

# From a chunk of y and its sample weights to its targets and final weights.
Encoder = Callable[[Any, Vector], tuple[Matrix, Vector]]
Method = TypeVar("Method", bound=Callable[..., Any])


def is_dask(values: Any) -> bool:
    return hasattr(type(values), "__dask_graph__")


def _as_array(values: Any) -> Any:
    """A Dask array that is chunked by rows alone."""
    array = values.to_dask_array() if hasattr(type(values), "to_dask_array") else values
    return array.rechunk({1: -1}) if array.ndim == 2 and array.numblocks[1] > 1 else array


def _features(estimator: Any, X: Any, reset: bool) -> Any:
    array = _as_array(X)
    if array.ndim != 2 or not isinstance(array._meta, np.ndarray):
        raise ValueError("A Dask X must be a frame, or a 2-D array of dense NumPy chunks.")
    sample = X._meta if hasattr(X, "columns") else np.empty((1, array.shape[1]))
    validate_data(estimator, sample, reset=reset, skip_check_array=True)
    return array


def _aligned(name: str, values: Any, X: Any) -> Any:
    """`values` as a Dask array with the chunks of `X`."""
    array: Any = _as_array(values) if is_dask(values) else np.asarray(values)
    if not array.ndim:
        raise ValueError(f"With a Dask X, {name} must have one entry for each row; got {values!r}.")
    if math.isnan(X.shape[0]) or math.isnan(array.shape[0]):
        if is_dask(array) and array.numblocks[0] == X.numblocks[0]:
            return array
        raise ValueError(
            f"The chunks of X and {name} have unknown lengths and cannot be matched. Take both "
            "from one Dask frame, or call to_dask_array(lengths=True) or compute_chunk_sizes()."
        )
    if array.shape[0] != X.shape[0]:
        raise ValueError(
            f"{name} must have {X.shape[0]} entries, one for each row; got {len(array)}."
        )
    chunks = (X.chunks[0], *array.shape[1:])
    return (
        array.rechunk(chunks)
        if is_dask(array)
        else require("dask.array", "dask").from_array(array, chunks)
    )


def _blocks(array: Any) -> list[Any]:
    # Optimised one by one, arrays with a common source would each compute it again.
    return list(array.to_delayed(optimize_graph=False).ravel())


def _weight_blocks(weights: Any, count: int) -> list[Any]:
    return [None] * count if weights is None else _blocks(weights)


def _with_weights(function: Callable[..., Any], y: Any, weights: Any, *first: Any) -> Any:
    return function(*first, y, check_weights(weights, len(y), is_chunk=True))


def map_chunks(function: Callable[[Any, Vector], Any], y: Any, weights: Any) -> tuple[Any, ...]:
    """Compute `function` of each chunk of `y` and its checked weights."""
    dask, blocks = require("dask", "dask"), _blocks(_as_array(y))
    pairs = zip(blocks, _weight_blocks(weights, len(blocks)), strict=True)
    return dask.compute(*(dask.delayed(_with_weights)(function, *pair) for pair in pairs))


def _read_chunk(X: Any, y: Any, weights: Any, encode: Encoder, n_targets: int) -> RowData:
    if not (len(X) or len(y)):
        return RowData(np.empty(X.shape), np.empty((n_targets, 0)), np.empty(0))
    return RowData(check_features(X), *encode(y, check_weights(weights, len(X), is_chunk=True)))


def read_chunks(estimator: Any, X: Any, y: Any, sample_weight: Any) -> ChunkedData:
    dask = require("dask", "dask")
    if estimator._loss_name() == "hinge":
        raise ValueError(
            "loss='hinge' is a linear programme over all the rows, which must be in memory. With "
            "Dask input, use loss='squared_hinge'."
        )
    array = _features(estimator, X, reset=True)
    estimator.n_features_in_ = array.shape[1]
    targets = _aligned("y", y, array)
    weights = None if sample_weight is None else _aligned("sample_weight", sample_weight, array)
    encode = estimator._encode_chunks(
        y if is_dask(y) and hasattr(y, "columns") else targets, weights
    )
    n_targets, rows = len(estimator._labels()), _blocks(targets)
    triples = zip(_blocks(array), rows, _weight_blocks(weights, len(rows)), strict=True)
    chunks = [dask.delayed(_read_chunk)(*triple, encode, n_targets) for triple in triples]
    lengths = [dask.delayed(len)(block) for block in rows]
    known = [
        lengths for lengths in (array.chunks[0], targets.chunks[0]) if not math.isnan(sum(lengths))
    ]
    dtype = np.dtype(np.float32 if array.dtype == np.float32 else np.float64)
    return ChunkedData(chunks, known[0] if known else lengths, (n_targets, array.shape[1]), dtype)


def map_predictions(
    function: Callable[[Any, Any, Vector], Any], predictions: Any, y: Any, sample_weight: Any
) -> tuple[Any, ...]:
    """Compute `function` of each chunk's predictions, `y` and weights."""
    dask, blocks = require("dask", "dask"), _blocks(predictions)
    weights = (
        None if sample_weight is None else _aligned("sample_weight", sample_weight, predictions)
    )
    triples = zip(
        blocks,
        _blocks(_aligned("y", y, predictions)),
        _weight_blocks(weights, len(blocks)),
        strict=True,
    )
    return dask.compute(*(dask.delayed(_with_weights)(function, y, w, p) for p, y, w in triples))


def _apply(method: str, estimator: Any, X: Any) -> Any:
    if len(X):
        return getattr(estimator, method)(X)
    return getattr(estimator, method)(np.zeros((1, X.shape[1]), estimator.coef_.dtype))[:0]


def lazy(method: Method) -> Method:
    """Make a prediction method return a Dask array for Dask input."""

    @functools.wraps(method)
    def predict(self: Any, X: Any) -> Any:
        if not is_dask(X):
            return method(self, X)
        check_is_fitted(self)
        array = _features(self, X, reset=False)
        # A copy, so that a later fit does not change predictions that are still to be computed.
        frozen = clone(getattr(self, "best_estimator_", self))
        frozen._adopt(self)
        vars(frozen).pop("feature_names_in_", None)
        frozen.coef_, frozen.intercept_ = self.coef_.copy(), np.copy(self.intercept_)
        apply = functools.partial(_apply, method.__name__, frozen)
        meta = apply(np.zeros((1, array.shape[1]), "f4" if array.dtype == "f4" else "f8"))[:0]
        if meta.ndim == 1:
            return array.map_blocks(apply, drop_axis=1, meta=meta, dtype=meta.dtype)
        return array.map_blocks(apply, chunks=(array.chunks[0], meta.shape[1]), meta=meta)

    return cast(Method, predict)
