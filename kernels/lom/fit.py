"""The two halves of a fit: the best pairing for a rotation, and the best rotation for a pairing.

The *overlap* of a fit is the sum of p . R q over the pairs. The squared residual is the sum of
all p^2 and q^2 less twice the overlap, so the best fit has the largest overlap.
"""

from typing import Any, TypeAlias

import numpy as np

from ..engine.arrays import Array, Record
from ..engine.bits import each, first
from ..engine.jit import helper, inline
from ..engine.simd import WIDE_LANES, Vector, load_16, load_64, load_wide, smaller, smallest, store, where
from .orientations import Template
from .references import MAX_SITES

Quaternion: TypeAlias = tuple[float, float, float, float]
Moments: TypeAlias = tuple[Any, ...]  # the sums of q_a p_b, row by row; numbers or vectors

MAX_SEEN = 1024

# Rows of `single`: the pattern, the same turned, and the sites in single precision, which is enough to choose pairings.
POINT, TURNED, SITE = 0, 3, 6

FIT = np.dtype(
    [
        # These come first, to stay aligned.
        ("single", np.float32, (9, MAX_SITES)),
        ("cheapest", np.int32, MAX_SITES),
        ("first_price", np.float32, MAX_SITES),  # any will do; good ones leave few points to compete for a site
        ("price", np.float32, MAX_SITES),
        ("came_from", np.float32, MAX_SITES),
        ("pattern", np.float64, (3, MAX_SITES)),  # centered, in units of d
        ("overlap", np.float64),  # of the best fit so far
        ("turn", np.float64, 4),  # and its rotation
        ("site_of", np.int64, MAX_SITES),  # the pairing at hand
        ("point_of", np.int64, MAX_SITES),
        ("seen", np.int64, MAX_SEEN),
        ("radii", np.float64, MAX_SITES),
        # For the exact search, by depth.
        ("order", np.int64, MAX_SITES),
        ("moments", np.float64, (MAX_SITES + 1, 9)),
        ("target", np.float64, MAX_SITES + 1),
        ("used_squares", np.float64, MAX_SITES + 1),
        ("free", np.int64, MAX_SITES + 1),
        ("untried", np.int64, MAX_SITES + 1),
        ("fixing", np.int64, MAX_SITES + 1),
    ],
    align=True,
)


@inline
def all_sites(count: int) -> int:
    return ~(-2 << (count - 1))


@helper
def pair_up(fit: Record, count: int, turn: Quaternion) -> None:
    """Solve the assignment problem at one rotation by shortest augmenting paths."""
    single = fit.single
    w, a, b, c = turn
    for i in range(0, count, WIDE_LANES):
        # Turning the points backward is the same as turning the sites forward.
        x, y, z = load_wide(single[POINT], i), load_wide(single[POINT + 1], i), load_wide(single[POINT + 2], i)
        tx, ty, tz = (y * c - z * b) * 2.0, (z * a - x * c) * 2.0, (x * b - y * a) * 2.0
        x, y, z = x + tx * w + ty * c - tz * b, y + ty * w + tz * a - tx * c, z + tz * w + tx * b - ty * a
        store(single[TURNED], i, x)
        store(single[TURNED + 1], i, y)
        store(single[TURNED + 2], i, z)
        least, cheapest = x * 0.0 + np.inf, load_wide(fit.cheapest, i) * 0
        for j in range(count):
            cost = fit.first_price[j] - x * single[SITE, j] - y * single[SITE + 1, j] - z * single[SITE + 2, j]
            least, cheapest = smaller(cost, least), where(cost < least, j, cheapest)
        store(fit.cheapest, i, cheapest)
    taken = unpaired = 0
    for j in range(count):
        fit.point_of[j] = -1
    for i in range(count):
        site = int(fit.cheapest[i])
        unpaired |= (taken >> site & 1) << i
        taken |= 1 << site
        fit.site_of[i] = site
    for i in each(all_sites(count) & ~unpaired):
        fit.point_of[np.uint64(fit.site_of[i])] = i
    x, y, z, price = single[SITE], single[SITE + 1], single[SITE + 2], fit.first_price
    if count <= 16:
        _pair_the_rest(fit, count, unpaired, (load_16(x, 0), load_16(y, 0), load_16(z, 0)), load_16(price, 0))
    else:
        _pair_the_rest(fit, count, unpaired, (load_64(x, 0), load_64(y, 0), load_64(z, 0)), load_64(price, 0))


@inline
def _pair_the_rest(fit: Record, count: int, unpaired: int, sites: Vector, price: Vector) -> None:
    """Give each unpaired point a site, by the cheapest chain of other points that move on to make room.

    One vector holds all sites, so that the search stays in registers.
    """
    single = fit.single
    for start in each(unpaired):
        store(fit.price, 0, price)
        open_sites = all_sites(count)
        path, came_from = price - _gains(single, sites, start), price * 0.0 + start
        while True:
            open_paths = where(open_sites, path, np.inf)
            lowest = smallest(open_paths)
            site = first((open_paths == lowest) & open_sites)
            open_sites &= ~(1 << site)
            point, j = fit.point_of[np.uint64(site)], np.uint64(site)
            if point < 0:
                break
            own = _gains(single, (single[SITE, j], single[SITE + 1, j], single[SITE + 2, j]), point)
            lengths = price + (lowest - fit.price[j]) + (own - _gains(single, sites, point))
            shorter = (lengths < path) & open_sites
            path, came_from = where(shorter, lengths, path), where(shorter, point, came_from)
        price += where(all_sites(count) & ~open_sites, lowest - path, 0.0)
        store(fit.came_from, 0, came_from)
        while point != start:
            point = int(fit.came_from[np.uint64(site)])
            fit.point_of[np.uint64(site)] = point
            site, fit.site_of[np.uint64(point)] = fit.site_of[np.uint64(point)], site


@inline
def _gains(single: Array, sites: Any, point: int) -> Any:
    """The overlap of a turned point with one site, or with a vector of them."""
    i = np.uint64(point)
    return sites[0] * single[TURNED, i] + sites[1] * single[TURNED + 1, i] + sites[2] * single[TURNED + 2, i]


@inline
def with_pair(moments: Moments, qx: Any, qy: Any, qz: Any, px: float, py: float, pz: float) -> Moments:
    xx, xy, xz, yx, yy, yz, zx, zy, zz = moments
    return (
        xx + qx * px, xy + qx * py, xz + qx * pz,
        yx + qy * px, yy + qy * py, yz + qy * pz,
        zx + qz * px, zy + qz * py, zz + qz * pz,
    )  # fmt: skip


@inline
def quartic(moments: Moments) -> tuple[Any, Any, Any]:
    """c2, c1 and c0 of t^4 + c2 t^2 + c1 t + c0, whose largest root is the best overlap (Theobald 2005)."""
    xx, xy, xz, yx, yy, yz, zx, zy, zz = moments
    a, b, c = xx * xx + xy * xy + xz * xz, yx * yx + yy * yy + yz * yz, zx * zx + zy * zy + zz * zz
    d, e, f = xx * yx + xy * yy + xz * yz, xx * zx + xy * zy + xz * zz, yx * zx + yy * zy + yz * zz
    determinant = xx * (yy * zz - yz * zy) - xy * (yx * zz - yz * zx) + xz * (yx * zy - yy * zx)
    norm = a + b + c
    return norm * -2.0, determinant * -8.0, norm * norm - (a * b + a * c + b * c - d * d - e * e - f * f) * 4.0


@helper
def rotate_to_fit(fit: Record, template: Template) -> tuple[float, Quaternion]:
    """The best overlap and rotation for the pairing at hand, which is kept if it is the best so far."""
    moments: Moments = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(len(template.x)):
        j, p = np.uint64(fit.site_of[i]), fit.pattern
        moments = with_pair(moments, template.x[j], template.y[j], template.z[j], p[0, i], p[1, i], p[2, i])
    xx, xy, xz, yx, yy, yz, zx, zy, zz = moments
    if template.planar:
        half = 0.5 * np.arctan2(xy - yx, xx + yy)
        overlap, turn = np.hypot(xy - yx, xx + yy) + zz, (np.cos(half), 0.0, 0.0, np.sin(half))
    else:
        overlap, turn = best_quaternion(moments)
    if overlap > fit.overlap:
        fit.overlap = overlap
        fit.turn[0], fit.turn[1], fit.turn[2], fit.turn[3] = turn
    return overlap, turn


