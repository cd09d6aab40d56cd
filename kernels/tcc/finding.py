"""Finds the clusters of a bond network, counts them, and shows their members to those who ask."""

import threading
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.runner import call, map_blocks
from ..engine.tasks import Task, portion
from ..motifs.custom import Custom, custom_motif
from ..motifs.find import find_motif
from ..motifs.graph import Motif
from ..neighbors.bonds import BondList, stack_bonds
from ..neighbors.find import Network, find_bonds
from ..neighbors.settings import NeighborInputs, NeighborSettings
from ..space.keys import MAX_PARTICLES
from ..space.space import Space
from ..space.stack import Stack, in_stack
from .catalog import MERGED_LATER, NAMES, SIZES, kinds
from .detect import Detector, Sums
from .kinds import CUSTOM, KIND_NAMES, MOTIF_NAMES, Shapes, mask_of, parse_kinds, type_id
from .members import distinct_sets
from .shell import MAX_BONDS
from .stages import announce_stages

# How many members of one motif may be listed.
_LISTED_AT_LEAST, _LISTED_PER_PARTICLE = 20_000_000, 500

_FLAT = Note("flat-data", "The data is flat, but the clusters are three-dimensional: only bare rings can be expected.")
_MOST_OVERCROWDED = 4  # rings per particle; plain Voronoi bonds give up to 3, and second neighbors over 10


class MemberReader(NamedTuple):
    """`read(name, keys)` gets some clusters of a kind, one row each, on any thread. What it returns is collected."""

    kinds: Collection[str]
    read: Callable[[str, Array], Any]


class Findings(NamedTuple):
    """Arrays are by sorted particle."""

    per_particle: dict[str, Array]
    totals: dict[str, int]
    centered: Array  # mask of the kinds found around each particle
    held: Array  # mask of the kinds that hold each particle
    overcrowded: Array  # the rings with over two spindles that each particle has counted
    read_members: list[dict[str, list[Any]]]  # by reader and kind

    @property
    def overcrowded_rings(self) -> int:
        return int(self.overcrowded.sum())


def overcrowding_notes(rings: int, particles: int) -> list[Note]:
    per_particle = rings / max(particles, 1)
    wording = (
        "There are {per_particle:.2g} overcrowded rings per particle, so the bonds probably reach second neighbors. "
        "Shorten the cutoff, or choose another definition of neighbors."
    )
    return [Note("overcrowded-rings", wording, per_particle=per_particle)] if per_particle > _MOST_OVERCROWDED else []


def chosen_kinds(clusters: str | Iterable[str]) -> list[str]:
    names = sorted(parse_kinds(clusters), key=type_id)
    if not names:
        raise ValueError(f"No cluster is chosen. Choose from: all, {', '.join(KIND_NAMES)}.")
    return names


def announce_kinds(names: Iterable[str]) -> None:
    """Say which kinds will soon be looked for, so that spare cores can compile their detectors."""
    announce_stages(sum(mask_of(name) for name in set(names) if name in SIZES))


def prepare(
    space: Space, settings: NeighborSettings, inputs: NeighborInputs, names: Collection[str], custom: Custom
) -> Task[tuple[Network, Shapes]]:
    """The bonds, and the custom motif, which may be a part of them."""
    if CUSTOM in names and not custom.is_given:
        raise ValueError('The cluster "custom" needs a motif. Give custom_bonds, an example, or a selection.')
    if custom.is_given and CUSTOM not in names:
        raise ValueError('A custom motif is given but not used. Add "custom" to the clusters, or clear it.')
    announce_kinds(names)
    network = yield from portion(find_network(space, settings, inputs), 0.0, 0.97)
    if space.dimensions == 2 and space.count >= 3 and any(name in NAMES for name in names):
        network.notes.append(_FLAT)
    if not custom.is_given:
        return network, Shapes()
    motif, notes = yield from portion(custom_motif(custom, space, settings, network.bonds), 0.97, 1.0)
    network.notes += notes
    return network, Shapes(motif)


def find_network(space: Space, settings: NeighborSettings, inputs: NeighborInputs) -> Task[Network]:
    if settings.symmetrize == "none":
        raise ValueError('The cluster classification needs two-sided bonds. Set symmetrize to "remove" or "add".')
    return (yield from find_bonds(space, settings, inputs, MAX_BONDS))


def find_clusters(
    space: Space, bonds: BondList, names: Collection[str], shapes: Shapes, readers: Sequence[MemberReader]
) -> Task[Findings]:
    """Finds the clusters of these kinds, in one pass with those of other small frames where there are such."""
    listed = frozenset(name for reader in readers for name in reader.kinds)
    shared = yield from in_stack(_find_in_stack, space, (frozenset(names), shapes, listed), bonds)
    if shared is None:
        return (yield from _find(space, bonds, names, shapes, readers))
    findings, members = shared
    read = [{name: [reader.read(name, members[name])] for name in reader.kinds if name in names} for reader in readers]
    return findings._replace(read_members=read)


