"""Names runs by what differs in the names of their files. Imports no OVITO."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

_NUMBER = r"\d+(?:[.p]\d+)?(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(rf"(?<![\d.])0[_,]\d+|{_NUMBER}|[^\W\d_]+|.", re.DOTALL)  # 0_45 stays whole, and is no number
_SEPARATORS = ("_", "-", "=", ".", " ")


class Labels(NamedTuple):
    texts: list[str]
    numbers: list[float] | None  # if each is another number
    axis: str = "run"  # what the numbers are

    def name_of(self, place: int) -> str:
        """What a message calls a run; empty if it is the only one."""
        return "" if len(self.texts) == 1 else f"{self.axis} {self.texts[place]}" if self.numbers else self.texts[place]


def given_labels(labels: str | Sequence[str | float], count: int) -> Labels:
    """Reads the user's labels from a list, or from a text such as "hot,cold" or "T=0.45,0.5"."""
    axis = "run"
    if isinstance(labels, str):
        name, _, rest = labels.partition("=")
        axis, labels = (name.strip() or axis, rest) if labels.count("=") == 1 and "," not in name else (axis, labels)
        labels = labels.split(",")
    texts = [str(label).strip() for label in labels]
    if len(texts) != count or len(set(texts) - {""}) != count:
        raise ValueError(f"labels must name each of the {count} runs once, such as T=0.45,0.5; not {', '.join(texts)}.")
    return Labels(texts, _as_numbers(texts), axis)


def labels_from(names: Sequence[str]) -> Labels:
    """Labels runs by their names, from the first word or number in which those differ to the last."""
    if len(names) == 1:
        return Labels([names[0].rpartition("/")[2]], None)
    if len(set(names)) < len(names):
        raise ValueError(f"Two runs have the name {max(names, key=names.count)}. Drop one, or give labels.")
    rows = [_TOKEN.findall(name) for name in names]
    start = _common_start(rows)
    end = _common_start([row[start:][::-1] for row in rows])
    if end and all(row[start : len(row) - end] in ([], ["-"], ["+"]) for row in rows):  # only a sign differs
        end -= 1
    middles = [row[start : len(row) - end] for row in rows]
    if len(set(map(len, middles))) == 1:
        differing = {column for column in zip(*middles, strict=True) if len(set(column)) > 1}
        if len(differing) == 1:  # perhaps twice, as in T0.45/dump_T0.45
            middles = [[token] for token in differing.pop()]
    before = rows[0][:start]
    texts = ["".join(middle) for middle in middles]
    if (numbers := _as_numbers(texts)) is not None:
        words = before[:-1] if before and before[-1] in _SEPARATORS else before
        return Labels(texts, numbers, words[-1] if words and words[-1].isalpha() else "run")
    if before and (before[-1].isalpha() or "" in texts):  # a word that belongs to the label, as in T0.45_N864
        lead = before[-1] if before[-1] not in _SEPARATORS else "".join(before[-2:])
        texts = [(lead + text).strip("".join(_SEPARATORS)) for text in texts]
    return Labels(texts if len(set(texts) - {""}) == len(names) else list(names), None)


def _common_start(rows: list[list[str]]) -> int:
    columns = list(zip(*rows, strict=False))
    return next((place for place, column in enumerate(columns) if len(set(column)) > 1), len(columns))


def _as_numbers(texts: list[str]) -> list[float] | None:
    if not all(re.fullmatch(rf"[-+]?(?:{_NUMBER}|\.\d+)", text, re.ASCII) for text in texts):
        return None
    if any(re.match(r"0\d", text) for text in texts) and len(set(map(len, texts))) > 1:
        return None  # T045 and T05 have dropped their decimal points
    numbers = [int(text) if text.lstrip("+-").isdigit() else float(text.replace("p", ".")) for text in texts]
    return numbers if len(set(numbers)) == len(numbers) and all(map(math.isfinite, numbers)) else None