@inline
def best_quaternion(moments: Moments) -> tuple[float, Quaternion]:
    """The top eigenvector of Horn's (1987) matrix K, as a column of the adjugate of t - K."""
    xx, xy, xz, yx, yy, yz, zx, zy, zz = moments
    c2, c1, c0 = quartic(moments)
    t = start = np.sqrt(-1.5 * c2) * (1 + 1e-4)
    for _ in range(60):
        step = (((t * t + c2) * t + c1) * t + c0) / ((4 * t * t + 2 * c2) * t + c1)
        if not step > 3e-8 * start:
            break
        t -= step
    t += 1e-7 * start  # just above the root, the adjugate does not vanish even where that root is double
    a, b, c, d = t - xx - yy - zz, zy - yz, xz - zx, yx - xy
    e, f, g = t - xx + yy + zz, -xy - yx, -zx - xz
    h, i, j = t + xx - yy + zz, -yz - zy, t + xx + yy - zz
    s0, s1, s2, s3, s4, s5 = a * e - b * b, a * f - b * c, a * g - b * d, b * f - e * c, b * g - e * d, c * g - f * d
    m1, m2, m3, m4, m5 = c * i - d * h, c * j - d * i, f * i - g * h, f * j - g * i, h * j - i * i
    k00, k01, k02, k03 = (
        e * m5 - f * m4 + g * m3,
        c * m4 - b * m5 - d * m3,
        g * s5 - i * s4 + j * s3,
        h * s4 - f * s5 - i * s3,
    )
    k11, k12, k13 = a * m5 - c * m2 + d * m1, i * s2 - d * s5 - j * s1, c * s5 - h * s2 + i * s1
    k22, k23, k33 = d * s4 - g * s2 + j * s0, f * s2 - c * s4 - i * s0, c * s3 - f * s1 + h * s0
    w, x, y, z, most = 1.0, 0.0, 0.0, 0.0, 0.0
    columns = ((k00, k01, k02, k03), (k01, k11, k12, k13), (k02, k12, k22, k23), (k03, k13, k23, k33))
    for index in range(4):
        if columns[index][index] > most:
            (w, x, y, z), most = columns[index], columns[index][index]
    scale = 1.0 / np.sqrt(w * w + x * x + y * y + z * z)
    w, x, y, z = w * scale, x * scale, y * scale, z * scale
    # The overlap that this rotation really has, so that rounding can never overstate it.
    loss = (
        a * w * w
        + e * x * x
        + h * y * y
        + j * z * z
        + 2 * (w * (b * x + c * y + d * z) + x * (f * y + g * z) + i * y * z)
    )
    return t - loss, (w, x, y, z)


@inline
def product(left: Any, right: Any) -> Any:
    """Of two quaternions, whose parts may be numbers or vectors: the turn by `right` and then by `left`."""
    (w, x, y, z), (a, b, c, d) = left, right
    return (
        w * a - x * b - y * c - z * d, w * b + x * a + y * d - z * c,
        w * c - x * d + y * a + z * b, w * d + x * c - y * b + z * a,
    )  # fmt: skip


@helper
def store_least_turn(turn: Array, symmetries: Array, out: Array) -> None:
    """Of the rotations that differ by a symmetry of the reference, store the one by the least angle."""
    out[0] = -1.0
    for index in range(len(symmetries)):
        symmetry = symmetries[index, 0], symmetries[index, 1], symmetries[index, 2], symmetries[index, 3]
        w, x, y, z = product((turn[0], turn[1], turn[2], turn[3]), symmetry)
        if abs(w) > out[0]:
            sign = 1.0 if w >= 0 else -1.0
            out[0], out[1], out[2], out[3] = sign * w, sign * x, sign * y, sign * z
