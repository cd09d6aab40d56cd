"""Times and their units, as comment lines and headers spell them. Imports no OVITO."""

import re
from typing import NamedTuple

from .fields import plain_number

TIME, TIME_UNIT, TIMESTEP = "Time", "Time Unit", "Timestep"  # the attributes of a frame
LAMMPS_UNITS = {"lj": "tau", "electron": "fs", "real": "fs", "metal": "ps", "nano": "ns", "micro": "us"}
LAMMPS_UNITS |= {"cgs": "s", "si": "s"}

_PREFIXES = {"f": "f|femto", "p": "p|pico", "n": "n|nano", "u": "[uµμ]|micro", "m": "m|milli", "": ""}
_SPELLINGS = {f"{short}s": f"(?:{prefix})s(?:ec(?:ond)?s?)?" for short, prefix in _PREFIXES.items()}
_SPELLINGS |= {"min": "min(?:ute)?s?", "h": "h(?:(?:ou)?rs?)?", "tau": "tau|τ|lj"}
_UNIT = "|".join(_SPELLINGS.values())
_NUMBER = r"[-+]?(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[ed][-+]?\d+)?"
_COMMENT = re.compile(
    r"(?i)(?<!cpu )(?<!wall )(?<!run )\btime\s*(?:[(\[{](\w+)[)\]}]\s*)?[:=]\s*"
    rf"""["']?({_NUMBER})(?![\d.:/-])(?:\s*({_UNIT})\b(?!\s*[:=]))?"""
)
_UNIT_KEY = re.compile(r"""\btime_unit\s*=\s*["']?(\w+)""")
_CP2K = re.compile(r"\s*i\s*=\s*[\d*]+,\s*time\s*=")
_GROMACS = re.compile(rf"\bt=\s*({_NUMBER})")
_HEADING = re.compile(rf"(?i)(?:t|times?|position.?t)(?:[\W_]+(?:in[\W_])?({_UNIT})\W*|\s*[(\[].*)?")


class Clock(NamedTuple):
    """What a file says about its times, beyond the attributes that OVITO makes of them.

    A file's times outrank `--dt`, unless they are the same in all frames, or only count a table's frames.
    """

    unit: str = ""
    factor: float = 1.0  # turns OVITO's time into that unit; 0 if there is none, or only a placeholder
    names: tuple[str, ...] = (TIME, "time", "TIME")  # of the attributes that may hold it, best first
    times: list[float | None] = []  # of all frames, where OVITO reads none
    may_count: bool = False  # a table's only column for the frames has no unit, so whole values may be their numbers
    has_timesteps: bool = True  # not if they are only those times that happen to be whole
    factors: dict[str, float] = {}  # by file, if their factors differ


def short_unit(text: str) -> str:
    """Such as "ps" for "picosecond"; empty if it is no unit of time."""
    return next((short for short, pattern in _SPELLINGS.items() if re.fullmatch(pattern, text.lower())), "")


def declared_time(comment: str) -> tuple[float | None, str]:
    """The time in a comment line, and its unit."""
    if not (match := _COMMENT.search(comment)):
        return None, ""
    apart = _UNIT_KEY.search(comment)
    unit = "fs" if _CP2K.match(comment) else match[1] or match[3] or (apart[1] if apart else "")
    return float(plain_number(match[2]) or "nan"), short_unit(unit)


def gromacs_time(title: str) -> float | None:
    """The picoseconds in a title that GROMACS wrote. Elsewhere, t may be a temperature."""
    return float(plain_number(match[1]) or "nan") if (match := _GROMACS.search(title)) else None


def unit_of_time_column(name: str) -> str | None:
    """The unit in a heading such as "t (s)" or "time_ms". None if it does not name a time."""
    return short_unit(match[1] or "") if (match := _HEADING.fullmatch(name.strip())) else None
