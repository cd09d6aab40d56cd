"""The sites that a CIF lists, and the atoms that symmetry makes of them. Dummy and unoccupied sites give none."""

import re
from collections import defaultdict
from itertools import zip_longest
from typing import NamedTuple

import gemmi
import numpy as np

from ...kernels.engine.arrays import Array
from ..messages import quoted
from .cif_items import Block, as_number

_COLUMNS = ("label", "type_symbol", "occupancy", "calc_flag", "fract_x", "fract_y", "fract_z")
_MULTIPLICITY = ("_atom_site_symmetry_multiplicity", "_atom_site_site_symmetry_multiplicity")
_HYDROGEN = ("H", "D")  # often in the formula, but not located
_ROUNDING = 0.021  # how far the images of a special position part, in reduced coordinates of two decimals
_SAME_SPOT = 0.12  # of the mean spacing; it keeps the atoms of a large cell apart
_OVERLAP = 0.4  # Å; whole atoms so close are one that is given off its special position
_LEAST_SPACING = 1.2  # Å; a denser cell is in another unit

# How gravely the atoms can contradict the rest of the file.
AGREES, LACKS_ELEMENT, DOUBTFUL, WRONG = range(4)


class Site(NamedTuple):
    label: str
    element: str  # X if it is none
    charge: str  # as in Fe3+
    occupancy: float
    position: Array  # reduced
    multiplicity: str  # as stated


