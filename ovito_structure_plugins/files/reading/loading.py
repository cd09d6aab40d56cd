"""Hands files to OVITO: as they are if it reads them rightly, else as corrected copies."""

import contextlib
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

from ovito.io import import_file

from ...kernels.engine.notes import Note
from ..formats.columns import Columns, Z, resolve_columns
from ..formats.crystal_files import copy_pdb, pdb_is_clean, pdb_notes, require_expandable_cif
from ..formats.dump import DumpFile, inspect_dump, starts_like_dump
from ..formats.table_layout import find_layout
from ..formats.text import TextFile, as_unicode, look_at
from ..formats.xyz import XyzFile, inspect_xyz
from ..messages import native_messages, one_line
from ..table_reader import CoordinateTableReader
from .copies import Copies
from .detection import CIF, DUMP, OTHER, PDB, TABLE, XYZ, format_of
from .screening import is_clean
from .source import name_of

_SCAN_FAILURE = re.compile(r'trajectory file "(.*?)" aborted .*? due to an error: "(.*)"', re.DOTALL)
_OVITO_ERRORS = (RuntimeError, AttributeError, KeyError, TypeError, ValueError)
_SMALL = 1 << 20  # bytes, below which a second thread does not pay


@dataclass(frozen=True)
class OpenedFiles:
    """What OVITO is to open, and how. Another process can open it too, if it sees the same files."""

    format: str
    originals: tuple[str, ...]
    readable: tuple[str, ...]  # each original, or its copy
    columns: Columns | None = None
    is_flat: bool = False  # there is no z column
    notes: list[Note] = field(default_factory=list)
    broken: str = ""  # why it ends before its files do

    def load(self) -> tuple[Any, str]:
        """The pipeline, and OVITO's complaint if it could not find all frames."""
        location = list(self.readable) if len(self.readable) > 1 else self.readable[0]
        options: dict[str, Any] = {} if self.columns is None else {"columns": list(self.columns)}
        if self.format == TABLE:
            options = {"input_format": CoordinateTableReader(columns=",".join(map(str, self.columns or ())))}
        elif self.format != OTHER:
            options["input_format"] = self.format
        try:
            with native_messages() as messages:
                try:
                    # Left to guess, OVITO takes one frame from each file of a list, and at times from a single file.
                    pipeline = import_file(location, multiple_frames=True, **options)
                except KeyError:  # readers written in Python lack that option
                    pipeline = import_file(location, **options)
        except _OVITO_ERRORS as error:
            raise ValueError(self.worded(error)) from None
        failure = _SCAN_FAILURE.search(messages[0])
        if failure:
            return pipeline, self.worded(f"{failure[1]}: {failure[2]}")
        return pipeline, self.worded(messages[0].partition("ERROR:")[2]) if "ERROR:" in messages[0] else ""

    def worded(self, error: object, place: str = "") -> str:
        """One line that starts with the user's own file."""
        text = str(error)
        for copy, original in zip(self.readable, self.originals, strict=False):
            text = text.replace(copy, original).replace(Path(copy).as_posix(), original)
        if text.startswith(self.originals) or text.startswith(tuple(Path(name).as_posix() for name in self.originals)):
            return one_line(text)
        return one_line(f"{place or self.name}: {text}")

    @property
    def name(self) -> str:
        return name_of(self.originals)


def read_files(paths: Sequence[Path], given: Sequence[str], copies: Copies) -> tuple[OpenedFiles, Any]:
    """How the files were read, and their pipeline. `given` are the user's names for the columns."""
    first = look_at(paths[0])
    names, kind = tuple(map(str, paths)), format_of(first)
    opened = OpenedFiles(kind, names, names)
    if kind in (XYZ, DUMP):
        return _read_frames_of_rows(opened, first, given, copies)
    if kind == TABLE:
        layouts = [find_layout(look_at(path), given) for path in paths]
        notes = list(dict.fromkeys(note for layout in layouts for note in layout.notes))
        is_flat = all(Z not in layout.columns for layout in layouts)
        opened = replace(opened, columns=tuple(given), is_flat=is_flat, notes=notes)
    else:
        readable = tuple(str(_readable_form(look_at(path), kind, copies)) for path in paths)
        notes = pdb_notes(first) if kind == PDB else []
        opened = replace(opened, readable=readable, columns=resolve_columns(given) if given else None, notes=notes)
    pipeline, complaint = opened.load()
    return replace(opened, broken=complaint), pipeline


