"""Memory for kernels. New arrays start on a cache line, since a load across two takes longer.

In a kernel each function here is a few instructions. NumPy's would be compiled anew for every type
and number of axes.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array
from numpy.typing import DTypeLike, NDArray

Record = TypeVar("Record")

LINE = 64  # bytes


def aligned(shape: tuple[int, ...], dtype: DTypeLike, make: Callable[..., Any]) -> NDArray[Any]:
    """For Python alone. `make` is `np.zeros` or `np.empty`."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare: NDArray[Any] = make(size + LINE, np.uint8)
    first = -spare.ctypes.data % LINE
    return spare[first : first + size].view(dtype).reshape(shape)


def zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """As `np.zeros`, in Python or in a kernel."""
    return aligned(shape, dtype, np.zeros)


def reinterpreted(array: NDArray[Any], shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """A contiguous array's memory with another shape or type. A kernel does not check the size."""
    return array.reshape(-1).view(dtype).reshape(shape)


def copy_of(record: Record) -> Record:
    """In a kernel, a record that no store to an array can change, so loops need not reread it."""
    return record


def _emit_copy(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    copy = cgutils.alloca_once(builder, context.get_data_type(signature.args[0]))
    copy.align = 8
    cgutils.raw_memcpy(builder, copy, values[0], cgutils.intp_t(signature.args[0].size), 1)
    return copy


def _kind(shape: Any, dtype: Any) -> Any:
    return types.Array(dtype.dtype, len(shape), "C")


def emit_zeros(context: Any, builder: Any, signature: Any, values: Any, *last: int) -> Any:
    """The code for a call whose first argument is a shape, which the axes `last` follow."""
    lengths = _lengths(context, builder, values[0], signature.args[0])
    lengths += [cgutils.intp_t(length) for length in last]
    size = _strides(context, builder, signature.return_type, lengths)[0]
    memory = context.nrt.meminfo_alloc_aligned(builder, size, LINE)
    data = context.nrt.meminfo_data(builder, memory)
    cgutils.memset(builder, data, size, 0)
    return _array(context, builder, signature.return_type, lengths, data, memory)


def _emit_reinterpreted(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    given = context.make_array(signature.args[0])(context, builder, values[0])
    context.nrt.incref(builder, signature.args[0], values[0])
    lengths = _lengths(context, builder, values[1], signature.args[1])
    return _array(context, builder, signature.return_type, lengths, given.data, given.meminfo)


def _lengths(context: Any, builder: Any, shape: Any, kinds: Any) -> list[Any]:
    given = zip(cgutils.unpack_tuple(builder, shape), kinds, strict=True)
    return [context.cast(builder, *pair, types.intp) for pair in given]


def _strides(context: Any, builder: Any, kind: Any, lengths: list[Any]) -> list[Any]:
    """In bytes: the whole array, and then each axis."""
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in reversed(lengths):
        strides.insert(0, builder.mul(strides[0], length))
    return strides


def _array(context: Any, builder: Any, kind: Any, lengths: Any, data: Any, memory: Any) -> Any:
    array = context.make_array(kind)(context, builder)
    strides = _strides(context, builder, kind, lengths)[1:]
    start = builder.bitcast(data, array.data.type)
    return populate_array(array, start, lengths, strides, strides[-1], memory)._getvalue()


type_callable(zeros)(lambda _: _kind)
lower_builtin(zeros, types.BaseTuple, types.DTypeSpec)(emit_zeros)
type_callable(reinterpreted)(lambda _: lambda array, shape, dtype: _kind(shape, dtype))
lower_builtin(reinterpreted, types.Array, types.BaseTuple, types.DTypeSpec)(_emit_reinterpreted)
type_callable(copy_of)(lambda _: lambda record: record)
lower_builtin(copy_of, types.Record)(_emit_copy)
