"""Compiles stages in other processes, while this one compiles the kernels that run before them.

Numba compiles one function at a time in a process. The others only fill its cache, so if one cannot start or
fails, this process compiles the stage itself.
"""

import atexit
import contextlib
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .cache import lacks_entry
from .processes import serving_command
from .threads import thread_count

_MOST_PROCESSES = 3  # more would not shorten the wait for the longest stage

_lock = threading.Lock()
_turn = threading.Lock()  # without it, each thread would claim a stage, and then queue for numba
_waiting: list[Any] = []
_begun: dict[Any, threading.Event] = {}  # set when another process is done with the stage


def compile_ahead(stages: Sequence[Any], argument_types: tuple[Any, ...]) -> None:
    """Start on those that the cache lacks, in their order, if there are spare cores."""
    # Within an application such as OVITO, the executable may be that application.
    if thread_count() == 1 or not Path(sys.executable or "").name.lower().startswith("python"):
        return
    with _lock:
        new = [x for x in stages if x not in (*_waiting, *_begun) and lacks_entry(x, argument_types)]
        _waiting.extend(new)
    for _ in range(min(len(new), thread_count() - 1, _MOST_PROCESSES)):
        with contextlib.suppress(RuntimeError):  # Python is shutting down
            threading.Thread(target=_feed_one_process, args=(argument_types,), daemon=True).start()


def compile_rest(stages: Sequence[Any], argument_types: tuple[Any, ...]) -> None:
    """Compile here, from the last one back, those that no other process has begun. Then load the others."""
    for stage in reversed(stages):
        with _turn:
            with _lock:
                if stage in _waiting:
                    _waiting.remove(stage)
                elsewhere = _begun.get(stage)
            if elsewhere:
                elsewhere.wait()
            if argument_types not in stage.overloads:
                stage.compile(argument_types)


def _feed_one_process(argument_types: tuple[Any, ...]) -> None:
    command = serving_command(__name__)
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    no_window = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    with contextlib.suppress(OSError), subprocess.Popen(command, creationflags=no_window, **pipes) as child:
        assert child.stdin and child.stdout
        atexit.register(child.kill)
        while child.stdout.readline():  # it is ready
            with _lock:
                if not _waiting:
                    break
                stage = _waiting.pop(0)
                done = _begun[stage] = threading.Event()
            try:
                pickle.dump((stage.py_func.__module__, stage.py_func.__name__, argument_types), child.stdin)
                child.stdin.flush()
                child.stdout.readline()
            finally:
                done.set()
        child.kill()


def serve() -> None:
    """The other process: compiles each stage that it is sent, and writes a line before and after."""
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    while True:
        print("ready", file=answers)
        module, name, argument_types = pickle.load(sys.stdin.buffer)
        getattr(importlib.import_module(module), name).compile(argument_types)
        print("done", file=answers)


def _forget_other_processes() -> None:
    global _lock, _turn
    _lock, _turn = threading.Lock(), threading.Lock()
    _waiting.clear()
    _begun.clear()


if hasattr(os, "register_at_fork"):  # a child has none of the threads that it would wait for
    os.register_at_fork(after_in_child=_forget_other_processes)
