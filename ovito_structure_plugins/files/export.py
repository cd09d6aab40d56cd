"""Writes an analyzed trajectory through OVITO's exporters."""

import warnings
from pathlib import Path
from typing import Any

from ovito.io import export_file

from ..bridge.notes import StructureWarning
from .source import one_line

_FORMAT_BY_SUFFIX = {
    ".xyz": "xyz",
    ".extxyz": "xyz",
    ".dump": "lammps/dump",
    ".lammpstrj": "lammps/dump",
    ".data": "lammps/data",
    ".gsd": "gsd/hoomd",
    ".nc": "netcdf/amber",
    ".traj": "ase/traj",
}
_WITH_COLUMNS = ("xyz", "lammps/dump", "imd", "netcdf/amber")
_ONE_FRAME = ("lammps/data", "imd", "vasp", "fhi-aims")
_FORMATS = (*_WITH_COLUMNS, "gsd/hoomd", "ase/traj", "lammps/data", "vasp", "fhi-aims", "txt/attr")


def choose_format(path: Path, name: str | None, frames: range) -> str:
    name = name or _FORMAT_BY_SUFFIX.get(Path(path.name.lower().removesuffix(".gz")).suffix)
    if name not in getattr(export_file, "_formatTable", _FORMATS):
        raise ValueError(f"{path.name}: unknown output format. Choose from: {', '.join(_FORMATS)}.")
    if name in _ONE_FRAME and len(frames) > 1 and "*" not in path.name:
        raise ValueError(f"{path.name}: {name} holds one frame only. Put a * in the name.")
    if name not in (*_WITH_COLUMNS, "txt/attr", "ase/traj"):
        note = f"{name} has no place for the new particle properties; xyz, lammps/dump and netcdf/amber do."
        warnings.warn(note, StructureWarning, stacklevel=3)
    return str(name)


def export(pipeline: Any, path: Path, name: str, frames: range) -> None:
    options: dict[str, Any] = {}
    data = pipeline.compute(frames[0])
    if name in _WITH_COLUMNS:
        first = [key for key in ("Particle Identifier", "Particle Type", "Position") if key in data.particles]
        options["columns"] = [*first, *(key for key in data.particles.keys() if key not in first)]
    elif name == "txt/attr":
        options["columns"] = list(data.attributes)
    elif name == "lammps/data" and data.particles.bonds is not None:
        options["atom_style"] = "bond"
    if name not in _ONE_FRAME or "*" in path.name:
        options |= {"start_frame": frames[0], "end_frame": frames[-1], "every_nth_frame": frames.step}
    else:
        options |= {"frame": frames[0]}
    try:
        export_file(pipeline, str(path), name, multiple_frames=True, **options)
    except RuntimeError as error:
        raise ValueError(f"{path.name}: cannot be written as {name}: {one_line(error)}") from None
