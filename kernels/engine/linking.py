"""Lets a kernel call others by their addresses, so that each is compiled, and cached, only once it is needed."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def address_of(function: Any, argument_types: tuple[Any, ...]) -> int:
    """Where the machine code of a `stage` lies, once it is compiled for these types."""
    compiled = function.overloads[argument_types]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def caller_for(argument_types: tuple[Any, ...]) -> Any:
    """`call(address, (a, b, ...))` for kernels. The function there returns nothing."""

    def typer(typing_context: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            shape = context.call_conv.get_function_type(types.none, argument_types)
            values = [builder.extract_value(given[1], place) for place in range(len(argument_types))]
            function = builder.inttoptr(given[0], shape.as_pointer())
            status, _ = context.call_conv.call_function(builder, function, types.none, argument_types, values)
            with builder.if_then(status.is_error, likely=False):
                context.call_conv.return_status_propagate(builder, status)
            return context.get_dummy_value()

        return (types.none(types.int64, arguments), emit) if tuple(arguments) == argument_types else None

    return intrinsic(typer)
