"""The local order metric from plain arrays."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..engine.notes import Note
from ..engine.runner import map_blocks
from ..engine.species import Species, as_species
from ..engine.tasks import Task, finish, portion
from ..libraries.door import takes_objects
from ..neighbors.bonds import BondList
from ..neighbors.domains import Domains, find_domains
from ..space.keys import NO_NEIGHBOR
from ..space.lengths import mean_without_strays
from ..space.search import Search
from ..space.space import Space, build_space
from .crystals.cells import DEFAULT_NEIGHBORS, Crystal, as_crystal, keep_types
from .doubts import spacing_notes
from .matching import Patterns, shell_matcher
from .orientations import make_template, multiply, quaternion_of
from .references import DEFAULT_THRESHOLD, Reference, custom_reference, name_crystals
from .result import LocalOrder
from .settings import MetricSettings
from .sharing import Matcher, match_all

_AT_ONCE = 8  # references; a crystal needs 30 bytes more per particle while it is matched


@takes_objects
def local_order_metric(
    positions: Any,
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
    crystals: Mapping[str, Any] | None = None,
    crystal_types: str | Iterable[str] = "",
    crystal_neighbors: int = DEFAULT_NEIGHBORS,
    local_scale: bool = False,
    domains: str | Iterable[str] = "",
    threshold: float = DEFAULT_THRESHOLD,
    dimensions: int | str | None = None,
    match_types: bool = False,
    types: ArrayLike | None = None,
    type_names: Mapping[Any, str] | None = None,
) -> LocalOrder:
    """Score how well each particle's neighbors fit an ideal structure, from 0 to 1 (Martelli et al. 2018).

    The score is S = exp(-MSD / (2 (sigma d)^2)), for the spacing d and the least mean squared distance of any fit.
    The parameters are those of `LocalOrderMetricModifier`; see `find_neighbors` for the first three.
    The automatic d is a mean over all particles, so set `spacing` or `local_scale` where a gas or a surface takes part.
    `crystals` takes the place of `crystal_files`: by name, a pair of positions and a cell, or an ASE `Atoms`.
    `match_types` needs `types`, a name or number for each particle; `type_names` gives names to numbers.
    """
    custom = (
        None if custom_sites is None else custom_reference(custom_sites, custom_nearest, custom_skip, custom_spacing)
    )
    given = {} if crystals is None else crystals
    if not isinstance(given, Mapping):
        raise ValueError(
            'crystals must give each crystal a name, as in {"mine": (positions, cell)} or {"mine": atoms}.'
        )
    named = zip(name_crystals(map(str, given)), given.values(), strict=True)
    settings = MetricSettings(
        references=references,
        custom=custom,
        crystals=keep_types({name: as_crystal(name, crystal) for name, crystal in named}, crystal_types),
        spacing=spacing,
        sigma=sigma,
        exact=exact,
        orientation=orientation,
        local_scale=local_scale,
        crystal_neighbors=crystal_neighbors,
        domains=domains,
        threshold=threshold,
        match_types=match_types,
    )
    return finish(measure_order(finish(build_space(positions, cell, pbc, dimensions)), settings, types, type_names))


def measure_order(
    space: Space, settings: MetricSettings, types: Any = None, type_names: Mapping[Any, str] | None = None
) -> Task[LocalOrder]:
    """`types` are in the order of the input, and are read only for `match_types`."""
    if settings.ordered and types is None and space.count:
        raise ValueError("match_types needs the types of the particles. Give them, or turn match_types off.")
    yield "Finding neighbors"
    measurement = _Measurement(
        space, settings, as_species(types if settings.ordered else None, space.order, type_names)
    )
    yield from portion(measurement.find_nearest(), 0.0, 0.2)
    result = measurement.result
    first, *others = settings.chosen
    yield "Matching references" if others else f"Matching {first}"
    yield from portion(measurement.match(), 0.2, 0.95)
    if settings.orientation:
        turns = multiply(quaternion_of(space.rotation.T), measurement.turns)
        result.orientation = space.unsort(turns[:, [1, 2, 3, 0]])
    if settings.domain_types:
        yield "Finding domains"
        result.domains = yield from portion(measurement.join_domains(), 0.95, 1.0)
    return result


class _Measurement:
    """The steps of one analysis, which share a neighbor search. Arrays are by sorted particle."""

    def __init__(self, space: Space, settings: MetricSettings, species: Species) -> None:
        self.space, self.settings, self.species = space, settings, species
        self.result = LocalOrder({}, {}, None, [], settings.type_names, settings.threshold, ordered=settings.ordered)
        self.nearest = np.empty((space.count, settings.neighbors_needed()), np.int64)
        # By z: each particle's mean distance to its z nearest, and the mean of that.
        self.local = {reference.nearest: np.empty(space.count) for reference in settings.single_shells.values()}
        self.overall: dict[int, float] = {}
        self.best, self.turns = np.full(space.count, -1.0), np.zeros((space.count if settings.orientation else 0, 4))

    def find_nearest(self) -> Task[None]:
        space, settings, nearest = self.space, self.settings, self.nearest

        def work(start: int, stop: int, search: Search) -> None:
            nearest[start:stop], distances = search.nearest(start, stop, nearest.shape[1])
            for z, mean in self.local.items():
                mean[start:stop] = distances[:, :z].mean(axis=1)

        yield from map_blocks(space.count, work, lambda: Search(space), kernels=Search.nearest)
        self.overall = {z: mean_without_strays(mean) for z, mean in self.local.items()}
        self.result.notes += space.notes() + settings.notes()
        if not settings.local_scale:
            self.local.clear()
            self.result.notes += [] if settings.spacing else spacing_notes(space, nearest, self.overall)

    def match(self) -> Task[None]:
        """Scores the particles against all references."""
        names, prepared = list(self.settings.chosen), {}
        for name, item in self.settings.chosen.items():
            prepared[name] = self._for_crystal(name, item) if isinstance(item, Crystal) else self._for_shell(name, item)
            yield 0.0  # preparing a crystal takes a while
        for first in range(0, len(names), _AT_ONCE):
            group = names[first : first + _AT_ONCE]
            matching = match_all(self.space.count, [prepared[name][1] for name in group])
            yield from portion(matching, first / len(names), (first + len(group)) / len(names))
            for name in group:
                self._keep(name, prepared.pop(name)[0])

    def _keep(self, name: str, found: Any) -> None:
        space, result = self.space, self.result
        if isinstance(self.settings.chosen[name], Crystal):
            result.spacing[name] = mean_without_strays(found.spacings)
            result.sites[name] = space.unsort(found.kinds)
            found = found.values
        result.values[name] = space.unsort(found)

    def _for_shell(self, name: str, reference: Reference) -> tuple[Any, Matcher]:
        space, settings = self.space, self.settings
        d = self.result.spacing[name] = float(settings.spacing) or self.overall[reference.nearest]
        is_flat = np.ptp(reference.sites[:, 2]) <= 1e-9
        if not is_flat:
            self._doubt_flat_data(name, len(reference.sites))
        template = make_template(reference, bool(reference.planar or (is_flat and space.dimensions == 2)))
        spacings = self.local.get(reference.nearest, np.array([d]))
        patterns = Patterns(
            space.tree.points,
            space.tree.lattice,
            self.nearest,
            reference.skip,
            reference.ice,
            spacings,
            reference.nearest,
        )
        return shell_matcher(patterns, template, float(settings.sigma), settings.exact, self.best, self.turns)

    def _for_crystal(self, name: str, crystal: Crystal) -> tuple[Any, Matcher]:
        from .crystals.matching import Centers, crystal_matcher
        from .crystals.ordering import NO_ORDERING, make_ordering
        from .crystals.shells import prepare_crystal

        space, result, neighbors = self.space, self.result, int(self.settings.crystal_neighbors)
        self._doubt_flat_data(name, neighbors)
        result.spacing[name] = np.nan  # holds its place in the order of the references
        result.site_kinds[name], shells = prepare_crystal(name, crystal, neighbors)
        ordering = NO_ORDERING
        if name in self.settings.ordered:
            ordering = make_ordering(name, crystal, neighbors, self.species, self._knows_types(name, crystal))
        centers = Centers(space.tree.points, space.tree.lattice, np.arange(space.count), self.nearest)
        return crystal_matcher(centers, shells, ordering, float(self.settings.sigma), self.best, self.turns)

    def join_domains(self) -> Task[Domains]:
        """Uses up the neighbor list: a neighbor that is not bonded becomes the particle itself, which joins nothing."""
        settings, nearest = self.settings, self.nearest
        reach = [
            settings.bonded_neighbors(name) if name in settings.domain_types else 0 for name in settings.type_names
        ]
        bonded = np.array([0, *reach])[self.result.structure_types()[self.space.order]]
        unbonded = (np.arange(nearest.shape[1]) >= bonded[:, None]) | (nearest == NO_NEIGHBOR)
        np.copyto(nearest, np.arange(len(nearest))[:, None], where=unbonded)
        bonds = BondList(np.arange(len(nearest) + 1) * nearest.shape[1], nearest.ravel())
        return find_domains(self.space, bonds, bonded > 0)

    def _knows_types(self, name: str, crystal: Crystal) -> bool:
        """Whether a crystal's types are compared by name. Those of the library are only a pattern."""
        if name not in self.settings.crystals:
            return False
        if missing := [kind for kind in dict.fromkeys(crystal.types) if kind not in self.species.names]:
            wording = (
                "No particle has the type {kind} of the crystal {name}, so only the pattern of its types is compared. "
                "To compare them by name, give the particles' types the same names."
            )
            self.result.notes.append(Note("types-by-pattern", wording, kind=missing[0], name=name))
        return not missing

    def _doubt_flat_data(self, name: str, neighbors: int) -> None:
        if self.space.dimensions == 2 and self.space.count > neighbors and not self.settings.takes_all:
            wording = "The data is flat, but the reference {name} is not. Try hex2d or square2d."
            self.result.notes.append(Note("flat-data", wording, name=name))
