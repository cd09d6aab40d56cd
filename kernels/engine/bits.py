"""Sets of up to 64 items as the bits of an int64, for use inside kernels."""

from collections.abc import Iterator
from typing import Any

from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .internals import RefType, cgutils, iternext_impl


@intrinsic
def size(typing_context: Any, mask: Any) -> Any:
    """The number of items in the set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), emit


@intrinsic
def first(typing_context: Any, mask: Any) -> Any:
    """The lowest item of a set that is not empty."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), emit


@intrinsic
def above(typing_context: Any, item: Any) -> Any:
    """The set of all items higher than this one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.shl(arguments[0].type(-2), arguments[0])

    return types.int64(types.int64), emit


@intrinsic
def with_last_byte(typing_context: Any, value: Any, byte: Any) -> Any:
    """A double with its eight least significant bits replaced."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, byte = arguments
        kept = builder.and_(builder.bitcast(value, byte.type), byte.type(-256))
        return builder.bitcast(builder.or_(kept, byte), value.type)

    return types.float64(types.float64, types.int64), emit


def each(mask: int) -> Iterator[int]:
    """The items of the set, in rising order."""
    return (item for item in range(64) if mask >> item & 1)


# Numba's own generators allocate and compile slowly, so `each` gets a one-register iterator.
class _SetIterator(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("ovito_structure_plugins.SetIterator", types.int64)


@register_model(_SetIterator)
class _SetIteratorModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, [("rest", types.EphemeralPointer(types.int64))])


@type_callable(each)
def _type_each(context: Any) -> Any:
    return lambda mask: _SetIterator() if isinstance(mask, types.Integer) else None


@lower_builtin(each, types.Integer)
def _start(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    mask = context.cast(builder, arguments[0], signature.args[0], types.int64)
    iterator.rest = cgutils.alloca_once_value(builder, mask)
    return iterator._getvalue()


@lower_builtin("iternext", _SetIterator)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    iterator = context.make_helper(builder, signature.args[0], arguments[0])
    rest = builder.load(iterator.rest)
    result.set_valid(builder.icmp_signed("!=", rest, rest.type(0)))
    result.yield_(builder.cttz(rest, cgutils.false_bit))
    builder.store(builder.and_(rest, builder.sub(rest, rest.type(1))), iterator.rest)