def _find_in_stack(
    stack: Stack, shared: tuple[frozenset[str], Shapes, frozenset[str]], bonds: list[BondList]
) -> Task[list[tuple[Findings, dict[str, Array]]]]:
    """Each frame's findings, and the members of its clusters of the listed kinds."""
    names, shapes, listed = shared
    keeper = MemberReader(listed, lambda name, keys: keys.copy())
    found = yield from _find(stack, stack_bonds(stack, bonds), names, shapes, [keeper])
    members = {name: _by_frame(stack, np.concatenate(parts)) for name, parts in found.read_members[0].items()}
    # Each cluster is counted once at each of its members.
    totals = {
        name: (np.add.reduceat(counts, stack.starts, dtype=np.int64) // shapes.size(name)).tolist()
        for name, counts in found.per_particle.items()
    }

    def of_frame(place: int, part: slice) -> tuple[Findings, dict[str, Array]]:
        counts = {name: row[part] for name, row in found.per_particle.items()}
        own = {name: row[place] for name, row in totals.items()}
        findings = Findings(counts, own, found.centered[part], found.held[part], found.overcrowded[part], [])
        return findings, {name: rows[place] for name, rows in members.items()}

    return [of_frame(place, part) for place, part in enumerate(stack.parts)]


def _by_frame(stack: Stack, clusters: Array) -> list[Array]:
    """Sorts rows of a stack's keys into their frames, and numbers the particles within each."""
    frames = np.searchsorted(stack.starts, clusters[:, 0] & MAX_PARTICLES, side="right") - 1
    ordered = (clusters - stack.starts[frames, None])[np.argsort(frames, kind="stable")]
    return np.split(ordered, np.bincount(frames, minlength=len(stack.starts)).cumsum()[:-1])


def _find(
    space: Space | Stack, bonds: BondList, names: Collection[str], shapes: Shapes, readers: Sequence[MemberReader]
) -> Task[Findings]:
    by_rule, motifs = [name for name in NAMES if name in names], [name for name in MOTIF_NAMES if name in names]
    share = 1 / (bool(by_rule) + len(motifs))
    if by_rule:
        findings = yield from portion(_detect(space, bonds, by_rule, readers), 0.0, share)
    else:
        centered, held, overcrowded = np.zeros((3, space.count), np.int64)
        findings = Findings({}, {}, centered, held, overcrowded, [{} for _ in readers])
    for place, name in enumerate(motifs, bool(by_rule)):
        yield from portion(
            _match(findings, bonds, name, shapes.motif(name), readers), place * share, (place + 1) * share
        )
    return findings


def _match(findings: Findings, bonds: BondList, name: str, motif: Motif, readers: Sequence[MemberReader]) -> Task[None]:
    yield f"Matching {name}"
    interested = [pair for pair in zip(readers, findings.read_members, strict=True) if name in pair[0].kinds]
    room = most = max(_LISTED_AT_LEAST, _LISTED_PER_PARTICLE * len(findings.centered))

    def take(keys: Array) -> None:
        nonlocal room
        for reader, read_members in interested:
            if (outcome := reader.read(name, keys)) is not None:
                read_members.setdefault(name, []).append(outcome)
                room -= keys.size
        if room < 0:
            raise ValueError(
                f"{name} occurs over {most // motif.size:,} times, too often to list or to follow. "
                "Choose a rarer motif, or only count it."
            )

    take(np.empty((0, motif.size), np.int64))
    counts = findings.per_particle[name] = np.zeros(len(findings.centered), np.int32)
    findings.totals[name] = yield from find_motif(bonds, motif, counts, findings.centered, mask_of(name), take)
    np.bitwise_or(findings.held, mask_of(name), out=findings.held, where=counts > 0)


def _detect(space: Space | Stack, bonds: BondList, names: list[str], readers: Sequence[MemberReader]) -> Task[Findings]:
    yield "Classifying clusters"
    # A row length of an odd number of cache lines keeps one particle's counts from evicting each other.
    counts = np.zeros((len(names), (space.count | 31) + 17), np.int32)
    centered, held = np.zeros((2, space.count), np.int64)
    sums = Sums(kinds(names), counts, centered, held, np.zeros(space.count, np.int32))
    needed = set(MERGED_LATER).union(*(reader.kinds for reader in readers))
    listed = [name for name in names if name in needed]
    listed_mask, lock = kinds(listed), threading.Lock()

    def read(name: str, keys: Array) -> list[Any]:
        return [reader.read(name, keys) if name in reader.kinds else None for reader in readers]

    def work(start: int, stop: int, detector: Detector) -> tuple[Array, dict[str, Any]]:
        totals, rows = detector.run(start, stop)
        found = {}
        for name in listed:
            keys = np.ascontiguousarray(rows[rows[:, 0] == NAMES.index(name), 1 : 1 + SIZES[name]])
            found[name] = distinct_sets(keys).copy() if name in MERGED_LATER else read(name, keys)
        return totals, found

    detecting = map_blocks(
        space.count, work, lambda: Detector(space, bonds, sums, listed_mask, lock), kernels=sums.kinds
    )
    blocks = yield from portion(detecting, 0.0, 0.97)
    totals = sum((block[0] for block in blocks), np.zeros(len(NAMES), np.int64)).tolist()
    findings = Findings(
        dict(zip(names, counts[:, : space.count], strict=True)),
        {name: totals[NAMES.index(name)] for name in names},
        sums.centered,
        sums.held,
        sums.overcrowded,
        [{} for _ in readers],
    )
    for name in listed:
        parts, nothing = [block[1].pop(name) for block in blocks], np.empty((0, SIZES[name]), np.int64)
        if name in MERGED_LATER:
            keys = np.concatenate([nothing, *parts])
            if len(blocks) > 1 and len(keys) > 1:
                keys = yield from portion(call(distinct_sets, keys, particles=len(keys)), 0.97, 0.97)
            parts = [read(name, keys)]
            keys &= MAX_PARTICLES
            findings.totals[name] = len(keys)
            findings.per_particle[name][:] = np.bincount(keys.ravel(), minlength=space.count)
            findings.centered[keys[:, 0]] |= mask_of(name)
            findings.held[keys] |= mask_of(name)
        for reader, read_members, outcomes in zip(
            readers, findings.read_members, zip(*parts or [read(name, nothing)], strict=True), strict=True
        ):
            if name in reader.kinds:
                read_members[name] = list(outcomes)
    return findings
