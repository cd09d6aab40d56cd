"""LAMMPS data files, whose columns depend on an atom style that the file need not name."""

import itertools
import re
from collections.abc import Iterable, Iterator

from ...kernels.engine.notes import Note
from ..messages import error_at, quoted
from .fields import plain_number
from .input_file import InputFile, ReadingHints
from .text import TextFile

_HYBRID = "hybrid"
# By the columns of a row in the Atoms section, without the three image flags that may follow.
_STYLES_BY_WIDTH = {
    5: "atomic",
    6: "charge molecular bond angle dpd mdpd",
    7: "full sphere ellipsoid body edpd peri rheo",
    8: "bpm/sphere electron line meso rheo/thermal sph template tri",
    9: "dipole spin",
    11: "wavepacket",
    13: "smd",
}
_WIDTHS = {style: width for width, styles in _STYLES_BY_WIDTH.items() for style in styles.split()}
_ACCELERATOR = re.compile(r"/(?:kk|omp|gpu|intel|opt)\b\S*")
_ODD_NUMBER = re.compile(r"\d(?:,\d|[dD][-+]?\d)|\N{MINUS SIGN}|\xa0")
_SAMPLE_ROWS = 200


def as_atom_style(text: str) -> str:
    """The style as LAMMPS spells it. A hybrid one has its parts after it."""
    if not isinstance(text, str) or (text.strip() and not _known_style(text)):
        raise ValueError(
            f"--atom-style: {quoted(str(text))} is no LAMMPS atom style. "
            f'Give one of {", ".join(sorted(_WIDTHS))}, or several as in "hybrid sphere dipole".'
        )
    return _known_style(text)


def _known_style(text: str) -> str:
    words = _ACCELERATOR.sub("", text.lower()).replace(",", " ").split()
    styles = words[1:] if words[:1] == [_HYBRID] else words[:1] if len(words) == 1 else []
    return " ".join(words) if styles and all(style in _WIDTHS for style in styles) else ""


class LammpsDataFile(InputFile):
    name, importer = "lammps/data", "LAMMPSDataImporter"

    def inspect(self, hints: ReadingHints) -> None:
        super().inspect(hints)
        line, remark, rows = _first_atoms(self.file)
        if not rows:
            return
        if odd := next((row for row in rows if len(row) != len(rows[0])), None):
            cause = f"the atom {quoted(' '.join(odd))} has {len(odd)} columns, and the first has {len(rows[0])}."
            raise error_at(self.file.path, line, cause + " Repair the file.")
        words = remark.split()
        hint = _known_style(remark) or _known_style("".join(words[:1]))
        style = hints.atom_style or hint
        fitting = [name for name, width in _WIDTHS.items() if all(_fits(row, width) for row in rows)]
        if not style and "atomic" in fitting:  # all others have a fraction where it has image flags, or more columns
            style = "atomic"
        if not style or not (style in fitting or style.startswith(_HYBRID)):
            named = f"the atom style {style} does not fit its" if style else "the file names no atom style for its"
            choice = f"one of {', '.join(fitting)}" if fitting else 'such as "hybrid sphere dipole"'
            raise error_at(self.file.path, line, f"{named} {len(rows[0])} columns. Give --atom-style, {choice}.")
        if hint and style != hint:
            wording = "The data file names the atom style {named}, but is read as {given}. Check --atom-style."
            self.notes.append(Note("atom-style-differs", wording, named=hint, given=style))
        main, *parts = style.split()
        self.options = {"atom_style": main} | ({"atom_substyles": tuple(parts)} if parts else {})

    def has_plain_frames(self) -> bool:
        texts = ("\n".join(lines[first == 1 :]) for first, lines in self.file.blocks())
        return not any(_ODD_NUMBER.search(re.sub("#.*", "", text)) for text in texts)

    def corrected_frames(self) -> Iterator[Iterable[str]]:
        yield (" ".join(plain_number(word) or word for word in line.split()) for line in self.file.lines())


def _first_atoms(file: TextFile) -> tuple[int, str, list[list[str]]]:
    """The line that opens the Atoms section, its comment, and the fields of the first rows."""
    lines = file.numbered_lines()
    for line, text in lines:
        keyword, _, remark = text.partition("#")
        if line > 1 and keyword.strip() == "Atoms":
            rows = filter(None, (row.partition("#")[0].split() for _, row in lines))
            atoms = itertools.takewhile(lambda row: row[0].isdecimal(), rows)
            return line, remark, list(itertools.islice(atoms, _SAMPLE_ROWS))
    return 0, "", []


def _fits(row: list[str], width: int) -> bool:
    has_images = len(row) == width + 3 and all(re.fullmatch(r"[+-]?\d+", field) for field in row[width:])
    return len(row) == width or has_images
