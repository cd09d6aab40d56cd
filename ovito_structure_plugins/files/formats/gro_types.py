"""The particle types of a gro file, which names atoms and residues but no elements.

OVITO goes by a name's first letter, so that NA is nitrogen, and makes one type X of all that it does not know.
"""

import re
from typing import NamedTuple

ELEMENTS = (
    "X H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr "
    "Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu "
    "Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu"
).split()  # by atomic number

_FIRST_OTHER = 200  # the number of the first type that is no element
_CHARMM_IONS = {"LIT": "Li", "SOD": "Na", "POT": "K", "RUB": "Rb", "CES": "Cs", "CAL": "Ca", "BAR": "Ba", "CLA": "Cl"}
_ORGANIC = tuple("CHNOPS")  # CA, HG, NE, OS and PB mostly name places in a molecule
_ION_RESIDUES = ("ION", "IONS")


class Atom(NamedTuple):
    name: str
    residue: str
    guess: str  # OVITO's element
    is_alone: bool  # in its residue


def types_of(atoms: list[Atom]) -> list[tuple[int, str]]:
    """The number and name of each atom's type: its element where that can be told, and else its own name.

    In a molecule, OW, CA and HG go by their first letter. Ions (NA, CHARMM's SOD) and symbols such as ZN go by their
    element. LJA and MW keep their names, and so do one-bead residues that would otherwise share a type.
    """
    organic = {atom.residue for atom in atoms if atom.guess == "C" and _letters(atom.name).upper() != "CL"}
    names = [_element(atom, atom.residue in organic) for atom in atoms]
    beads = [atom for atom, name in zip(atoms, names, strict=True) if _may_be_bead(atom, name)]
    for place, atom in enumerate(atoms):
        if names[place] == "X" or (atom in beads and any(_would_merge(atom, other) for other in beads)):
            names[place] = atom.name or "X"
    numbers = {name: number for number, name in enumerate(sorted(set(names) - set(ELEMENTS)), _FIRST_OTHER)}
    return [(numbers.get(name) or ELEMENTS.index(name), name) for name in names]


def _may_be_bead(atom: Atom, element: str) -> bool:
    """A particle on its own, whose element rests on one letter. The oxygens of water are none."""
    return atom.is_alone and element == atom.guess and len(element) == 1 and not re.match("O[WwHh]|O$", atom.name)


def _would_merge(one: Atom, other: Atom) -> bool:
    """Whether two species would get one type. C1 and C2 in residues of one name are just numbered."""
    is_other_species = (_letters(one.name), one.residue) != (_letters(other.name), other.residue)
    return one.guess == other.guess and one.name != other.name and is_other_species


def _letters(name: str) -> str:
    return name.rstrip("0123456789+-")


def _element(atom: Atom, is_in_organic: bool) -> str:
    letters = _letters(atom.name)
    symbol = letters.capitalize()
    if atom.is_alone and letters in _CHARMM_IONS:
        return _CHARMM_IONS[letters]
    if len(symbol) != 2 or symbol not in ELEMENTS:
        return atom.guess
    is_ion = atom.residue.upper() in (atom.name.upper(), letters.upper(), *_ION_RESIDUES)
    is_ion |= atom.is_alone and _letters(atom.residue).upper() == letters.upper()
    is_salt = symbol == "Cl" or (symbol == "Na" and not is_in_organic)
    is_spelled_out = letters == symbol and symbol[0] not in "HO"  # Ho and Os are common names in molecules
    return symbol if is_ion or is_salt or is_spelled_out or not symbol.startswith(_ORGANIC) else atom.guess
