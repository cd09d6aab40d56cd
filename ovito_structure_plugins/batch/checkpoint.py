"""A folder that keeps finished frames, so that a run that was stopped can go on. Imports no OVITO.

It holds the settings as JSON, a lock, and the frames as JSON with raw arrays, so opening it runs no code. A damaged
frame is analyzed again, and so are all after it.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import TracebackType
from typing import Any, BinaryIO, cast

from ..files.reading.source import PathLike
from ..kernels.engine.signals import signals_held
from ..kernels.engine.store import Store

CHECKPOINT_VERSION = 2

_SETTINGS, _DRAFT, _FRAMES, _LOCK = (f"ovito-structure-checkpoint.{end}" for end in ("json", "new", "frames", "lock"))
_NO_ROOM = "Cannot write to the checkpoint: {}. The frames so far are kept; make room, and repeat the command."


class Checkpoint:
    """Holds the folder for the length of its block. If that ends well, or with no frame done, our files are removed."""

    def __init__(self, folder: PathLike) -> None:
        self._name, self._folder = os.fspath(folder), Path(folder).resolve()
        self._store: Store[Any] | None = None
        self.other_versions = ""  # that wrote it, once it is open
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

    def refusal_of_frame(self, frame: int) -> ValueError:
        """The error for a kept frame that comes out otherwise when it is analyzed again."""
        if not self.other_versions:
            return self.refusal(f"the steps that run first now give another frame {frame}")
        return ValueError(
            f"{self._name}: this checkpoint was written with {self.other_versions}, and frame {frame} now comes out "
            "otherwise. It is untouched. Finish the run with that version, or choose another folder."
        )

    def refusal(self, difference: str) -> ValueError:
        return ValueError(
            f"{self._name}: this checkpoint is of another run: {difference}. It is untouched. "
            "Repeat that run's command, or choose another folder."
        )

    def open(self, identity: dict[str, Any], settled: dict[str, Any] | None = None) -> Store[Any]:
        """The stored frames. `identity` is all that they depend on, as plain data; another one is refused.

        If the `versions` differ, the caller must check some frames, and then `adopt` them. Settings that the other
        version lacked are then passed over, and one that is automatic now may have had its value in `settled`.
        """
        self._identity = json.loads(json.dumps({"checkpoint_version": CHECKPOINT_VERSION, **identity}))
        if (settings := self._read_settings()) is None:
            self._remove(_DRAFT, _FRAMES)
            self._write_settings()
            settings = self._identity | {"our_folder": self._is_our_folder}
        self.version = settings.get("checkpoint_version")
        self.other_versions = self._versions_that_differ(settings)
        then = {name: settings.get(name) for name in self._identity}
        if self.other_versions:
            then = _as_of_now(settings, self._identity, settled)
            then |= {name: self._identity[name] for name in ("checkpoint_version", "versions")}
        if difference := next(_differences(then, self._identity, ""), None):
            raise self.refusal(difference)
        self._is_our_folder = settings.get("our_folder") is True
        return self._open_frames()

    def adopt(self, migrated: Iterable[Any] | None = None) -> Store[Any]:
        """Makes the frames of other versions this run's own. `migrated` are all entries, in today's form."""
        assert self._store is not None
        if migrated is not None:
            self._remove(_DRAFT)
            with (self._folder / _DRAFT).open("x+b", buffering=0) as file:
                draft = Store[Any](cast(BinaryIO, file), _NO_ROOM)
                for entry in migrated:
                    draft.append(entry)
                os.fsync(file.fileno())
            with signals_held():
                self._store.close()
                (self._folder / _DRAFT).replace(self._folder / _FRAMES)
                self._open_frames()
        self._write_settings()
        return self._store

    def _open_frames(self) -> Store[Any]:
        frames = self._folder / _FRAMES
        if frames.is_symlink():  # writing would harm whatever it points at
            frames.unlink()
        self._store = Store(cast(BinaryIO, frames.open("r+b" if frames.exists() else "w+b", buffering=0)), _NO_ROOM)
        return self._store

    def _write_settings(self) -> None:
        self._remove(_DRAFT)
        try:
            with (self._folder / _DRAFT).open("x", encoding="ascii") as draft:
                json.dump(self._identity | {"our_folder": self._is_our_folder}, draft, indent=1)
                draft.flush()
                os.fsync(draft.fileno())
            (self._folder / _DRAFT).replace(self._folder / _SETTINGS)
        except OSError as error:
            raise OSError(_NO_ROOM.format(error.strerror)) from None

    def _read_settings(self) -> dict[str, Any] | None:
        try:
            settings = dict(json.loads((self._folder / _SETTINGS).read_bytes()))
            settings["versions"] = dict(settings["versions"])
        except FileNotFoundError:
            return None
        except (ValueError, TypeError, KeyError):
            raise ValueError(f"{self._name}: {_SETTINGS} is damaged. Delete it to start afresh.") from None
        if settings.get("checkpoint_version") not in range(1, CHECKPOINT_VERSION + 1):
            raise self.refusal("a later version of this package has written it")
        return settings

    def _versions_that_differ(self, settings: dict[str, Any]) -> str:
        """Such as "numpy 2.1.0": the versions that wrote the checkpoint, as far as they are not ours."""
        then, now = settings["versions"], self._identity["versions"]
        differing = [f"{name} {version}" for name, version in then.items() if version != now.get(name)]
        return ", ".join(differing) or ("" if self.version == CHECKPOINT_VERSION else "an earlier version")

    def _remove(self, *names: str) -> None:
        for name in names:
            with contextlib.suppress(OSError):  # on Windows, the lock's file goes when it is released
                (self._folder / name).unlink()


def _as_of_now(then: Any, now: Any, settled: Any) -> Any:
    """An earlier version's settings, with today's values for those that it lacked or that have become automatic."""
    if isinstance(then, dict) and isinstance(now, dict):
        known = settled if isinstance(settled, dict) else {}
        return {key: _as_of_now(then[key], x, known.get(key)) if key in then else x for key, x in now.items()}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(_as_of_now, then, now, settled or [None] * len(now)))
    return now if settled is not None and then == settled else then


def _differences(then: Any, now: Any, name: str) -> Iterator[str]:
    if json.dumps(then) == json.dumps(now):
        return
    if isinstance(then, dict) and isinstance(now, dict) and then.keys() == now.keys():
        if "sha256" in now and then["name"] == now["name"]:
            yield f"the input {now['name']} has changed"
        for key in now:
            yield from _differences(then[key], now[key], key)
    elif (
        isinstance(then, list)
        and isinstance(now, list)
        and len(then) == len(now)
        and name in ("inputs", "methods", "constants")
    ):
        for earlier, later in zip(then, now, strict=True):
            yield from _differences(earlier, later, name)
    else:
        yield f"{name} was {json.dumps(then)[:80]}, and is now {json.dumps(now)[:80]}"
