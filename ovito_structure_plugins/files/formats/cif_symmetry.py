"""Chooses a CIF's symmetry among those that its operations, Hall symbol, name and number allow."""

import contextlib
import re
from typing import Any, NamedTuple

import gemmi
import numpy as np

from ...kernels.engine.arrays import Array
from ...kernels.engine.notes import Note
from ..messages import quoted
from .cif_items import Block
from .cif_sites import DOUBTFUL, WRONG, Sites

_OPERATIONS = ("_symmetry_equiv_pos_as_xyz", "_space_group_symop_operation_xyz")
_HALL = ("_space_group_name_hall", "_symmetry_space_group_name_hall")
_NAME = ("_space_group_name_h-m_alt", "_symmetry_space_group_name_h-m", "_space_group_name_h-m_full")
_NUMBER = ("_space_group_it_number", "_symmetry_int_tables_number")
_ORIGIN_SUFFIX = re.compile(r"(?:\s(?:(S|O1)|(Z|O2))|(?::|[({]?origin(?: choice)?) ?([12])[)}]?)$", re.IGNORECASE)
_AXES_SUFFIX = re.compile(r"\s*(?:[({]?(?:hexagonal|rhombohedral).*|\s[HR][RS]?)$", re.IGNORECASE)
_CURE = "Correct the file, or list all operations in a _symmetry_equiv_pos_as_xyz loop."
_ASSUMED = "{file} does not settle its symmetry, so {symmetry} is taken. To be sure, list all its operations."
_ORIGIN_TAKEN = (
    "{file} does not say which of the two origins of {group} it uses. Origin choice {origin} is taken, as it keeps "
    "the atoms farther apart. To settle it, end the group's name with :1 or :2."
)


class _Symmetry(NamedTuple):
    name: str
    operations: frozenset[Any]  # gemmi's, with shifts below 1
    is_standard: bool = True  # or else a setting that a bare number may stand for

    @property
    def matrices(self) -> Array:
        ordered = sorted(self.operations, key=lambda each: (each != gemmi.Op(), each.triplet()))
        return np.array([operation.float_seitz() for operation in ordered])

    def group(self) -> Any:
        """gemmi's setting with these operations, or None."""
        return gemmi.find_spacegroup_by_ops(gemmi.GroupOps(list(self.operations)))

    def fits(self, vectors: Array) -> bool:
        """Whether every rotation keeps the cell's lengths and angles."""
        metric, rotations = vectors @ vectors.T, self.matrices[:, :3, :3]
        sizes = np.sqrt(np.outer(metric.diagonal(), metric.diagonal()))
        return bool((np.abs(rotations.transpose(0, 2, 1) @ metric @ rotations - metric) < 0.01 * sizes).all())


def expand(block: Block, sites: Sites, file: str, notes: list[Note]) -> list[Array]:
    """The positions of each site's atoms. Any doubt is appended to `notes`.

    Of the symmetries that the file may mean, those remain that fit the cell's shape, and whose atoms agree best with
    the formula, Z and the multiplicities. So these also decide whether a lone `x,y,z` means P 1 or the named group.
    """
    stated, are_rivals = _stated(block)
    allowed = [symmetry for symmetry in stated if symmetry.fits(sites.vectors)]
    if not allowed:
        raise ValueError(f"its cell does not have the symmetry of {stated[0].name}. {_CURE}")
    orbits = {symmetry: sites.orbits(symmetry.matrices) for symmetry in allowed}
    first, sizes = allowed[0], [sum(map(len, found)) for found in orbits.values()]
    if are_rivals and any(
        first.operations < s.operations and n == sizes[0] for s, n in zip(allowed, sizes, strict=True)
    ):
        allowed, are_rivals = [first], False  # the missing operations add no atoms
    faults = {symmetry: sites.contradiction(orbits[symmetry], len(symmetry.operations)) for symmetry in allowed}
    gravity, fault = faults[best := min(allowed, key=lambda symmetry: faults[symmetry][0])]
    is_unsure = are_rivals or len(allowed) > 1 or best.name == "no symmetry"
    if gravity == WRONG or (gravity == DOUBTFUL and (is_unsure or _other_origin_fits(best, sites))):
        cure = "Check the space group and its origin. If the atoms are right, delete what contradicts them."
        raise ValueError(f"with {best.name}, {fault}. {cure}")
    if fault:
        wording = "In {file}, {fault}. Check its space group and its list of atoms."
        notes.append(Note("formula-differs", wording, file=file, fault=fault))
    fitting = [symmetry for symmetry in allowed if faults[symmetry][0] == gravity]
    if len(fitting) > 1:
        best = _roomiest({symmetry: sites.spacings(orbits[symmetry]) for symmetry in fitting}, are_rivals, file, notes)
    elif are_rivals or not best.is_standard:
        notes.append(Note("symmetry-assumed", _ASSUMED, file=file, symmetry=best.name))
    return orbits[best]


