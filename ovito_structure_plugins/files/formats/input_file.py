"""What every format tells about a file: whether OVITO reads it rightly, and how to write a copy that it does."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, ClassVar, NamedTuple

from ...kernels.engine.notes import Note
from .columns import Columns, resolve_columns
from .text import TextFile, as_unicode
from .times import Clock


class ReadingHints(NamedTuple):
    """What the user says about the files."""

    columns: tuple[str, ...] = ()
    atom_style: str = ""


class InputFile:
    """A file of any format that OVITO reads. The formats that need more care derive from it.

    Making one looks at the start of the file only, and raises a `ValueError` if that cannot be read.
    """

    name: ClassVar[str] = ""  # OVITO's for the format; without one, OVITO tells the format itself
    importer: ClassVar[str] = ""  # the class by which OVITO claims such a file

    def __init__(self, file: TextFile, hints: ReadingHints) -> None:
        self.file = file
        self.columns: Columns | None = None  # None where OVITO's own choice is right
        self.options: dict[str, Any] = {}  # for `import_file`
        self.notes: list[Note] = []
        self.clock = Clock()
        self.is_flat = False  # there is no z column
        self.is_likely_clean = False  # so OVITO may start on it before `is_clean` has answered
        self.copy_name = file.path.name
        self.inspect(hints)

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        """Whether the file is of this format, whatever OVITO takes it for."""
        return False

    def inspect(self, hints: ReadingHints) -> None:
        self.columns = resolve_columns(hints.columns) if hints.columns else None

    def require_like(self, first: "InputFile") -> None:
        """All files of a trajectory are read with the settings of the first."""
        if (self.columns, self.options) != (first.columns, first.options):
            raise ValueError(
                f"{self.file.path}: its columns are not those of {first.file.path.name}. Analyze them apart."
            )
        if len({self.clock.unit, first.clock.unit} - {""}) > 1:
            cause = f"its times are in {self.clock.unit}, but those of {first.file.path.name} in {first.clock.unit}"
            raise ValueError(f"{self.file.path}: {cause}. Analyze them apart.")

    def is_clean(self) -> bool:
        """Whether OVITO reads the whole file rightly as it is."""
        try:
            return (self.file.is_binary or self.file.is_plain_throughout()) and self.has_plain_frames()
        except ValueError:  # it is reported when the file is copied
            return False

    def has_plain_frames(self) -> bool:
        """Whether the lines need no correction, where OVITO can decode them."""
        return True

    def corrected_frames(self) -> Iterator[Iterable[str]]:
        """The lines that OVITO is to read, frame by frame. Use up each frame's lines before asking for the next."""
        yield self.file.lines()

    def write_copy(self, out: BinaryIO, frame_ends: list[int]) -> None:
        """Write what OVITO is to read, and list where each whole frame ends. A fault raises a `ValueError`."""
        for lines in self.corrected_frames():
            write_lines(out, lines)
            frame_ends.append(out.tell())


def write_lines(out: BinaryIO, lines: Iterable[str]) -> None:
    remaining = iter(lines)
    while some := list(itertools.islice(remaining, 10_000)):
        text = "\n".join([*some, ""])
        out.write((text if text.isascii() else "\n".join([*map(as_unicode, some), ""])).encode())
