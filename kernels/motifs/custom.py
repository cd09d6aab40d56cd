"""The user's own motif: from a text of bonds, from an example, or from particles of the system itself."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.tasks import Task, portion
from ..neighbors.bonds import BondList
from ..neighbors.domains import find_domains
from ..neighbors.result import neighbors_in
from ..neighbors.settings import NeighborInputs, NeighborSettings
from ..space.cell import as_positions
from ..space.keys import MAX_PARTICLES
from ..space.space import Space, build_space
from .graph import Motif, bonds_text, motif_of, parse_motif, require_size

_WITHOUT_RADII = Note("example-without-radii", "The example is bonded without radii. Check the motif's bonds.")


class Custom(NamedTuple):
    """At most one is given."""

    bonds: Any = ""
    example: Any = None  # positions
    selection: Any = None  # a flag for each particle, or indices

    @property
    def is_given(self) -> bool:
        return self.require_one_way() == 1

    def require_one_way(self) -> int:
        ways = bool(bonds_text(self.bonds).strip()) + (self.example is not None) + (self.selection is not None)
        if ways > 1:
            raise ValueError("The custom motif is given in several ways. Keep its bonds, its example or the selection.")
        return ways


def custom_motif(
    custom: Custom, space: Space, settings: NeighborSettings, bonds: BondList
) -> Task[tuple[Motif, list[Note]]]:
    """The motif, and notes on it."""
    if custom.example is not None:
        return (yield from _from_example(as_positions(custom.example), settings))
    if custom.selection is not None:
        return (yield from _from_selection(np.asarray(custom.selection), space, bonds)), []
    return parse_motif(bonds_text(custom.bonds)), []


def _from_example(points: Array, settings: NeighborSettings) -> Task[tuple[Motif, list[Note]]]:
    """The example may be in another unit than the system, so its cutoff is the automatic one."""
    source = "The example of the custom motif"
    require_size(len(points), source)
    finder = "cutoff" if settings.neighbors == "bonds" else settings.neighbors
    notes = [_WITHOUT_RADII] * settings.use_radii
    settings = replace(settings, neighbors=finder, cutoff=0.0, pair_cutoffs="", use_radii=False)
    try:
        space = yield from portion(build_space(points), 0.0, 0.1)
        near = yield from portion(neighbors_in(space, settings, NeighborInputs()), 0.1, 1.0)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    doubt = Note(
        "example-all-surface",
        "The example is all surface, where {finder} finds more bonds than in the bulk. "
        "Check the motif's bonds, or select a cluster within the system.",
        finder=finder,
    )
    return motif_of(near.pairs.tolist(), range(len(points)), source), notes + [doubt] * (finder in ("sann", "voronoi"))


def _from_selection(selection: Array, space: Space, bonds: BondList) -> Task[Motif]:
    source, chosen = "The selection for the custom motif", np.zeros(space.count, bool)
    try:
        chosen[space.rank[selection if selection.size else []]] = True
    except IndexError:
        raise ValueError(f"{source} must be particle indices, or one flag for each particle.") from None
    members = np.flatnonzero(chosen).tolist()
    require_size(len(members), source)
    if (yield from find_domains(space, bonds, chosen)).percolation.any():
        raise ValueError(f"{source} is bonded to its own periodic image, so it has no end. Select fewer particles.")
    pairs = [
        (space.label(one), space.label(other))
        for one in members
        for other in bonds.keys[bonds.offsets[one] : bonds.offsets[one + 1]] & MAX_PARTICLES
        if chosen[other]
    ]
    return motif_of(pairs, map(space.label, members), source)
