"""Vectors of eight numbers for kernels, on any processor that LLVM supports.

Neighbor lists are too short for the compiler's own vectorizer to pay off. Vectors take
`+ - * / & |`, also with a scalar, and a comparison gives a bit mask of the lanes where it holds.
A load may run up to seven items past the end of its array: allocate with `padded`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .arrays import Array
from .internals import FEATURES, cgutils

LANES = 8
# These two fill one register. With longer vectors, the hot loops would run out of registers.
WIDE_LANES = 16 if "+avx512bw" in FEATURES else 8  # of `load_wide`, for single precision
SHORT_LANES = 2 * WIDE_LANES  # of `load_short`, for 16-bit integers
WORD_LANES = 32  # of `load_word`, whose comparisons give masks of 32 bits

Vector: TypeAlias = Any


def padded(count: int, dtype: Any = np.float64) -> Array:
    """An array that may be loaded from at any index."""
    return np.empty(count + LANES, dtype)[:count]


def aligned(count: int, dtype: Any, allocate: Callable[..., Array] = np.zeros) -> Array:
    """An array that starts on a cache line, so that no wide vector straddles two."""
    size = count * np.dtype(dtype).itemsize
    raw = allocate(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype)


class _VectorType(types.Type):
    def __init__(self, item: Any, lanes: int = LANES) -> None:
        self.item, self.lanes = item, lanes
        super().__init__(f"ovito_structure_plugins.Vector({item}, {lanes})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Any) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.item).get_value_type(), vector.lanes))


def _shuffled(builder: Any, value: Any, lanes: list[int], more: Any = None) -> Any:
    return builder.shuffle_vector(value, more or value, ir.Constant(ir.VectorType(cgutils.int32_t, len(lanes)), lanes))


def _flags(builder: Any, mask: Any, lanes: int) -> Any:
    return builder.bitcast(builder.trunc(mask, ir.IntType(lanes)), ir.VectorType(ir.IntType(1), lanes))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, vector: Any) -> Any:
    if isinstance(given, _VectorType):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    single = builder.insert_element(blank, context.cast(builder, value, given, vector.item), cgutils.int32_t(0))
    return _shuffled(builder, single, [0] * vector.lanes)


def _vector_among(*given: Any) -> Any:
    vectors = {item for item in given if isinstance(item, _VectorType)}
    operands = all(isinstance(item, _VectorType | types.Number) for item in given)
    return vectors.pop() if len(vectors) == 1 and operands else None


def _define(functions: tuple[Any, ...], emit: Callable[[Any, Any, Any, bool], Any], gives_mask: bool = False) -> None:
    def typer(left: Any, right: Any) -> Any:
        vector = _vector_among(left, right)
        return types.int64 if gives_mask and vector else vector

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _vector_among(*signature.args)
        left, right = (
            _as_vector(context, builder, *pair, vector) for pair in zip(arguments, signature.args, strict=True)
        )
        result = emit(builder, left, right, isinstance(vector.item, types.Float))
        return builder.zext(builder.bitcast(result, ir.IntType(vector.lanes)), ir.IntType(64)) if gives_mask else result

    for function in functions:
        type_callable(function)(lambda context: typer)
        for operands in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
            lower_builtin(function, *operands)(lower)


def _arithmetic(name: str) -> Callable[[Any, Any, Any, bool], Any]:
    def emit(builder: Any, left: Any, right: Any, real: bool) -> Any:
        if real:
            return getattr(builder, f"f{name}")(left, right, flags=["contract"])
        return getattr(builder, name)(left, right)

    return emit


def _comparison(symbol: str) -> Callable[[Any, Any, Any, bool], Any]:
    return lambda builder, left, right, real: (builder.fcmp_ordered if real else builder.icmp_signed)(
        symbol, left, right
    )


def _choice(symbol: str) -> Callable[[Any, Any, Any, bool], Any]:
    return lambda builder, left, right, real: builder.select(
        _comparison(symbol)(builder, left, right, real), left, right
    )


def larger(left: Vector, right: Vector) -> Vector:
    return np.maximum(left, right)


def smaller(left: Vector, right: Vector) -> Vector:
    return np.minimum(left, right)


_define((operator.add, operator.iadd), _arithmetic("add"))
_define((operator.sub, operator.isub), _arithmetic("sub"))
_define((operator.mul, operator.imul), _arithmetic("mul"))
_define((operator.truediv,), _arithmetic("div"))
_define((operator.and_,), _arithmetic("and_"))
_define((operator.or_,), _arithmetic("or_"))
_define((larger,), _choice(">"))
_define((smaller,), _choice("<"))
for _function, _symbol in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.eq, "==")):
    _define((_function,), _comparison(_symbol), gives_mask=True)


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any, vector: Any, needed: int) -> Any:
    fields = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, start, builder.add(fields.nitems, start.type(1 - needed)))
    return builder.bitcast(builder.gep(fields.data, [start]), context.get_value_type(vector).as_pointer())


def _is_row(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 1 and array.layout == "C"


def _loader(lanes: int, needed: int) -> Any:
    def typer(typing_context: Any, array: Any, start: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = _address(context, builder, array, arguments[0], arguments[1], signature.return_type, needed)
            return builder.load(pointer, align=1)

        return (_VectorType(array.dtype, lanes)(array, types.int64), emit) if _is_row(array) else None

    return intrinsic(typer)


# `load(array, start)` is `array[start:start + 8]`. The others must lie inside their array.
load = _loader(LANES, 1)
load_wide, load_short, load_word = (_loader(lanes, lanes) for lanes in (WIDE_LANES, SHORT_LANES, WORD_LANES))
load_16, load_64 = _loader(16, 16), _loader(64, 64)


@intrinsic
def look_up(typing_context: Any, array: Any, places: Any, start: Any) -> Any:
    """`array[places[start:start + WIDE_LANES]]`, item by item. The gather instructions are no faster."""
    vector = _VectorType(array.dtype, WIDE_LANES)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result, index_of = ir.Constant(context.get_value_type(vector), ir.Undefined), arguments[2].type
        for lane in range(WIDE_LANES):
            at = builder.add(arguments[2], index_of(lane))
            place = builder.load(_address(context, builder, places, arguments[1], at, places.dtype, 1))
            pointer = _address(context, builder, array, arguments[0], builder.zext(place, index_of), array.dtype, 1)
            result = builder.insert_element(result, builder.load(pointer), cgutils.int32_t(lane))
        return result

    return (vector(array, places, types.int64), emit) if _is_row(array) and _is_row(places) else None


class _PlainStore(ir.StoreInstr):
    """A store that LLVM leaves as it is. It would make masked stores, which are very slow on AMD's AVX2 processors."""

    def descr(self, parts: list[str]) -> None:
        super().descr(parts)
        parts[-1] = parts[-1].replace("store", "store volatile", 1)


