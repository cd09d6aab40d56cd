"""The lifetimes of clusters as an OVITO modifier."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection

from .bridge.base import CACHE_ENTRY, Profile, StructureModifier
from .bridge.cluster_outputs import CLUSTER_COLORS, HIGHLIGHT, write_highlight
from .bridge.outputs import write_attributes, write_curves, write_particles
from .bridge.parameters import NeighborParameters, Parameters, RobustVoronoiParameters, finder_trait
from .bridge.snapshot import Snapshot
from .bridge.traits import list_as_text, number, shown
from .custom_motif import CustomMotifParameters
from .kernels.engine.tasks import Task, portion
from .kernels.tcc.kinds import parse_kinds, type_id

if TYPE_CHECKING:
    from .kernels.lifetimes.frame import Sighting
    from .kernels.lifetimes.history import History
    from .kernels.lifetimes.result import Lifetimes


@dataclass
class _Pass:
    """One pass over a trajectory. If OVITO cancels it, as when the frame changes, the next evaluation goes on."""

    key: Any
    observer: "ClusterLifetimeModifier"
    history: "History"
    fingerprints: list[int] = field(default_factory=list)  # by frame


class _OutputParameters(Parameters):
    highlight_frames: int = number(
        0,
        0,
        None,
        shown("Highlight lives from", "Output", "Select the lives of so many frames or more; 0 for none.", redo=False),
    )


class ClusterLifetimeModifier(
    NeighborParameters, _OutputParameters, CustomMotifParameters, RobustVoronoiParameters, StructureModifier
):
    """Follows the TCC's clusters through a whole trajectory, and ranks them by lifetime (Malins et al. 2013).

    Writes `Lifetime_<name>`, the longest life that holds each particle in this frame, and the survival curves.
    Frames must be evenly spaced. Particles are matched by `Particle Identifier`, or else by their order.
    """

    profile = Profile("Cluster lifetimes", "Lifetimes.", "Lifetime_11A")

    clusters: str | Iterable[str] = list_as_text(
        "11A, 13A", shown("Clusters", "Clusters", 'The clusters to follow, such as "11A, 13A".', empty="e.g. 11A, 13A")
    )
    max_gap: int = number(
        -1, -1, None, shown("Longest gap", "Clusters", "Frames that a cluster may miss; -1 is one relaxation time.")
    )
    neighbors: str = finder_trait("modified_voronoi")

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"{self.clusters}; {self.finder_summary()}"

    def color_property(self) -> str:
        return HIGHLIGHT if self.highlight_frames else f"Lifetime_{[*parse_kinds(self.clusters), ''][0]}"

    def input_caching_hints(self, frame: int, **kwargs: Any) -> int:
        """All frames are read, but each only once, so OVITO need keep no other."""
        return frame

    def modify(self, data: DataCollection, *, frame: int = 0, data_cache: Any = None, **kwargs: Any) -> Task[None]:
        yield "Loading kernels"
        from .kernels.lifetimes.history import History

        upstream = kwargs.get("input_slots", {}).get("upstream")
        count = 1 if upstream is None else upstream.num_frames
        if count < 2:
            raise ValueError("Lifetimes need a trajectory, and there is one frame only. Load all of its frames.")
        frame, key = min(max(frame, 0), count - 1), (count, self.trait_get(ovito_invalidate_cache=True))
        cache = {} if data_cache is None else data_cache.attributes
        run = cache.get(CACHE_ENTRY)
        if run is None or run.key != key or run.fingerprints[frame : frame + 1] not in ([], [self._fingerprint(data)]):
            observer = self.for_trajectory(lambda: upstream.compute(0))
            run = cache[CACHE_ENTRY] = _Pass(key, observer, History(self.max_gap, keep_lives=True))
        while (index := len(run.fingerprints)) < count:
            yield f"Finding clusters in frame {index} of {count}"
            other = data if index == frame else upstream.compute(index)
            try:
                sighting = yield from portion(
                    run.observer.sight(other, index == 0), 0.8 * index / count, 0.8 * (index + 1) / count, texts=False
                )
            except ValueError as error:
                raise ValueError(f"Frame {index}: {error}") from None
            if len(run.fingerprints) == index:  # unless another evaluation was faster
                run.history.add(sighting)
                run.fingerprints.append(self._fingerprint(other))
        result = yield from portion(run.history.finish(), 0.8, 0.95)
        result.custom_bonds = run.observer.custom_bonds
        yield from portion(result.index_by_frame(), 0.95, 1.0)
        yield from self.conclude(result, result.notes, lambda: self.write_frame(data, frame, result))

    def sight(self, data: DataCollection, is_first: bool) -> Task["Sighting"]:
        """The data is read at once, and any thread may run the task."""
        from .kernels.tcc.lifetimes import sight

        snapshot = Snapshot(data, self.only_selected, self.dimensions)
        settings, inputs = self.neighbor_request(snapshot, identifiers=True)
        names, custom = parse_kinds(self.clusters), self.custom_request(snapshot)
        timestep = data.attributes.get("Timestep", data.attributes.get("Time"))
        sorting, total, notes = snapshot.space(), snapshot.total, snapshot.notes

        def task() -> Task["Sighting"]:
            space = yield from portion(sorting, 0.0, 0.05)
            seeing = sight(space, settings, inputs, names, custom, total, is_first, timestep)
            sighting = yield from portion(seeing, 0.05, 1.0)
            return sighting._replace(notes=notes + sighting.notes)

        return task()

    def write_frame(self, data: DataCollection, frame: int, result: "Lifetimes") -> None:
        snapshot = Snapshot(data, self.only_selected, self.dimensions)
        identifiers = snapshot.column("Particle Identifier")
        indices = snapshot.original(np.arange(len(snapshot.positions)))
        longest = result.longest(frame, indices if identifiers is None else identifiers)
        write_particles(data, snapshot, {f"Lifetime_{name}": values for name, values in longest.items()})
        if self.highlight_frames:
            kinds = np.zeros(len(indices), np.int32)
            for name in reversed(longest):
                kinds[longest[name] >= self.highlight_frames] = type_id(name)
            write_highlight(data, snapshot, kinds, longest, CLUSTER_COLORS)
        axes = ("Lifetime (frames)", "Survival")
        write_curves(data, "cluster-survival", "Cluster survival (Kaplan-Meier)", axes, result.survival)
        write_curves(data, "cluster-survival-complete", "Survival of complete lives", axes, result.complete_survival)
        summary = {"count": result.counts, "mean": result.means, "cut_off": result.cut_off}
        summary_of_all: dict[str, Any] = {
            "relaxation_frames": result.relaxation_frames,
            "max_gap": result.max_gap,
            "pair_cutoffs": result.pair_cutoffs,
            "custom_bonds": result.custom_bonds or {},
        }
        write_attributes(data, self.as_attributes(summary | summary_of_all))

    def _fingerprint(self, data: DataCollection) -> int:
        """Shows a change of the input of which OVITO does not know."""
        snapshot = Snapshot(data, self.only_selected, self.dimensions)
        self.neighbor_request(snapshot, identifiers=True)
        self.custom_request(snapshot)
        return zlib.crc32(repr(snapshot.fingerprint()).encode())
