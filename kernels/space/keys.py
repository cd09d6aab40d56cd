"""A neighbor is a particle plus a periodic image, packed into one int64 key.

The low 31 bits hold the particle and three signed 11-bit fields the image. Images add as
plain integers, so the neighbor of a neighbor is `key + image_of(other_key)`.
"""

import numpy as np

from ..engine.arrays import Array, Triple
from ..engine.jit import inline
from .cell import MAX_PARTICLES

MAX_IMAGE = 250  # leaves room in a field for a chain of four bonds
NO_NEIGHBOR = -(2**63)
IMAGE_UNITS = np.array([1 << 31, 1 << 42, 1 << 53])
_IMAGE_BIAS = 1024 + (1024 << 11)


@inline
def particle_of(key: int) -> int:
    return key & MAX_PARTICLES


@inline
def image_of(key: int) -> int:
    return key & ~MAX_PARTICLES


@inline
def pack_image(a: int, b: int, c: int) -> int:
    return (a << 31) + (b << 42) + (c << 53)


@inline
def unpack_image(key: int) -> tuple[int, int, int]:
    fields = (key >> 31) + _IMAGE_BIAS
    return (fields & 2047) - 1024, (fields >> 11 & 2047) - 1024, fields >> 22


@inline
def precedes(key: int, other: int) -> bool:
    """A total order that stays the same when both keys move to another image."""
    one, two = key & MAX_PARTICLES, other & MAX_PARTICLES
    return (one < two) | (one == two) & (key < other)


@inline
def shift_of(lattice: Array, key: int) -> Triple:
    """The vector by which the key's image is displaced."""
    a, b, c = unpack_image(key)
    return (
        a * lattice[0, 0] + b * lattice[1, 0] + c * lattice[2, 0],
        a * lattice[0, 1] + b * lattice[1, 1] + c * lattice[2, 1],
        a * lattice[0, 2] + b * lattice[1, 2] + c * lattice[2, 2],
    )


@inline
def displacement(points: Array, lattice: Array, origin: int, key: int) -> Triple:
    """The vector from particle `origin` to the neighbor `key`."""
    x, y, z = shift_of(lattice, key)
    i, j = np.uint64(origin), np.uint64(particle_of(key))
    return points[0, j] - points[0, i] + x, points[1, j] - points[1, i] + y, points[2, j] - points[2, i] + z


def split_keys(keys: Array) -> tuple[Array, Array]:
    """The particles and the image triples of an array of keys."""
    packed: int = keys  # type: ignore[assignment]  # the scalar formulas hold for arrays too
    return keys & MAX_PARTICLES, np.stack(unpack_image(packed), axis=-1)
