"""Compile functions on first use, and keep them on disk.

Compiled code allocates nothing and holds no GIL. Without reference counts it compiles and runs
faster, and all its memory is NumPy's, whose size Python can check beforehand.
"""

import functools
import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from importlib import resources
from types import FunctionType
from typing import Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba import types
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

IS_ENABLED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}
# The folders and files that compiled code is built from. Editing one invalidates the cache.
SOURCES = ["_arrays.py", "_recipe.py", "_compiler", "_scalar"]
SOURCES += ["_designs", "_losses", "_engine", "_problem", "_solvers"]

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# These flags let LLVM reorder sums, so that their loops use SIMD.
REORDERED = {"reassoc", "contract"}
_LOCK = threading.RLock()


def _callable_from_compiled_code(function: Any, **options: Any) -> Any:
    """Give compiled callers a compiled copy of the function. Python still calls the original."""
    if IS_ENABLED:
        # numba looks for `_numba_type_`, which refers to the dispatcher only weakly.
        function.dispatcher = numba.njit(**_INNER, **options)(function)
        function._numba_type_ = numba.typeof(function.dispatcher)
    return function


def inner(function: Function) -> Function:
    """Mark a function or method that compiled code calls. Its arithmetic is done as written."""
    return cast(Function, _callable_from_compiled_code(function, fastmath=False))


def vectorised(function: Function) -> Function:
    """Mark a function that compiled code calls, and whose sums may be reordered."""
    return cast(Function, _callable_from_compiled_code(function, fastmath=REORDERED))


def inlined(function: Function) -> Function:
    """Mark a small function that is inlined into the hot loops that call it."""
    options = {"fastmath": {"contract"}, "forceinline": True}
    return cast(Function, _callable_from_compiled_code(function, **options))


def kernel(function: Function) -> Function:
    """Mark a compiled function that Python calls, with positional arguments of the annotated types.

    It may write only to the arrays whose names begin with `out`. So it also accepts the read-only
    arrays that pandas, polars and joblib hand over.
    """
    if not IS_ENABLED:
        return np.errstate(all="ignore")(function)
    declared = [
        kind.copy(readonly=not name.startswith("out")) if isinstance(kind, types.Array) else kind
        for name, kind in annotated_types(function).items()
        if name != "return"
    ]
    stored = [position for position, kind in enumerate(declared) if is_stored(kind)]
    structs = [position for position, kind in enumerate(declared) if hasattr(kind, "cls")]
    compiled: dict[str, Callable[..., Any]] = {}

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        dtypes = "".join([args[position].dtype.char for position in stored])
        if dtypes not in compiled:
            signature = tuple(map(with_dtype, declared, args))
            compiled[dtypes] = compile_once(function, signature, dtypes)
        for position in structs:
            args[position].link()
        return compiled[dtypes](*args)

    return cast(Function, call)


def numba_type(hint: Any) -> Any:
    """The numba type of an annotation: a scalar, one of the package's array types, or a struct."""
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    return SCALARS.get(hint) or getattr(hint, "declared_type", None)


def annotated_types(definition: Any) -> dict[str, Any]:
    hints = get_type_hints(definition, include_extras=True)
    return {name: numba_type(hint) for name, hint in hints.items()}


def is_stored(kind: Any) -> bool:
    """Whether the type is an array in the dtype of the caller's data."""
    return isinstance(kind, types.Array) and kind.dtype is types.undefined


def with_dtype(kind: Any, value: Any) -> Any:
    """The type, completed by the value's dtype if it leaves that open."""
    return kind.copy(dtype=numba.from_dtype(value.dtype)) if is_stored(kind) else kind


def _texts(source: Any) -> Iterator[bytes]:
    if source.name.endswith(".py"):
        yield source.read_bytes()
    elif source.is_dir():
        for child in sorted(source.iterdir(), key=str):
            yield from _texts(child)


@functools.cache
def _source_digest() -> str:
    """A hash of all of SOURCES. numba's own cache misses a changed callee in another file."""
    package = resources.files(__name__.partition(".")[0])
    texts = (text for name in SOURCES for text in _texts(package / name))
    return hashlib.sha256(b"".join(texts)).hexdigest()[:10]


class _Notice(event.Listener):
    """Tells the user, once in each process, that the wait is for compiling."""

    is_given = False

    def on_start(self, started: Any) -> None:
        if not _Notice.is_given and sys.stderr is not None:
            _Notice.is_given = True
            print(
                "pie-sparse is compiling its loops, which can take a minute. "
                "Later runs load them from a cache.",
                file=sys.stderr,
            )

    def on_end(self, ended: Any) -> None:
        return


@functools.cache
def _compile(function: Any, signature: Any, variant: str, fastmath: bool) -> Any:
    copy = FunctionType(function.__code__, function.__globals__, function.__name__)
    # numba names the cache file after the function. Each signature gets a file of its own, because
    # a shared index can pair a signature with another's code when processes race.
    copy.__qualname__ = f"{function.__name__}_{variant}_{_source_digest()}"
    options = {**_OPTIONS, "fastmath": REORDERED if fastmath else False}
    options["no_cfunc_wrapper"] = isinstance(signature, tuple)
    try:
        dispatcher = numba.njit(cache=True, **options)(copy)
        try:
            dispatcher.compile(signature)
        except numba.core.errors.NumbaError:
            raise
        except Exception:  # A damaged file can fail to unpickle in any way.
            dispatcher.recompile()  # Empties the cache's index.
            dispatcher.compile(signature)
    except (OSError, RuntimeError):  # There is no folder to write to.
        dispatcher = numba.njit(**options)(copy)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def compile_once(function: Any, signature: Any, variant: str, fastmath: bool = False) -> Any:
    """Load or compile one signature. `variant` names it among the function's signatures.

    With a return type in its signature, the function can also be called through a pointer.
    """
    with _LOCK, event.install_listener("numba:compile", _Notice()):
        return _compile(function, signature, variant, fastmath)
