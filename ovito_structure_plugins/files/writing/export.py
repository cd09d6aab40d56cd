"""Writes an analyzed trajectory through OVITO's exporters, so that it reads back as it was."""

import contextlib
import gzip
from pathlib import Path
from typing import Any

import numpy as np
import ovito
from ovito.data import DataCollection
from ovito.io import export_file, import_file
from ovito.nonpublic import XYZExporter
from ovito.pipeline import Pipeline

from ...properties import create_property, set_property
from ..code_page import escaped, unescaped
from ..formats.columns import TYPE
from ..formats.text import look_at
from ..formats.times import TIME, TIME_UNIT, TIMESTEP
from ..formats.type_names import spelled_for_ovito
from ..messages import one_line
from ..reading.complaints import complaints_about
from ..reading.patterns import expand
from .completeness import cut_short, require_room, require_room_for, require_whole_text
from .output_formats import OutputFormat, columns_in_order
from .time_stamps import TimeStamps
from .type_numbers import TypeNumbers

_WRITE_NAMES = ("xyz", "fhi-aims")


def export(pipeline: Any, path: Path, kind: OutputFormat, frames: range) -> None:
    """Writes the frames of a pipeline."""
    pipeline = Pipeline(head=pipeline.head)
    stamps = TimeStamps(kind.name)
    pipeline.modifiers.extend([_TypesApart(kind.name).step, stamps.step])
    first = pipeline.compute(frames[0])
    options = _options(first, kind)
    attributes = options.get("attributes", [])
    if kind.name == "txt/attr":  # a time that we have added comes last, so that the other columns keep their places
        own = list(getattr(getattr(pipeline.source, "data", None), "attributes", ()))
        last = [name for name in (TIME, TIME_UNIT) if name in first.attributes and name not in own]
        names = [name for name in (*own, *first.attributes) if name in first.attributes and name not in last]
        attributes = [*dict.fromkeys(names), *last]
        options["columns"] = list(map(escaped, attributes))
    escapes = _Escapes(attributes)
    if kind.is_text:
        pipeline.modifiers.append(escapes.step)
    if kind.name == "netcdf/amber":  # its library ends the process when a write fails
        require_room_for(path.parent, _netcdf_size(first, len(frames), "*" in path.name))
    if not kind.one_frame or "*" in path.name:
        options |= {"start_frame": frames[0], "end_frame": frames[-1], "every_nth_frame": frames.step}
    else:
        options |= {"frame": frames[0]}
    _export_file(pipeline, path, kind, options)
    written = expand(str(path))
    for file in written:
        (require_whole_text if kind.is_text else require_room)(file)
    if stamps.has_headings or escapes.are_used:
        _rewrite(written, frames, stamps)
    # A compressed file has just proved whole by its checksum, and OVITO would keep it open.
    if (kind.has_columns or kind.name == "gsd/hoomd") and not look_at(written[-1]).packing:
        _require_last_frame(written, len(frames), pipeline.compute(frames[-1]).particles.count)


class GrowingFile:
    """A text file that takes one frame after another, so that writing can go on beside the analysis.

    OVITO cannot append, so it writes each frame to a piece of its own, which is then copied.
    """

    def __init__(self, path: Path, kind: OutputFormat, pieces: Path) -> None:
        """`pieces` is a folder for working files."""
        self._path, self._kind, self._piece, self._types = path, kind, pieces / "piece", _TypesApart(kind.name)
        self._options: dict[str, Any] = {}
        self._size, self._stamps = 0, TimeStamps(kind.name)

    @staticmethod
    def suits(path: Path, kind: OutputFormat) -> bool:
        return bool(kind.heading_lines) and "*" not in path.name and path.suffix.lower() != ".gz"

    def add(self, frame: int, data: DataCollection) -> None:
        """Appends a frame. It may change the names and numbers of the types in `data`."""
        self._types.step(frame, data)
        self._stamps.step(frame, data := data.clone())
        self._options = self._options or _options(data, self._kind)
        (escapes := _Escapes(self._options.get("attributes", []))).step(frame, data)
        _export_file(data, self._piece, self._kind, self._options | {"frame": frame})
        text = _with_plain_line_ends(self._piece.read_bytes())
        text = unescaped(text) if escapes.are_used else text
        self._piece.unlink()  # some file systems wait for the disk when a file is overwritten
        if text.count(b"\n") < self._kind.heading_lines + data.particles.count:
            raise cut_short(self._path)
        try:
            with self._path.open("ab") as file:
                self._size += file.write(self._stamps.heading(frame, not self._size) + text)
        except OSError as error:
            raise cut_short(self._path, str(error.strerror)) from None

    def finish(self) -> None:
        """Checks that all of it has reached the disk."""
        require_room(self._path)
        if self._path.stat().st_size != self._size:
            raise cut_short(self._path)


def _export_file(source: Any, path: Path, kind: OutputFormat, options: dict[str, Any]) -> None:
    try:
        export_file(source, str(path), kind.name, multiple_frames=True, **options)
    except RuntimeError as error:
        cause = one_line(error).replace(str(path), path.name)
        hint = ". The disk may be full." if "Unknown error" in cause else ""
        raise ValueError(f"{path.name}: cannot be written as {kind.name}: {cause}{hint}") from None
    except OSError as error:  # from a writer in Python
        raise cut_short(path, error.strerror or "the disk may be full") from None


