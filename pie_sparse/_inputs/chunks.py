"""Dask arrays and frames, read chunk by chunk through the same checks as data in memory."""

import functools
import inspect
import math
import re
from collections.abc import Callable
from copy import deepcopy
from typing import Any, TypeVar, cast

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from .._arrays import Matrix, Vector
from .._checks import require
from .._designs.data import RowData
from .._designs.design import Response
from .._designs.lazy import ChunkedData
from .validation import check_features, check_offset, check_weights

# From a chunk of y and its sample weights to its targets and final weights.
Encoder = Callable[[Any, Vector], tuple[Matrix, Vector]]
Method = TypeVar("Method", bound=Callable[..., Any])
# The names of Dask's tasks that deliver a partition's rows in whatever order they arrive.
UNORDERED = re.compile(r"diskshuffle|p2pshuffle|shuffle.p2p|shuffle.transfer|hash.?join")


def is_dask(values: Any) -> bool:
    # An xarray has this method too, and returns None from it if its values are in memory.
    return hasattr(type(values), "__dask_graph__") and (
        _is_frame(values) or values.__dask_graph__() is not None
    )


def _is_frame(values: Any) -> bool:
    return hasattr(type(values), "to_dask_array")


def _as_array(values: Any) -> Any:
    """A Dask array that is chunked by rows alone."""
    array = values.to_dask_array() if _is_frame(values) else getattr(values, "data", values)
    return array.rechunk({1: -1}) if array.ndim == 2 and array.numblocks[1] > 1 else array


def _check_columns(estimator: Any, X: Any, reset: bool) -> None:
    if X.ndim != 2 or not (_is_frame(X) or isinstance(_as_array(X)._meta, np.ndarray)):
        raise ValueError("A Dask X must be a frame, or a 2-D array of dense NumPy chunks.")
    sample = X._meta if _is_frame(X) else np.empty((1, X.shape[1]))
    validate_data(estimator, sample, reset=reset, skip_check_array=True)


def _aligned(name: str, values: Any, X: Any) -> Any:
    """`values` as a Dask array with the chunks of `X`."""
    array: Any = _as_array(values) if is_dask(values) else np.asarray(values)
    if not array.ndim:
        raise ValueError(f"With a Dask X, {name} must have one entry for each row; got {values!r}.")
    if _shuffles(array) != _shuffles(X):
        raise ValueError(
            f"X and {name} come from a shuffle, merge or sort, whose rows arrive in another order "
            "each time. Pass both as columns of that Dask frame, or call its persist() first."
        )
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


def _shuffles(array: Any) -> set[str]:
    keys = array.__dask_graph__() if is_dask(array) else ()
    names = {str(key[0] if isinstance(key, tuple) else key) for key in keys}
    return set(filter(UNORDERED.search, names))


def _pack(*parts: Any) -> Any:
    return require("pandas", "dask").Series([parts], dtype=object)


def _call(function: Callable[..., Any], names: list[str], *parts: Any) -> Any:
    return function(**dict(zip(names, parts, strict=True)))


def _call_packed(function: Callable[..., Any], names: list[str], packed: Any) -> Any:
    return _call(function, names, *packed.iloc[0])


def map_rows(function: Callable[..., Any], **collections: Any) -> list[Any]:
    """For each chunk of rows, a lazy call of `function` with those rows of each collection.

    The first collection sets the chunks, and any that is None is left out.
    """
    delayed = require("dask", "dask").delayed
    given = {name: values for name, values in collections.items() if values is not None}
    if np.isscalar(given.get("offset")):
        function = functools.partial(function, offset=given.pop("offset"))
    (first, *rest), names = given.values(), list(given)
    if all(_is_frame(each) and each.npartitions == first.npartitions for each in given.values()):
        # Apart, each would be optimised into its own shuffle and its own reading of the files.
        options = {"meta": (None, object), "enforce_metadata": False, "transform_divisions": False}
        joined = require("dask.dataframe", "dask").map_partitions(_pack, first, *rest, **options)
        return [delayed(_call_packed)(function, names, part) for part in joined.to_delayed()]
    first = _as_array(first)
    arrays = [first, *(_aligned(name, given[name], first) for name in names[1:])]
    # Optimised one by one, arrays with a common source would each compute it again.
    blocks = [array.to_delayed(optimize_graph=False).ravel() for array in arrays]
    return [delayed(_call)(function, names, *parts) for parts in zip(*blocks, strict=True)]


