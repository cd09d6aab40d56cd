"""A folder that keeps finished frames, so that a run that was stopped can go on. Imports no OVITO."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Any, BinaryIO, cast

from ..files.reading.source import PathLike
from ..kernels.engine.signals import signals_held
from ..kernels.engine.store import Store

CHECKPOINT_VERSION = 1

_SETTINGS, _DRAFT, _FRAMES, _LOCK = (f"ovito-structure-checkpoint.{end}" for end in ("json", "new", "frames", "lock"))


class Checkpoint:
    """Holds the folder for the length of its block. If that ends well, or with no frame done, our files are removed."""

    def __init__(self, folder: PathLike) -> None:
        self._name, self._folder = os.fspath(folder), Path(folder).resolve()
        self._store: Store[Any] | None = None
        self.token = hashlib.sha256(os.fsencode(self._folder)).hexdigest()[:11]  # the same for each try at this run

    def __enter__(self) -> "Checkpoint":
        import filelock

        self._is_our_folder = not self._folder.exists()
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._lock = filelock.FileLock(self._folder / _LOCK)
            self._lock.acquire(timeout=0)
        except filelock.Timeout:
            raise ValueError(
                f"{self._name}: another run is using this checkpoint. Wait for its end, or choose another folder."
            ) from None
        except OSError as error:
            raise ValueError(f"{self._name}: cannot use it as a checkpoint folder: {error.strerror}.") from None
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        with signals_held():
            is_needless = not (self._folder / _SETTINGS).exists()
            if self._store is not None:
                is_needless = error is None or not len(self._store)
                self._store.close()
            if is_needless:
                self._remove(_SETTINGS, _DRAFT, _FRAMES, _LOCK)
            self._lock.release()
            if is_needless and self._is_our_folder:
                with contextlib.suppress(OSError):  # the user has put something there
                    self._folder.rmdir()

    def refusal(self, difference: str) -> ValueError:
        return ValueError(
            f"{self._name}: this checkpoint is of another run: {difference}. It is untouched. "
            "Repeat that run's command, or choose another folder."
        )

    def open(self, identity: dict[str, Any]) -> Store[Any]:
        """The stored frames. `identity` is all that they depend on, as plain data."""
        identity = json.loads(json.dumps({"checkpoint_version": CHECKPOINT_VERSION, **identity}))
        failure = "Cannot write to the checkpoint: {}. The frames so far are kept; make room, and repeat the command."
        if (settings := self._read_settings(identity)) is None:
            self._remove(_DRAFT, _FRAMES)
            settings = identity | {"our_folder": self._is_our_folder}
            try:
                with (self._folder / _DRAFT).open("x", encoding="ascii") as draft:
                    json.dump(settings, draft, indent=1)
                    draft.flush()
                    os.fsync(draft.fileno())
                (self._folder / _DRAFT).replace(self._folder / _SETTINGS)
            except OSError as error:
                raise OSError(failure.format(error.strerror)) from None
        self._is_our_folder = settings.get("our_folder") is True
        frames = self._folder / _FRAMES
        if frames.is_symlink():  # writing would harm whatever it points at
            frames.unlink()
        self._store = Store(cast(BinaryIO, frames.open("r+b" if frames.exists() else "w+b", buffering=0)), failure)
        return self._store

    def _read_settings(self, expected: dict[str, Any]) -> dict[str, Any] | None:
        """The settings stored in the folder, if there are any. It refuses ones that differ from ours."""
        try:
            settings = dict(json.loads((self._folder / _SETTINGS).read_bytes()))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError):
            raise ValueError(f"{self._name}: {_SETTINGS} is damaged. Delete it to start afresh.") from None
        found = {name: settings.get(name) for name in expected}
        if difference := next(_differences(found, expected, ""), None):
            raise self.refusal(difference)
        return settings

    def _remove(self, *names: str) -> None:
        for name in names:
            with contextlib.suppress(OSError):  # on Windows, the lock's file goes when it is released
                (self._folder / name).unlink()


def _differences(then: Any, now: Any, name: str) -> Iterator[str]:
    if json.dumps(then) == json.dumps(now):
        return
    if isinstance(then, dict) and isinstance(now, dict) and then.keys() == now.keys():
        if "sha256" in now and then["name"] == now["name"]:
            yield f"the input {now['name']} has changed"
        for key in now:
            yield from _differences(then[key], now[key], f"the {key} version" if name == "versions" else key)
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now) and name in ("inputs", "methods"):
        for earlier, later in zip(then, now, strict=True):
            yield from _differences(earlier, later, name)
    else:
        yield f"{name} was {json.dumps(then)[:80]}, and is now {json.dumps(now)[:80]}"
