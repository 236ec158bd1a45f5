"""Lanes: a number that holds several paths at once, in vector registers.

A kernel is written as if for one path, with + - * / and the functions here, and runs WIDTH paths
in step. The code is LLVM's generic vector code, which becomes SSE, AVX or NEON instructions as
the CPU allows. Unlike a loop left to the auto-vectoriser, it cannot fall back to scalar code,
and a path's state stays in registers from year to year.

Arrays of lanes are C-contiguous and have a last axis of WIDTH. Floats mix freely with lanes, and
a function of floats alone gives a float, so one rule serves simulations and lattices alike.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.simd.memory import LINE, emit_zeros, zeros

Lanes: TypeAlias = float

WIDTH = 16 if binding.get_host_cpu_features().get("avx512f") else 8
"""Two registers' worth with AVX or AVX-512: one chain of arithmetic runs while the other waits."""

TILE = 128 // WIDTH
"""Groups of WIDTH paths whose scenarios fit the nearest cache while each contract is valued."""


def zero_lanes(shape: tuple[int, ...]) -> Floats:
    """Zeros as [*shape, lane], in Python or in a kernel."""
    return zeros((*shape, WIDTH), np.float64)


type_callable(zero_lanes)(lambda _: lambda shape: types.Array(types.float64, len(shape) + 1, "C"))
lower_builtin(zero_lanes, types.BaseTuple)(lambda *call: emit_zeros(*call, WIDTH))


def grouped(values: Floats, width: int = WIDTH) -> Floats:
    """`values[..., path]` as [group, ..., lane], with zeros to fill the last group."""
    if spare := -values.shape[-1] % width:
        values = np.concatenate([values, np.zeros((*values.shape[:-1], spare))], axis=-1)
    return np.ascontiguousarray(np.moveaxis(values.reshape(*values.shape[:-1], -1, width), -2, 0))


class _LanesType(types.Type):  # type: ignore[misc]
    """numba's name for the vector."""


_LANES = _LanesType("Lanes")
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _primitive(definition: Callable[..., Any]) -> Callable[..., Lanes]:
    """Make a numba intrinsic of a function from argument types to a signature and its code."""
    return cast(Callable[..., Lanes], intrinsic(definition))


def _as(wanted: Any, context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """`value` as a float or as lanes; a float is copied to every lane."""
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    if wanted != _LANES:
        return number
    first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))


def _signature(emit: Callable[..., Any], *kinds: Any) -> Any:
    result = _LANES if _LANES in kinds else types.float64

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = zip(values, kinds, strict=True)
        return emit(builder, *(_as(result, context, builder, *pair) for pair in pairs))

    return result(*kinds), generate


def _unary(emit: Callable[..., Any]) -> Callable[[Lanes], Lanes]:
    return _primitive(lambda _, x: _signature(emit, x))


def _binary(emit: Callable[..., Any]) -> Callable[[Lanes, Lanes], Lanes]:
    return _primitive(lambda _, a, b: _signature(emit, a, b))


