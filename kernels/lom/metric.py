"""The local order metric from plain arrays."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..engine.arrays import Array, Record, mean_or_nan
from ..engine.jit import helper, kernel
from ..engine.notes import Note
from ..engine.runner import map_blocks
from ..engine.simd import aligned
from ..engine.tabular import Columns, Tabular, by_kind, structure_names
from ..engine.tasks import Task, finish, portion
from ..space.keys import NO_NEIGHBOR, displacement, image_of, particle_of
from ..space.lengths import mean_without_strays
from ..space.search import Search
from ..space.space import Space, build_space
from .doubts import spacing_notes
from .exact import search_exact
from .fast import search_fast
from .fit import FIT
from .orientations import Template, make_template, multiply, quaternion_of
from .references import DEFAULT_THRESHOLD, REFERENCE_NAMES, Reference, choose_references, custom_reference

_BLOCK_SIZE = 512


@dataclass
class LocalOrder(Tabular):
    """Dictionaries are keyed by reference; arrays are in the order of the input."""

    values: dict[str, Array]  # S(j)
    spacing: dict[str, float]  # the d that was used
    orientation: Array | None  # (x, y, z, w) that turns the best reference onto each pattern, if asked for
    notes: list[Note]
    _latest: tuple[float, Array] | None = field(default=None, repr=False, compare=False)  # threshold and types

    def __repr__(self) -> str:
        means = ", ".join(f"{name} {value:.4g}" for name, value in self.mean().items())
        return f"<LocalOrder of {len(next(iter(self.values.values())))} particles: S {means}>"

    def mean(self) -> dict[str, float]:
        """S, the mean over all sites."""
        return {name: mean_or_nan(values) for name, values in self.values.items()}

    def deviation(self) -> dict[str, float]:
        """δS, the standard deviation over all sites."""
        return {name: float(values.std()) if len(values) else math.nan for name, values in self.values.items()}

    def structure_types(self, threshold: float = DEFAULT_THRESHOLD) -> Array:
        """Each site's best reference, as 1 + its place in `REFERENCE_NAMES`; 0 if none is above `threshold`."""
        if self._latest is None or self._latest[0] != threshold:
            table = np.array(list(self.values.values()))
            numbers = np.array([REFERENCE_NAMES.index(name) + 1 for name in self.values], np.int32)
            types = np.where(table.max(axis=0) > threshold, numbers[table.argmax(axis=0)], np.int32(0))
            self._latest = threshold, types
        return self._latest[1].copy()

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        return {
            "particles": lambda: {"structure": structure_names(self.structure_types(), REFERENCE_NAMES), **self.values},
            "kinds": lambda: by_kind(S=self.mean(), dS=self.deviation(), spacing=self.spacing),
        }


class _Patterns(NamedTuple):
    """Where one reference finds its patterns."""

    points: Array
    lattice: Array
    nearest: Array  # (N, K) keys, nearest first
    skip: int
    ice: bool
    spacing: float


def local_order_metric(
    positions: ArrayLike,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    references: str | Iterable[str] = "fcc",
    spacing: float = 0.0,
    sigma: float = 0.25,
    exact: bool = False,
    orientation: bool = False,
    custom_sites: ArrayLike | None = None,
    custom_nearest: int = 0,
    custom_skip: int = 0,
    custom_spacing: float = 0.0,
    dimensions: int | str | None = None,
) -> LocalOrder:
    """S(j) = exp(-MSD / (2 (sigma d)^2)), at the least MSD over all rotations and pairings (Martelli et al. 2018).

    The parameters are those of `LocalOrderMetricModifier`; see `find_neighbors` for the first three.
    The automatic d is a mean over all particles, so set `spacing` where a gas or a surface takes part.
    """
    custom = (
        None if custom_sites is None else custom_reference(custom_sites, custom_nearest, custom_skip, custom_spacing)
    )
    chosen = choose_references(references, custom)
    space = finish(build_space(positions, cell, pbc, dimensions))
    return finish(measure_order(space, chosen, spacing, sigma, exact, orientation))


def measure_order(
    space: Space, references: dict[str, Reference], spacing: float, sigma: float, exact: bool, orientation: bool
) -> Task[LocalOrder]:
    if not (0 <= spacing < math.inf and 0 < sigma < math.inf):
        raise ValueError(f"sigma must be positive and spacing not negative, not {sigma} and {spacing}.")
    yield "Finding neighbors"
    nearest, mean_distance = yield from portion(_find_nearest(space, references.values()), 0.0, 0.2)
    result = LocalOrder({}, {}, None, space.notes() + ([] if spacing else spacing_notes(space, nearest, mean_distance)))
    share = 0.8 / len(references)
    best, turns = np.full(space.count, -1.0), np.zeros((space.count if orientation else 0, 4))
    for place, (name, reference) in enumerate(references.items()):
        yield f"Matching {name}"
        d = result.spacing[name] = float(spacing) or mean_distance[reference.nearest]
        is_flat = np.ptp(reference.sites[:, 2]) <= 1e-9
        if space.dimensions == 2 and not is_flat and space.count > len(reference.sites):
            wording = "The data is flat, but the reference {name} is not. Try hex2d or square2d."
            result.notes.append(Note("flat-data", wording, name=name))
        template = make_template(reference, bool(reference.planar or (is_flat and space.dimensions == 2)))
        patterns = _Patterns(space.tree.points, space.tree.lattice, nearest, reference.skip, reference.ice, d)
        matching = _match(patterns, template, float(sigma), exact, best, turns)
        result.values[name] = space.unsort(
            (yield from portion(matching, 0.2 + place * share, 0.2 + (place + 1) * share))
        )
    if orientation:
        result.orientation = space.unsort(multiply(quaternion_of(space.rotation.T), turns)[:, [1, 2, 3, 0]])
    return result


