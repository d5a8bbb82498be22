"""Sixteen float32 values that a kernel handles as one, such as the channels of a cell.

Numba vectorises long loops only, and a loop over so few values spends most of its time starting. LLVM maps
these vectors to whatever registers the processor has. They know `+`, `-` and `*`, with another vector or a
number on the right, and exist only inside kernels. After a change here, delete the cached kernels.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mottrack.core.arrays import Array

WIDTH = 16
Vector = Any

_LLVM_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _VectorType(types.Type):
    pass


_VECTOR = _VectorType("float32x16")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM_VECTOR))


def empty(shape: tuple[int, ...]) -> Array:
    """A float32 array in which no vector straddles two cache lines."""
    size = math.prod(shape)
    spare = np.empty(size + WIDTH, np.float32)
    start = -spare.ctypes.data // 4 % WIDTH
    return spare[start : start + size].reshape(shape)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector at this index of an array, which is read as a flat run of vectors. No bounds are checked."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return (_VECTOR(array, types.intp), build) if _holds_vectors(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """The reverse of `load`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return (types.void(array, types.intp, _VECTOR), build) if _holds_vectors(array) else None


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    """One number in every place."""
    return _VECTOR(types.float32), lambda context, builder, signature, values: _repeat(builder, *values)


@intrinsic
def root(typing: Any, vector: Any) -> Any:
    """The square roots."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR])
        return builder.call(get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f32"), values)

    return _VECTOR(_VECTOR), build


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum, by adding halves, so in the same order on every processor."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (sums,) = values
        for half in (8, 4, 2, 1):
            sums = builder.fadd(sums, _shuffle(builder, sums, [place ^ half for place in range(WIDTH)]))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(_VECTOR), build


def _holds_vectors(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(start, _LLVM_VECTOR.as_pointer()), [index])


def _shuffle(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), places))


def _repeat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_LLVM_VECTOR, None), number, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * WIDTH)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def result_type(typing: Any) -> Any:
        return lambda left, right: _VECTOR if left == _VECTOR else None

    @lower_builtin(operation, _VectorType, _VectorType)
    @lower_builtin(operation, _VectorType, types.Float)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (left, right), kind = values, signature.args[1]
        if kind != _VECTOR:
            right = _repeat(builder, context.cast(builder, right, kind, types.float32))
        return getattr(builder, instruction)(left, right)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
