"""Runs a folder of the original TCC program."""

import contextlib
import itertools
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..batch.checkpoint import Checkpoint
from ..batch.driver import StoredMeasurements, place_that_differs, say, take_frames
from ..batch.executors import Workers
from ..batch.fingerprints import Fingerprints, versions
from ..batch.overlap import FrameWork
from ..batch.watch import Watch
from ..bridge.system import Opening, System
from ..files.messages import error_at
from ..files.reading.source import PathLike
from ..files.writing.staging import Staging
from ..kernels.engine.arguments import list_text
from ..kernels.engine.arrays import mean_or_nan
from ..kernels.engine.notes import Note
from ..kernels.engine.tasks import FrameTask, Task
from ..kernels.motifs.custom import Custom
from ..kernels.neighbors.settings import NeighborInputs, NeighborSettings
from ..kernels.tcc.catalog import BASIC
from ..notes import Notes
from . import writers
from .settings import Settings, read_settings
from .trajectory import Frame, count_frames, read_cells, read_frames

# The frame's number; by cluster, its count and particles; the frame's size; by file, the text to add; and notes.
_Found: TypeAlias = tuple[int, dict[str, int], dict[str, int], int, dict[str, str], list[Note]]
_ALL_CUTOFFS = "these rcutAA, rcutAB and rcutBB. Lengthen each"


@dataclass(frozen=True)
class _Job(FrameWork[Frame, list[_Found]]):
    settings: Settings
    frames: int

    @property
    def stem(self) -> str:
        pattern = ".rcAA{rcutAA:g}.rcAB{rcutAB:g}.rcBB{rcutBB:g}.Vor{bond_type}.fc{voronoi_parameter:g}.PBCs{PBCs}"
        return self.settings.xyz.name + pattern.format(**self.settings.values)

    def begin(self, frame: Frame) -> FrameTask:
        return FrameTask(len(frame.positions), self._naming_the_line(frame), lambda found: [found])

    def _naming_the_line(self, frame: Frame) -> Task[_Found]:
        try:
            return (yield from self._analyze(frame))
        except ValueError as error:
            raise error_at(self.settings.xyz, frame.line, f"in the frame that starts here: {error}") from None

    def _analyze(self, frame: Frame) -> Task[_Found]:
        from ..kernels.neighbors.result import neighbors_in
        from ..kernels.space.space import build_space
        from ..kernels.tcc.classify import ClusterOptions, classify

        values, names, texts = self.settings.values, self.settings.clusters, {}
        space = yield from build_space(frame.positions, frame.cell, dimensions=3)
        finder, inputs = self._finder(frame)
        shortest = 0.0 if values["bond_type"] else values["min_cutAA"]
        if values["bonds"] or shortest:
            near = yield from neighbors_in(space, finder, inputs)
            shifts = 0.0 if frame.cell is None else near.images @ frame.cell
            lengths = np.linalg.norm(np.diff(frame.positions[near.pairs], axis=1)[:, 0] + shifts, axis=1)
            kept = (lengths > shortest) | ~frame.is_a[near.pairs].all(axis=1)
            pairs, lengths = near.pairs[kept], lengths[kept]
            if shortest:
                finder, inputs = NeighborSettings("bonds"), NeighborInputs(bonds=pairs, bond_images=near.images[kept])
            if values["bonds"]:
                texts[f"{self.stem}.bonds"] = writers.bonds(frame, pairs, lengths, values["bond_type"])
        members = bool(values["clusts"] or (values["do_XYZ"] and set(names) & set(BASIC)))
        result = yield from classify(space, finder, inputs, ClusterOptions(list(names), members), Custom())
        needs_positions = values["do_XYZ"] or values["11a"] or values["13a"]
        positions = writers.centered_in_cell(frame) if needs_positions else frame.positions
        for name in names:
            if values["raw"]:
                texts[f"raw_output/{self.stem}.raw_{name}"] = writers.raw(frame, result.per_particle[name])
            if values["clusts"]:
                texts[f"cluster_output/{self.stem}.clusts_{name}"] = writers.clusts(frame, result.members[name])
            if values["do_XYZ"]:
                text = writers.cluster_xyz(frame, name, result, positions)
                texts[f"cluster_xyzs/{self.settings.xyz.name}.{name}_clusts.xyz"] = text
        for name in ("11A", "13A"):
            if values[name.lower()]:
                chosen = positions[result.centers(name)] if name in names else positions[:0]
                texts[f"centers_output/{self.stem}.{name}_cen.xyz"] = writers.centers(frame, self.frames, chosen)
        inside = {name: int(np.count_nonzero(counts)) for name, counts in result.per_particle.items()}
        return frame.number, result.counts, inside, len(positions), texts, list(map(self._in_own_terms, result.notes))

    @staticmethod
    def _in_own_terms(note: Note) -> Note:
        """Words a note for a run folder, which has other names for the settings, and no automatic cutoff."""
        if note.code == "no-bonds":
            limits = "the cutoff {cutoff:.4g}. Lengthen it" if "cutoff" in note.values else _ALL_CUTOFFS
            return Note(note.code, f"There are no bonds, or hardly any, at {limits}.", **note.values)
        if note.code == "exact-tie" and note.values["limit"] == "fc":
            wording = "In this perfect lattice, bonds hang on an exact tie at voronoi_parameter {value:g}. Change it."
            return Note(note.code, wording, **note.values)
        return note

    def _finder(self, frame: Frame) -> tuple[NeighborSettings, NeighborInputs]:
        values = self.settings.values
        if values["bond_type"]:
            return NeighborSettings("modified_voronoi", values["voronoi_parameter"], values["rcutAA"]), NeighborInputs()
        pairs = {(a, b): values[f"rcut{a}{b}"] for a, b in ("AA", "AB", "BB")}
        settings = NeighborSettings("cutoff", cutoff=max(pairs.values()), pair_cutoffs=list_text(pairs))
        return settings, NeighborInputs(frame.is_a.astype(int), {1: "A", 0: "B"})