@intrinsic
def store(typing_context: Any, array: Any, start: Any, value: Any) -> Any:
    """Write a vector, or a number eight times, from `array[start]` on. All of it must lie inside the array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VectorType(array.dtype, getattr(value, "lanes", LANES))
        pointer = _address(context, builder, array, arguments[0], arguments[1], vector, vector.lanes)
        written = builder.store(_as_vector(context, builder, arguments[2], value, vector), pointer, align=1)
        written.__class__ = _PlainStore
        return context.get_dummy_value()

    fits = _is_row(array) and getattr(value, "item", array.dtype) == array.dtype
    return (types.none(array, types.int64, value), emit) if fits else None


def _call(builder: Any, name: str, result: Any, operands: list[Any]) -> Any:
    shape = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), operands)


def _compress(builder: Any, pointer: Any, vector: Any, mask: Any) -> None:
    """Pack the chosen lanes in a register, with AVX-512. Packing straight into memory is very slow on AMD's Zen 4."""
    name = f"llvm.x86.avx512.mask.compress.v{vector.type.count}{vector.type.element.intrinsic_name}"
    packed = _call(builder, name, vector.type, [vector, vector, _flags(builder, mask, vector.type.count)])
    builder.store(packed, builder.bitcast(pointer, vector.type.as_pointer()), align=1)


