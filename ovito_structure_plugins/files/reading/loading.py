"""Hands files to OVITO: as they are if it reads them rightly, else as corrected copies."""

import contextlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ovito.io import import_file

from ...kernels.engine.notes import Note
from ..cif_reader import CifReader
from ..code_page import require_path_in_code_page
from ..formats.cif import CifFile
from ..formats.dump import DumpFile
from ..formats.input_file import InputFile, ReadingHints
from ..formats.screening import ScreenedFile
from ..formats.table import TableFile
from ..formats.text import look_at
from ..formats.times import Clock
from ..messages import one_line
from ..table_reader import CoordinateTableReader
from .complaints import complaints_about
from .copies import Copies
from .detection import format_of
from .source import name_of

_OVITO_ERRORS = (RuntimeError, AttributeError, KeyError, TypeError, ValueError)
_SMALL = 1 << 20  # bytes, below which a second thread does not pay


@dataclass(frozen=True)
class OpenedFiles:
    """What OVITO is to open, and how. Another process can open it too, if it sees the same files."""

    format: type[InputFile]
    originals: tuple[str, ...]
    readable: tuple[str, ...]  # each original, or its copy
    options: dict[str, Any]  # for `import_file`
    is_flat: bool = False  # there is no z column
    notes: list[Note] = field(default_factory=list)
    broken: str = ""  # why it ends before its files do
    clock: Clock = Clock()
    kept: tuple[int, ...] = ()  # the frames that `continuous` leaves, once they are known

    def load(self) -> tuple[Any, str]:
        """The pipeline, and OVITO's complaint if it could not find all frames."""
        location, options = list(self.readable) if len(self.readable) > 1 else self.readable[0], self.options
        if self.format is TableFile:
            options = {"input_format": CoordinateTableReader(columns=",".join(options.get("columns", ())))}
        elif self.format is CifFile:
            options = {"input_format": CifReader()}
        elif self.format.name:
            options = options | {"input_format": self.format.name}
        try:
            with complaints_about(self.readable) as complaints:
                try:
                    # Left to guess, OVITO takes one frame from each file of a list, and at times from a single file.
                    pipeline = import_file(location, multiple_frames=True, **options)
                except KeyError:  # readers written in Python lack that option
                    pipeline = import_file(location, **options)
        except _OVITO_ERRORS as error:
            raise ValueError(self.worded(error)) from None
        return pipeline, self.worded(complaints[0]) if complaints else ""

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


def read_files(paths: Sequence[Path], hints: ReadingHints, copies: Copies) -> tuple[OpenedFiles, Any]:
    """How the files were read, and their pipeline."""
    for given in paths:
        require_path_in_code_page(given)
    start = look_at(paths[0])
    first, names = format_of(start)(start, hints), tuple(map(str, paths))
    options = first.options | ({} if first.columns is None else {"columns": list(first.columns)})
    opened, pipeline = OpenedFiles(type(first), names, names, options), None
    if first.is_likely_clean and (len(paths) > 1 or paths[0].stat().st_size >= _SMALL // (16 if start.packing else 1)):
        with ThreadPoolExecutor(1) as pool:
            screening = pool.submit(_screen, first, paths[1:], hints)
            pipeline = _load_without_complaint(opened)
            files, clean = screening.result()
    else:
        files, clean = _screen(first, paths[1:], hints)
        if all(clean) and isinstance(first, ScreenedFile):
            pipeline = _load_without_complaint(opened)
    notes = list(dict.fromkeys(note for file in files for note in file.notes))
    opened = replace(opened, notes=notes, is_flat=all(file.is_flat for file in files))
    if all(clean) and pipeline is not None:
        return _with_times(opened, files), pipeline
    if all(clean) and isinstance(first, ScreenedFile):  # copying mends what OVITO stumbled over, or names its line
        clean = [False] * len(files)
    readable, broken = [], ""
    for file, is_clean in zip(files, clean, strict=True):
        path, broken = (file.file.path, "") if is_clean else _copy_whole_frames(file, copies)
        readable += [str(path)] if path else []
        if broken:
            break
    if not readable:
        raise ValueError(broken)
    opened = _with_times(replace(opened, readable=tuple(readable)), files[: len(readable)])
    pipeline, complaint = opened.load()
    return replace(opened, broken=complaint or broken), pipeline


def _screen(first: InputFile, others: Sequence[Path], hints: ReadingHints) -> tuple[list[InputFile], list[bool]]:
    """All files of a trajectory, and for each whether OVITO reads it rightly."""
    files = [first]
    for start in map(look_at, others):
        if DumpFile.recognizes(start) != isinstance(first, DumpFile) and start.start.strip():
            raise ValueError(f"{start.path}: its format is not that of {first.file.path.name}. Analyze them apart.")
        files.append(type(first)(start, hints))
        files[-1].require_like(first)
    return files, [file.is_clean() for file in files]


def _with_times(opened: OpenedFiles, files: list[InputFile]) -> OpenedFiles:
    """Adds the clock of the files that are read, and a note if it leaves out the times of one."""
    clock = _clock_of(files)
    return replace(opened, clock=clock, notes=[*opened.notes, *_lost_times(files, clock)])


def _clock_of(files: list[InputFile]) -> Clock:
    """That of the whole trajectory. It has no times if some file lacks them, as OVITO would repeat an earlier one."""
    factors = {file.file.path.as_posix(): file.clock.factor for file in files}
    are_alike, have_one_unit = len(set(factors.values())) == 1, len({file.clock.unit for file in files}) == 1
    factor = files[0].clock.factor if all(factors.values()) and (are_alike or have_one_unit) else 0.0
    times = [time for file in files for time in file.clock.times]
    has_timesteps = all(file.clock.has_timesteps for file in files)
    clock = files[0].clock._replace(factor=factor, times=[] if None in times else times, has_timesteps=has_timesteps)
    return clock._replace(factors=factors) if factor and not are_alike else clock


def _lost_times(files: list[InputFile], whole: Clock) -> list[Note]:
    """A note if some file has times that the `whole` trajectory's clock leaves out."""
    for file in files:
        is_empty = isinstance(file, ScreenedFile) and not file.particles  # then its clock is only a guess
        has_list = any(time is not None for time in file.clock.times)
        if (has_list and not whole.times) or (file.clock.factor and not whole.factor and not is_empty):
            wording = (
                "The times in {file} are not used, since other frames have no time or do not name its unit. "
                "To use them, analyze those frames apart."
            )
            return [Note("times-not-used", wording, file=file.file.path.name)]
    return []


def _load_without_complaint(opened: OpenedFiles) -> Any:
    with contextlib.suppress(ValueError):
        pipeline, complaint = opened.load()
        return None if complaint else pipeline


def _copy_whole_frames(file: InputFile, copies: Copies) -> tuple[Path | None, str]:
    """The copy, unless it has no frame; and why it ends early, if it does."""
    frame_ends, fault = [0], ""
    try:
        path = copies.path_for(file.copy_name)
        with path.open("wb") as out:
            try:
                file.write_copy(out, frame_ends)
            except ValueError as error:
                fault = str(error)
                out.truncate(frame_ends[-1])
    except OSError as error:
        cure = "Set TMPDIR to a folder with room for it."
        raise ValueError(f"{file.file.path}: cannot write its corrected copy: {error.strerror}. {cure}") from None
    return (path, fault) if frame_ends[-1] else (None, fault or f"{file.file.path}: the file is empty.")
