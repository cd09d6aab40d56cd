"""The modifiers that `open_trajectory` puts after OVITO's reader. Stored sessions name this module, so it stays."""

from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from ovito.data import DataCollection
from ovito.pipeline import ModifierInterface
from traits.api import Any as AnyTrait
from traits.api import Bool, Dict, List, Str

from ..kernels.engine.arrays import Array
from ..properties import create_property, read_texts
from .formats.columns import IDENTIFIER, TYPE, UNTRACKED
from .formats.gro_types import Atom, types_of
from .formats.identifiers import Identifiers, mark_untracked
from .formats.type_names import as_meant
from .formats.xyz_comments import declared_cell, declared_timestep, sph_cell
from .skipping import SkipGuard, close_compressed_files


class SkipInCompressedFile(ModifierInterface):
    """Closes a compressed file before frames of it are skipped, since OVITO would lose its place in it."""

    _guard: ClassVar[SkipGuard] = SkipGuard()  # of any pipeline, since they share the open files
    after_each_frame = Bool(False, visible=False)  # for later steps that ask for other frames, which comes unannounced

    def input_caching_hints(self, frame: int, **kwargs: Any) -> int:
        """Closes the file if need be. Of all methods, only this one is called before the frame is read."""
        self._guard.before_reading(frame, id(self))
        return frame

    def modify(self, data: DataCollection, **kwargs: Any) -> None:
        if self.after_each_frame:
            close_compressed_files()


class CompleteFrame(ModifierInterface):
    """Adds what the file says and OVITO leaves out: its name, its type names, and what an xyz comment declares."""

    originals = Dict(visible=False)  # by the path of their copy
    is_sph = Bool(False, visible=False)  # then a comment of bare numbers is the box

    def modify(self, data: DataCollection, **kwargs: Any) -> None:
        if original := self.originals.get(str(Path(data.attributes.get("SourceFile", "")))):
            data.attributes["SourceFile"] = original
        for name in misread_types(data):
            for kind in data.particles_[f"{name}_"].types_:
                kind.name = as_meant(kind.name)
        if has_zero_cell(data):
            data.objects.remove(data.cell)
        comment = str(data.attributes.get("Comment", ""))
        vectors = sph_cell(comment) if self.is_sph else None
        if data.cell is None and (vectors := declared_cell(comment) if vectors is None else vectors) is not None:
            _set_box(data, vectors, not vectors[2].any())
        if "Timestep" not in data.attributes and (timestep := declared_timestep(comment)) is not None:
            data.attributes["Timestep"] = timestep

    @staticmethod
    def is_needed(data: DataCollection, is_screened: bool) -> bool:
        """Whether this step has anything to add to the frame. In a screened file, the type names are right already."""
        comment = str(data.attributes.get("Comment", ""))
        declares = declared_cell(comment) is not None or declared_timestep(comment) is not None
        return declares or has_zero_cell(data) or (not is_screened and bool(misread_types(data)))


class NameTypesByAtoms(ModifierInterface):
    """Mends the types that OVITO has guessed from the atom names of a gro file."""

    def modify(self, data: DataCollection, **kwargs: Any) -> None:
        particles = data.particles
        if not particles.count:
            return
        labeled = [read_texts(particles[name]) for name in ("Atom Name", "Residue Type", TYPE)]
        (names, _), (residues, _), _ = labeled
        is_border = (np.diff(particles["Residue Identifier"][...]) != 0) | (np.diff(residues) != 0)
        is_alone = np.append(True, is_border) & np.append(is_border, True)
        keys = (names << 32) + (residues << 1) + is_alone
        _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
        columns = ([texts[place] for place in places[examples]] for places, texts in labeled)
        atoms = list(map(Atom, *columns, is_alone[examples].tolist()))
        types = types_of(atoms)
        if any(name != atom.guess for (_, name), atom in zip(types, atoms, strict=True)):
            del data.particles_[TYPE]
            numbers = np.array([number for number, _ in types], np.int32)[kinds]
            mended = create_property(data.particles_, TYPE, data=numbers)
            for number, name in sorted(set(types)):
                mended.add_type_id(number, data.particles_, name=name)


