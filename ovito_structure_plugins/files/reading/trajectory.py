"""The front door: from the names of a user's files to a pipeline that gives what they hold."""

import contextlib
import os
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike
from ovito.data import DataCollection
from ovito.modifiers import ExpressionSelectionModifier
from ovito.pipeline import Pipeline

from ...kernels.engine.notes import Note
from ...notes import warn
from ..formats.columns import IDENTIFIER, places_of
from ..formats.gro import GroFile
from ..formats.input_file import InputFile, ReadingHints
from ..formats.lammps_data import LammpsDataFile
from ..formats.screening import ScreenedFile
from ..formats.text import look_at
from ..formats.times import TIME, TIMESTEP
from ..formats.xyz import SphFile
from ..skipping import close_compressed_files
from ..steps import CompleteFrame, IdentifyByProperty, NameTypesByAtoms, SetGeometry, SkipInCompressedFile
from ..table_reader import CoordinateTableReader
from ..time_steps import AveragePositions, CountTime, KeepFrames, ReadTime, continuous_frames, stated_time, time_of
from .copies import Copies
from .detection import format_of
from .loading import OpenedFiles, read_files
from .patterns import expand, numbered
from .source import PathLike, Source, as_source
from .topology import with_topology
from .units import TIME_UNITS, length_unit

_open_here: dict[str, "Trajectory"] = {}


def open_trajectory(
    files: PathLike | Sequence[PathLike],
    *,
    columns: str | Sequence[str | None] = (),
    scale: ArrayLike | None = None,
    box: ArrayLike | None = None,
    tilt: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    topology: PathLike | None = None,
    atom_style: str = "",
    select: str = "",
    dt: float | None = None,
    continuous: bool = False,
    average: int = 1,
) -> Pipeline:
    """Like OVITO's `import_file`, but it reads coordinate tables too, and refuses what OVITO would misread.

    `files` is one name, several, or a pattern with `*`. The other arguments are the flags of `ovito-structure`:
    `columns` such as "x,y,z,radius", `scale` to turn voxels into lengths, a `box` of three lengths or of
    cell vectors as rows, its `tilt`, `pbc` such as "xy", a `topology` file with the types, the `atom_style`
    of a LAMMPS data file that does not name it (such as "full" or "hybrid sphere dipole"; it also holds for the
    topology), and an expression that sets the particles' `Selection`.

    Where the file has no times, `dt` is that of one timestep, or else of one frame. `continuous` drops the frames
    that a restart has repeated. `average` replaces the positions by their means over so many frames.
    """
    settings = select, box, tilt, pbc, columns, scale, topology, atom_style
    trajectory = Trajectory(as_source(files, *settings, dt=dt, continuous=continuous, average=average))
    trajectory.require_whole()
    for note in trajectory.notes:
        warn(note, stacklevel=2)
    return trajectory.pipeline