def _roomiest(spacings: dict[_Symmetry, Array], are_rivals: bool, file: str, notes: list[Note]) -> _Symmetry:
    """Any, if all give one crystal. Else the origin that keeps the atoms clearly farther apart.

    Among the settings of a bare number, the standard one holds unless another keeps the atoms farther apart.
    """
    chosen = max(spacings, key=lambda symmetry: (symmetry.is_standard, spacings[symmetry].min().round(6)))
    own = spacings[chosen]
    for other, theirs in spacings.items():
        if len(own) == len(theirs) and np.allclose(own, theirs, atol=1e-3):
            continue
        is_unusual = chosen.is_standard and not other.is_standard
        if are_rivals or not chosen.is_standard or theirs.min() > (1.01 if is_unusual else 0.9) * own.min():
            cure = _CURE if are_rivals else "Give the group's full name, with any origin as :1 or :2."
            raise ValueError(f"{chosen.name} and {other.name} both fit it, but give different crystals. {cure}")
        group, _, origin = chosen.name.removeprefix("the space group ").partition(":")
        if is_unusual:
            notes.append(Note("symmetry-assumed", _ASSUMED, file=file, symmetry=chosen.name))
        else:
            notes.append(Note("origin-choice", _ORIGIN_TAKEN, file=file, group=group, origin=origin))
    return chosen


def _other_origin_fits(symmetry: _Symmetry, sites: Sites) -> bool:
    """Databases have added the operations of one origin to coordinates for the other."""
    group = symmetry.group()
    others = [_of_group(other).matrices for other in _named(group.hm, "")] if group and group.ext in "12" else []
    return any(sites.contradiction(sites.orbits(other), len(other))[0] < DOUBTFUL for other in others)


def _stated(block: Block) -> tuple[list[_Symmetry], bool]:
    """The symmetries that the file may mean, and whether they come from statements that contradict each other."""
    name, number, hall = block.value(*_NAME, "_space_group_name_h-m_ref"), block.value(*_NUMBER), block.value(*_HALL)
    origin = block.value("_space_group_it_coordinate_system_code")[:1]
    groups, listed = _named(name, origin), _listed(block)
    numbered = [group for group in gemmi.spacegroup_table_itb() if str(group.number) == number]
    is_other_number = bool(groups and numbered and groups[0].number != numbered[0].number)
    named = [_of_group(group) for group in groups]
    if is_other_number or not groups:
        numbered = [group for group in numbered if origin not in ("1", "2") or group.ext in (origin, "\0", "H", "R")]
        named += [_of_group(group, group.hm == numbered[0].hm) for group in numbered]
    own = []
    with contextlib.suppress(RuntimeError, ValueError):
        own = [_symmetry(f"the Hall symbol {quoted(hall)}", gemmi.symops_from_hall(hall.replace("_", " ")))]
    if listed is not None:
        larger = [symmetry for symmetry in own or named if listed.operations < symmetry.operations]
        larger = larger or [symmetry for symmetry in named if listed.operations < symmetry.operations]
        if all((one * other).wrap() in listed.operations for one in listed.operations for other in listed.operations):
            return [listed, *larger], bool(larger)
        if not larger:
            raise ValueError("its symmetry operations are no group, so one is wrong or missing. Correct the list.")
        return larger, False
    if own:
        group = own[0].group()
        is_other = group is not None and bool(named) and group.number != (groups or numbered)[0].number
        return (own + named, True) if is_other else (own, False)
    if is_other_number:
        raise ValueError(f"the space group {quoted(name)} is not number {number}, as the file says. {_CURE}")
    if (name and not groups) or ((number or hall) and not named):
        raise ValueError(f"the space group {quoted(name or number or hall)} is unknown. {_CURE}")
    if not named and any(re.match("_space_group.*_(magn|ssg)", tag) for tags, _ in block.items for tag in tags):
        raise ValueError(
            "it has only a magnetic or superspace group. Save it with its ordinary space group, or in P 1."
        )
    return named or [_symmetry("no symmetry", [gemmi.Op()])], False


def _listed(block: Block) -> _Symmetry | None:
    operations = [gemmi.Op()]
    for text in (texts := block.column(*_OPERATIONS)):
        try:
            operations.append(gemmi.Op(text.lower()))
        except (RuntimeError, ValueError):
            raise ValueError(f"{quoted(text)} is no symmetry operation. Write it like '-y,x,z+1/2'.") from None
    return _symmetry("its list of operations", operations) if texts else None


def _named(name: str, origin: str) -> list[Any]:
    """The settings that a name stands for: both origins unless one is chosen, and both kinds of axes of an R group."""
    if suffix := _ORIGIN_SUFFIX.search(name):
        name, origin = name[: suffix.start()], suffix[3] or ("1" if suffix[1] else "2")
    # Without the marks of P6(3)/mmc and P6_3/mmc, and then also shortened, as from P 63/m 2/m 2/c.
    lattice, *axes = re.sub("[()_]", "", _AXES_SUFFIX.sub("", name)).split() or [""]
    short = [axis.rpartition("/")[2] for axis in axes]
    for spelling in ([lattice, *axes], [lattice, *axes[:1], *short[1:]], [lattice, *short]):
        if lattice and (found := gemmi.find_spacegroup_by_name(" ".join(spelling))):
            alike = [group for group in gemmi.spacegroup_table() if group.hm == found.hm]
            return [group for group in alike if group.ext == origin] or alike
    return []


def _of_group(group: Any, is_standard: bool = True) -> _Symmetry:
    return _symmetry(f"the space group {group.xhm()}", group.operations())._replace(is_standard=is_standard)


def _symmetry(name: str, operations: Any) -> _Symmetry:
    return _Symmetry(name, frozenset(operation.wrap() for operation in operations))
