"""What each of OVITO's output formats can hold."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ovito.data import DataCollection
from ovito.io import export_file

from ...kernels.engine.arrays import Array
from ...kernels.engine.notes import Note


class OutputFormat(NamedTuple):
    name: str
    suffixes: tuple[str, ...] = ()
    has_columns: bool = False  # for any particle property
    one_frame: bool = False
    needs_cell: bool = False
    upright_only: bool = False  # OVITO's writer changes a tilted or turned cell
    always_periodic: bool = False
    is_text: bool = True
    holds_particles: bool = True
    heading_lines: int = 0  # of each frame, in a text whose frames can be joined; a line for each particle follows


_FORMATS = {
    kind.name: kind
    for kind in (
        OutputFormat("xyz", (".xyz", ".extxyz"), has_columns=True, heading_lines=2),
        OutputFormat("lammps/dump", (".dump", ".lammpstrj"), has_columns=True, needs_cell=True, heading_lines=9),
        OutputFormat("netcdf/amber", (".nc",), has_columns=True, needs_cell=True, upright_only=True, is_text=False),
        OutputFormat("gsd/hoomd", (".gsd",), needs_cell=True, upright_only=True, always_periodic=True, is_text=False),
        OutputFormat("ase/traj", (".traj",), is_text=False),
        OutputFormat("lammps/data", (".data",), one_frame=True, needs_cell=True, always_periodic=True),
        OutputFormat("imd", has_columns=True, one_frame=True, needs_cell=True, always_periodic=True),
        OutputFormat("vasp", one_frame=True, needs_cell=True, always_periodic=True),
        OutputFormat("fhi-aims", one_frame=True, always_periodic=True),
        OutputFormat("txt/attr", holds_particles=False),
    )
}


class Cell(NamedTuple):
    vectors: Array  # as columns
    is_periodic: bool  # in all directions that count


def cell_of(data: DataCollection) -> Cell | None:
    cell = data.cell
    return None if cell is None else Cell(np.array(cell[...])[:, :3], all(cell.pbc[: 2 if cell.is2D else 3]))


def columns_in_order(particles: Any) -> list[str]:
    """The names of all particle properties, with those first that readers expect there."""
    first = [name for name in ("Particle Identifier", "Particle Type", "Position") if name in particles]
    return [*first, *(name for name in particles.keys() if name not in first)]


def choose_format(path: Path, name: str | None, frames: range) -> OutputFormat:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    name = name or next((kind.name for kind in _FORMATS.values() if suffix in kind.suffixes), "")
    if name not in getattr(export_file, "_formatTable", _FORMATS):
        raise ValueError(
            f"{path.name}: unknown output format. Choose from: {', '.join(_FORMATS)}; "
            "or end the name in .ovito or .csv."
        )
    kind = _FORMATS.get(name.replace("_", "/"), OutputFormat(name, is_text=False, holds_particles=False))
    if kind.one_frame and len(frames) > 1 and "*" not in path.name:
        raise ValueError(f"{path.name}: {name} holds one frame only. Put a * in the name.")
    return kind


def require_fit(kind: OutputFormat, path: Path, cell: Cell | None, frame: int) -> None:
    if cell is None and kind.needs_cell:
        raise ValueError(
            f"{path.name}: {kind.name} needs a cell, and frame {frame} has none. Give a box, or write xyz."
        )
    if cell is not None and kind.upright_only and not np.array_equal(cell.vectors, np.diag(abs(np.diag(cell.vectors)))):
        raise ValueError(
            f"{path.name}: the cell of frame {frame} is tilted, and OVITO would change it in {kind.name}. "
            "Write xyz or lammps/dump."
        )


def losses(kind: OutputFormat, cell: Cell | None) -> list[Note]:
    notes = []
    if kind.holds_particles and not kind.has_columns:
        wording = "{format} has no place for the new particle properties; xyz, lammps/dump and netcdf/amber do."
        notes.append(Note("output-without-properties", wording, format=kind.name))
    if kind.always_periodic and cell is not None and not cell.is_periodic:
        wording = "{format} has no open boundaries, so the output reads back as periodic. Give it --pbc again."
        notes.append(Note("output-always-periodic", wording, format=kind.name))
    return notes
