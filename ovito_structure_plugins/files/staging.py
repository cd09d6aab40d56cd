"""Outputs are written under other names, and take their own only once the whole run has succeeded."""

import contextlib
import os
import shutil
import signal
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import TracebackType

PathLike = str | os.PathLike[str]


class Staging:
    def __init__(self, inputs: Iterable[PathLike]) -> None:
        self._inputs = {_identity(Path(path)) for path in inputs if Path(path).is_file()}
        self._folders: dict[Path, Path] = {}
        self._claimed: set[Path] = set()

    def __enter__(self) -> "Staging":
        return self

    def path_for(self, output: PathLike, make_folder: bool = False) -> Path:
        """Where to write an output for now. Its name may hold a `*`."""
        final = Path(output).resolve()
        self._require_replaceable(final, output)
        if final in self._claimed:
            raise ValueError(f"{output}: two outputs have this name. Rename one.")
        self._claimed.add(final)
        if final.parent not in self._folders:
            home = final.parent.parent if make_folder and not final.parent.exists() else final.parent
            try:
                # Beside the output, since a rename is atomic only within one file system.
                staged = Path(tempfile.mkdtemp(prefix=".ovito-structure-", dir=home))
            except OSError as error:
                raise ValueError(f"{output}: cannot write to its folder: {error.strerror}.") from None
            self._folders[final.parent] = staged
            (staged / "outputs").mkdir()
        return self._folders[final.parent] / "outputs" / final.name

    def scratch(self) -> Path:
        """A new folder for working files, on the disk of the outputs."""
        return Path(tempfile.mkdtemp(dir=next(iter(self._folders.values()))))

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        with signals_held():
            try:
                if error is None:
                    self._commit()
            finally:
                for staged in self._folders.values():
                    shutil.rmtree(staged, ignore_errors=True)

    def _commit(self) -> None:
        moves = {
            path: home / path.name for home, staged in self._folders.items() for path in (staged / "outputs").iterdir()
        }
        for final in moves.values():
            self._require_replaceable(final, final)
            final.parent.mkdir(exist_ok=True)
        for path, final in moves.items():
            if final.exists():
                shutil.copymode(final, path)
            path.replace(final)

    def _require_replaceable(self, final: Path, shown: PathLike) -> None:
        if final.parent.exists() and not final.parent.is_dir():
            raise ValueError(f"{shown}: {final.parent.name} is not a folder. Move it, or choose another name.")
        if final.exists() and not final.is_file():
            raise ValueError(f"{shown}: this is not a regular file. Choose another output name.")
        if final.exists() and _identity(final) in self._inputs:
            raise ValueError(f"{shown}: this is an input, which the output would overwrite. Choose another name.")


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


@contextlib.contextmanager
def signals_held() -> Iterator[None]:
    """Put off Ctrl-C and a scheduler's SIGTERM until a short step is complete."""
    held: list[int] = []
    handlers = {}
    with contextlib.suppress(ValueError):  # off the main thread, where no signal arrives
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is not None:
                handlers[number] = signal.signal(number, lambda caught, frame: held.append(caught))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
