"""Array types. Each also tells the compiler the array's element type and layout."""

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
# These may be one value broadcast to any length, which takes no memory.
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
    """`values[indices]`, but a repeated value stays one."""
    return (
        values[indices]
        if values.strides[0] or not values.size
        else repeated(values[0], indices.size)
    )


def enlarged(array: Any, *shape: int) -> Any:
    """A larger array that starts with this one's values. The rest is not initialised."""
    larger = np.empty(shape, array.dtype)
    if array.size:
        larger[tuple(map(slice, array.shape))] = array
    return larger


@functools.lru_cache(maxsize=1)
def _short_marks() -> Vector:
    return np.random.default_rng(0).uniform(-1.0, 1.0, 8192)


def marks(size: int) -> Vector:
    """Fixed, irregular numbers in (-1, 1). A product with them identifies a vector."""
    if size <= 8192:
        return _short_marks()[:size].copy()
    return np.random.default_rng(0).uniform(-1.0, 1.0, size)
