"""Notes on bonds that are probably not what the user meant. Each tries other settings on a few particles.

So a borderline case may get a note in one frame, and not in the next.
"""

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.runner import call
from ..engine.tasks import Task
from ..space.doubts import sample_of
from ..space.keys import MAX_PARTICLES
from ..space.search import CrowdedError, Search
from ..space.space import Space
from .bonds import Block, Finder, LengthLimits
from .cutoff import contact_finder, cutoff_finder
from .modified_voronoi import modified_voronoi_finder
from .settings import NeighborSettings

_NUDGE = 1e-4  # more than the rounding of a lattice in a file, and too little to matter in a liquid


def missing_bonds(space: Space, settings: NeighborSettings, cutoff: float, neighbors_found: int) -> list[Note]:
    if space.count < 2 or neighbors_found > space.count / 100:
        return []
    start = "Hardly any particle has a bond" if neighbors_found else "There are no bonds"
    unit = settings.cutoff_unit
    if settings.pair_cutoffs:
        return [Note("no-bonds", start + " with these pair_cutoffs. Lengthen each; {unit}.", unit=unit)]
    if cutoff:
        wording = start + " at the cutoff {cutoff:.4g}. Lengthen it, or set it to 0; {unit}."
        return [Note("no-bonds", wording, cutoff=cutoff, unit=unit)]
    return [Note("no-bonds", start + ". Choose another definition of neighbors.")]


def exact_ties(space: Space, settings: NeighborSettings, cutoff: float, radii: Array | None) -> Task[list[Note]]:
    """In a perfect lattice, whole shells of bonds can lie exactly on a limit."""
    nearest = sample_of(space.nearest, 64)
    nearest = np.sort(nearest[~np.isnan(nearest)])
    is_lattice = len(nearest) and np.count_nonzero(np.diff(nearest) < 1e-5 * nearest[1:]) >= len(nearest) // 2
    if settings.neighbors not in ("cutoff", "modified_voronoi") or not cutoff or (len(nearest) and not is_lattice):
        return []

    def finder(length: float, fc: float) -> Finder:
        if radii is not None:
            return contact_finder(radii, LengthLimits(np.zeros(space.count, np.int32), np.full((1, 1), length)))
        return cutoff_finder(length) if settings.neighbors == "cutoff" else modified_voronoi_finder(length, fc)

    low, high, fc = 1 - _NUDGE, 1 + _NUDGE, settings.fc
    trials = {("the cutoff", cutoff): (finder(cutoff * low, fc), finder(cutoff * high, fc))}
    if settings.neighbors == "modified_voronoi":
        trials["fc", fc] = (finder(cutoff, fc * low), finder(cutoff, fc * high))
    for (limit, value), finders in trials.items():
        (below, _), (above, _) = yield from call(_try_on_sample, space, finders, 8)
        if len(above) - len(below) > len(above) / 20:
            cure = "Try fc 0.82." if limit == "fc" and fc > 0.9 else "Move it a little."
            wording = "In this perfect lattice, bonds hang on an exact tie at {limit} {value:.6g}, "
            return [Note("exact-tie", wording + "and the result with them. " + cure, limit=limit, value=value)]
    return []


def split_shell(space: Space, cutoff: float, types: Array) -> Task[list[Note]]:
    """In a mixture, the first minimum of g(r) may lie between the first peaks of two pairs of types.

    Then most contacts of one pair are longer than the cutoff. A contact is a particle that no nearer one hides.
    """
    kinds, codes = np.unique(np.asarray(types)[space.order], return_inverse=True)
    if not 2 <= len(kinds) <= 32:
        return []
    finders = (modified_voronoi_finder(1.3 * cutoff, 0.75), modified_voronoi_finder(cutoff, 0.75))
    contacts, bonded = (
        np.bincount(codes[ones] * len(kinds) + codes[others], minlength=len(kinds) ** 2)
        for ones, others in (yield from call(_try_on_sample, space, finders, 128, particles=space.count))
    )
    common = contacts >= max(20, contacts.sum() / 20)
    missed = 1 - bonded[common] / contacts[common]
    if len(missed) < 2 or missed.max() < 0.4 or missed.min() > missed.max() / 3:
        return []
    wording = (
        "The automatic cutoff {cutoff:.4g} splits this mixture's first shell: one pair of types loses "
        "{share:.0%} of its contacts. Set pair_cutoffs, or use SANN."
    )
    return [Note("split-shell", wording, cutoff=cutoff, share=missed.max())]


def odd_radii(space: Space, settings: NeighborSettings, radii: Array, volumes: Array | None) -> list[Note]:
    """Radii in another unit than the positions, or diameters, give a tessellation all the same."""
    notes, sample, nearest = [], sample_of(radii), sample_of(space.nearest)
    if len(fill := (sample / nearest)[~np.isnan(nearest)]) >= 4:
        if (typical := np.median(fill)) > 0.8 or typical < 0.05:
            wording = (
                "A typical radius is {ratio:.2g} times the distance to the nearest neighbor; spheres that touch "
                "have 0.5. Check that the radii are no diameters, and in the unit of the positions."
            )
            notes.append(Note("odd-radii", wording, ratio=typical))
    if volumes is not None and (covered := np.count_nonzero(volumes == 0)):
        wording = "{count} particles have no radical cell, and so no neighbors: larger ones cover them."
        notes.append(Note("covered-particles", wording, count=covered))
    if settings.neighbors == "robust_voronoi" and len(radii):
        small, large = np.quantile(sample, [0.05, 0.95])
        if (needed := (small + large) / (2 * small) - 1) > settings.tolerance:
            wording = (
                "The tolerance {tolerance:g} drops large particles that touch a small one. "
                "To keep them, raise it above {needed:.2g}."
            )
            notes.append(Note("narrow-tolerance", wording, tolerance=settings.tolerance, needed=needed))
    return notes


def _try_on_sample(space: Space, finders: tuple[Finder, ...], size: int) -> list[tuple[Array, Array]]:
    """For each finder, both ends of the bonds in four patches of `size` particles."""
    search, networks = Search(space), []
    for finder in finders:
        ones, others = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for start in range(0, space.count, max(size, -(-space.count // 4))):
            block = Block(start, min(start + size, space.count), search)
            try:
                finder(block)
            except CrowdedError:  # a trial must not refuse what the real search took
                return [(ones[0], others[0])] * len(finders)
            counts, keys = block.in_order(None)
            ones.append(np.repeat(np.arange(block.start, block.stop), counts))
            others.append(keys & MAX_PARTICLES)
        networks.append((np.concatenate(ones), np.concatenate(others)))
    return networks
