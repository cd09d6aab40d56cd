"""Counts the clusters of several small frames in one pass through the search and the detectors."""

import numpy as np

from ..engine.tasks import Task
from ..engine.together import together
from ..neighbors.find import can_stack, find_stacked_bonds
from ..neighbors.settings import NeighborSettings
from ..space.space import Space
from ..space.stack import Stack
from .catalog import SIZES
from .finding import find_clusters, overcrowding_notes
from .kinds import Shapes
from .result import Clusters
from .shell import MAX_BONDS


def count_with_others(space: Space, settings: NeighborSettings, names: list[str]) -> Task[Clusters | None]:
    """What `classify` gives for this frame, worked out together with other frames. None if that cannot be done."""
    is_usual = space.count and space.dimensions == 3 and settings.symmetrize != "none"
    if not (is_usual and can_stack(settings) and SIZES.keys() >= set(names)):
        return None
    return (yield from together(_count, (settings, tuple(names), len(space.periods)), space))


def _count(shared: tuple[NeighborSettings, tuple[str, ...], int], spaces: list[Space]) -> Task[list[Clusters]]:
    (settings, names, _), stack = shared, Stack(spaces)
    bonds, cutoffs, notes = yield from find_stacked_bonds(stack, settings, MAX_BONDS)
    found = yield from find_clusters(stack, bonds, names, Shapes(), [])
    counts = {name: stack.unsort(found.per_particle[name]) for name in names}
    # Each cluster is counted once at each of its members.
    totals = {name: (np.add.reduceat(counts[name], stack.starts) // SIZES[name]).tolist() for name in names}
    rings = np.add.reduceat(found.overcrowded, stack.starts).tolist()
    centered, held = stack.unsort(found.centered), stack.unsort(found.held)
    return [
        Clusters(
            {name: row[part] for name, row in counts.items()},
            {name: row[place] for name, row in totals.items()},
            {},
            rings[place],
            notes[place] + overcrowding_notes(rings[place], spaces[place].count),
            centered[part],
            held[part],
            cutoffs[place],
        )
        for place, part in enumerate(stack.parts)
    ]