def _with_weights(
    function: Callable[..., Any], y: Any, sample_weight: Any = None, **others: Any
) -> Any:
    return function(y=y, weights=check_weights(sample_weight, len(y), is_chunk=True), **others)


def compute_by_chunk(function: Callable[..., Any], **collections: Any) -> tuple[Any, ...]:
    """Compute `function` of each chunk's `y`, checked `weights` and other collections."""
    calls = map_rows(functools.partial(_with_weights, function), **collections)
    return require("dask", "dask").compute(*calls)


def _read_chunk(
    encode: Encoder, n_targets: int, X: Any, y: Any, sample_weight: Any = None, offset: Any = None
) -> RowData:
    if not (len(X) or len(y)):
        return RowData(np.empty(X.shape), Response(np.empty((n_targets, 0)), np.empty(0)))
    weights = check_weights(sample_weight, len(X), is_chunk=True)
    return RowData(check_features(X), Response(*encode(y, weights), check_offset(offset, len(X))))


def _count_rows(chunk: RowData) -> int:
    return chunk.weights.size


def read_chunks(estimator: Any, X: Any, y: Any, sample_weight: Any, offset: Any) -> ChunkedData:
    _check_columns(estimator, X, reset=True)
    n_features = estimator.n_features_in_ = X.shape[1]
    if not is_dask(y):
        y = _aligned("y", y, _as_array(X))
    encode = estimator._learn_chunks(y, sample_weight)
    n_targets = len(estimator._labels())
    read = functools.partial(_read_chunk, encode, n_targets)
    chunks = map_rows(read, X=X, y=y, sample_weight=sample_weight, offset=offset)
    lengths = None if _is_frame(X) else _as_array(X).chunks[0]
    if lengths is None or math.isnan(sum(lengths)):
        lengths = [require("dask", "dask").delayed(_count_rows)(chunk) for chunk in chunks]
    dtypes = set(X.dtypes) if _is_frame(X) else {X.dtype}
    dtype = np.dtype(np.float32 if dtypes == {np.dtype(np.float32)} else np.float64)
    return ChunkedData(chunks, lengths, n_targets, n_features, dtype)


def _apply(method: str, estimator: Any, X: Any, offset: Any = None) -> Any:
    if not len(X):
        return getattr(estimator, method)(np.zeros((1, X.shape[1]), estimator.coef_.dtype))[:0]
    return getattr(estimator, method)(
        check_features(X), **({} if offset is None else {"offset": offset})
    )


def on_chunks(estimator: Any, method: str, X: Any, offset: Any) -> Callable[..., Any]:
    """The estimator's method as it is now, for the chunks of `X`: a later fit does not change
    it."""
    check_is_fitted(estimator)
    _check_columns(estimator, X, reset=False)
    estimator._warn_if_offset_is_missing(offset)
    frozen = deepcopy(getattr(estimator, "best_estimator_", estimator))
    vars(frozen).pop("feature_names_in_", None)
    frozen._had_offset = False
    return functools.partial(_apply, method, frozen)


def lazy(method: Method) -> Method:
    """Make a prediction method return a Dask array for Dask input."""

    @functools.wraps(method)
    def predict(self: Any, X: Any, **options: Any) -> Any:
        if not is_dask(X):
            return method(self, X, **options)
        inspect.signature(method).bind(self, X, **options)
        offset, dask_array = options.get("offset"), require("dask.array", "dask")
        apply = on_chunks(self, method.__name__, X, offset)
        dtypes = set(X.dtypes) if _is_frame(X) else {X.dtype}
        sample = np.zeros((1, X.shape[1]), "f4" if dtypes == {np.dtype("f4")} else "f8")
        meta = apply(sample, None if offset is None else 0.0)[:0]
        parts = map_rows(apply, X=X, offset=offset)
        lengths = [np.nan] * len(parts) if _is_frame(X) else _as_array(X).chunks[0]
        pairs = zip(parts, lengths, strict=True)
        return dask_array.concatenate(
            [dask_array.from_delayed(part, (n, *meta.shape[1:]), meta=meta) for part, n in pairs]
        )

    return cast(Method, predict)
