"""inputparameters.ini and clusters_to_analyse.ini."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..files.formats.fields import read_number
from ..files.formats.text import look_at
from ..files.messages import error_at, quoted
from ..kernels.engine.notes import Note
from ..kernels.tcc.catalog import NAMES, parse_clusters

_SECTION = re.compile(r"\[\s*(.*?)\s*\]\s*(?:[;#].*)?")
_ENTRY = re.compile(r"""([^=;#]+?)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^;#]*?))\s*(?:[;#].*)?""")

# By section and key: the original program's default, and the allowed range of a number.
_FLAG, _LENGTH = (0, 1), (0.0, math.inf)
_KEYS: dict[str, dict[str, tuple[Any, Any]]] = {
    "Box": {"box_type": (1, (1, 3)), "box_name": ("box.txt", None)},
    "Run": {"xyzfilename": ("sample.xyz", None), "frames": (1, (1, math.inf))},
    "Simulation": {
        **dict.fromkeys(("rcutAA", "rcutAB", "rcutBB"), (1.8, _LENGTH)),
        "min_cutAA": (0.0, _LENGTH),
        **dict.fromkeys(("bond_type", "PBCs", "analyse_all_clusters"), (1, _FLAG)),
        "voronoi_parameter": (0.82, _LENGTH),
        "num_bonds": (50, (0, math.inf)),
        "cell_list": (0, _FLAG),
    },
    "Output": dict.fromkeys(("bonds", "clusts", "raw", "do_XYZ", "11a", "13a", "pop_per_frame"), (0, _FLAG)),
}

# The original program also reports the clusters from which it builds a chosen one.
_BUILT_FROM = {
    **dict.fromkeys(("6Z", "7K", "8K", "HCP"), "sp3c"),
    **dict.fromkeys(("9A", "10A"), "sp4b"),
    **dict.fromkeys(("6A", "9K", "11A"), "sp4c"),
    **dict.fromkeys(("8B", "9B", "11C", "12B", "13B"), "sp5c"),
    **dict.fromkeys(("7T_a", "7T_s"), "6Z"),
    **dict.fromkeys(("10B", "11B", "11E"), "9B"),
    **dict.fromkeys(("12E", "13K"), "11F"),
    "8A": "sp5b sp5c", "10K": "9K", "10W": "sp5b", "11F": "sp3c sp4c", "11W": "10B", "12A": "11C",
    "12D": "11E", "12K": "11A", "13A": "12B", "FCC": "sp3b sp3c", "BCC_9": "sp4b sp4c",
}  # fmt: skip


@dataclass
class Settings:
    values: dict[str, Any]  # by key of inputparameters.ini
    clusters: list[str]
    xyz: Path
    box: Path | None  # None for open boundaries
    inputs: list[Path]
    notes: list[Note]


def read_settings(folder: Path) -> Settings:
    path = _find_file(folder, "inputparameters.ini")
    values = {key: default for keys in _KEYS.values() for key, (default, _) in keys.items()}
    homes = {key.lower(): (section, key) for section, keys in _KEYS.items() for key in keys}
    lines: dict[str, int] = {}
    for line, section, spelled, text in _entries(path, tuple(_KEYS)):
        home, key = homes.get(spelled.lower(), ("", ""))
        if home != section:
            cure = f"It belongs in [{home}]." if home else f"Its keys are: {', '.join(_KEYS[section])}."
            raise error_at(path, line, f"unknown key {spelled!r} in [{section}]. {cure}")
        value = _convert(path, line, key, text, *_KEYS[section][key])
        if key in lines and value != values[key]:
            raise error_at(path, line, f"{key} is already set on line {lines[key]}. Delete one of the two.")
        values[key], lines[key] = value, line
    notes = _check_bonds(path, values, lines)

    def named_file(key: str) -> Path:
        try:
            return _find_file(folder, values[key])
        except ValueError as error:
            raise (error_at(path, lines[key], str(error)) if key in lines else error) from None

    xyz, box = named_file("xyzfilename"), named_file("box_name") if values["PBCs"] else None
    clusters, ini_files = list(NAMES), [path]
    if not values["analyse_all_clusters"]:
        ini_files.append(_find_file(folder, "clusters_to_analyse.ini"))
        clusters = _read_clusters(ini_files[-1], notes)
    return Settings(values, clusters, xyz, box, [*ini_files, xyz, folder / values["box_name"]], notes)


def _find_file(folder: Path, name: str) -> Path:
    """The file of that name, or else the only one that differs in letter case, as on Windows and macOS."""
    path = folder / name
    if not path.exists() and path.parent.is_dir():
        matches = [other for other in path.parent.iterdir() if other.name.lower() == path.name.lower()]
        path = matches[0] if len(matches) == 1 else path
    if not path.is_file():
        raise ValueError(f"{path}: no such file.")
    return path


def _check_bonds(path: Path, values: dict[str, Any], lines: dict[str, int]) -> list[Note]:
    if values["bond_type"] == 0:
        if max(values["rcutAA"], values["rcutAB"], values["rcutBB"]) == 0:
            raise error_at(path, lines["rcutAA"], "all cutoffs are 0. Give a length.")
        differs = min(values["rcutAA"], values["rcutBB"]) < values["rcutAB"] or values["min_cutAA"] > 0
        note = "Each pair gets its own limits here; the original program bonds every pair that is within rcutAB."
        return [Note("own-pair-limits", note)] if differs else []
    if not 0.5 < values["voronoi_parameter"] <= 1:
        raise error_at(path, lines["voronoi_parameter"], "voronoi_parameter must be above 0.5 and at most 1.")
    if values["rcutAA"] == 0:
        raise error_at(path, lines["rcutAA"], "rcutAA must be above 0.")
    values["rcutAB"] = values["rcutBB"] = values["rcutAA"]
    return [Note("unused-min-cut", "min_cutAA has no effect on Voronoi bonds.")] if values["min_cutAA"] else []


def _read_clusters(path: Path, notes: list[Note]) -> list[str]:
    """Reads which clusters to analyze. As in the original program, one that the file does not name is analyzed."""
    flags: dict[str, int] = {}
    for line, _, spelled, text in _entries(path, ("Clusters",)):
        flag = _convert(path, line, spelled, text, 1, _FLAG)
        if spelled.lower() == "bcc_15":  # listed in folders from older releases of that program
            notes += [Note("no-bcc-15", "BCC_15 is not one of the 41 clusters, and is left out.")] if flag else []
            continue
        try:
            (name,) = parse_clusters(spelled, everything=())
        except ValueError:
            raise error_at(path, line, f"unknown cluster {spelled!r}. Choose from: {', '.join(NAMES)}.") from None
        if flags.setdefault(name, flag) != flag:
            raise error_at(path, line, f"{name} is both on and off. Delete one of its lines.")
    chosen = [name for name in NAMES if flags.get(name, 1)]
    for name in chosen:
        chosen += [part for part in _BUILT_FROM.get(name, "").split() if part not in chosen]
    if not chosen:
        raise ValueError(f"{path}: every cluster is off. Set one to 1.")
    return sorted(chosen, key=NAMES.index)


def _entries(path: Path, sections: tuple[str, ...]) -> Iterator[tuple[int, str, str, str]]:
    """The line, section, key and value of each entry. configparser would not tell the line."""
    by_spelling, section = {name.lower(): name for name in sections}, ""
    choices = ", ".join(f"[{name}]" for name in sections)
    for line, text in look_at(path).numbered_lines():
        if not text or text[0] in ";#":
            continue
        if header := _SECTION.fullmatch(text):
            section = by_spelling.get(header[1].lower(), "")
            if not section:
                raise error_at(path, line, f"unknown section [{header[1]}]. Choose from: {choices}.")
        elif not (entry := _ENTRY.fullmatch(text)):
            raise error_at(path, line, f"expected key = value, not {quoted(text)}.")
        elif not section:
            raise error_at(path, line, f"{entry[1]} comes before any section. Start with one of: {choices}.")
        else:
            yield line, section, entry[1], entry[2] or entry[3] or entry[4] or ""
    if not section:
        raise error_at(path, 1, f"the file has no section. Start with one of: {choices}.")


def _convert(path: Path, line: int, key: str, text: str, default: Any, limits: Any) -> Any:
    if limits is None:
        if not text:
            raise error_at(path, line, f"{key} needs a file name.")
        return text
    value, (low, high) = read_number(path, line, text, key, commas=False), limits
    if not low <= value <= high or value != type(default)(value):
        kind = "a whole number" if isinstance(default, int) else "a number"
        bounds = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        raise error_at(path, line, f"{key} must be {kind} {bounds}, not {text}.")
    return type(default)(value)