class IdentifyByProperty(ModifierInterface):
    """Takes the identifiers from a column that OVITO does not know as such, like `track` or an `id` of texts."""

    source = Str(visible=False)

    def modify(self, data: DataCollection, **kwargs: Any) -> None:
        if data.particles.count:
            values, known = data.particles[self.source], Identifiers()
            names = {kind.id: kind.name for kind in values.types}  # older OVITOs keep texts as types
            numbers = np.array(
                [known[str(names.get(item) or item)] for item in np.asarray(values[...]).tolist()], float
            )
            if (is_untracked := mark_untracked(numbers)).any():
                create_property(data.particles_, UNTRACKED, data=is_untracked.astype(np.int32))
            create_property(data.particles_, IDENTIFIER, data=numbers.astype(np.int64))


class FitToTopology(ModifierInterface):
    """Prepares a frame for its topology: identifies its rows, and drops properties that the topology is to give."""

    identifiers = AnyTrait(visible=False)
    dropped = List(visible=False)

    def modify(self, data: DataCollection, **kwargs: Any) -> None:
        for name in self.dropped:
            if name in data.particles:
                del data.particles_[name]
        if self.identifiers is not None:
            if data.particles.count != len(self.identifiers):
                raise ValueError(f"it has {data.particles.count} particles, but the topology {len(self.identifiers)}.")
            create_property(data.particles_, IDENTIFIER, data=self.identifiers)


class SetGeometry(ModifierInterface):
    """Scales the file's lengths, then gives it the user's cell and periodic directions."""

    scale = AnyTrait(visible=False)
    cell = AnyTrait(visible=False)
    pbc = AnyTrait(visible=False)
    is_flat = Bool(False, visible=False)

    def modify(self, data: DataCollection, **kwargs: Any) -> None:
        if self.scale is not None:
            data.particles_.positions_[...] *= self.scale
            if "Radius" in data.particles:
                data.particles_["Radius_"][...] *= self.scale[0]
            if TYPE in data.particles:
                for kind in data.particles_.particle_types_.types_:
                    kind.radius *= self.scale[0]
            if data.cell is not None:
                data.cell_[...] = np.array(data.cell[...]) * np.array(self.scale)[:, None]
        if self.cell is not None:
            vectors = np.array(self.cell)
            _set_box(data, vectors, self.is_flat or not vectors[2].any())
        if self.pbc is not None and data.cell is not None:
            data.cell_.pbc = self.pbc
        elif any(self.pbc or ()):
            raise ValueError("Periodic boundaries need a cell, and the file has none. Give a box.")


def misread_types(data: DataCollection) -> list[str]:
    properties = () if data.particles is None else data.particles.items()
    return [name for name, values in properties if any(as_meant(kind.name) != kind.name for kind in values.types)]


def has_zero_cell(data: DataCollection) -> bool:
    return data.cell is not None and not np.asarray(data.cell[...])[:, :3].any()


def _set_box(data: DataCollection, vectors: Array, is_flat: bool) -> None:
    """Gives the frame a periodic cell, centered on the particles, since a box given as lengths has no origin."""
    positions = np.asarray(data.particles.positions[...])
    center = np.nan_to_num(positions.mean(axis=0)) if len(positions) else np.zeros(3)
    if not vectors[2].any():
        if len(positions) and np.ptp(positions[:, 2]) > 0:
            raise ValueError("The box has no height, and so no volume, but the data is not flat. Give three lengths.")
        vectors = np.array([*vectors[:2], [0, 0, 1]])
    is_flat = is_flat or (data.cell is not None and data.cell.is2D)
    cell = data.create_cell(np.column_stack([vectors.T, center - vectors.sum(axis=0) / 2]), pbc=(True, True, True))
    cell.is2D = is_flat