def _readable_form(file: TextFile, kind: str, copies: Copies) -> Path:
    if kind == CIF:
        require_expandable_cif(file)
    if file.is_binary or (file.is_plain and (kind != PDB or pdb_is_clean(file))):
        return file.path
    return _write_copy(file, copies, lambda out: (copy_pdb if kind == PDB else _copy_text)(file, out))


def _copy_text(file: TextFile, out: BinaryIO) -> None:
    for _, lines in file.blocks():
        out.writelines(as_unicode(line).encode() + b"\n" for line in lines)


def _write_copy(file: TextFile, copies: Copies, write: Callable[[BinaryIO], None]) -> Path:
    try:
        path = copies.path_for(file.path)
        with path.open("wb") as out:
            write(out)
    except OSError as error:
        cure = "Set TMPDIR to a folder with room for it."
        raise ValueError(f"{file.path}: cannot write its corrected copy: {error.strerror}. {cure}") from None
    return path


def _read_frames_of_rows(
    opened: OpenedFiles, first: TextFile, given: Sequence[str], copies: Copies
) -> tuple[OpenedFiles, Any]:
    """Most files are clean, so OVITO starts on them while they are being screened."""

    def inspect(file: TextFile) -> XyzFile | DumpFile:
        if starts_like_dump(file) != (opened.format == DUMP) and file.start.strip():
            raise ValueError(f"{file.path}: its format is not that of {first.path.name}. Analyze them apart.")
        return inspect_xyz(file, given) if opened.format == XYZ else inspect_dump(file, given)

    def all_are_clean() -> bool:
        return all(
            other.columns == start.columns and _may_be_clean(other) and is_clean(other.file, other.is_heading)
            for other in every_file()
        )

    def every_file() -> Any:
        yield start
        yield from (inspect(look_at(Path(name))) for name in opened.originals[1:])

    start = inspect(first)
    opened = replace(opened, columns=start.columns, is_flat=start.columns is not None and Z not in start.columns)
    if _may_be_clean(start):
        if len(opened.originals) == 1 and first.path.stat().st_size < _SMALL // (16 if first.is_gzip else 1):
            pipeline = _load_without_complaint(opened) if all_are_clean() else None
        else:
            with ThreadPoolExecutor(1) as pool:
                screening = pool.submit(all_are_clean)
                pipeline = _load_without_complaint(opened)
                pipeline = pipeline if screening.result() else None
        if pipeline is not None:
            return opened, pipeline
    readable, broken = [], ""
    for other in every_file():
        if other.particles and other.columns != start.columns:
            raise ValueError(f"{other.file.path}: its columns are not those of {first.path.name}. Analyze them apart.")
        copy, broken = _copy_whole_frames(other, copies)
        readable += [str(copy)] if copy else []
        if broken:
            break
    if not readable:
        raise ValueError(broken)
    opened = replace(opened, readable=tuple(readable))
    pipeline, complaint = opened.load()
    return replace(opened, broken=complaint or broken), pipeline


def _may_be_clean(start: XyzFile | DumpFile) -> bool:
    """OVITO sets memory aside for whatever count a file claims, so that must be believable."""
    believable = 4 * start.particles <= start.file.path.stat().st_size
    return start.file.is_plain and believable and getattr(start, "separator", " ") == " "


def _load_without_complaint(opened: OpenedFiles) -> Any:
    with contextlib.suppress(ValueError):
        pipeline, complaint = opened.load()
        return None if complaint else pipeline


def _copy_whole_frames(start: XyzFile | DumpFile, copies: Copies) -> tuple[Path | None, str]:
    """The copy, unless it has no frame; and why it ends early, if it does."""
    frame_ends, fault = [0], ""

    def write(out: BinaryIO) -> None:
        nonlocal fault
        try:
            start.copy_frames(out, frame_ends)
        except ValueError as error:
            fault = str(error)
            out.truncate(frame_ends[-1])

    path = _write_copy(start.file, copies, write)
    return (path, fault) if frame_ends[-1] else (None, fault or f"{start.file.path}: the file is empty.")