def _rewrite(files: list[Path], frames: range, stamps: TimeStamps) -> None:
    """Puts into the text that OVITO has written what it could not: the times, and letters beyond ASCII."""
    remaining = iter(frames)
    for path in files:
        opener, copy = gzip.open if look_at(path).packing else open, path.with_name(f".{path.name}")
        try:
            with opener(path, "rb") as old, opener(copy, "wb") as new:
                while lines := old.readlines(1 << 20):
                    text = _with_plain_line_ends(b"".join(lines))
                    new.write(unescaped(stamps.insert(text, remaining, not new.tell())))
            copy.replace(path)
        except OSError as error:
            raise cut_short(path, str(error.strerror)) from None


def _with_plain_line_ends(text: bytes) -> bytes:
    """OVITO ends lines with CR LF on Windows, but the lines that we add end with LF."""
    return text.replace(b"\r\n", b"\n") if text.endswith(b"\r\n") else text


def _options(data: DataCollection, kind: OutputFormat) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if kind.has_columns:
        options["columns"] = columns_in_order(data.particles)
    if kind.name == "xyz" and hasattr(XYZExporter, "attributes"):
        options["attributes"] = [name for name in (TIMESTEP, TIME, "time_unit") if name in data.attributes]
    elif kind.name == "lammps/data" and data.particles.bonds is not None:
        options["atom_style"] = "bond"
    return options


def _netcdf_size(data: DataCollection, frames: int, has_many_files: bool) -> int:
    """A little more than the file's size in bytes. Each variable has an index, and room set aside for later frames."""
    per_frame = sum(np.asarray(values[...]).nbytes + 100 for values in data.particles.values())
    per_file = 12_000 * (len(data.attributes) + len(data.particles.keys()) + 10)
    return frames * (per_frame + 8 * len(data.attributes) + 500) + per_file * (frames if has_many_files else 1)


def _require_last_frame(files: list[Path], frames: int, particles: int) -> None:
    """Raises an error unless the last frame reads back whole. On a shared disk, room may have come free again."""
    try:
        with complaints_about([str(files[-1])]):
            pipeline = import_file(str(files[-1]), multiple_frames=True)
            count = pipeline.num_frames
            is_whole = count * len(files) == frames and pipeline.compute(count - 1).particles.count == particles
    except RuntimeError:
        is_whole = False
    if not is_whole:
        raise cut_short(files[-1])


class _Escapes:
    """Hands OVITO only ASCII to write, since on Windows it would write both γ and λ as a question mark."""

    def __init__(self, attributes: list[str]) -> None:
        self._attributes, self.are_used = attributes, False

    def step(self, frame: int, data: DataCollection) -> None:
        for name in (name for name in self._attributes if name in data.attributes):
            value = data.attributes[name]
            if self._needs([name, str(value)]):
                data.attributes[escaped(name)] = escaped(value) if isinstance(value, str) else value
        properties = data.particles.properties
        for values in [properties[place] for place in range(len(properties))]:  # by name, each would be searched
            name = values.identifier
            if len(values.types) and self._needs([kind.name for kind in values.types]):
                for kind in data.particles_[f"{name}_"].types_:
                    kind.name = escaped(kind.name)
            elif values.dtype.kind not in "biuf" and self._needs(texts := np.asarray(values[...]).tolist()):
                set_property(data.particles_, name, np.array(list(map(escaped, texts))))

    def _needs(self, texts: list[str]) -> bool:
        needs = escaped(joined := " ".join(set(texts))) != joined
        self.are_used |= needs
        return needs


class _TypesApart:
    """Keeps types from merging, within a frame and from one frame to the next."""

    def __init__(self, format_name: str) -> None:
        self._format = format_name
        self._numbers = TypeNumbers(TYPE)

    def step(self, frame: int, data: DataCollection) -> None:
        if TYPE in data.particles:
            self._numbers.apply_to(data)
        if self._format in _WRITE_NAMES:
            for name in [name for name, values in data.particles.items() if len(values.types)]:
                spellings = _spellings(data.particles[name])
                is_standard = data.particles.standard_property_type_id(name)
                # Earlier versions put the names into a column of integers, and then cannot read the file.
                keeps_names = ovito.version >= (3, 17, 0) or is_standard
                if not is_standard:  # and they skip such a column of names
                    set_property(data.particles_, f"{name}_TypeId", np.array(data.particles[name][...]))
                for kind in data.particles_[f"{name}_"].types_:
                    kind.name = spellings[kind.id] if keeps_names else str(kind.id)
        elif self._format == "lammps/dump" and TYPE in data.particles and "element" not in data.particles:
            types = data.particles[TYPE]
            if any(kind.name for kind in types.types):  # the column `type` has only their numbers
                spellings = _spellings(types)
                names = [spellings.get(number, str(number)) for number in np.asarray(types[...]).tolist()]
                with contextlib.suppress(TypeError):  # OVITO 3.15 has no properties of text
                    create_property(data.particles_, "element", dtype=str, data=names)


def _spellings(values: Any) -> dict[int, str]:
    """One word for each type, which OVITO reads back as no other."""
    spellings = {kind.id: str(kind.id) for kind in values.types if not kind.name.strip()}
    taken = set(spellings.values())
    for kind in (kind for kind in values.types if kind.id not in spellings):
        word = spelled_for_ovito("_".join(kind.name.split()))
        while word in taken:
            word = spelled_for_ovito(f"{word}_{kind.id}")
        spellings[kind.id] = word
        taken.add(word)
    return spellings
