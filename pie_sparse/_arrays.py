"""Array types, which also tell the compiler the dtype and layout, and a few array helpers."""

import functools
from typing import Annotated, Any, Literal

import numpy as np
from numba import from_dtype, types
from numpy.typing import NDArray


def array_type(dtype: Any, ndim: int = 1, layout: Literal["C", "A"] = "C") -> types.Array:
    return types.Array(from_dtype(np.dtype(dtype)), ndim, layout)


Vector = Annotated[NDArray[np.float64], array_type(np.float64)]
Matrix = Annotated[NDArray[np.float64], array_type(np.float64, 2)]
Tensor = Annotated[NDArray[np.float64], array_type(np.float64, 3)]
Indices = Annotated[NDArray[np.intp], array_type(np.intp)]
ShortIndices = Annotated[NDArray[np.int32], array_type(np.int32)]
# Unsigned, so that compiled loops need not allow for counting from the end.
RowIndices = Annotated[NDArray[np.uint32], array_type(np.uint32)]
UnsignedMatrix = Annotated[NDArray[np.uint32], array_type(np.uint32, 2)]
# Vectors of any stride, so that they can be one `repeated` value, which takes no memory.
Broadcast = Annotated[NDArray[np.float64], array_type(np.float64, 1, "A")]
BroadcastIndices = Annotated[NDArray[np.intp], array_type(np.intp, 1, "A")]
# The caller's data in its own dtype. Code that reads it is compiled once for each dtype met.
StoredVector = Annotated[NDArray[Any], types.Array(types.undefined, 1, "C")]
StoredMatrix = Annotated[NDArray[Any], types.Array(types.undefined, 2, "C")]

NO_INDICES = np.empty(0, np.intp)


def repeated(value: Any, size: int) -> Any:
    """A read-only vector of one value, which takes no memory."""
    one = np.array([value])
    one.flags.writeable = False
    return np.ndarray(size, one.dtype, one, strides=(0,))


def take(values: Any, indices: Indices) -> Any:
    """Return `values[indices]`, without expanding a `repeated` value."""
    if values.strides[0] or not values.size:
        return values[indices]
    return repeated(values[0], indices.size)


def enlarged(array: Any, *shape: int) -> Any:
    """A larger array that starts with the values of `array`. The rest is not initialised."""
    larger = np.empty(shape, array.dtype)
    if array.size:
        larger[tuple(map(slice, array.shape))] = array
    return larger


@functools.lru_cache(maxsize=1)
def _short_noise() -> Vector:
    return np.random.default_rng(0).uniform(-1.0, 1.0, 8192)


def fixed_noise(size: int) -> Vector:
    """Pseudo-random numbers in (-1, 1), the same on every call."""
    if size <= 8192:
        return _short_noise()[:size].copy()
    return np.random.default_rng(0).uniform(-1.0, 1.0, size)