class Sites:
    """The located sites of a block, with its formula. `vectors` are the cell's, as rows."""

    def __init__(self, block: Block, vectors: Array) -> None:
        self.vectors, self.unlocated, located = vectors, list[str](), dict[tuple[object, ...], Site]()
        self._formula, self._units = defaultdict[str, float](float), block.value("_cell_formula_units_z")
        formula = block.value("_chemical_formula_sum")
        formula = "" if re.search(r"[)\]] ?[\d.]", formula) else formula  # against the rules, as in Ca (O H)2
        for name, amount in re.findall(r"([A-Z][a-z]?)(\d*\.?\d+)?", formula):
            self._formula[name] += float(amount or 1)
        self._uncounted = set(_HYDROGEN)
        columns = [*(block.column(f"_atom_site_{name}") for name in _COLUMNS), block.column(*_MULTIPLICITY)]
        for label, symbol, share, flag, *place, multiplicity in zip_longest(*columns, fillvalue=""):
            label, element = label or symbol or "X", self._element(symbol or label)
            position = np.array([as_number(text, f"a coordinate of {quoted(label)}") for text in place if text])
            occupancy = as_number(share or "1", f"the occupancy of {quoted(label)}")
            is_dummy = flag.lower() == "dum" or (element in _HYDROGEN and (position == -1).all())
            if is_dummy or len(position) < 3:
                self.unlocated.append(label)
                self._uncounted.add(element)
            elif occupancy > 0:
                charge = "".join(re.findall(r"\d?[+-]\d?$", symbol))
                spot = (label if element == "X" else element, *position)
                occupancy += located[spot].occupancy if spot in located else 0  # Fe2+ and Fe3+ may share a site
                located[spot] = Site(label, element, charge, min(occupancy, 1), position, multiplicity)
        self.located = list(located.values())
        if not located:
            raise ValueError("it gives no atom a position. Choose another file.")

    def _element(self, name: str) -> str:
        """That which a name such as Zn1, ZN1, OW2 or Wat starts with. The formula tells if CA is calcium or carbon."""
        if name.lower().startswith("wat"):
            return "O"
        one, two = name[:1].upper(), name[:2].capitalize()
        likely = [*(symbol for symbol in (two, one) if symbol in self._formula), two]
        likely += [one] if one in "HDCNOFPS" or not two.isalpha() else []
        return next((symbol for symbol in likely if symbol.isalpha() and gemmi.Element(symbol).name == symbol), "X")

    def orbits(self, operations: Array) -> list[Array]:
        """For each site, the positions of its atoms. A site that repeats an earlier one's atoms has none."""
        if len(operations) == 1:
            return [site.position[None] % 1 for site in self.located]
        rotations, shifts = operations[:, :3, :3], operations[:, :3, 3]
        rough = np.concatenate([rotations @ site.position + shifts for site in self.located])
        count = len(np.unique(np.rint(100 * rough) % 100, axis=0))
        spacing = (abs(np.linalg.det(self.vectors)) / count) ** (1 / 3)

        def is_near(steps: Array, overlap: float = 0.0) -> Array:
            steps = _shortest(steps)
            lengths = np.linalg.norm(steps @ self.vectors, axis=-1)
            return ((np.abs(steps).max(axis=-1) < _ROUNDING) & (lengths < _SAME_SPOT * spacing)) | (lengths < overlap)

        orbits, atoms = list[Array](), dict[str, Array]()
        for site in self.located:
            position, kind = site.position, site.element if site.element != "X" else site.label.rstrip("0123456789")
            overlap = _OVERLAP if site.occupancy >= 1 and spacing > _LEAST_SPACING else 0.0
            for _ in range(3):  # onto the special position that it was rounded from
                steps = rotations @ position + shifts - position
                position = position + _shortest(steps)[is_near(steps, overlap)].mean(axis=0)
            images, known = (rotations @ position + shifts) % 1, atoms.get(kind, np.empty((0, 3)))
            is_new = not is_near(known - position).any()
            orbits.append(images[~np.tril(is_near(images[:, None] - images), -1).any(axis=1) & is_new])
            atoms[kind] = np.concatenate([known, orbits[-1]])
        return orbits

    def contradiction(self, orbits: list[Array], order: int) -> tuple[int, str]:
        """How gravely, and in what, these atoms contradict the file. `order` operations have made them."""
        pairs = [(site, len(orbit)) for site, orbit in zip(self.located, orbits, strict=True) if len(orbit)]
        wanted = {name: amount for name, amount in self._formula.items() if amount and name not in self._uncounted}
        found = {name: sum(site.occupancy * count for site, count in pairs if site.element == name) for name in wanted}
        units = {name: found[name] / wanted[name] for name in wanted if found[name]}  # formula units in the cell
        has, formula = (" ".join(f"{name}{n:.4g}" for name, n in side.items()) for side in (found, wanted))
        cause, z = f"the cell has {has}, but the formula is {formula}", int(self._units.isdecimal() and self._units)
        ordered = [n for name, n in units.items() if all(s.occupancy >= 1 for s, _ in pairs if s.element == name)]
        if ordered and max(ordered) > 1.3 * min(ordered):
            return WRONG, cause
        if units and max(z, *units.values()) > 1.05 * min(z or np.inf, *units.values()):
            is_part = order == 1 and z > 1.3 * max(units.values())
            return WRONG if is_part else DOUBTFUL, cause + (f" with Z = {z}" if z else "")
        stated = [(site, int(site.multiplicity), count) for site, count in pairs if site.multiplicity.isdecimal()]
        if any(given * count != order for _, given, count in stated):  # SHELXL gives the order of the site's symmetry
            for site, given, count in stated:
                if given != count:
                    return DOUBTFUL, f"{quoted(site.label)} has the multiplicity {given}, but the cell holds {count}"
        return (LACKS_ELEMENT, cause) if 0 < len(units) < len(wanted) else (AGREES, "")

    def spacings(self, orbits: list[Array]) -> Array:
        """From each site, the sorted distances to the atoms on other spots. They tell structures apart."""
        atoms, scale = np.concatenate(orbits), np.linalg.norm(self.vectors, axis=1).min()
        steps = (_shortest(atoms - orbit[0]) @ self.vectors / scale for orbit in orbits if len(orbit))
        lengths = (np.sort(np.linalg.norm(step, axis=1)) for step in steps)
        return np.concatenate([np.append(each[each > 1e-3], 1.0) for each in lengths])


def _shortest(steps: Array) -> Array:
    return steps - np.rint(steps)
