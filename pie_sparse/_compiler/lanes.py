"""Explicit SIMD, for the few loops that LLVM does not vectorise well by itself.

A value of type *lanes* is a SIMD vector of `BYTES` bytes, which LLVM maps to whatever registers the
processor has. Nothing checks bounds, so arrays are `padded` to whole vectors. Each function's
Python body defines it, and runs when numba is switched off.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, extending, types

from .._arrays import Vector
from .functions import Function, inlined

_FEATURES = config.CPU_FEATURES  # type: ignore[attr-defined]
if _FEATURES is None:  # numba was not told to compile for another processor.
    _FEATURES = binding.get_host_cpu_features().flatten()
BYTES = 64 if "+avx512bw" in _FEATURES else 32
DOUBLES = BYTES // 8  # The 8-byte values in a SIMD vector.
SINGLES = BYTES // 4  # The 4-byte values in one.
PADDING = 2 * DOUBLES  # Some loops take two vectors of doubles at a time.
_INDEX = ir.IntType(32)


@inlined
def padded(size: int) -> int:
    """Round a size up to a multiple of PADDING."""
    return (size + PADDING - 1) // PADDING * PADDING


def aligned_zeros(shape: tuple[int, ...], dtype: Any = float) -> Any:
    """An array of zeros that starts on a cache line, so that no SIMD vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.__array_interface__["data"][0] % 64)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = 8 * BYTES // dtype.bitwidth
        super().__init__(f"Lanes({dtype})")


@extending.register_model(_Lanes)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _compiled_as(typer: Any, generate: Any) -> Callable[[Function], Function]:
    """Tell numba how to compile a function: `typer` gives its type, and `generate` its code."""

    def register(function: Function) -> Function:
        extending.type_callable(function)(lambda context: typer)
        extending.lower_builtin(function, types.VarArg(types.Any))(generate)
        return function

    return register


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    """A pointer to the SIMD vector that starts at `args[0][args[1]]`."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]], inbounds=True), vector.as_pointer())


def _shuffle(builder: Any, vector: Any, positions: Any) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(positions)), list(positions))
    return builder.shuffle_vector(vector, vector, mask)


def _repeat(builder: Any, value: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, count)(None), value, _INDEX(0))
    return _shuffle(builder, first, [0] * count)


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = context.get_value_type(signature.return_type)
    return builder.load(_address(context, builder, signature, args, vector), align=1)


@_compiled_as(lambda array, first: _Lanes(array.dtype), _load)
def load(array: Any, first: int) -> Any:
    return array[first : first + BYTES // array.itemsize].copy()


def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=1)
    return context.get_dummy_value()


@_compiled_as(lambda array, first, lanes: types.none, _store)
def store(array: Any, first: int, lanes: Any) -> None:
    array[first : first + lanes.size] = lanes


def _splat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    lanes = signature.return_type
    value = context.cast(builder, args[0], signature.args[0], lanes.dtype)
    return _repeat(builder, value, lanes.count)


@_compiled_as(lambda value, like: _Lanes(like.dtype), _splat)
def splat(value: float, like: Any) -> Any:
    """A SIMD vector that repeats one value, in the dtype of the array `like`."""
    return np.full(BYTES // like.itemsize, value, like.dtype)


def _add_product(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.fadd(args[0], builder.fmul(*args[1:], flags=["contract"]), flags=["contract"])


@_compiled_as(lambda sums, left, right: sums, _add_product)
def add_product(sums: Any, left: Any, right: Any) -> Any:
    return sums + left * right


def _sum_lanes(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = args[0]
    while (half := vector.type.count // 2) > 0:
        low, high = (_shuffle(builder, vector, range(k, k + half)) for k in (0, half))
        vector = builder.fadd(low, high)
    return builder.extract_element(vector, _INDEX(0))


@_compiled_as(lambda lanes: lanes.dtype, _sum_lanes)
def sum_lanes(lanes: Any) -> float:
    return float(lanes.sum())


def _add_pairs(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    int8, int16, int32 = (ir.VectorType(ir.IntType(bits), 2 * SINGLES) for bits in (8, 16, 32))
    codes = builder.load(_address(context, builder, signature, args, int8), align=1)
    pairs = builder.bitcast(_repeat(builder, args[2], SINGLES), int16)
    products = builder.mul(builder.sext(codes, int32), builder.sext(pairs, int32))
    even, odd = (_shuffle(builder, products, range(k, 2 * SINGLES, 2)) for k in (0, 1))
    return builder.add(args[3], builder.add(even, odd))


@_compiled_as(lambda codes, first, pair, sums: sums, _add_pairs)
def add_pairs(codes: Any, first: int, pair: Any, sums: Any) -> Any:
    """Add to each int32 of `sums` the dot product of two adjacent int8 `codes` with `pair`.

    `pair` is two int16 packed in one int32.
    """
    factors = np.array([pair], np.int32).view(np.int16).astype(np.int32)
    return sums + codes[first : first + 2 * SINGLES].reshape(-1, 2) @ factors


@inlined
def add_row(out: Vector, factor: float, row: Vector, size: int) -> None:
    """Add `factor * row` to the first `size` values of `out`. Both must be padded."""
    factors = splat(factor, row)
    for i in range(0, size, DOUBLES):
        store(out, i, add_product(load(out, i), factors, load(row, i)))
