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
    """The number and name of each atom's type: its element where that can be told, and else its own name."""
    organic = {atom.residue for atom in atoms if atom.guess == "C" and _letters(atom.name).upper() != "CL"}
    names = [_element(atom, atom.residue in organic) for atom in atoms]
    # Beads such as PA1 and PB1 must not merge for the sake of their first letter.
    beads = [atom.is_alone and name == atom.guess and len(name) == 1 for atom, name in zip(atoms, names, strict=True)]
    beads = [is_bead and not re.match("O[WwHh]|O$", atom.name) for atom, is_bead in zip(atoms, beads, strict=True)]
    kinds = {(atom.guess, _letters(atom.name), atom.residue) for atom, bead in zip(atoms, beads, strict=True) if bead}
    guesses = [kind[0] for kind in kinds]
    names = [
        atom.name or "X" if name == "X" or (is_bead and guesses.count(name) > 1) else name
        for atom, name, is_bead in zip(atoms, names, beads, strict=True)
    ]
    numbers = {name: number for number, name in enumerate(sorted(set(names) - set(ELEMENTS)), _FIRST_OTHER)}
    return [(numbers.get(name) or ELEMENTS.index(name), name) for name in names]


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
