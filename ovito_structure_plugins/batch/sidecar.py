"""Lets a thread have a function run in a child process, which ends when its pipe closes.

OVITO crashes on any thread but the one that imported it, and Dask runs its tasks on pool threads.
Local jobs go the same way, since multiprocessing would fork OVITO or run the caller's script again.
"""

import atexit
import contextlib
import gc
import importlib
import os
import pickle
import subprocess
import sys
import threading
from typing import Any

from .. import __version__
from ..files.reading.copies import remove_all
from ..kernels.engine.processes import serving_command

_CREATE_NEW_PROCESS_GROUP = 0x200  # of Windows


class Sidecars:
    """One child for each thread that calls."""

    def __init__(self, **environment: str) -> None:
        self._environment = environment
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._last_sent: dict[subprocess.Popen[bytes], bytes] = {}
        self._lock, self._closed = threading.Lock(), False

    def call(self, pickled_function: bytes, item: Any, version: str = __version__) -> bytes:
        """Runs the function in this thread's child, which must have that `version` of this package.

        The function and the answer stay pickled, so OVITO is not needed here.
        """
        child = self._child()
        assert child.stdin and child.stdout
        try:
            # A job over many files is large, so a child gets it only once.
            is_known = self._last_sent.get(child) == pickled_function
            pickle.dump((None if is_known else pickled_function, item, version), child.stdin)
            self._last_sent[child] = pickled_function
            child.stdin.flush()
            return pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            child.kill()
            child.wait()
            raise RuntimeError("A worker process died, perhaps for lack of memory. Try fewer at once.") from None

    def _child(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise RuntimeError("The run has ended.")
            child = self._children.get(threading.get_ident())
            if child is None or child.poll() is not None:
                child = self._children[threading.get_ident()] = subprocess.Popen(
                    serving_command(__name__),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | self._environment,
                    stderr=subprocess.DEVNULL if sys.stderr is None else None,
                    # Either keeps Ctrl-C from the child. It is the parent's to handle.
                    creationflags=_CREATE_NEW_PROCESS_GROUP if sys.platform == "win32" else 0,
                    start_new_session=sys.platform != "win32",
                )
            return child

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for child in self._children.values():
            with contextlib.suppress(OSError), child:
                child.kill()


_of_this_worker = Sidecars()


def call_on_worker(pickled_function: bytes, item: Any, version: str) -> bytes:
    return _of_this_worker.call(pickled_function, item, version)


def version_error(found: str, wanted: str) -> ValueError:
    return ValueError(
        f"A worker has {found} of ovito-structure-plugins, and this run has {wanted}. "
        "Install the same version everywhere, and start the workers again."
    )


def load(module: str) -> None:
    """Imports a module. Unlike a module, its result can be pickled."""
    importlib.import_module(module)


def unwrap(answer: bytes) -> Any:
    """The function's result, or its error raised."""
    outcome = pickle.loads(answer)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def collect_garbage_rarely() -> None:
    """Makes the garbage collector run seldom, in a process of our own. It would search numba's objects many times."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def serve() -> None:
    collect_garbage_rarely()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not mix with the answers
    try:
        while True:
            pickled_function, item, version = pickle.load(sys.stdin.buffer)
            try:
                if version != __version__:
                    raise version_error(f"version {__version__}", version)
                if pickled_function is not None:
                    latest, function = pickled_function, None
                function = function or pickle.loads(latest)
                outcome = function(item)
            except Exception as error:
                outcome = error
            pickle.dump(pickle.dumps(outcome), answers)
            answers.flush()
    except (EOFError, BrokenPipeError):
        remove_all()
        os._exit(0)
