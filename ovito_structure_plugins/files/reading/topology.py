"""Joins a topology to a trajectory, so that each position goes to the right particle."""

from pathlib import Path
from typing import Any

import numpy as np
from ovito.data import DataCollection
from ovito.modifiers import LoadTrajectoryModifier
from ovito.pipeline import Pipeline, StaticSource

from ...kernels.engine.arrays import Array
from ...kernels.engine.notes import Note
from ...properties import create_property
from ..formats.columns import IDENTIFIER
from ..formats.dump import DumpFile
from ..formats.lammps_data import LammpsDataFile
from ..formats.pdb import PdbFile, places_in_file
from ..formats.table import TableFile
from ..formats.text import look_at
from ..formats.xyz import XyzFile
from ..steps import FitToTopology
from .loading import OpenedFiles


def with_topology(
    frames: Any, frame_files: OpenedFiles, first: DataCollection, topology: DataCollection, topology_files: OpenedFiles
) -> tuple[Any, list[Note]]:
    """A pipeline that gives the topology's particles at the positions of the pipeline `frames`, and its notes.

    Equal identifiers are matched. Frames without any follow `_in_order_of_frames`, or the rows of a topology that
    has none either. Other identifiers go in rising order to a PDB's atoms, or, if they rise in the first frame, to
    the rows of a topology without any. All other pairs are refused. A direction is open if either cell says so.
    """
    name, notes = topology_files.name, []
    if (count := topology.particles.count) != first.particles.count:
        raise ValueError(
            f"{name}: this topology has {count} particles, but {frame_files.name} has {first.particles.count}."
        )
    for attribute in list(topology.attributes):  # its timestep must not pass for that of every frame
        del topology.attributes[attribute]
    _take_cell(topology, first)
    own, given = _identifiers(first), _identifiers(topology)
    step = FitToTopology(dropped=_numbered_otherwise(first, topology, topology_files))
    if own is None and given is not None:
        ordered = _in_order_of_frames(topology, topology_files)
        is_rearranged = not np.array_equal(ordered, topology.particles[IDENTIFIER][...])
        if is_rearranged or not np.array_equal(ordered, np.arange(1, count + 1)):
            step.identifiers = ordered
        is_text = issubclass(frame_files.format, XyzFile | TableFile)
        if is_rearranged and is_text and topology_files.format is not PdbFile:
            wording = (
                "The trajectory has no identifiers, so its rows are taken to be sorted by the topology's, as LAMMPS "
                "writes them. If they are in the order of the topology's rows, sort both files."
            )
            notes.append(Note("rows-matched-by-identifier", wording))
    elif own is not None and (given is None or not np.array_equal(np.sort(own), np.sort(given))):
        if given is not None and topology_files.format is PdbFile:  # TER records leave gaps among its numbers
            matched = np.sort(own)[_places_in_pdb(topology, topology_files)]
        elif given is None and (np.diff(own) > 0).all():
            matched = own
        else:
            raise ValueError(
                f"{name}: this topology does not have the particle identifiers of {frame_files.name}. "
                "Give one that was saved from the same run, with identifiers."
            )
        create_property(topology.particles_, IDENTIFIER, data=matched)
    if step.identifiers is not None or step.dropped:
        frames.modifiers.append(step)
    pipeline, loader = Pipeline(source=StaticSource(data=topology)), LoadTrajectoryModifier()
    loader.source = frames.head
    pipeline.modifiers.append(loader)
    return pipeline, notes


def _identifiers(data: DataCollection) -> Array | None:
    return np.array(data.particles[IDENTIFIER][...]) if IDENTIFIER in data.particles else None


def _places_in_pdb(topology: DataCollection, files: OpenedFiles) -> Array:
    return places_in_file(look_at(Path(files.originals[0])), np.array(topology.particles.positions[...]))


def _in_order_of_frames(topology: DataCollection, files: OpenedFiles) -> Array:
    """The identifiers of the rows of a frame that has none: a PDB's in the order of its atoms, and others rising."""
    given = np.array(topology.particles[IDENTIFIER][...])
    if files.format is not PdbFile:
        return np.sort(given)
    places = _places_in_pdb(topology, files)
    if len(np.unique(given)) < len(given):
        given = places + 1
        create_property(topology.particles_, IDENTIFIER, data=given)
    return given[np.argsort(places)]


def _numbered_otherwise(first: DataCollection, topology: DataCollection, files: OpenedFiles) -> list[str]:
    """The properties whose type numbers mean something else in the frames, and so would garble the topology's."""
    differing = []
    for name, values in first.particles.items():
        if name in topology.particles:
            known = {(kind.id, kind.name) for kind in topology.particles[name].types}
            is_lammps = files.format in (DumpFile, LammpsDataFile)  # whose numbers hold for the whole run
            if not all((kind.id, kind.name) in known or (is_lammps and not kind.name) for kind in values.types):
                differing.append(name)
    return differing


def _take_cell(topology: DataCollection, first: DataCollection) -> None:
    """OVITO takes a frame's cell only if the topology has one, and never its periodic directions."""
    if first.cell is None or not any(first.cell.pbc):
        return
    if topology.cell is None or not any(topology.cell.pbc):
        topology.create_cell(first.cell[...], pbc=first.cell.pbc)
    else:
        topology.cell_.pbc = tuple(map(all, zip(topology.cell.pbc, first.cell.pbc, strict=True)))
    topology.cell_.is2D = topology.cell.is2D or first.cell.is2D
