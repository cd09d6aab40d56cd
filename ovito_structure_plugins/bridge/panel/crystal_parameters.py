"""The parameters with which the local order metric looks for whole crystals."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from traits.api import Str

from ...kernels.lom.crystals.cells import DEFAULT_NEIGHBORS, FEWEST_NEIGHBORS, MOST_NEIGHBORS
from ...kernels.lom.references import name_crystals
from .parameters import Parameters
from .traits import Group, ParameterError

_CRYSTALS = Group("Crystals")
_PATH = re.compile(r'\s*"([^"]*)"|([^,;]+)')
_PACKED = (".gz", ".bz2", ".xz", ".zst", ".zip")


class _PathsText(Str):
    """A trait for paths as one text. Scripts may assign a list; a path with a comma or semicolon is then quoted."""

    fast_validate = None

    def validate(self, owner: Any, name: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        paths = list(value) if isinstance(value, Iterable) else [value]
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise ParameterError(f"{name} must be the paths of files, not {value!r}.")
        return ", ".join(f'"{text}"' if re.search("[,;]", text) else text for text in map(os.fspath, paths))


def _stem(path: str) -> str:
    name = Path(path)
    return (name.with_suffix("") if name.suffix.lower() in _PACKED else name).stem


class CrystalParameters(Parameters):
    crystal_files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = _PathsText(
        **_CRYSTALS.shown(
            "Crystal files",
            "Files with the ideal cells of your own crystals, separated by commas. Each is a reference, named by its "
            "file's stem.",
            empty="e.g. MgZn2.cif, ice.poscar",
        )
    )
    crystal_types: str | Iterable[str] = _CRYSTALS.list_as_text(
        "Types to keep", "", 'Keep only the particles of these types in those files, such as "O".', empty="all"
    )
    crystal_neighbors: int = _CRYSTALS.number(
        "Neighbors to fit",
        DEFAULT_NEIGHBORS,
        "How many of a particle's neighbors are fitted to a site of a whole crystal.",
        low=FEWEST_NEIGHBORS,
        high=MOST_NEIGHBORS,
    )
    match_types: bool = _CRYSTALS.switch(
        "Match types", False, "Also compare the types, which tells an ordered alloy from its disordered form."
    )

    def crystal_paths(self) -> list[str]:
        text = str(self.crystal_files)
        if os.path.isfile(text):
            return [text]
        return [path for quoted, bare in _PATH.findall(text) if (path := quoted or bare.strip())]

    def crystal_names(self) -> list[str]:
        return name_crystals(map(_stem, self.crystal_paths()))
