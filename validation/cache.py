"""Keeps what is simulated in build/validation, so that each system is simulated once."""

import functools
import pickle
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / "build" / "validation"


def kept_in_folder(simulate: Callable[[Path], None]) -> Callable[[], Path]:
    """Turns a function that fills a folder into one that returns the folder, which takes the function's name."""

    @functools.wraps(simulate)
    def folder() -> Path:
        finished = CACHE / simulate.__name__
        if not finished.exists():
            growing = finished.with_suffix(".part")
            shutil.rmtree(growing, ignore_errors=True)
            growing.mkdir(parents=True)
            simulate(growing)
            growing.rename(finished)
        return finished

    return folder


def simulated(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result of a simulation that returns arrays, which is run only once."""
    path = CACHE / f"{function.__name__}{arguments}.pickle".replace(" ", "")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_bytes(pickle.dumps(function(*arguments)))
        path.with_suffix(".part").replace(path)
    return pickle.loads(path.read_bytes())
