"""The exact search: branch and bound over pairings, starting from the fast search's fit.

A partial pairing is dropped when its own least residual, plus what the remaining points must lose
to their distances from the center alone, is no better than the best fit.
"""

import numpy as np

from ..engine.arrays import Array, Record
from ..engine.bits import each, first
from ..engine.jit import helper, inline
from ..engine.simd import LANES, load
from .fit import all_sites, quartic, rotate_to_fit, with_pair
from .orientations import Template

_PRECISION = 1e-11  # a gain in overlap below this share is rounding


@helper
def search_exact(fit: Record, template: Template, canceled: Array) -> None:
    count, pattern = len(template.x), fit.pattern
    _prepare(fit, template)
    fit.free[0], fit.used_squares[0] = all_sites(count), 0.0
    fit.fixing[0] = all_sites(min(len(template.symmetries), 64)) & ~1
    for k in range(9):
        fit.moments[0, k] = 0.0
    fit.untried[0] = _promising_sites(fit, template, 0)
    depth = 0
    while depth >= 0 and not canceled[0]:
        if fit.untried[depth] == 0:
            depth -= 1
            continue
        i, j = fit.order[depth], first(fit.untried[depth])
        fit.untried[depth] &= ~(1 << j)
        # Of the sites that a symmetry of the pairing so far exchanges, the lowest stands for all.
        fixing, redundant = 0, False
        for symmetry in each(fit.fixing[depth]):
            fixing |= (template.symmetries[symmetry, j] == j) << symmetry
            redundant |= template.symmetries[symmetry, j] < j
        if redundant:
            continue
        fit.site_of[i] = j
        if depth == count - 1:
            rotate_to_fit(fit, template)
            continue
        for b in range(3):
            fit.moments[depth + 1, b] = fit.moments[depth, b] + template.x[j] * pattern[b, i]
            fit.moments[depth + 1, 3 + b] = fit.moments[depth, 3 + b] + template.y[j] * pattern[b, i]
            fit.moments[depth + 1, 6 + b] = fit.moments[depth, 6 + b] + template.z[j] * pattern[b, i]
        depth += 1
        fit.free[depth], fit.fixing[depth] = fit.free[depth - 1] & ~(1 << j), fixing
        fit.used_squares[depth] = fit.used_squares[depth - 1] + template.squares[j]
        fit.untried[depth] = _promising_sites(fit, template, depth)


@helper
def _prepare(fit: Record, template: Template) -> None:
    """Order the points, outermost first. `target[k]` bounds what the points after the k-th add to the overlap."""
    count, pattern, radii = len(template.x), fit.pattern, fit.radii
    for i in range(count):
        radii[i] = np.sqrt(pattern[0, i] ** 2 + pattern[1, i] ** 2 + pattern[2, i] ** 2)
    for i in range(count):
        rank = 0
        for other in range(count):
            rank += radii[other] > radii[i] or (radii[other] == radii[i] and other < i)
        fit.order[rank] = i
    rest = 0.0
    for j in range(count):
        rest += 0.5 * template.squares[j]
    for depth in range(count - 1, -1, -1):
        fit.target[depth] = rest
        most = -np.inf
        for j in range(count):
            most = max(most, radii[fit.order[depth]] * np.sqrt(template.squares[j]) - 0.5 * template.squares[j])
        rest += most


@inline
def _promising_sites(fit: Record, template: Template, depth: int) -> int:
    """The free sites with which the next point could still be part of a better fit."""
    i, m, sites = fit.order[depth], fit.moments[depth], 0
    so_far = (m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8])
    needed = fit.overlap + _PRECISION * abs(fit.overlap) - fit.target[depth] + 0.5 * fit.used_squares[depth]
    for j in range(0, len(template.x), LANES):
        qx, qy, qz = load(template.x, j), load(template.y, j), load(template.z, j)
        moments = with_pair(so_far, qx, qy, qz, fit.pattern[0, i], fit.pattern[1, i], fit.pattern[2, i])
        t = load(template.squares, j) * 0.5 + needed
        if template.planar:
            cosine, sine, t = moments[0] + moments[4], moments[1] - moments[3], t - moments[8]
            sites |= ((t < 0.0) | (cosine * cosine + sine * sine > t * t)) << j
        else:
            # All roots are real, so one lies above t exactly if the quartic or a derivative is negative there.
            c2, c1, c0 = quartic(moments)
            above = (((t * t + c2) * t + c1) * t + c0 < 0.0) | ((t * t * 4.0 + c2 * 2.0) * t + c1 < 0.0)
            sites |= (above | (t * t * 6.0 + c2 < 0.0) | (t < 0.0)) << j
    return sites & fit.free[depth]
