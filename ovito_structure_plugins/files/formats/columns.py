"""What a file's columns mean: from `--columns`, or from the names in a header. Imports no OVITO."""

import re
from collections.abc import Sequence
from typing import TypeAlias

# For each column, the property that it holds; None if it is skipped.
Columns: TypeAlias = tuple[str | None, ...]

X, Y, Z = AXES = ("Position.X", "Position.Y", "Position.Z")
TYPE, IDENTIFIER, RADIUS, DIAMETER, FRAME = "Particle Type", "Particle Identifier", "Radius", "Diameter", "Frame"
UNTRACKED = "Untracked"  # 1 for the spots that belong to no track

_SHORT_NAMES: dict[str, str | None] = {
    **{name.lower(): name for name in (*AXES, TYPE, IDENTIFIER, RADIUS, DIAMETER, FRAME)},
    **{"x": X, "y": Y, "z": Z, "type": TYPE, "species": TYPE, "element": TYPE},
    **{"id": IDENTIFIER, "particle": IDENTIFIER, "r": RADIUS},
    **dict.fromkeys(("", "-", "_", "skip")),
}

_UNIT = r"(?:[uµμ]m|nm|mm|microns?|micromet(?:er|re)s?|px|pix|pixels?|voxels?|angstroms?|å)"
_PLACE = r"(?:pos|position|coord|coordinate|cent(?:er|re)|centroid|location)"
_NUMBERED = r"(?:id|identifier|n[or]?|num|number|index|idx|name|label)"
# As Mosaic, MTrackJ, ImageJ's manual tracking, CellProfiler and others call the column.
_TRACK = rf"(?:track|tracklet|traj|trajectory|trace){_NUMBERED}?|tid|trackobjectslabel\d*"
# For each meaning, the names that headers use, best first. They are compared without case, units and punctuation.
_HEADER_NAMES = {
    **{
        name: (rf"{_PLACE}?{axis}{_PLACE}?{_UNIT}?", rf"{axis}[mcu0]|[rc]{axis}")
        for name, axis in zip(AXES, "xyz", strict=True)
    },
    TYPE: ("(?:particle|atom)?type|species|element", "kind"),
    IDENTIFIER: (
        "particle(?:id|identifier)?|trackid",
        _TRACK,
        "id|identifier",
        f"(?:particle|bead){_NUMBERED}|atomid|pid",
    ),
    RADIUS: (f"(?:radius|radii){_UNIT}?", f"r(?:ad)?{_UNIT}?"),
    DIAMETER: (f"diameter{_UNIT}?",),
    FRAME: ("frame(?:s|number|no|nr|id|index|idx)?", "timestep|step|timepoint", "t|time|times|positiont"),
}
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")


class AmbiguousColumns(ValueError):
    """The message says what is unclear; the caller adds the file."""


def parse_columns(columns: str | Sequence[str | None]) -> tuple[str, ...]:
    names = columns.split(",") if isinstance(columns, str) and columns else columns
    return tuple((name or "").strip() for name in names)


def resolve_columns(given: Sequence[str], header: Sequence[str] = ()) -> Columns:
    """From names in the order of the columns, or from pairs such as "x=x_um" that name columns of the header."""
    if not any("=" in name for name in given):
        chosen = {place: _SHORT_NAMES.get(name.lower(), name) for place, name in enumerate(given)}
    else:
        chosen, lowered = {}, [name.lower() for name in header]
        for meaning, _, name in (map(str.strip, pair.partition("=")) for pair in given):
            if not name or name.lower() not in lowered:
                known = f"The header has: {', '.join(header)}." if header else "The file has no header."
                raise ValueError(f"--columns: {meaning}={name} names no column. {known}")
            chosen[lowered.index(name.lower())] = _SHORT_NAMES.get(meaning.lower(), meaning)
    if IDENTIFIER not in chosen.values() and (places := places_of(IDENTIFIER, list(chosen.values()))):
        chosen[list(chosen)[places[0]]] = IDENTIFIER
    meanings = [meaning for meaning in chosen.values() if meaning]
    if len(set(meanings)) < len(meanings):
        raise ValueError(
            f"--columns names {max(meanings, key=meanings.count)} twice. Skip a column with an empty name."
        )
    # Without pairs, the user has named all of the position.
    settled = meanings if any("=" in name for name in given) else [*meanings, *(AXES if given else ())]
    others = _from_header([None if place in chosen else name for place, name in enumerate(header)], settled)
    resolved = tuple(
        chosen[place] if place in chosen else others[place] if place < len(others) else None
        for place in range(max(len(header), len(chosen)))
    )
    if X not in resolved or Y not in resolved:
        raise ValueError("--columns must name x and y, as in --columns x,y,z,radius.")
    return resolved


def _from_header(header: Sequence[str | None], settled: Sequence[str]) -> list[str | None]:
    """Columns of no known meaning keep their names, and become properties."""
    meanings = [property_name(name or "") or None for name in header]
    meanings = [f"{name}_" if name in _HEADER_NAMES else name for name in meanings]
    for meaning in (meaning for meaning in _HEADER_NAMES if meaning not in settled):
        places = places_of(meaning, header)
        if len(places) > 1 and meaning in AXES:
            names = " and ".join(str(header[place]) for place in places[:2])
            raise AmbiguousColumns(f"both {names} may be {meaning[-1].lower()}")
        if places:
            meanings[places[0]] = meaning
    return [None if meaning in (*meanings[:place], *settled) else meaning for place, meaning in enumerate(meanings)]


def property_name(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_")


def places_of(meaning: str, header: Sequence[str | None]) -> list[int]:
    """The columns whose names fit a meaning best."""
    bare = [re.sub(r"[\W_]", "", _BRACKETS.sub("", name or "")).lower() for name in header]
    for pattern in _HEADER_NAMES[meaning]:
        if places := [place for place, name in enumerate(bare) if re.fullmatch(pattern, name)]:
            return places
    return []


def is_known(name: str) -> bool:
    return any(places_of(meaning, [name]) for meaning in _HEADER_NAMES)


def unit_of(name: str) -> str:
    """The unit in a name such as "x (µm)" or "z_px", in one spelling."""
    match = re.search(rf"({_UNIT})\W*$", name.lower())
    unit = match[1] if match else ""
    return "µm" if re.match("[uµμ]m|micro", unit) else "pixels" if re.match("p|vox", unit) else unit
