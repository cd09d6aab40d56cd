"""Finds the values that a user's function reads besides its arguments, so that a checkpoint can see them change."""

import argparse
import functools
import hashlib
import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from types import CodeType, SimpleNamespace
from typing import Any

import numpy as np

_DEEPEST = 5  # steps from the function to a value, through helpers, objects and lists
_LONGEST_TEXT = 60  # of a value that is shown as it is


def constants_of(step: Any) -> dict[str, str]:
    """By name: the defaults, enclosed variables and globals of a function, or the attributes of a callable object.

    Helper functions of the same module are followed too. A long value is given by its checksum.
    """
    home = getattr(getattr(step, "func", step), "__module__", None)
    constants = {}
    for name, value in _parts_of(step, home):
        text = _spelled(value, home, 1)
        constants[name] = text if len(text) <= _LONGEST_TEXT else hashlib.sha256(ascii(text).encode()).hexdigest()[:16]
    return constants


def _spelled(value: Any, home: str | None, depth: int) -> str:
    """A text that changes with the value, and is the same in every process."""
    if value is None or isinstance(value, str | bytes | int | float | complex | range | os.PathLike | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype}{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if depth > _DEEPEST or value is os.environ:  # that changes with every job
        return type(value).__name__
    if isinstance(value, list | tuple | set | frozenset | Mapping):
        items = [_spelled(item, home, depth + 1) for item in (value.items() if isinstance(value, Mapping) else value)]
        return f"[{', '.join(sorted(items) if isinstance(value, set | frozenset) else items)}]"
    parts = (f"{name}={_spelled(part, home, depth + 1)}" for name, part in _parts_of(value, home))
    return f"{getattr(value, '__qualname__', type(value).__name__)}({', '.join(parts)})"


def _parts_of(value: Any, home: str | None) -> Iterator[tuple[str, Any]]:
    if isinstance(value, functools.partial):
        yield from {"function": value.func, "arguments": value.args, **value.keywords}.items()
    elif inspect.ismethod(value):
        yield from {"function": value.__func__, "self": value.__self__}.items()
    elif inspect.isfunction(value):
        if value.__module__ == home:  # a library's functions have caches, which change by themselves
            yield from _read_by(value)
    elif _holds_settings(value, home):
        yield from ((name, part) for name, part in getattr(value, "__dict__", {}).items() if not name.startswith("_"))
        if not inspect.isclass(value) and type(value).__module__ == home:
            yield "class", type(value)
            yield "function", vars(type(value)).get("__call__")


def _holds_settings(value: Any, home: str | None) -> bool:
    """Whether an object's attributes may be the user's settings, unlike those of a logger or an open file."""
    if inspect.isclass(value):
        return value.__module__ == home
    return isinstance(value, argparse.Namespace | SimpleNamespace) or not _is_built_in(type(value).__module__)


def _is_built_in(module: str) -> bool:
    return module.partition(".")[0] in sys.stdlib_module_names


def _read_by(function: Any) -> Iterator[tuple[str, Any]]:
    codes = list(_with_nested(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    try:
        yield "its code", inspect.getsource(function)
    except OSError:  # typed at the prompt
        yield "its code", [[code.co_code, *(x for x in code.co_consts if not inspect.iscode(x))] for code in codes]
    parameters = inspect.signature(function).parameters.items()
    yield from ((name, each.default) for name, each in parameters if each.default is not each.empty)
    variables = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, value in (variables | dict(inspect.getclosurevars(function).nonlocals)).items():
        if inspect.ismodule(value) and not _is_built_in(value.__name__):  # such as config.LIMIT
            members = {f"{name}.{member}": vars(value)[member] for member in names if member in vars(value)}
            yield from ((key, x) for key, x in members.items() if not (callable(x) or inspect.ismodule(x)))
        elif value is not function:
            yield name, value


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for item in code.co_consts:
        if isinstance(item, CodeType):
            yield from _with_nested(item)