def run_tcc_folder(
    folder: PathLike,
    *,
    jobs: int = 1,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> str:
    """Write into the folder what the original program would, and return the text of its static_clust file."""
    folder = Path(folder)
    settings, watch = read_settings(folder), Watch()
    watch.add(files := list(map(str, settings.inputs)))
    asked = settings.values["frames"]
    frames = count_frames(settings.xyz, asked)
    if frames < asked:
        wording = "{file} has only {frames} of the {asked} frames asked for."
        settings.notes.append(Note("fewer-frames", wording, file=settings.xyz.name, frames=frames, asked=asked))

    def cells() -> Any:
        box = settings.box
        return itertools.repeat(None, frames) if box is None else read_cells(box, settings.values["box_type"], frames)

    for _ in cells():  # a short box file should not show only at the end of a long run
        pass
    say(_opening_line(settings, frames, next(read_frames(settings.xyz, cells()))), progress)
    notes = Notes()
    notes.give(*settings.notes)
    job, counts, particles = _Job(settings, frames), Counter[str](), Counter[str]()
    populations = {name: np.zeros(frames) for name in settings.clusters}
    with contextlib.ExitStack() as stack:
        kept, stored = stack.enter_context(Checkpoint(checkpoint)) if checkpoint else None, None
        workers = stack.enter_context(Workers(jobs, scheduler))
        if kept:
            inputs = stack.enter_context(contextlib.closing(Fingerprints(files))).result()
            store = kept.open({"versions": versions("numba", "numpy"), "inputs": inputs})
            stored = StoredMeasurements(store, 0, frames)
            if kept.other_versions:
                differing = place_that_differs(job, read_frames(settings.xyz, cells()), workers, stored)
                if differing is not None:
                    raise kept.refusal_of_frame(differing)
                kept.adopt()
        staging = stack.enter_context(Staging(settings.inputs, kept.token if kept else ""))
        paths: dict[str, Path] = {}

        def append(name: str, text: str) -> None:
            if name not in paths:
                paths[name] = staging.path_for(folder / name, make_folder=True)
            with paths[name].open("a", encoding="utf-8", errors="surrogateescape", newline="\n") as file:
                file.write(text)

        def add(entries: list[_Found]) -> None:
            ((frame, found, inside, size, texts, frame_notes),) = entries
            notes.give(*frame_notes)
            counts.update(found)
            particles.update(inside)
            for name, count in inside.items():
                populations[name][frame] = count / (size or np.nan)
            for name, text in texts.items():
                append(name, text)

        append(f"{job.stem}.static_clust", "")
        every_frame = read_frames(settings.xyz, cells())
        take_frames(job, every_frame, frames, add, workers, stored, progress, lambda _: notes.give(*watch.check(files)))
        workers.close()
        means = {name: mean_or_nan(values[~np.isnan(values)]) for name, values in populations.items()}
        summary = writers.static_clust(f"{job.stem}.static_clust", counts, particles, means)
        append(f"{job.stem}.static_clust", summary)
        for line in writers.pop_per_frame(frames, populations) if settings.values["pop_per_frame"] else ():
            append(f"{job.stem}.pop_per_frame", line)
    return summary


def _opening_line(settings: Settings, frames: int, first: Frame) -> str:
    values, types = settings.values, ["A"] * bool(first.is_a.any()) + ["B"] * (not first.is_a.all())
    system = System(len(first.positions), types, first.cell, "" if first.cell is None else "xyz")
    names = ("bond_type", *(("voronoi_parameter", "rcutAA") if values["bond_type"] else ("rcutAA", "rcutAB", "rcutBB")))
    quoted = "; ".join(f"{name} {values[name]:g}" for name in names)
    return f"Read {Opening(system, None, 3).line(range(frames), frames)}. tcc-ini: {quoted}."
