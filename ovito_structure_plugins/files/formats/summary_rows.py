"""Tells the rows of totals and means, which spreadsheets and ImageJ add to a table, from its particles."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ...kernels.engine.arrays import Array
from ..messages import error_at, quoted
from .fields import plain_number

LAST_ROWS = 16  # among which summaries are also told by their numbers

_SUMS = (
    "(?:sub)?totals?|sums?|summe|gesamt(?:summe|ergebnis)?|ergebnis|somme|suma|totale|somma|soma|totaal|summa"
    "|итого?|всего|сумма|合计|总计|合計|総計|합계"
)
_MEANS = "means?|averages?|avg|mittelwert|durchschnitt|moyenne|promedio|média|gemiddelde|среднее|平均值?|평균"
_OTHERS = r"min(?:imum)?|max(?:imum)?|median|count|variance|sem|sd|std|st(?:andard|d)?\.? ?(?:dev|deviation|err|error)"
# As in "Grand Total", "Frame 3 total", "Mean:" and "Mean (µm)".
_LABEL = re.compile(
    rf"(?:.* (?=total))?(?:(?P<sum>{_SUMS})|(?P<mean>{_MEANS})|{_OTHERS})(?: (?:of .*|values?|général|\(.*\)))?[ .:=]*",
    re.IGNORECASE,
)
_LONGEST_SYMBOL = 3  # letters in the name of an element or the like
_FEWEST_PARTICLES = 8  # fewer, on a lattice, may add up to the next
_OTHER_FIGURES = (np.min, np.max, np.median, np.std, lambda axis: np.std(axis, ddof=1))


class SummaryLabels:
    """Knows a summary by a word such as Total in one of its fields."""

    def __init__(self, path: Path, sample: Sequence[Sequence[str]], type_place: int | None) -> None:
        """`sample` has the fields of the first rows."""
        self._path, self._type_place = path, type_place
        self._usual = {word for column in zip_longest(*sample, fillvalue="") for word in _class_names(column)}
        self._label_above = ""

    def may_be_among(self, fields: Collection[str]) -> bool:
        return any(self._label(field.strip()) for field in set(fields) if not field[-1:].isdigit())

    def marks(self, line: int, fields: Sequence[str]) -> bool:
        """To be asked about each row in turn. SD and Min may be types, unless they follow a summary."""
        above, self._label_above = self._label_above, ""
        for place, field in enumerate(fields):
            if not field[-1:].isdigit() and (label := self._label(field)):
                if field == above and not label["sum"]:
                    cause = f"the rows with {quoted(field)} may be particles or summaries. Rename or delete them."
                    raise error_at(self._path, line, cause)
                if above or label.lastgroup or (place != self._type_place and len(field) >= _LONGEST_SYMBOL):
                    self._label_above = field
        return bool(self._label_above)

    def _label(self, field: str) -> re.Match[str] | None:
        return None if field in self._usual else _LABEL.fullmatch(field)


def _class_names(column: Sequence[str]) -> Iterator[str]:
    """The words that look like a summary's label but describe particles, as "average" does beside "small"."""
    counts = Counter(column)
    has_classes = 2 * sum(count for word, count in counts.items() if count > 1 and word[-1:].isalpha()) > len(column)
    for word, count in counts.items():
        if count > 1 and (label := _LABEL.fullmatch(word)):
            if 4 * count > len(column) or (has_classes and not label["sum"]):
                yield word


def count_last_summaries(axes: Sequence[Array], places: Sequence[int], last: Sequence[Sequence[str]]) -> int:
    """How many of the last rows hold the sums, means or the like of the coordinates above, under whatever label.

    `axes` are the coordinates of all rows, `last` the fields of the last ones, and `places` those of the coordinates.
    """
    total = np.array([axis.sum() for axis in axes])
    ranges = np.array([np.ptp(axis[: max(len(axis) - LAST_ROWS // 2, _FEWEST_PARTICLES)]) for axis in axes])
    for count in range(min(len(last) // 2, len(axes[0]) - _FEWEST_PARTICLES), 0, -1):
        above, rows = [axis[:-count] for axis in axes], np.column_stack([axis[-count:] for axis in axes])
        sums, earlier = total - rows.sum(axis=0), last[:-count]
        rounding = np.min([[_last_digit(row[place]) for place in places] for row in earlier], axis=0)
        for row, fields in zip(rows, last[-count:], strict=True):
            own_rounding = np.array([_last_digit(fields[place]) for place in places]) / 2 + 1e-9 * np.abs(row)
            is_labeled = any(
                _is_label(field, [other[place] for other in earlier]) for place, field in enumerate(fields)
            )
            figures = [(sums, len(above[0]) ** 0.5), (sums / len(above[0]), len(above[0]) ** -0.5)]
            if is_labeled:
                figures += [(np.array([figure(axis) for axis in above]), 0.5) for figure in _OTHER_FIGURES]
            if not any(
                _is_no_chance(row, figure, own_rounding + weight * rounding, ranges, is_labeled)
                for figure, weight in figures
            ) or _is_center(row, above, ranges):
                break
        else:
            return count
    return 0


def _last_digit(field: str) -> float:
    """The value of one step in a number's last digit."""
    digits, _, exponent = (plain_number(field) or "0").lower().partition("e")
    return 10.0 ** min(int(exponent or 0) - len(digits.partition(".")[2]), 300)


def _is_label(field: str, earlier: list[str]) -> bool:
    """Whether this is a word unlike those above it."""
    is_word = bool(re.fullmatch(r"\D+", field)) and (len(field) > _LONGEST_SYMBOL or not field.isascii())
    return (is_word or bool(_LABEL.fullmatch(field))) and field not in earlier and field.lower() != "none"


def _is_no_chance(row: Array, figure: Array, slack: Array, ranges: Array, is_labeled: bool) -> bool:
    """Whether the row is this figure, and a particle would hardly come so close to it."""
    spans = np.maximum(ranges, np.abs(figure) * (np.abs(figure) > 4 * ranges))[ranges > 0]
    chance = np.prod(np.minimum(2 * slack[ranges > 0] / spans, 1))
    return bool((np.abs(row - figure) <= slack).all() and chance < (1e-2 if is_labeled else 1e-6))


def _is_center(row: Array, above: Sequence[Array], ranges: Array) -> bool:
    """The middle of a symmetric cluster is its mean too. Several particles are equally near to it."""
    if any(
        abs(axis.mean() - value) > 0.01 * size for axis, value, size in zip(above, row, ranges, strict=True) if size
    ):
        return False
    squares = np.sum([(axis - value) ** 2 for axis, value in zip(above, row, strict=True)], axis=0)
    nearest = np.sort(np.partition(squares, 2)[:3])
    return bool(nearest[0] > 0 and nearest[2] < 1.02 * nearest[0])