def _define_operator(name: str, instruction: str) -> None:
    """As one instruction. An `overload` would be compiled as a function, for each pair of types."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        both = (_as(_LANES, context, builder, *pair) for pair in pairs)
        return getattr(builder, instruction)(*both, flags=["contract"])

    for function in getattr(operator, name), getattr(operator, f"i{name}"):
        type_callable(function)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
        for other in _LanesType, types.Number, types.Boolean:
            for kinds in {(_LanesType, other), (other, _LanesType)}:
                lower_builtin(function, *kinds)(generate)


for _names in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
    _define_operator(*_names)


def _emit_sqrt(builder: Any, x: Any) -> Any:
    name = f"llvm.sqrt.v{WIDTH}f64" if x.type == _VECTOR else "llvm.sqrt.f64"
    kind = ir.FunctionType(x.type, [x.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [x])


def _emit_shift(builder: Any, x: Any) -> Any:
    bits = ir.VectorType(ir.IntType(64), WIDTH) if x.type == _VECTOR else ir.IntType(64)
    return builder.bitcast(builder.shl(builder.bitcast(x, bits), bits(52)), x.type)


def _emit_exponent(builder: Any, x: Any) -> Any:
    bits = ir.VectorType(ir.IntType(64), WIDTH) if x.type == _VECTOR else ir.IntType(64)
    shifted = builder.lshr(builder.bitcast(x, bits), bits(52))
    as_float = builder.or_(shifted, builder.bitcast(x.type(2.0**52), bits))
    return builder.fsub(builder.bitcast(as_float, x.type), x.type(2.0**52 + 1023))


# One instruction each, where the built-in max and min spend several on NaN.
larger = _binary(lambda ll, a, b: ll.select(ll.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda ll, a, b: ll.select(ll.fcmp_ordered("<", a, b), a, b))
sqrt = _unary(_emit_sqrt)
low_bits_as_exponent = _unary(_emit_shift)
exponent_of = _unary(_emit_exponent)
"""The whole part of the binary logarithm of a positive x."""


@_primitive
def if_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` where a > b, else `otherwise`."""

    def emit(ll: Any, a: Any, b: Any, *choices: Any) -> Any:
        return ll.select(ll.fcmp_ordered(">", a, b), *choices)

    return _signature(emit, a, b, then, otherwise)


def _address(context: Any, builder: Any, array: Any, index: Any, values: Any) -> Any:
    if array.layout != "C" or array.dtype != types.float64 or array.ndim != len(index) + 1:
        raise TypeError(f"{array} is no array of lanes with {len(index)} indices")
    given = zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True)
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    data = context.make_array(array)(context, builder, values[0])
    offset = indices[0]
    for size, position in zip(cgutils.unpack_tuple(builder, data.shape)[1:], indices[1:]):  # noqa: B905
        offset = builder.add(builder.mul(offset, size), position)
    first = builder.gep(data.data, [builder.mul(offset, offset.type(WIDTH))])
    return builder.bitcast(first, _VECTOR.as_pointer())


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """The lanes at `array[index]`, where `index` is a tuple."""
    return _LANES(array, index), lambda context, builder, _, values: builder.load(
        _address(context, builder, array, index, values), align=8
    )


@_primitive
def store(_: Any, array: Any, index: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        vector = _as(_LANES, context, builder, values[2], x)
        builder.store(vector, _address(context, builder, array, index, values), align=8)

    return types.void(array, index, x), generate


@_primitive
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the cache. It does no harm beyond the array's end."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        first = builder.bitcast(_address(context, builder, array, index, values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for line in range(0, 8 * WIDTH, LINE):
            place = builder.gep(first, [cgutils.intp_t(line)])
            builder.call(call, [place, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data

    return types.void(array, index), generate


@_primitive
def spread(_: Any, x: Any) -> Any:
    """Copy the float `x` to every lane, to start a variable that will hold lanes in a loop."""
    return _LANES(x), lambda context, builder, _, values: _as(
        _LANES, context, builder, values[0], x
    )


@_primitive
def lane(_: Any, x: Any, i: Any) -> Any:
    return types.float64(x, i), lambda _, builder, __, values: builder.extract_element(*values)


@_primitive
def with_lane(_: Any, x: Any, i: Any, value: Any) -> Any:
    """`x`, with `value` in lane `i`."""
    return _LANES(x, i, types.float64), lambda _, builder, __, values: builder.insert_element(
        values[0], values[2], values[1]
    )


@_primitive
def total(_: Any, x: Any) -> Any:
    """The sum over the lanes, by halves: always in the same order."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = values[0]
        while half := parts.type.count // 2:
            indices = ir.VectorType(cgutils.int32_t, half)
            low = builder.shuffle_vector(parts, parts, indices([*range(half)]))
            high = builder.shuffle_vector(parts, parts, indices([*range(half, 2 * half)]))
            parts = builder.fadd(low, high)
        return builder.extract_element(parts, cgutils.int32_t(0))

    return types.float64(x), generate
