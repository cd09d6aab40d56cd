"""Turns plain data into bytes and back: JSON, followed by the raw arrays. Imports no numba.

Unlike pickle, unpacking runs no code, so it is safe for a file that someone else could have written.
"""

import json
from typing import Any, TypeVar

import numpy as np

from .notes import Note, restored_note

Class = TypeVar("Class", bound=type)

_PLAIN = frozenset({str, int, float, bool, type(None)})
_ARRAY_KINDS = "biufU"
_ALIGNMENT = 16  # numba would compile a kernel again for an unaligned array

_named_tuples: dict[str, type] = {}


def packable(named_tuple: Class) -> Class:
    """Lets a `NamedTuple` be packed. Its name must differ from those of the others."""
    _named_tuples[named_tuple.__name__] = named_tuple
    return named_tuple


def packable_as(name: str, named_tuple: type) -> None:
    """Lets what an earlier version has packed under that name be unpacked as this `NamedTuple`."""
    _named_tuples[name] = named_tuple


class _Packer:
    """Describes values for JSON, and sets the bytes of their arrays aside.

    Functions within `pack` that call each other would form a cycle, which keeps the arrays until garbage is collected.
    """

    def __init__(self) -> None:
        self.raw: list[Any] = []
        self.size = 0

    def describe_all(self, values: Any) -> list[Any]:
        return [value if type(value) in _PLAIN else self.describe(value) for value in values]

    def describe(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind in _ARRAY_KINDS:
            start, padding = self.size, -value.nbytes % _ALIGNMENT
            self.raw.extend((np.ascontiguousarray(value).reshape(-1).view(np.uint8).data, bytes(padding)))
            self.size += value.nbytes + padding
            return {"array": [value.dtype.str, value.shape, start]}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, Note):
            return {"note": self.describe_all([value.code, str(value), value.values])}
        if isinstance(value, list):
            return self.describe_all(value)
        if isinstance(value, dict):
            return {"dict": [self.describe_all(value), self.describe_all(value.values())]}
        if type(value) is tuple or _named_tuples.get(type(value).__name__) is type(value):
            return {type(value).__name__: self.describe_all(value)}
        raise TypeError(f"A {type(value).__name__} cannot be stored.")


def pack(item: Any) -> bytes:
    """The bytes of numbers, texts, None, notes and arrays, within lists, tuples, dictionaries and `packable` tuples."""
    packer = _Packer()
    text = json.dumps(packer.describe_all([item]), separators=(",", ":")).encode()
    return b"".join([text, b" " * (-(len(text) + 1) % _ALIGNMENT), b"\n", *packer.raw])


def unpack(content: bytearray) -> Any:
    """What `pack` was given. Its arrays are views of `content`."""
    end = content.index(b"\n") + 1

    def restore(described: dict[str, list[Any]]) -> Any:
        ((name, parts),) = described.items()
        if name == "array":
            kind, shape, start = parts
            if np.dtype(kind).kind not in _ARRAY_KINDS:
                raise ValueError(f"An array of {kind} cannot be restored.")
            return np.ndarray(shape, kind, content, end + start)
        if name == "note":
            return restored_note(*parts)
        if name == "dict":
            return dict(zip(*parts, strict=True))
        if name != "tuple" and name not in _named_tuples:
            raise ValueError(f"A {name!r} cannot be restored.")
        return tuple(parts) if name == "tuple" else _named_tuples[name](*parts)

    return json.loads(content[:end], object_hook=restore)[0]


def are_alike(one: Any, other: Any) -> bool:
    """Whether two items that can be packed are equal but for rounding, their notes and the order of dictionaries."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(are_alike(value, other[key]) for key, value in one.items())
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        one, other = ([part for part in item if not isinstance(part, Note)] for item in (one, other))
        return len(one) == len(other) and all(map(are_alike, one, other))
    if not all(isinstance(item, np.ndarray | np.generic | int | float) for item in (one, other)):
        return type(one) is type(other) and bool(one == other)
    one, other = np.asarray(one), np.asarray(other)
    if one.shape != other.shape or {one.dtype.kind, other.dtype.kind} != {"f"}:
        return np.array_equal(one, other)
    rounding = 1e-6  # some kernels work in single precision
    return np.allclose(one, other, 0, rounding * np.abs(one[np.isfinite(one)]).max(initial=0), equal_nan=True)
