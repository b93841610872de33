"""Records of scalars and arrays that kernels receive as one pointer.

Numba passes a tuple of arrays as seven words per array and counts references to each, which costs
most of a search's speed and of its compile time. A `Struct` keeps its arrays alive in Python and gives
kernels a block of 8-byte words: scalars by value, arrays and other structs by address. Kernels index
the arrays without bounds checks or negative indices; `NUMBA_DISABLE_JIT=1` brings the checks back.
"""

import operator
import typing
from typing import Annotated, Any, ClassVar

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.imputils import lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global, signature
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_WORD = ir.IntType(64)
_ITEMS = {"int32": ir.IntType(32), "int64": _WORD, "float64": ir.DoubleType()}


class ArrayType(types.Type):  # type: ignore[misc]
    """A C-contiguous array of one or two dimensions. Integers are read as int64 whatever their width."""

    def __init__(self, item: str, ndim: int) -> None:
        self.item, self.ndim = item, ndim
        self.value = types.float64 if item == "float64" else types.int64
        super().__init__(f"{item}_{ndim}d")


class StructType(types.Type):  # type: ignore[misc]
    """`fields` maps a name to its word in the block and its type."""

    def __init__(self, name: str, fields: dict[str, tuple[int, Any]], constant: bool) -> None:
        self.fields, self.constant = fields, constant
        inner = (kind for _, kind in fields.values() if isinstance(kind, StructType))
        self.chooses_build: bool = "rich" in fields or any(kind.chooses_build for kind in inner)
        super().__init__(name)


# Typed as Any-element arrays so that kernels read plain ints and floats from them.
Ints = Annotated[np.ndarray[Any, Any], ArrayType("int32", 1)]
Longs = Annotated[np.ndarray[Any, Any], ArrayType("int64", 1)]
Floats = Annotated[np.ndarray[Any, Any], ArrayType("float64", 1)]
IntTable = Annotated[np.ndarray[Any, Any], ArrayType("int32", 2)]
LongTable = Annotated[np.ndarray[Any, Any], ArrayType("int64", 2)]
FloatTable = Annotated[np.ndarray[Any, Any], ArrayType("float64", 2)]

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


def numba_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if typing.get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    return annotation._numba_type_


def _scalar_field(word: int, kind: Any) -> property:
    convert = {types.int64: int, types.float64: float, types.boolean: bool}[kind]
    view = "_floats" if kind == types.float64 else "_words"

    def write(self: "Struct", value: Any) -> None:
        getattr(self, view)[word] = value

    return property(lambda self: convert(getattr(self, view)[word]), write)


