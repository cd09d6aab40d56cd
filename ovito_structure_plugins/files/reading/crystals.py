"""The ideal cell of a crystal, from a file."""

import contextlib
import dataclasses
import functools
import os
from typing import Any

import numpy as np

from ...kernels.engine.arrays import Array
from ...kernels.engine.notes import Note
from ...kernels.lom.crystals.cells import Crystal, make_crystal
from ...properties import read_texts
from .source import as_source
from .trajectory import Trajectory


def read_crystal(path: str, notes: list[Note]) -> Crystal:
    """The crystal in a file, which is read again only when it has changed. Any doubt is appended to `notes`."""
    if not os.path.isfile(path):
        raise ValueError(f"crystal_files: {path} does not exist. Correct the path; commas separate several.")
    status = os.stat(path)
    crystal, doubts = _read(os.path.abspath(path), status.st_mtime_ns, status.st_size)
    notes += doubts
    return crystal


@functools.lru_cache(maxsize=32)
def _read(path: str, changed: int, size: int) -> tuple[Crystal, list[Note]]:
    try:
        with contextlib.closing(Trajectory(as_source(path))) as trajectory:
            trajectory.require_whole()
            data, frames, notes = trajectory.read(0), trajectory.pipeline.num_frames, trajectory.notes
    except ValueError as error:
        # The flag is for the trajectory, and cannot help here.
        raise ValueError(f"crystal_files: cannot read {str(error).partition(' Name the columns')[0]}") from None
    if data.cell is None or data.cell.is2D or not all(data.cell.pbc):
        raise ValueError(
            f"crystal_files: {path} has no cell that is periodic in three directions. "
            "Give a CIF, a POSCAR or another file with the unit cell."
        )
    if any(note.code == "space-group-not-applied" for note in notes):
        raise ValueError(f"crystal_files: the space group of {path} is not applied. Save it in P 1, or as a CIF.")
    if frames > 1:
        wording = "{file} has {frames} frames. The crystal is taken from the first."
        notes = [*notes, Note("crystal-frames", wording, file=os.path.basename(path), frames=frames)]
    positions, types, occupancies = _atoms(data.particles)
    crystal = make_crystal(path, positions, data.cell[...], types, occupancies)
    if "Atom Name" in data.particles and len(positions) == data.particles.count:
        import gemmi

        labels = _labels(data.particles)
        labels = ["" if gemmi.Element(label).name == label.capitalize() else label for label in labels]
        crystal = dataclasses.replace(crystal, labels=tuple(labels))
    return crystal, notes


def _labels(particles: Any) -> list[str]:
    """Each atom's label without its number."""
    places, texts = read_texts(particles["Atom Name"])
    return [texts[place].rstrip("0123456789") for place in places]


def _atoms(particles: Any) -> tuple[Array, list[str], Array | None]:
    """Positions, types and occupancies. A site that elements share comes once for each of them."""
    positions = np.array(particles["Position"][...]) if "Position" in particles else np.zeros((0, 3))
    shares = np.array(particles["Occupancy"][...]) if "Occupancy" in particles else None
    if shares is not None and shares.ndim == 2:  # OVITO then has a column for each element, and types like Fe50Cr50
        sites, elements = np.nonzero(shares)
        return positions[sites], [particles["Occupancy"].component_names[k] for k in elements], shares[sites, elements]
    if "Particle Type" not in particles:
        return positions, [], shares
    names = {kind.id: kind.name for kind in particles["Particle Type"].types}
    types = [names.get(number) or str(number) for number in particles["Particle Type"][...].tolist()]
    if "Atom Name" in particles:  # OVITO calls all atoms X whose label is no element
        types = [label or kind if kind == "X" else kind for kind, label in zip(types, _labels(particles), strict=True)]
    return positions, types, shares
