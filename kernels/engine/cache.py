"""Makes numba's cache of compiled kernels safe to trust.

Numba watches a kernel's own file only, and would miss a change to a helper. It also writes its index before
the code, so a failed save leaves the index pointing at the code of an earlier version. Here each entry carries
a seal over its sources, its signature, its processor and its own bytes. Without the right seal it is a miss.
"""

import contextlib
import functools
import hashlib
import pickle
import re
from pathlib import Path
from typing import Any

import numba

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]+) import", re.MULTILINE)


def seal_cache(dispatcher: Any) -> bool:
    """Make a kernel's cache check its seals. False if that cannot be done, and the kernel must go without a cache."""
    try:
        cache = dispatcher._cache
        sources = _digest_with_imports(Path(dispatcher.py_func.__code__.co_filename))
        cache._cache_file = _SealedFile(cache._cache_file, sources)
        cache.save_overload = functools.partial(_save_if_possible, cache.save_overload)
    except (AttributeError, OSError):
        return False
    return True


def lacks_entry(dispatcher: Any, argument_types: tuple[Any, ...]) -> bool:
    """Whether the function is not loaded, and has a cache that lacks it."""
    if argument_types in dispatcher.overloads:
        return False
    try:
        cache = dispatcher._cache
        return cache._cache_file.load(cache._index_key(argument_types, dispatcher.targetctx.codegen())) is None
    except AttributeError:
        return False


class _SealedFile:
    def __init__(self, file: Any, sources: str) -> None:
        self._load, self._save, self._dump, self.flush = file.load, file.save, file._dump, file.flush
        self._sources = file._source_stamp = sources

    def load(self, key: Any) -> Any:
        try:
            seal, content = self._load(key)
            return pickle.loads(content) if seal == self._seal(key, content) else None
        except Exception:  # unpickling a damaged file can raise anything
            return None

    def save(self, key: Any, data: Any) -> None:
        content = self._dump(data)
        entry = (self._seal(key, content), content)
        try:
            self._save(key, entry)
        except Exception:  # perhaps a damaged index, which would otherwise stay for good
            self.flush()
            self._save(key, entry)

    def _seal(self, key: Any, content: bytes) -> str:
        return hashlib.sha256(repr((self._sources, numba.__version__, key)).encode() + content).hexdigest()


def _save_if_possible(save: Any, *arguments: Any) -> None:
    with contextlib.suppress(OSError):  # a full disk or quota must not cost the result
        save(*arguments)


@functools.cache
def _digest_with_imports(path: Path) -> str:
    source = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for dots, module in _RELATIVE_IMPORT.findall(source):
        imported = path.parents[len(dots) - 1].joinpath(*module.split(".")).with_suffix(".py")
        if imported.is_file():
            digest.update(_digest_with_imports(imported).encode())
    return digest.hexdigest()