class Trajectory:
    """An open source. Any copies of its files last until `close`, or the end of the process."""

    def __init__(self, source: Source, earlier: OpenedFiles | None = None) -> None:
        """`earlier` is how another process has read the same source."""
        self.source, self.notes, self._copies = source, list[Note](), Copies()
        try:
            if earlier is not None and all(map(os.path.isfile, earlier.readable)):
                self.opened, self.pipeline = earlier, earlier.load()[0]
            else:
                paths = list(map(Path, earlier.originals)) if earlier else self._find_files()
                hints = ReadingHints(source.columns, source.atom_style)
                self.opened, self.pipeline = read_files(paths, hints, self._copies)
                self.opened = replace(self.opened, kept=earlier.kept if earlier else ())
            self.notes += [note for note in self.opened.notes if not (source.scale and note.code == "mixed-units")]
            importer = self.pipeline.source.importer
            if isinstance(reader := getattr(importer, "delegate", None), CoordinateTableReader):
                self.notes += [note for note in reader.notes() if note not in self.notes]
            self.length_unit: str = length_unit(type(importer).__name__, source.scale)
            self._add_steps()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        close_compressed_files()
        self._copies.close()

    @property
    def inputs(self) -> list[str]:
        return [*self.opened.originals, self.source.topology]

    def require_whole(self, stop: int | None = None) -> None:
        """A trajectory that breaks off is an error, unless only frames before `stop` are wanted and are there."""
        count = self.pipeline.num_frames
        if self.opened.broken and not (stop is not None and 0 <= stop <= count):
            self.close()
            raise ValueError(f"{self.opened.broken} Repair the file, or analyze the frames 0:{count} only.")

    def choose(self, wanted: slice) -> range:
        self.require_whole(wanted.stop)
        frames = range(self.pipeline.num_frames)
        if not frames[wanted]:
            raise ValueError(f"{self.source.name}: none of its frames, 0 to {frames[-1]}, is in the range asked for.")
        return frames[wanted]

    def read(self, frame: int) -> DataCollection:
        try:
            return self.pipeline.compute(frame)
        except (RuntimeError, ValueError) as error:
            names = self.opened.originals
            name = names[frame] if len(names) == self.pipeline.num_frames else self.opened.name
            raise ValueError(self.opened.worded(error, f"{name}, frame {frame}")) from None

    @contextlib.contextmanager
    def shared(self) -> Iterator["SharedTrajectory"]:
        shared = SharedTrajectory(uuid.uuid4().hex, self.source, self.opened)
        _open_here[shared.run] = self
        try:
            yield shared
        finally:
            del _open_here[shared.run]

    def _find_files(self) -> list[Path]:
        paths = []
        for name in self.source.files:
            found = expand(name)
            series = set(numbered(name, found)) if "*" in name else set()
            if 0 < len(series) < len(found):  # a numbered series often has a log or a backup beside it
                kind = format_of(look_at(min(series)))
                others = {path: _has_format(path, kind) for path in found if path not in series}
                for is_used, code, verdict in (
                    (True, "other-files-read", "read too"),
                    (False, "other-files-left-out", "left out, being of another format"),
                ):
                    if names := [path.name for path, alike in others.items() if alike == is_used]:
                        listed = ", ".join(names[:3]) + ", ..." * (len(names) > 3)
                        wording = "Besides numbered files, {pattern} matches these, which are " + verdict
                        wording += ": {files}. To choose, list the files."
                        self.notes.append(Note(code, wording, pattern=Path(name).name, files=listed))
                found = [path for path in found if others.get(path, True)]
            paths += found
        return paths

    def _add_steps(self) -> None:
        source, opened, steps = self.source, self.opened, list[Any]()
        skipping = None
        if any(name.endswith(".gz") for name in opened.readable) and self.pipeline.num_frames > 1:
            steps.append(skipping := SkipInCompressedFile())
        originals = {copy: name for copy, name in zip(opened.readable, opened.originals, strict=False) if copy != name}
        first = self.pipeline.source.data
        if first is None or first.particles is None:
            raise ValueError(f"{opened.name}: it holds no particles.")
        is_sph = opened.format is SphFile
        if originals or is_sph or CompleteFrame.is_needed(first, issubclass(opened.format, ScreenedFile)):
            steps.append(CompleteFrame(originals=originals, is_sph=is_sph))
        if opened.format is GroFile:
            steps.append(NameTypesByAtoms())
        columns = [name for name, values in first.particles.items() if values.component_count == 1]
        if IDENTIFIER not in columns and issubclass(opened.format, ScreenedFile):
            steps += [IdentifyByProperty(source=columns[place]) for place in places_of(IDENTIFIER, columns)[:1]]
        clock, importer = opened.clock, type(self.pipeline.source.importer).__name__
        is_stated = clock.factor and stated_time(first.attributes, clock.names)[0] is not None
        if clock.times or is_stated or TIME in first.attributes:
            settings = {name: getattr(clock, name) for name in ("factor", "factors", "names", "times", "has_timesteps")}
            steps.append(ReadTime(unit=TIME_UNITS.get(importer, clock.unit), **settings))
        for step in steps:
            self.pipeline.modifiers.append(step)
        formats = [opened.format, *([self._add_topology()] if source.topology else [])]
        if source.atom_style and LammpsDataFile not in formats:
            raise ValueError(f"{opened.name}: --atom-style is for LAMMPS data files, and this is none. Leave it out.")
        if (source.scale, source.cell, source.pbc) != (None, None, None):
            geometry = SetGeometry(scale=source.scale, cell=source.cell, pbc=source.pbc, is_flat=opened.is_flat)
            self.pipeline.modifiers.append(geometry)
        count = self.pipeline.num_frames
        if source.continuous:
            self._join_restarts()
        if skipping and (self.pipeline.num_frames < count or source.average > 1):
            skipping.after_each_frame = True
        if source.dt is not None:
            self._count_time(source.dt)
        if source.average > 1:
            self._average(source.average)
        if source.select:
            self.pipeline.modifiers.append(ExpressionSelectionModifier(expression=source.select))

    def _join_restarts(self) -> None:
        count = self.pipeline.num_frames
        kept = self.opened.kept or continuous_frames(map(self.read, range(count)))
        self.opened = replace(self.opened, kept=kept)
        if len(kept) < count:
            self.pipeline.modifiers.append(KeepFrames(frames=kept))
        if kept[0] > 1 or 2 * len(kept) < count:
            wording = (
                "--continuous keeps only {kept} of {count} frames, from frame {first} on. "
                "If these are separate runs, give --replicas or --each instead."
            )
            self.notes.append(Note("many-frames-dropped", wording, kept=len(kept), count=count, first=kept[0]))

    def _count_time(self, dt: float) -> None:
        by_timestep, clock = self._changes(TIMESTEP), self.opened.clock
        if self._changes(TIME) and not (clock.may_count and by_timestep):
            wording = "{file} has times of its own, so --dt is not used. Leave it out."
            self.notes.append(Note("dt-not-used", wording, file=Path(self.opened.originals[0]).name))
        else:
            self.pipeline.modifiers.append(CountTime(dt=dt, by_timestep=by_timestep))

    def _changes(self, attribute: str) -> bool:
        """Whether the frames have it, and not merely as a placeholder that is the same in all of them."""
        first, later = self.read(0).attributes.get(attribute), range(1, self.pipeline.num_frames)
        return first is not None and (not later or any(self.read(k).attributes.get(attribute) != first for k in later))

    def _average(self, count: int) -> None:
        if count > (frames := self.pipeline.num_frames):
            raise ValueError(
                f"{self.opened.name}: --average {count} needs as many frames, but there are only {frames}."
            )
        step = time_of(self.read(1)) - time_of(self.read(0))
        self.pipeline.modifiers.append(AveragePositions(count=count, first_step=step if step > 0 else 0))

    def _add_topology(self) -> type[InputFile]:
        """Gives the topology's format."""
        name = self.source.topology
        is_data_file = format_of(look_at(expand(name)[0])) is LammpsDataFile
        source = Source((name,), atom_style=self.source.atom_style if is_data_file else "")
        with contextlib.closing(Trajectory(source)) as topology:
            data = topology.read(0).clone()
        self.pipeline, notes = with_topology(self.pipeline, self.opened, self.read(0), data, topology.opened)
        self.notes += [*(note for note in topology.notes if note.code == "atom-style-differs"), *notes]
        return topology.opened.format


@dataclass(frozen=True)
class SharedTrajectory:
    """Stands for an open trajectory in any process. A worker opens it when it is first asked for a frame."""

    run: str  # tells this run from earlier ones on the same worker
    source: Source
    opened: OpenedFiles

    def open(self) -> Trajectory:
        if self.run not in _open_here:
            while _open_here:
                _open_here.popitem()[1].close()
            _open_here[self.run] = Trajectory(self.source, self.opened)
        return _open_here[self.run]


def _has_format(path: Path, kind: type[InputFile]) -> bool:
    with contextlib.suppress(ValueError):
        return format_of(look_at(path)) is kind
    return False
