"""Checks of arguments, with errors that name the argument and the cause."""

import importlib
import math
import numbers
import os
from collections.abc import Collection
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Public = TypeVar("Public")


def public(definition: Public) -> Public:
    """Name a class after the package, so that its pickles outlive any move of its file."""
    definition.__module__ = "pie_sparse"
    return definition


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'This needs {module.partition(".")[0]}: pip install "pie-sparse[{extra}]", or '
            f'pip install ".[{extra}]" in a clone.'
        ) from error


def check_number(name: str, value: Any, *, positive: bool = False) -> float:
    """A finite number that is at least 0, or above 0 if `positive`."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value) and (value > 0 if positive else value >= 0)):
        allowed = "> 0" if positive else ">= 0"
        raise ValueError(f"{name} must be a finite number {allowed}; got {value!r}.")
    return float(value)


def check_count(name: str, value: Any, *, least: int = 1) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or int(value) < least:
        raise ValueError(f"{name} must be an integer >= {least}; got {value!r}.")
    return int(value)


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_option(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")
    return value


def as_floats(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """Real numbers as a float64 array, which may be the caller's own."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"got values of type {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}.") from error


def check_numbers(name: str, values: ArrayLike, *, positive: bool = False) -> NDArray[np.float64]:
    """An array of numbers that each pass `check_number`."""
    array = as_floats(name, values)
    valid = np.isfinite(array) & (array > 0 if positive else array >= 0)
    if not valid.all():
        check_number(name, float(array[~valid][0]), positive=positive)
    return array


def check_memory(request: str, n_values: float, remedy: str) -> None:
    """Refuse to hold `n_values` float64 values if they would take over half the memory."""
    size = 8.0 * n_values
    if size < 1e8 or not hasattr(os, "sysconf"):
        return
    limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2
    if size > limit:
        raise MemoryError(
            f"{request} would need {size / 1e9:,.1f} GB; the limit is {limit / 1e9:,.1f} GB, "
            f"half of this machine's memory. {remedy}"
        )


def check_gram(n_columns: int) -> None:
    """Refuse a working set whose Gram matrix, with its working copies, would not fit."""
    if n_columns > 1000:
        request = f"The Gram matrix of a model with {n_columns:,} features"
        check_memory(request, 3.0 * n_columns**2, "Raise alpha to keep fewer features.")
