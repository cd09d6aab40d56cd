"""Outputs are written under other names, and take their own only once the whole run has succeeded."""

import contextlib
import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType
from typing import BinaryIO

from ...kernels.engine.signals import signals_held
from ..reading.patterns import RECORD_SUFFIX, numbered
from ..reading.source import PathLike
from .completeness import NO_ROOM

ON_WINDOWS = sys.platform == "win32"

_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*\0-\x1f]|[. ]$|^(?:con|prn|aux|nul|com\d|lpt\d)(?=\.|$)', re.IGNORECASE)
_LONGEST_WINDOWS_PATH = 259  # unless long paths are turned on


class Staging:
    """Hands out the paths under which outputs grow, and moves them to their own names when its block ends well."""

    def __init__(self, inputs: Iterable[PathLike], token: str = "") -> None:
        """Protects the `inputs`. A `token` names the hidden folders, so that those of a killed run are replaced.

        No other running process may have the same token.
        """
        self._token = token
        self._inputs = {_identity(Path(path)) for path in inputs if Path(path).is_file()}
        self._folders: dict[Path, Path] = {}
        self._claimed: set[Path] = set()
        self.paths: list[Path] = []  # that were handed out

    def __enter__(self) -> "Staging":
        return self

    def path_for(self, output: PathLike, make_folder: bool = False, may_be_series: bool = False) -> Path:
        """Where to write an output for now. In the name of a series, `*` stands for each frame's number."""
        example = Path(output).name.replace("*", "0") if may_be_series else Path(output).name
        if ON_WINDOWS and (fault := _NOT_ON_WINDOWS.search(example)):
            raise ValueError(f"{output}: Windows does not allow {fault[0]!r} there in a file's name. Choose another.")
        final = Path(output).resolve()
        try:
            self._require_replaceable(final, output)
            for other in numbered(str(final), sorted(final.parent.glob("*"))) if "*" in final.name else ():
                self._require_replaceable(other, other)
            return self._claim(final, output, make_folder, example)
        except OSError as error:
            is_long = ON_WINDOWS and len(str(error.filename)) > _LONGEST_WINDOWS_PATH - 12  # a folder's limit
            cure = " Windows may refuse so long a path; choose a shorter one." if is_long else ""
            raise ValueError(f"{output}: cannot write to its folder: {error.strerror}.{cure}") from None

    def _claim(self, final: Path, output: PathLike, make_folder: bool, example: str) -> Path:
        if final in self._claimed:
            raise ValueError(f"{output}: two outputs have this name. Rename one.")
        self._claimed.add(final)
        if final.parent not in self._folders:
            home = final.parent.parent if make_folder and not final.parent.exists() else final.parent
            # Beside the output, since a rename is atomic only within one file system.
            staged = _new_folder(home, self._token and f"{self._token}{len(self._folders):x}")
            self._folders[final.parent] = staged
            (staged / "outputs").mkdir()
        (trial := self._folders[final.parent] / "outputs" / example).touch()  # each disk has its own rules for names
        trial.unlink()
        self.paths.append(trial.with_name(final.name))
        return self.paths[-1]

    def withdraw(self, paths: Iterable[Path]) -> None:
        """Removes what was written under these paths, so that earlier files of their names stay."""
        for path in paths:
            files = list(path.parent.iterdir())  # Windows refuses even to look for a name with a *
            for file in {path, *numbered(str(path), files)}.intersection(files):
                file.unlink()

    def scratch_folder(self) -> Path:
        """A folder for working files on the disk of the outputs."""
        return next(iter(self._folders.values()))

    def scratch_file(self) -> BinaryIO:
        """A new, unbuffered working file on the disk of the outputs, which vanishes when it is closed."""
        return tempfile.TemporaryFile(buffering=0, dir=self.scratch_folder())

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        with signals_held():
            refused = {} if error is not None else self._commit()
            for staged in self._folders.values():
                if not any(path.is_relative_to(staged) for path in refused):
                    shutil.rmtree(staged, ignore_errors=True)
        if refused:
            (path, cause), *others = refused.items()
            more = f", and {len(others)} more outputs in such folders" if others else ""
            raise OSError(f"{cause} Nothing is lost: the new file is kept as {path}{more}.")
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            raise OSError(f"Cannot write the outputs: {error.strerror}. Earlier files are untouched.") from None

    def _commit(self) -> dict[Path, str]:
        """Gives the outputs their names, or none if any may not have it. Returns those that failed, and why."""
        moves = {
            path: home / path.name for home, staged in self._folders.items() for path in (staged / "outputs").iterdir()
        }
        try:
            for final in moves.values():  # much may have changed during a long run
                self._require_replaceable(final, final)
        except (ValueError, OSError) as error:
            return dict.fromkeys(moves, str(error))
        # After a refusal the rest stay too, and the record comes last, so that it never stands by an old output.
        order = sorted(moves, key=lambda path: path.name.endswith(RECORD_SUFFIX))
        for place, path in enumerate(order):
            final = moves[path]
            try:
                final.parent.mkdir(exist_ok=True)
                with contextlib.suppress(OSError):  # there may be no earlier file, or no modes on this disk
                    shutil.copymode(final, path)
                path.replace(final)
            except OSError as error:
                return dict.fromkeys(order[place:], _not_replaced(final, error))
        return {}

    def _require_replaceable(self, final: Path, shown: PathLike) -> None:
        if final.parent.exists() and not final.parent.is_dir():
            raise ValueError(f"{shown}: {final.parent.name} is not a folder. Move it, or choose another name.")
        if final.exists() and not final.is_file():
            raise ValueError(f"{shown}: this is not a regular file. Choose another output name.")
        if final.exists() and _identity(final) in self._inputs:
            raise ValueError(f"{shown}: this is an input, which the output would overwrite. Choose another name.")
        if ON_WINDOWS and final.exists():
            try:
                final.replace(final)  # which changes nothing, but fails while a program has the file open
            except OSError as error:
                raise ValueError(_not_replaced(final, error)) from None


def require_suffix(path: Path, suffixes: tuple[str, ...]) -> None:
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path.name}: unknown kind of output. End the name in one of: {', '.join(suffixes)}.")


def _not_replaced(final: Path, error: OSError) -> str:
    return f"{final}: cannot be replaced ({error.strerror or error}); it may be open elsewhere."


def _new_folder(home: Path, token: str) -> Path:
    """Makes a hidden folder. Not by `mkdtemp`: on Windows, files made in its folders stay private when moved."""
    folder = home / f".ovito-structure-{token or uuid.uuid4().hex[:12]}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino
