"""Writes the files that a saved scene reads: the particles as xyz, and the bonds as a LAMMPS local dump."""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ovito.data import DataCollection
from ovito.pipeline import Pipeline

from ...properties import Kind
from .completeness import require_whole_text
from .export import export
from .output_formats import choose_format, columns_in_order
from .type_numbers import TypeNumbers

_ROWS_AT_ONCE = 50_000


class DataFile(NamedTuple):
    path: Path
    columns: list[str]  # the property of each, as OVITO's readers name it
    types: dict[str, list[Kind]] = {}  # by property, those that occur; the file has only their numbers


def write_particles(pipeline: Any, path: Path, frames: range) -> DataFile:
    """Writes the frames as xyz, with types as numbers, since OVITO would number names anew in each frame."""
    numbering: dict[str, TypeNumbers] = {}
    kinds = defaultdict[str, dict[int, Kind]](dict)

    def take_out_types(frame: int, data: DataCollection) -> None:
        for name in [name for name, values in data.particles.items() if len(values.types)]:
            numbering.setdefault(name, TypeNumbers(name)).apply_to(data)
            values = data.particles_[f"{name}_"]
            present = np.unique(values[...])
            kinds[name] = {x.id: (x.id, x.name, tuple(x.color)) for x in values.types if x.id in present} | kinds[name]
            del values.types[:]

    numbered = Pipeline(head=pipeline.head)
    numbered.modifiers.append(take_out_types)
    export(numbered, path, choose_format(path, "xyz", frames), frames)
    particles = numbered.compute(frames[0]).particles
    names = columns_in_order(particles)
    types = {name: sorted(found.values()) for name, found in kinds.items() if found and name in names}
    return DataFile(path, _columns(particles, names), types)


def write_bonds(pipeline: Any, path: Path, frames: range) -> DataFile:
    """Writes each frame's bonds, with the numeric properties that those of the first frame have."""
    first = pipeline.compute(frames[0]).particles.bonds
    others = (name for name, values in first.items() if name != "Topology" and values.dtype.kind in "biuf")
    names = ["Topology", *others]
    columns = _columns(first, names)
    heading, row = " ".join("_".join(name.split()) for name in columns), " ".join(["%.10g"] * len(columns)) + "\n"
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for frame in frames:
            data = pipeline.compute(frame)
            bonds, timestep = data.particles.bonds, data.attributes.get("Timestep")
            count = 0 if bonds is None else bonds.count
            file.write(f"ITEM: TIMESTEP\n{timestep if isinstance(timestep, int) else frame}\n")
            file.write(f"ITEM: NUMBER OF ENTRIES\n{count}\nITEM: ENTRIES {heading}\n")
            if count and (missing := [name for name in names if name not in bonds]):
                raise ValueError(f"{path.name}: the bonds of frame {frame} lack {missing[0]}, which the first has.")
            for start in range(0, count, _ROWS_AT_ONCE):
                table = np.column_stack([bonds[name][...][start : start + _ROWS_AT_ONCE] for name in names])
                table[:, :2] += 1  # LAMMPS counts from 1
                file.write(row * len(table) % tuple(table.ravel().tolist()))
    require_whole_text(path)
    return DataFile(path, columns)


def _columns(container: Any, names: list[str]) -> list[str]:
    columns = []
    for name in names:
        values = container[name]
        parts = list(values.component_names) or range(1, values.component_count + 1)
        columns += [name] if values.component_count == 1 else [f"{name}.{part}" for part in parts]
    return columns
