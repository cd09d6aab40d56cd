"""The lifetimes of the TCC's clusters, from plain arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..engine.arguments import list_text
from ..engine.tasks import Task, finish, portion
from ..libraries.door import frames_of
from ..lifetimes.frame import ClusterOrder, FrameClusters
from ..lifetimes.history import History
from ..lifetimes.result import Lifetimes
from ..motifs.custom import Custom
from ..motifs.graph import bonds_text
from ..motion.frame import Tracks, frame_as_mapping, tracks_from_arrays
from ..neighbors.settings import NeighborInputs, NeighborSettings, PairCutoffs
from ..space.space import Space, build_space
from .finding import MemberReader, chosen_kinds, find_clusters, overcrowding_notes, prepare
from .kinds import parse_kinds

_INPUTS = tuple(item.name for item in fields(NeighborInputs))
_FRAME_KEYS = (
    "positions",
    "cell",
    "identifiers",
    "timestep",
    "images",
    "time",
    *(name for name in _INPUTS if name != "identifiers"),
)


def cluster_lifetimes(
    frames: Any,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    clusters: str | Iterable[str] = "11A, 13A",
    max_gap: int = -1,
    allow_missing: bool = False,
    keep_lives: bool = True,
    custom_bonds: ArrayLike = "",
    neighbors: str = "modified_voronoi",
    fc: float = 0.82,
    cutoff: float = 0.0,
    pair_cutoffs: PairCutoffs = "",
    symmetrize: str = "remove",
    second_shell: bool = False,
    samples: int = 8,
    perturbation: float = 0.04,
    seed: int = 0,
    tolerance: float = 0.36,
    use_radii: bool | None = None,
    radii: ArrayLike | None = None,
    types: ArrayLike | None = None,
    type_names: Mapping[Any, str] | None = None,
    dimensions: int | str | None = None,
    dt: float = 1.0,
) -> Lifetimes:
    """How long each kind of cluster lives (Malins et al. 2013), in one pass over the frames.

    A frame is an array of positions, a tuple `(positions, cell)` or `(positions, cell, identifiers)`, or a
    dictionary with these keys and any of `time`, `timestep`, `images`, `types`, `type_names`, `radii`, `bonds` and
    `bond_images`. `images` are the image flags: how many cell vectors to add to each position to unwrap it.
    `cell`, `types`, `type_names` and `radii` serve the frames that lack their own. Without identifiers, the order
    of the particles must not change. A particle whose identifier is NaN or None is not followed.
    Another library's frame may stand for the positions, as in `find_neighbors`. `frames` may also be its whole
    trajectory: an MDAnalysis `Universe` or `AtomGroup`, an ASE or GSD trajectory, or an OVITO pipeline.

    Without a `time`, a frame has `dt` times its timestep, or else its place. The times must lie on an even grid, which
    may lack some frames, or come in blocks, whose first frames are used.

    A life goes on across up to `max_gap` frames in which its members are no such cluster but stay connected;
    -1 means one relaxation time. With `allow_missing`, under half of them may be absent from such a frame.
    `keep_lives` keeps the members, in a temporary file, for the result's `lives` and `longest`.
    See `classify_clusters` for the other arguments.
    """
    settings = NeighborSettings(
        neighbors, fc, cutoff, list_text(pair_cutoffs), symmetrize, second_shell, samples, perturbation, seed, tolerance
    )
    settings.with_radii(use_radii, radii)  # bad settings are no fault of a frame
    shared = {"cell": cell, "pbc": pbc, "dimensions": dimensions, "types": types, "type_names": type_names}
    shared |= {"radii": radii, "use_radii": use_radii, "neighbors": neighbors}
    names, custom = parse_kinds(clusters), Custom(custom_bonds)
    history = History(max_gap, allow_missing, keep_lives, dt)
    for number, frame in enumerate(frames_of(frames)):
        try:
            given = frame_as_mapping(frame, _FRAME_KEYS, shared)
            space = finish(build_space(given["positions"], given["cell"], given["pbc"], given["dimensions"]))
            tracks = tracks_from_arrays(given, space, number == 0)
            inputs = NeighborInputs(**{name: given[name] for name in _INPUTS} | {"identifiers": tracks.identifiers})
            own = settings.with_radii(use_radii, inputs.radii)
            found = finish(clusters_to_follow(space, own, inputs, names, custom, tracks))
        except ValueError as error:
            raise ValueError(f"Frame {number}: {error}") from None
        history.add(found, time=given["time"])
    return replace(finish(history.finish()), custom_bonds=bonds_text(custom_bonds))


def clusters_to_follow(
    space: Space,
    settings: NeighborSettings,
    inputs: NeighborInputs,
    names: list[str],
    custom: Custom,
    tracks: Tracks,
) -> Task[FrameClusters]:
    """One frame's clusters, as `History` takes them."""
    order, wanted = ClusterOrder(space, tracks), chosen_kinds(names)
    network, shapes = yield from portion(prepare(space, settings, inputs, wanted, custom), 0.0, 0.3)
    reader = MemberReader(wanted, lambda name, keys: order.sets_of(keys))
    findings = yield from portion(find_clusters(space, network.bonds, wanted, shapes, [reader]), 0.3, 0.95)
    network.notes += overcrowding_notes(findings.overcrowded_rings, space.count)
    found = {name: np.concatenate(findings.read_members[0][name]) for name in names}
    return (yield from portion(order.frame_with(found, network), 0.95, 1.0))
