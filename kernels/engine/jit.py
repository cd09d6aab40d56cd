"""How kernels are compiled.

Kernels are built without numba's runtime, so they cannot allocate: the caller passes every
buffer. That removes the atomic reference counting on which threads would otherwise contend.
"""

import contextlib
import gc
import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from .cache import seal_cache
from .internals import event
from .shortcuts import compile_options, load_lightly

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILE_NOTICE = "Compiling kernels (first use only, up to a minute)"

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

compiling = threading.Event()


def kernel(function: Function) -> Function:
    """Compile, on first call, a function that Python calls. It releases the GIL."""
    return _cached(function, nogil=True)


def stage(function: Function) -> Function:
    """A function that kernels call by its address; see `linking`."""
    return _cached(function, no_cpython_wrapper=True)


def _cached(function: Function, **options: Any) -> Function:
    options |= _OPTIONS | compile_options(is_helper=False)
    with contextlib.suppress(RuntimeError):  # no cache folder can be written
        compiled = numba.njit(cache=True, **options)(function)
        if seal_cache(compiled):
            load_lightly(compiled)
            return cast(Function, compiled)
    return cast(Function, numba.njit(**options)(function))


def helper(function: Function) -> Function:
    """Make a function callable from kernels."""
    return cast(Function, register_jitable(**_OPTIONS, **compile_options(is_helper=True))(function))


def inline(function: Function) -> Function:
    """Make a small function callable from kernels at no cost."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS, **compile_options(is_helper=True))(function))


def view(function: Function) -> Function:
    """Like `inline`, for a function that returns a slice, which a call without the runtime cannot."""
    return cast(Function, numba.njit(inline="always")(function))


class _CompileWatcher(event.Listener):
    """Tells the user why the first run is slow. Loading from the cache fires no event.

    It also pauses the garbage collector, which would search the compiler's many objects again and again.
    """

    def __init__(self) -> None:
        self.depth = 0
        self.announced = self.was_collecting = False

    def on_start(self, started: Any) -> None:
        if self._is_ours(started):
            if self.depth == 0:
                self.was_collecting = gc.isenabled()
                gc.disable()
            self.depth += 1
            compiling.set()
            if not self.announced:
                self.announced = True
                logging.getLogger("ovito_structure_plugins").warning(COMPILE_NOTICE)

    def on_end(self, ended: Any) -> None:
        if self._is_ours(ended):
            self.depth -= 1
            if self.depth == 0:
                compiling.clear()
                if self.was_collecting:
                    gc.enable()

    @staticmethod
    def _is_ours(fired: Any) -> bool:
        return str(fired.data["dispatcher"].py_func.__module__).startswith(str(__package__).rpartition(".")[0])


event.register("numba:compile", _CompileWatcher())
