"""Objects that Python and compiled code share, with methods that can be overridden.

A `Struct` keeps its annotated fields in one array of words, and compiled code gets only that
array's address. An `entry` method is compiled and cached by itself, for each class that has it and
only when first needed, and is called through a pointer among the words. So the engine is compiled
once, whatever the loss and the design. Other methods are bound when their caller is compiled.

Compiled code may change scalar fields and the contents of arrays. Only Python sets array fields and
struct fields. Inheritance is single, so that a base class's fields come first.
"""

import functools
from collections.abc import Callable
from typing import Any, ClassVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing import templates
from numba.np.numpy_support import as_dtype

from .functions import IS_ENABLED, SCALARS, Function, annotated_types, compile_once, is_stored

_WORD = ir.IntType(64)
# Where NumPy's C interface keeps an array object's data, shape and strides, in words.
_DATA, _SHAPE, _STRIDES = (object.__basicsize__ // 8 + word for word in (0, 2, 3))


class StructType(types.Type):
    """The numba type of a struct. `dtypes` completes the fields that hold the caller's data."""

    def __init__(self, cls: type["Struct"], dtypes: tuple[Any, ...] = ()) -> None:
        self.cls, self.dtypes = cls, dtypes
        super().__init__("_".join([cls.__module__, cls.__name__, *map(str, dtypes)]))

    def field(self, name: str) -> Any:
        kind = self.cls.fields[name]
        if is_stored(kind):
            return kind.copy(dtype=self.dtypes[self.cls.stored_fields.index(name)])
        return kind

    def can_convert_to(self, context: Any, other: Any) -> Any:
        is_base = isinstance(other, StructType) and issubclass(self.cls, other.cls)
        return Conversion.safe if is_base else None


@functools.cache
def _entry_signature(function: Any) -> Any:
    """The annotated signature of an entry method, without `self`."""
    kinds = annotated_types(function)
    return kinds.pop("return")(*kinds.values())


@functools.cache
def _linked(cls: type["Struct"], dtypes: tuple[Any, ...]) -> tuple[Any, ...]:
    """Compile a class's entries.

    Return its numba type, the entries as Python calls them, and their pointers' offsets and values.
    """
    owner = StructType(cls, tuple(map(numba.from_dtype, dtypes)))
    variant = "_".join([cls.__name__, *map(str, dtypes)])
    functions = {}
    addresses = []
    for name in cls.entry_names:
        function = getattr(cls, name).__wrapped__
        declared = _entry_signature(function)
        signature = declared.return_type(owner, *declared.args)
        functions[name] = compile_once(function, signature, variant, fastmath=True)
        wrapper: Any = types.CompileResultWAP(functions[name].overloads[signature.args])
        addresses.append(wrapper.address)
    offsets = [cls.word_offsets[name] for name in cls.entry_names]
    return owner, functions, np.array(offsets, np.intp), np.array(addresses, np.int64)


def entry(function: Function) -> Function:
    """Mark a method that Python may call, and that compiled code calls through a pointer."""
    name = function.__name__

    @functools.wraps(function)
    def call(self: "Struct", *args: Any) -> Any:
        if self.is_compiled:
            self.link()
            return vars(self)["_functions"][name](self, *args)
        with np.errstate(all="ignore"):
            return function(self, *args)

    call.is_entry = True  # type: ignore[attr-defined]
    return cast(Function, call)


class _Scalar:
    """Reads and writes a scalar field in the struct's memory."""

    def __init__(self, offset: int, kind: Any) -> None:
        self.offset = offset
        self.view = "_floats" if kind == types.float64 else "words"

    def __get__(self, struct: Any, owner: Any = None) -> Any:
        return self if struct is None else getattr(struct, self.view)[self.offset]

    def __set__(self, struct: Any, value: Any) -> None:
        getattr(struct, self.view)[self.offset] = value


class _Address:
    """Writes an array field or a struct field. Python reads it as an ordinary attribute."""

    def __init__(self, name: str, offset: int, kind: Any, dtype: Any) -> None:
        self.name = name
        self.offset = offset
        self.kind = kind
        self.dtype = dtype
        self.is_array = isinstance(kind, types.Array)

    def __set__(self, struct: Any, value: Any) -> None:
        if not self.is_array:
            value.link()
        elif not (
            (self.dtype is None or value.dtype == self.dtype)
            and value.ndim == self.kind.ndim
            and (value.flags.c_contiguous or self.kind.layout == "A")
        ):
            raise TypeError(f"{type(struct).__name__}.{self.name} must be of type {self.kind}.")
        struct.words[self.offset] = id(value if self.is_array else value.words)
        struct.__dict__[self.name] = value


class Struct:
    """The base of shared objects. Scalar fields start as zero, and array fields as empty.

    Each field takes one word: a scalar's value, or the address of a NumPy array object. For a
    struct field, that array is the other struct's `words`.
    """

    declared_type: ClassVar[StructType]
    fields: ClassVar[dict[str, Any]] = {}
    # The position of each field and of each entry's pointer.
    word_offsets: ClassVar[dict[str, int]] = {}
    entry_names: ClassVar[list[str]] = []
    stored_fields: ClassVar[list[str]] = []  # The fields whose dtype is the caller's.
    _blank: ClassVar[Any] = np.zeros(0, np.int64)
    empty: ClassVar[dict[str, Any]] = {}  # What each array field starts as.
    # If False, the methods run as Python, and only Python may call them.
    is_compiled = IS_ENABLED
    words: Any

    def __init_subclass__(cls) -> None:
        cls.declared_type = StructType(cls)
        cls.fields = {name: kind for name, kind in annotated_types(cls).items() if kind is not None}
        cls.stored_fields = [name for name, kind in cls.fields.items() if is_stored(kind)]
        entries = [name for name, member in vars(cls).items() if hasattr(member, "is_entry")]
        cls.entry_names = list(dict.fromkeys(cls.entry_names + entries))
        added = [name for name in [*cls.fields, *entries] if name not in cls.word_offsets]
        cls.word_offsets = {name: offset for offset, name in enumerate([*cls.word_offsets, *added])}
        cls._blank = np.append(cls._blank, np.zeros(len(added), np.int64))
        cls.empty = cls.empty.copy()
        for name in cls.fields.keys() & added:
            kind = cls.fields[name]
            offset = cls.word_offsets[name]
            dtype = None
            if isinstance(kind, types.Array):
                dtype = None if is_stored(kind) else as_dtype(kind.dtype)
                cls.empty[name] = np.empty((0,) * kind.ndim, dtype)
                cls._blank[offset] = id(cls.empty[name])
            if kind in SCALARS.values():
                setattr(cls, name, _Scalar(offset, kind))
            else:
                setattr(cls, name, _Address(name, offset, kind, dtype))

    def __new__(cls, *args: Any, **options: Any) -> Any:
        self = super().__new__(cls)
        words = cls._blank.copy()
        vars(self).update(cls.empty, words=words, _floats=words.view(float))
        return self

    def link(self) -> None:
        """Compile the entries, if need be, and fill in their pointers."""
        if self.is_compiled and "_functions" not in vars(self):
            dtypes = tuple([getattr(self, name).dtype for name in self.stored_fields])
            owner, functions, offsets, addresses = _linked(cast(Any, type(self)), dtypes)
            self.words[offsets] = addresses
            vars(self).update(_numba_type_=owner, _functions=functions)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the addresses, which mean nothing to a copy."""
        hidden = ("words", "_floats", "_numba_type_", "_functions")
        state = {name: value for name, value in vars(self).items() if name not in hidden}
        scalars = (name for name, kind in self.fields.items() if kind in SCALARS.values())
        return state | {name: getattr(self, name) for name in scalars}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value)


# The rest of this file teaches numba to use structs.
extending.register_model(StructType)(extending.models.OpaqueModel)


def _pointer(builder: Any, words: Any, offset: int, pointee: Any) -> Any:
    word = cgutils.gep_inbounds(builder, builder.bitcast(words, _WORD.as_pointer()), offset)
    return builder.bitcast(word, pointee.as_pointer())


def _constant(builder: Any, words: Any, offset: int, kind: Any = cgutils.voidptr_t) -> Any:
    """Load a word that compiled code never changes, and tell LLVM so that it can vectorise."""
    value = builder.load(_pointer(builder, words, offset, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@extending.unbox(StructType)
def _unbox(kind: StructType, struct: Any, unboxer: Any) -> Any:
    words = unboxer.pyapi.object_getattr_string(struct, "words")
    unboxer.pyapi.decref(words)  # The struct keeps it alive.
    return extending.NativeValue(_constant(unboxer.builder, words, _DATA))


@extending.lower_cast(StructType, StructType)
def _upcast(context: Any, builder: Any, source: Any, target: Any, struct: Any) -> Any:
    return struct


@extending.lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, owner: StructType, struct: Any, name: str) -> Any:
    kind = owner.field(name)
    offset = owner.cls.word_offsets[name]
    if kind in SCALARS.values():
        value = builder.load(_pointer(builder, struct, offset, context.get_data_type(kind)))
        return context.data_model_manager[kind].from_data(builder, value)
    source = _constant(builder, struct, offset)
    if isinstance(kind, StructType):
        return _constant(builder, source, _DATA)
    storage = cgutils.alloca_once(builder, context.get_value_type(kind), zfill=True)
    array = context.make_array(kind)(context, builder, ref=storage)
    lengths = _constant(builder, source, _SHAPE)
    shape = [_constant(builder, lengths, axis, _WORD) for axis in range(kind.ndim)]
    itemsize = _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    strides = [itemsize]
    if kind.layout == "A":
        strides = [_constant(builder, _constant(builder, source, _STRIDES), 0, _WORD)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = _constant(builder, source, _DATA, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None
    )
    return builder.load(storage)


@extending.lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    owner, given = signature.args
    kind = owner.field(name)
    if kind not in SCALARS.values():
        raise TypeError(f"Only Python may set {owner.cls.__name__}.{name}.")
    value = context.cast(builder, args[1], given, kind)
    value = context.data_model_manager[kind].as_data(builder, value)
    builder.store(value, _pointer(builder, args[0], owner.cls.word_offsets[name], value.type))


@functools.cache
def _bound_method(owner: StructType, name: str) -> Any:
    method = getattr(owner.cls, name)
    is_entry = name in owner.cls.entry_names

    class Call(templates.AbstractTemplate):
        key = owner, name

        def generic(self, args: Any, options: Any) -> Any:
            if is_entry:
                return _entry_signature(method.__wrapped__).replace(recvr=owner)
            # Literal arguments would each get a compiled copy of their own.
            args = owner, *map(types.unliteral, args)
            return method._numba_type_.get_call_type(self.context, args, options).as_method()

    lower: Callable[..., Any] = extending.lower_builtin(Call.key, types.VarArg(types.Any))

    @lower
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not is_entry:
            return context.get_function(method._numba_type_, signature)(builder, args)
        result = context.get_value_type(signature.return_type)
        function = ir.FunctionType(result, [argument.type for argument in args])
        pointer = _constant(builder, args[0], owner.cls.word_offsets[name], function.as_pointer())
        return builder.call(pointer, args)

    return types.BoundFunction(Call, owner)


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = StructType

    def generic_resolve(self, owner: StructType, name: str) -> Any:  # type: ignore[override]
        return owner.field(name) if name in owner.cls.fields else _bound_method(owner, name)