class _AsCompiled(np.ndarray[Any, Any]):
    """Without compilation, items are read as Python's numbers, which do not overflow at 32 bits either."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return item.item() if isinstance(item, np.generic) else item

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array


def _address_field(word: int, kind: Any) -> property:
    def write(self: "Struct", value: Any) -> None:
        if isinstance(kind, StructType):
            self._words[word] = value._address
            if kind.chooses_build:
                self.rich = value.rich
        else:
            value = np.ascontiguousarray(value, dtype=kind.item)
            if value.ndim != kind.ndim:
                raise TypeError(f"expected {kind.ndim} dimensions, got {value.ndim}")
            self._words[word] = value.ctypes.data
            if kind.ndim == 2:
                self._words[word + 1] = value.shape[1]
        self._owned[word] = (
            value.view(_AsCompiled) if config.DISABLE_JIT and isinstance(kind, ArrayType) else value
        )

    return property(lambda self: self._owned[word], write)


class Struct:
    """Subclasses annotate their fields. Scalars start at zero; every other field must be assigned.

    Kernels may write scalars and array items. Only Python may replace an array, between calls. No kernel
    writes the scalars of a `constant` struct, so they too can stay in registers.
    """

    _numba_type_: ClassVar[StructType]
    _size: ClassVar[int]
    rich = False  # that of the instance that it is or holds, which chooses the build of a kernel

    def __init_subclass__(cls, constant: bool = False) -> None:
        fields, word = {}, 0
        for name, annotation in cls.__annotations__.items():
            kind = numba_type(annotation)
            fields[name] = (word, kind)
            by_address = isinstance(kind, (ArrayType, StructType))
            setattr(cls, name, (_address_field if by_address else _scalar_field)(word, kind))
            word += kind.ndim if isinstance(kind, ArrayType) else 1
        cls._numba_type_, cls._size = StructType(cls.__name__, fields, constant), word

    def __init__(self, **fields: Any) -> None:
        self._words = np.zeros(self._size, np.int64)
        self._floats = self._words.view(np.float64)
        self._address = self._words.ctypes.data
        self._owned: dict[int, Any] = {}
        for name, value in fields.items():
            if name not in self._numba_type_.fields:
                raise TypeError(f"{type(self).__name__} has no field {name}")
            setattr(self, name, value)

    def __reduce__(self) -> Any:
        raise TypeError("a Struct holds addresses, so it cannot be copied or pickled")


@register_model(StructType)
class _StructModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@register_model(ArrayType)
class _ArrayModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: ArrayType) -> None:
        super().__init__(manager, kind, [("items", types.voidptr), ("width", types.int64)][: kind.ndim])


@unbox(StructType)
def _unbox(kind: StructType, obj: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(obj, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


def address_of(array: Any, kind: ArrayType) -> int:
    """How a one-dimensional array is passed to a kernel."""
    if array.dtype != kind.item or array.ndim != 1 or not array.flags.c_contiguous:
        raise TypeError(f"expected a contiguous {kind}")
    return int(array.ctypes.data)


@unbox(ArrayType)
def _unbox_array(kind: ArrayType, address: Any, c: Any) -> Any:
    array = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    array.items = c.pyapi.long_as_voidptr(address)
    return NativeValue(array._getvalue())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.fields[name][1] if name in kind.fields else None


def _slot(builder: Any, block: Any, word: int, item: Any) -> Any:
    return builder.bitcast(builder.gep(block, [_WORD(word)], inbounds=True), item.as_pointer())


def _load_constant(builder: Any, block: Any, word: int, item: Any) -> Any:
    """Addresses do not change during a call, which lets LLVM keep them in registers across stores."""
    value = builder.load(_slot(builder, block, word, item))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, kind: StructType, block: Any, name: str) -> Any:
    word, field = kind.fields[name]
    if isinstance(field, StructType):
        return _load_constant(builder, block, word, _WORD.as_pointer())
    if isinstance(field, ArrayType):
        array = cgutils.create_struct_proxy(field)(context, builder)
        array.items = _load_constant(builder, block, word, cgutils.voidptr_t)
        if field.ndim == 2:
            array.width = _load_constant(builder, block, word + 1, _WORD)
        return array._getvalue()
    item = _WORD if field == types.boolean else context.get_value_type(field)
    value = (
        _load_constant(builder, block, word, item)
        if kind.constant
        else builder.load(_slot(builder, block, word, item))
    )
    return builder.icmp_signed("!=", value, _WORD(0)) if field == types.boolean else value


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    word, field = sig.args[0].fields[name]
    if sig.args[0].constant or isinstance(field, (ArrayType, StructType)):
        raise TypeError(f"a kernel cannot replace the field {name}")
    value = context.cast(builder, args[1], sig.args[1], types.int64 if field == types.boolean else field)
    builder.store(value, _slot(builder, args[0], word, value.type))


def _index_type(array: ArrayType) -> Any:
    return types.int64 if array.ndim == 1 else types.UniTuple(types.int64, 2)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, keywords: Any) -> Any:
        array = args[0]
        return signature(array.value, array, _index_type(array)) if isinstance(array, ArrayType) else None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, keywords: Any) -> Any:
        array = args[0]
        if isinstance(array, ArrayType):
            return signature(types.none, array, _index_type(array), array.value)
        return None


def _item(context: Any, builder: Any, kind: ArrayType, value: Any, index: Any) -> Any:
    array = cgutils.create_struct_proxy(kind)(context, builder, value)
    if kind.ndim == 2:
        row, column = cgutils.unpack_tuple(builder, index)
        index = builder.add(builder.mul(row, array.width), column)
    return builder.gep(builder.bitcast(array.items, _ITEMS[kind.item].as_pointer()), [index], inbounds=True)


@lower_builtin(operator.getitem, ArrayType, types.Any)
def _get_item(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    value = builder.load(_item(context, builder, sig.args[0], *args))
    return builder.sext(value, _WORD) if sig.args[0].item == "int32" else value


@lower_builtin(operator.setitem, ArrayType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    value = builder.trunc(args[2], _ITEMS["int32"]) if sig.args[0].item == "int32" else args[2]
    builder.store(value, _item(context, builder, sig.args[0], *args[:2]))
    return context.get_dummy_value()