def _find_nearest(space: Space, references: Iterable[Reference]) -> Task[tuple[Array, dict[int, float]]]:
    """The keys of all neighbors that the references need, and the mean distance to the z nearest for each z."""
    needs = [(reference.neighbors_needed, reference.nearest) for reference in references]
    nearest = np.empty((space.count, max(needs)[0]), np.int64)
    means = {z: np.empty(space.count) for _, z in needs}

    def work(start: int, stop: int, search: Search) -> None:
        nearest[start:stop], distances = search.nearest(start, stop, nearest.shape[1])
        for z, mean in means.items():
            mean[start:stop] = distances[:, :z].mean(axis=1)

    yield from map_blocks(space.count, work, lambda: Search(space))
    return nearest, {z: mean_without_strays(mean) for z, mean in means.items()}


def _match(
    patterns: _Patterns, template: Template, sigma: float, exact: bool, best: Array, turns: Array
) -> Task[Array]:
    """S by sorted particle. Where it beats `best`, that and `turns` are updated."""
    values, canceled = np.zeros(len(best)), np.zeros(1, np.int64)

    def work(start: int, stop: int, scratch: tuple[Array, Array]) -> None:
        _match_block(patterns, template, start, stop, sigma, exact, *scratch, canceled, values, best, turns)

    def make_scratch() -> tuple[Array, Array]:
        return aligned(1, FIT), aligned(len(template.grid), np.float32)

    try:
        yield from map_blocks(len(best) if patterns.spacing else 0, work, make_scratch, _BLOCK_SIZE)
    finally:
        canceled[0] = 1  # one exact search can take hours, so the kernel watches this
    return values


@kernel
def _match_block(
    patterns: _Patterns,
    template: Template,
    start: int,
    stop: int,
    sigma: float,
    exact: bool,
    fits: Array,
    bounds: Array,
    canceled: Array,
    values: Array,
    best: Array,
    turns: Array,
) -> None:
    fit, count = fits[0], len(template.x)
    width, site_squares = 2 * sigma * sigma * count, 0.0
    for square in template.squares:
        site_squares += square
    for particle in range(start, stop):
        if canceled[0] or not _load_pattern(fit, patterns, particle, count):
            continue
        squares = _center(fit, count)
        if not (np.sqrt(squares) - np.sqrt(site_squares)) ** 2 < min(750 * width, 1e20):
            continue  # its size alone makes S underflow
        search_fast(fit, template, bounds)
        if exact:
            search_exact(fit, template, canceled)
        values[particle] = np.exp(-max(squares + site_squares - 2 * fit.overlap, 0.0) / width)
        if len(turns) and values[particle] > best[particle]:
            best[particle] = values[particle]
            _store_least_turn(fit.turn, template.turns, turns[particle])


@helper
def _load_pattern(fit: Record, patterns: _Patterns, particle: int, count: int) -> bool:
    """False if the particle has too few neighbors."""
    nearest = patterns.nearest
    if nearest[particle, 3 if patterns.ice else patterns.skip + count - 1] == NO_NEIGHBOR:
        return False
    for i in range(count):
        key = nearest[particle, i // 3 if patterns.ice else patterns.skip + i]
        if patterns.ice:
            theirs, place = nearest[particle_of(key)], i % 3
            for k in range(place + 1):
                place += theirs[k] + image_of(key) == particle
            key = theirs[place] + image_of(key)
        x, y, z = displacement(patterns.points, patterns.lattice, particle, key)
        fit.pattern[0, i], fit.pattern[1, i] = x / patterns.spacing, y / patterns.spacing
        fit.pattern[2, i] = z / patterns.spacing
    return True


@helper
def _center(fit: Record, count: int) -> float:
    """Move the pattern's centroid to the origin, and return its sum of squares."""
    squares = 0.0
    for axis in range(3):
        row, mean = fit.pattern[axis], 0.0
        for i in range(count):
            mean += row[i] / count
        for i in range(count):
            row[i] -= mean
            squares += row[i] * row[i]
    return squares


@helper
def _store_least_turn(turn: Array, symmetries: Array, out: Array) -> None:
    """Of the rotations that differ by a symmetry of the reference, store the one by the least angle."""
    w, x, y, z = turn[0], turn[1], turn[2], turn[3]
    out[0] = -1.0
    for index in range(len(symmetries)):
        a, b, c, d = symmetries[index, 0], symmetries[index, 1], symmetries[index, 2], symmetries[index, 3]
        real = w * a - x * b - y * c - z * d
        if abs(real) > out[0]:
            sign = 1.0 if real >= 0 else -1.0
            out[0], out[1] = sign * real, sign * (w * b + x * a + y * d - z * c)
            out[2], out[3] = sign * (w * c - x * d + y * a + z * b), sign * (w * d + x * c - y * b + z * a)
