"""How kernels are compiled and cached.

Kernels are built without numba's runtime, so they cannot allocate: the caller passes every
buffer. That removes the atomic reference counting on which threads would otherwise contend.
"""

import contextlib
import functools
import hashlib
import logging
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILE_NOTICE = "Compiling kernels (first use only, up to a minute)"

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]+) import", re.MULTILINE)

compiling = threading.Event()


def kernel(function: Function) -> Function:
    """Compile, on first call, a function that Python calls. It releases the GIL."""
    try:
        compiled = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no cache folder can be written
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
    # Numba watches the kernel's own file only, and would miss a change to a helper.
    with contextlib.suppress(AttributeError, OSError):
        cache = compiled._cache
        cache._cache_file._source_stamp = _digest_with_imports(Path(function.__code__.co_filename))
        cache.save_overload = functools.partial(_save_if_possible, cache.save_overload)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Make a function callable from kernels."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Make a small function callable from kernels at no cost."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def view(function: Function) -> Function:
    """Like `inline`, for a function that returns a slice, which a call without the runtime cannot."""
    return cast(Function, numba.njit(inline="always")(function))


def _save_if_possible(save: Callable[..., None], *arguments: Any) -> None:
    with contextlib.suppress(OSError):  # a full disk or quota must not cost the result
        save(*arguments)


@functools.cache
def _digest_with_imports(path: Path) -> str:
    source = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for dots, module in _RELATIVE_IMPORT.findall(source):
        imported = path.parents[len(dots) - 1].joinpath(*module.split(".")).with_suffix(".py")
        if imported.is_file():
            digest.update(_digest_with_imports(imported).encode())
    return digest.hexdigest()


class _CompileWatcher(event.Listener):
    """Tells the user why the first run is slow. Loading from the cache fires no event."""

    def __init__(self) -> None:
        self.depth = 0
        self.announced = False

    def on_start(self, started: Any) -> None:
        if self._is_ours(started):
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

    @staticmethod
    def _is_ours(fired: Any) -> bool:
        return str(fired.data["dispatcher"].py_func.__module__).startswith(str(__package__).rpartition(".")[0])


event.register("numba:compile", _CompileWatcher())
