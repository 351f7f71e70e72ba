"""Call a function on the matching chunks of rows of several Dask arrays and frames."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._checks import require
from .._warnings import warn
from .validation import check_weights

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


def sample_of(X: Any) -> Any:
    """A table in memory with the columns of a Dask `X`, whose own values are not computed."""
    if X.ndim != 2 or not (_is_frame(X) or isinstance(_as_array(X)._meta, np.ndarray)):
        raise ValueError("A Dask X must be a frame, or a 2-D array of dense NumPy chunks.")
    return X._meta if _is_frame(X) else np.empty((1, X.shape[1]))


def lengths_of(X: Any, n_chunks: int) -> Sequence[Any]:
    """The number of rows in each chunk, or NaN where it is unknown."""
    return [math.nan] * n_chunks if _is_frame(X) else _as_array(X).chunks[0]


def dtype_of(X: Any) -> np.dtype[Any]:
    """The precision in which the chunks are read."""
    dtypes = set(X.dtypes) if _is_frame(X) else {X.dtype}
    return np.dtype(np.float32 if dtypes == {np.dtype(np.float32)} else np.float64)


def aligned(name: str, values: Any, X: Any) -> Any:
    """`values` as a Dask array with the chunks of `X`."""
    X = _as_array(X)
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
    if is_dask(array):
        return array.rechunk(chunks)
    return require("dask.array", "dask").from_array(array, chunks)


def _shuffles(array: Any) -> set[str]:
    """The names of the tasks that put this array's rows in an unpredictable order."""
    keys = array.__dask_graph__() if is_dask(array) else ()
    names = {str(key[0] if isinstance(key, tuple) else key) for key in keys}
    return set(filter(UNORDERED.search, names))


def warn_if_unordered(predictions: Any) -> None:
    """Dask shuffles anew for each collection, so no array can follow the rows of such a frame."""
    if _shuffles(predictions):
        warn(
            "X comes from a shuffle, merge or sort, whose rows arrive in another order each time, "
            "so these predictions may not line up with the frame's other columns. Call the "
            "frame's persist() first, or predict inside its map_partitions."
        )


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
    for name in ("offset", "sample_weight"):
        if np.isscalar(given.get(name)):
            function = partial(function, **{name: given.pop(name)})
    names = list(given)
    first, *rest = given.values()
    if all(_is_frame(each) and each.npartitions == first.npartitions for each in given.values()):
        # Apart, each would be optimised into its own shuffle and its own reading of the files.
        options = {"meta": (None, object), "enforce_metadata": False, "transform_divisions": False}
        joined = require("dask.dataframe", "dask").map_partitions(_pack, first, *rest, **options)
        return [delayed(_call_packed)(function, names, part) for part in joined.to_delayed()]
    first = _as_array(first)
    arrays = [first, *(aligned(name, given[name], first) for name in names[1:])]
    # Optimised one by one, arrays with a common source would each compute it again.
    blocks = [array.to_delayed(optimize_graph=False).ravel() for array in arrays]
    return [delayed(_call)(function, names, *parts) for parts in zip(*blocks, strict=True)]


def _call_unless_empty(
    function: Callable[..., Any], y: Any, sample_weight: Any = None, **others: Any
) -> Any:
    if not (len(y) or len(others.get("X", ()))):
        return None
    return function(y=y, weights=check_weights(sample_weight, len(y), is_chunk=True), **others)


def compute_by_chunk(function: Callable[..., Any], **collections: Any) -> list[Any]:
    """Compute `function(y, weights, ...)` for each chunk that has rows.

    The collections are `y`, `sample_weight`, which is checked, and any others that it takes.
    """
    calls = map_rows(partial(_call_unless_empty, function), **collections)
    results = [result for result in require("dask", "dask").compute(*calls) if result is not None]
    if not results:
        raise ValueError("The Dask input has no rows.")
    return results
