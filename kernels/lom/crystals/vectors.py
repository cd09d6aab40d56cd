"""Arithmetic on tuples of x, y and z, each of which is a number or holds one for each lane."""

from typing import Any

from ...engine.arrays import Array
from ...engine.jit import inline
from ...engine.simd import load_wide, store


@inline
def matrix_of(turn: Any) -> Any:
    """The rotation matrix, row by row, of a quaternion of any length."""
    w, x, y, z = turn
    s = 2.0 / (w * w + x * x + y * y + z * z)
    a, b, c = x * s, y * s, z * s
    return (
        1.0 - y * b - z * c, x * b - w * c, x * c + w * b,
        x * b + w * c, 1.0 - x * a - z * c, y * c - w * a,
        x * c - w * b, y * c + w * a, 1.0 - x * a - y * b,
    )  # fmt: skip


@inline
def times(m: Any, v: Any) -> Any:
    x, y, z = v
    return m[0] * x + m[1] * y + m[2] * z, m[3] * x + m[4] * y + m[5] * z, m[6] * x + m[7] * y + m[8] * z


@inline
def cross(u: Any, v: Any) -> Any:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@inline
def dot(u: Any, v: Any) -> Any:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inline
def plus(u: Any, v: Any) -> Any:
    return u[0] + v[0], u[1] + v[1], u[2] + v[2]


@inline
def minus(u: Any, v: Any) -> Any:
    return u[0] - v[0], u[1] - v[1], u[2] - v[2]


@inline
def scaled(v: Any, factor: Any) -> Any:
    return v[0] * factor, v[1] * factor, v[2] * factor


@inline
def column(rows: Array, at: int) -> Any:
    return rows[0, at], rows[1, at], rows[2, at]


@inline
def load_three(rows: Array, first: int, at: int) -> Any:
    return load_wide(rows[first], at), load_wide(rows[first + 1], at), load_wide(rows[first + 2], at)


@inline
def store_three(rows: Array, first: int, at: int, v: Any) -> None:
    store(rows[first], at, v[0])
    store(rows[first + 1], at, v[1])
    store(rows[first + 2], at, v[2])
