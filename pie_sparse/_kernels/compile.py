"""Compile kernels on first use and keep them on disk.

A kernel's signature comes from its annotations. Each compiled signature has a cache file of its
own, because numba's index can pair a signature with another's code when processes race.
"""

import functools
import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba import types
from numba.extending import overload
from numpy.typing import NDArray

# What kernels only read has a read-only type, which accepts writable arrays too: pandas, polars and
# joblib hand over read-only arrays.
Vector = Annotated[NDArray[np.float64], types.Array(types.float64, 1, "C", readonly=True)]
Matrix = Annotated[NDArray[np.float64], types.Array(types.float64, 2, "C", readonly=True)]
Indices = Annotated[NDArray[np.intp], types.Array(types.intp, 1, "C", readonly=True)]
OutVector = Annotated[NDArray[np.float64], types.float64[::1]]
OutMatrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
OutIndices = Annotated[NDArray[np.intp], types.intp[::1]]
RowIndices = Annotated[NDArray[np.uint32], types.uint32[::1]]
# The caller's C-contiguous data in its own dtype: one compiled copy for each dtype met.
Stored = Annotated[NDArray[Any], None]
# One of several named tuples, for the functions marked `by_form`: one compiled copy for each.
Form = Annotated[Any, None]

# To start a counter that inner functions get: with a plain 0, numba compiles them twice.
ZERO: Any = np.intp(0)

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {float: types.float64, int: types.intp, bool: types.boolean}
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Inner functions allocate nothing, which spares them reference counts: slow to compile and to run.
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}
_VECTORISED: dict[str, Any] = {**_INNER, "fastmath": {"reassoc", "contract"}}
_LOCK = threading.Lock()


def inner(function: Function) -> Function:
    """Mark a function that only kernels call."""
    return cast(Function, numba.njit(**_INNER)(function))


def vectorised(function: Function) -> Function:
    """Mark an inner function whose sums may be reordered, so that its loops use SIMD."""
    return cast(Function, numba.njit(**_VECTORISED)(function))


def inlined(function: Function) -> Function:
    """Mark a small inner function of a hot loop. A call costs seven words for each array."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def by_form(function: Callable[..., Any]) -> Any:
    """`functools.singledispatch` for vectorised inner functions, on a named tuple's class."""
    generic = functools.singledispatch(function)
    overload(generic, strict=False, jit_options=cast(Any, _VECTORISED))(
        lambda form, *_: generic.dispatch(form.instance_class)
    )
    return generic


def kernel(function: Function) -> Function:
    """Mark a function that Python calls, with positional arguments."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return np.errstate(all="ignore")(function)
    hints = get_type_hints(function, include_extras=True)
    declared = [_numba_type(hint) for name, hint in hints.items() if name != "return"]
    stored = [position for position, kind in enumerate(declared) if kind is None]
    compiled: dict[Any, Callable[..., Any]] = {}

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        key: Any = ()
        for position in stored:
            key += (getattr(args[position], "dtype", type(args[position])),)
        if (found := compiled.get(key)) is None:
            pairs = zip(declared, args, strict=True)
            signature = tuple(_type_of(arg) if kind is None else kind for kind, arg in pairs)
            name = "".join(each.__name__ if isinstance(each, type) else each.char for each in key)
            with _LOCK:
                found = compiled[key] = compiled.get(key) or _compile(function, signature, name)
        return found(*args)

    return cast(Function, call)


def _type_of(value: Any) -> Any:
    if isinstance(value, tuple):
        return _numba_type(type(value))
    return types.Array(numba.from_dtype(value.dtype), value.ndim, "C", readonly=True)


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    if hint in _SCALARS:
        return _SCALARS[hint]
    fields = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)


@functools.cache
def _source_digest() -> str:
    """Digest all the kernels' files: numba alone misses a changed callee in another file."""
    folder = Path(__file__).parent
    sources = [*sorted(folder.glob("*.py")), folder.parent / "_recipe.py"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


def _compile(function: Any, signature: tuple[Any, ...], dtypes: str) -> Callable[..., Any]:
    copy = FunctionType(function.__code__, function.__globals__, function.__name__)
    # numba names the cache file after the function.
    copy.__qualname__ = f"{function.__name__}_{dtypes}_{_source_digest()}"
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(copy)
        try:
            dispatcher.compile(signature)
        except Exception:  # A damaged file can fail to unpickle in any way.
            dispatcher.recompile()  # Empties the cache's index.
            dispatcher.compile(signature)
    except (OSError, RuntimeError):  # There is no folder to write to.
        dispatcher = numba.njit(**_OPTIONS)(copy)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return cast(Callable[..., Any], dispatcher)
