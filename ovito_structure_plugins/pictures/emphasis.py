"""Makes some particles stand out of a pale rest: structures, highlighted clusters, domains or nuclei."""

import numpy as np
from ovito.data import DataCollection
from ovito.modifiers import ClusterAnalysisModifier

from ..bridge.names import HIGHLIGHT
from ..properties import set_property
from .coloring import RANKS

_ZERO_MEANS_NONE = (*RANKS, *(f"{name} Size" for name in RANKS))
_STRUCTURES = ("Structure Type", "Lifetime_", "TCC_")  # how their names start
PALE = (0.93, 0.93, 0.95)


def marking_property(data: DataCollection, color_by: str) -> str | None:
    """The property that is above 0 for the particles that the user has asked to stand out, if any."""
    return color_by if color_by in _ZERO_MEANS_NONE else HIGHLIGHT if HIGHLIGHT in data.particles else None


def found_by(data: DataCollection, color_by: str) -> str | None:
    """The property that is above 0 where a method has found something, if that is so for any particle."""
    name = color_by if color_by.startswith(_STRUCTURES) else "Nucleus" if color_by == "Solid Bonds" else ""
    return name if name in data.particles and np.asarray(data.particles[name][...]).any() else None


def select_analyzed(frame: int, data: DataCollection) -> None:
    """Selects the analyzed particles again, whose selection a highlight has replaced."""
    set_property(data.particles_, "Selection", (np.asarray(data.particles[HIGHLIGHT][...]) >= 0).astype(np.int8))


def join_across_boundaries(frame: int, data: DataCollection) -> None:
    """Draws each bonded group in one piece, around a center in the cell. One that percolates stays wrapped."""
    if data.cell is None or data.particles.bonds is None or "Periodic Image" not in data.particles.bonds:
        return
    joined = data.clone()
    set_property(joined.particles_, "Mass", np.ones(data.particles.count))  # or OVITO warns of types without a mass
    joined.apply(
        ClusterAnalysisModifier(neighbor_mode=ClusterAnalysisModifier.NeighborMode.Bonding, unwrap_particles=True)
    )
    cell = np.array(data.cell[...])
    group, positions = np.asarray(joined.particles["Cluster"][...]), np.array(joined.particles.positions)
    sums = np.column_stack([np.bincount(group, column) for column in positions.T])
    centers = sums / np.bincount(group).clip(1)[:, None]
    to_cell = np.linalg.pinv(cell[:, :3]).T
    steps = np.rint((positions - data.particles.positions[...]) @ to_cell)
    steps = ((steps - np.floor((centers - cell[:, 3]) @ to_cell)[group]) * data.cell.pbc).astype(np.int32)
    first, second = np.asarray(data.particles.bonds.topology[...]).T
    images = np.asarray(data.particles.bonds["Periodic Image"][...])
    still_cut = (images + steps[first] - steps[second]).any(axis=1)
    steps[np.isin(group, group[first[still_cut]])] = 0
    set_property(data.particles_.bonds_, "Periodic Image", images + steps[first] - steps[second])
    set_property(data.particles_, "Position", data.particles.positions[...] + steps @ cell[:, :3].T)


def fade_the_rest(data: DataCollection, marking: str, radius: float, pale_radius: float) -> None:
    """Makes the particles small and pale whose property `marking` is not above 0."""
    stands_out = np.asarray(data.particles[marking][...]) > 0
    set_property(data.particles_, "Radius", np.where(stands_out, radius, pale_radius))
    set_property(data.particles_, "Color", np.where(stands_out[:, None], data.particles["Color"][...], PALE))