def _permute(builder: Any, pointer: Any, vector: Any, mask: Any) -> None:
    """Pack the chosen lanes with AVX2, a register at a time, by a row of a table."""
    words, held = ir.VectorType(cgutils.int32_t, 8), 8 if vector.type.element == ir.FloatType() else 4
    name = f"orders_of_{held}_lanes"
    if name not in builder.module.globals:
        orders = [sorted(range(8), key=lambda at: not chosen >> at * held // 8 & 1) for chosen in range(1 << held)]
        rows = [ir.Constant(words, order) for order in orders]
        cgutils.global_constant(builder, name, ir.Constant(ir.ArrayType(words, len(rows)), rows))
    for first in range(0, vector.type.count, held):
        chosen = builder.and_(builder.lshr(mask, mask.type(first)), mask.type((1 << held) - 1))
        register = builder.bitcast(_shuffled(builder, vector, list(range(first, first + held))), words)
        order = builder.load(builder.gep(builder.module.globals[name], [mask.type(0), chosen]))
        moved = _call(builder, "llvm.x86.avx2.permd", words, [register, order])
        builder.store(moved, builder.bitcast(pointer, words.as_pointer()), align=1)
        pointer = builder.gep(pointer, [builder.ctpop(chosen)])


def _overwrite(builder: Any, pointer: Any, vector: Any, mask: Any) -> None:
    """Pack the chosen lanes on any processor: write every lane, and move on only after a chosen one."""
    for lane in range(vector.type.count):
        builder.store(builder.extract_element(vector, cgutils.int32_t(lane)), pointer)
        pointer = builder.gep(pointer, [builder.and_(builder.lshr(mask, mask.type(lane)), mask.type(1))])


@intrinsic
def store_chosen(typing_context: Any, array: Any, start: Any, vector: Any, mask: Any) -> Any:
    """Write the mask's lanes side by side. There must be room for all lanes, which may be overwritten."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _address(context, builder, array, arguments[0], arguments[1], vector, vector.lanes)
        write = _compress if "+avx512bw" in FEATURES else _permute if "+avx2" in FEATURES else _overwrite
        write(builder, builder.bitcast(pointer, arguments[2].type.element.as_pointer()), arguments[2], arguments[3])
        return context.get_dummy_value()

    fits = _is_row(array) and vector.item == array.dtype and (vector.item.bitwidth == 64 or vector.item == types.f4)
    return (types.none(array, types.int64, vector, types.int64), emit) if fits else None


@intrinsic
def high_product(typing_context: Any, left: Any, right: Any) -> Any:
    """The upper half of the product of 16-bit integers, lane by lane; `right` may be a scalar."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factors = [arguments[0], _as_vector(context, builder, arguments[1], right, left)]
        whole = factors[0].type
        if "+avx2" in FEATURES:
            name = "llvm.x86.avx512.pmulh.w.512" if SHORT_LANES == 32 else "llvm.x86.avx2.pmulh.w"
            return _call(builder, name, whole, factors)
        double = ir.VectorType(cgutils.int32_t, SHORT_LANES)
        product = builder.mul(*(builder.sext(factor, double) for factor in factors))
        return builder.trunc(builder.lshr(product, ir.Constant(double, [16] * SHORT_LANES)), whole)

    return (left(left, right), emit) if left == _VectorType(types.int16, SHORT_LANES) else None


@intrinsic
def part(typing_context: Any, array: Any, start: Any, stop: Any) -> Any:
    """`array[start:stop]` for bounds known to be in order, without the branches of a slice."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole, low, high = arguments
        fields = context.make_array(array)(context, builder, whole)
        if context.enable_boundscheck:
            for inner, outer in ((low, high), (high, fields.nitems)):
                cgutils.do_boundscheck(context, builder, inner, builder.add(outer, outer.type(1)))
        result = context.make_array(row)(context, builder)
        step = low.type(array.dtype.bitwidth // 8)
        data, shape = builder.gep(fields.data, [low]), [builder.sub(high, low)]
        context.populate_array(result, data=data, shape=shape, strides=[step], itemsize=step, meminfo=None)
        return result._getvalue()

    if not _is_row(array):
        return None
    row = types.Array(array.dtype, 1, "C")
    return row(array, types.int64, types.int64), emit


@intrinsic
def splat(typing_context: Any, value: Any) -> Any:
    """The same number in every lane."""
    vector = _VectorType(types.unliteral(value))
    return vector(value), lambda context, builder, signature, given: _as_vector(
        context, builder, given[0], value, vector
    )


@intrinsic
def counting(typing_context: Any, start: Any) -> Any:
    """The integers from `start` up."""
    vector = _VectorType(types.int64)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        steps = ir.Constant(context.get_value_type(vector), list(range(LANES)))
        return builder.add(_as_vector(context, builder, arguments[0], types.int64, vector), steps)

    return vector(types.int64), emit


@intrinsic
def where(typing_context: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of the mask and `other` elsewhere; one of the two may be a scalar."""
    vector = _vector_among(chosen, other)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = _flags(builder, arguments[0], vector.lanes)
        left = _as_vector(context, builder, arguments[1], chosen, vector)
        return builder.select(flags, left, _as_vector(context, builder, arguments[2], other, vector))

    return (vector(types.int64, chosen, other), emit) if vector else None


@intrinsic
def lanes_below(typing_context: Any, count: Any) -> Any:
    """The mask of the first `count` lanes, for a count that is not negative."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (count,), whole = arguments, arguments[0].type
        count = builder.select(builder.icmp_signed("<", count, whole(LANES)), count, whole(LANES))
        return builder.sub(builder.shl(whole(1), count), whole(1))

    return types.int64(types.int64), emit


def _reduction(combine: Callable[[Any, Any, Any, bool], Any]) -> Any:
    def typer(typing_context: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            (value,) = arguments
            for step in (step for step in (32, 16, 8, 4, 2, 1) if step < vector.lanes):
                swapped = _shuffled(builder, value, [lane ^ step for lane in range(vector.lanes)])
                value = combine(builder, value, swapped, isinstance(vector.item, types.Float))
            return builder.extract_element(value, cgutils.int32_t(0))

        return vector.item(vector), emit

    return intrinsic(typer)


total, largest, smallest = _reduction(_arithmetic("add")), _reduction(_choice(">")), _reduction(_choice("<"))


@intrinsic
def root(typing_context: Any, vector: Any) -> Any:
    """The square root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.sqrt.v{LANES}f{vector.item.bitwidth}"
        return _call(builder, name, arguments[0].type, list(arguments))

    return vector(vector), emit


@intrinsic
def widen(typing_context: Any, vector: Any) -> Any:
    """Single precision as double."""
    wide = _VectorType(types.float64)
    return wide(vector), lambda context, builder, signature, given: builder.fpext(
        given[0], context.get_value_type(wide)
    )


@intrinsic
def truncated(typing_context: Any, vector: Any) -> Any:
    """Single precision as 32-bit integers, rounded toward zero."""
    whole = _VectorType(types.int32, vector.lanes)
    return whole(vector), lambda context, builder, signature, given: builder.fptosi(
        given[0], context.get_value_type(whole)
    )


@intrinsic
def as_single(typing_context: Any, vector: Any) -> Any:
    """Integers in single precision."""
    real = _VectorType(types.float32, vector.lanes)
    return real(vector), lambda context, builder, signature, given: builder.sitofp(
        given[0], context.get_value_type(real)
    )
