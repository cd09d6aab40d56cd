"""A result for a reader: in sentences, and in ranked tables whose terms are in words."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...kernels.averages import Estimate
from ..names import property_in_words, structure_in_words
from .printing import MethodTable, Values, format_value


class Term(NamedTuple):
    """What a quantity is called, and what it means."""

    label: str  # if empty, the quantity is of no interest to a reader
    meaning: str = ""
    is_share: bool = False  # if so, it is shown in percent
    omits_zero: bool = False  # because 0 means that there is none


Terms = Mapping[str, Term]  # by quantity, in the order of the columns. The first that has kinds ranks them.

NEIGHBOR_TERMS = {
    "cutoff": Term("longest bond allowed", omits_zero=True),
    "pair_cutoffs": Term("longest bond between"),
}


def group_terms(quantity: str, one: str, many: str) -> dict[str, Term]:
    """The terms of domains or nuclei."""
    return {
        f"{quantity}_count": Term(f"number of {many}"),
        f"{quantity}_largest": Term(f"particles in the largest {one}"),
        f"{quantity}_percolation": Term("percolation", f"in how many directions a {one} joins its periodic image"),
    }


class Shown(NamedTuple):
    value: Estimate | str
    text: str


class Ranking(NamedTuple):
    """One method's attributes, with labels in words."""

    table: MethodTable  # all of them, as they are
    by_kind: dict[str, dict[str, Shown]]  # the highest first
    absent: list[str]  # the kinds of which nothing was found
    others: dict[str, Shown]
    meanings: dict[str, str]  # of the labels that are used


def with_error(value: Estimate | str, is_share: bool = False, unit: str = "") -> str:
    """A value with its error, or else with three or four digits."""
    if is_share and isinstance(value, Estimate):
        in_percent = value._replace(mean=100 * value.mean, error=100 * value.error)
        return format_value(in_percent, True, lambda x: f"{x:.2g}" if 0 < x < 1 else f"{x:.1f}", " %")
    return format_value(value, True, _few_digits, unit)


def _few_digits(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}" if abs(value) < 1 else f"{value:.4g}"


def term_for(name: str, terms: Terms) -> Term:
    """The term of a quantity or a column. What follows its first words, such as a kind, is added to the label."""
    words = name.split()
    for count in range(len(words), 0, -1):
        if term := terms.get("_".join(words[:count]).lower()) or terms.get("_".join(words[:count])):
            rest = property_in_words(" ".join(words[count:]))
            return term._replace(label=f"{term.label} {rest}".strip()) if term.label else term
    return Term(name.replace("_", " "))


def ranking_of(table: MethodTable, terms: Terms, keeps_absent: bool = False) -> Ranking:
    order = [*(name for name in terms if name in table.quantities), *table.quantities]
    columns = {name: term for name in order if (term := term_for(name.replace("_", " "), terms)).label}
    first = next(iter(columns), "")

    def height(kind: str) -> float:
        mean = table.by_kind[kind][first].mean if first in table.by_kind[kind] else math.nan
        return -math.inf if math.isnan(mean) or kind == "Other" else mean

    ranking = Ranking(table, {}, [], {}, {})
    for kind in sorted(table.by_kind, key=height, reverse=True):
        row = table.by_kind[kind]
        if not keeps_absent and not any(x.mean for x in row.values() if not math.isnan(x.mean)):
            ranking.absent.append(kind_in_words(kind))
        else:
            cells = ((term, row[name]) for name, term in columns.items() if name in row)
            ranking.by_kind[kind] = {term.label: Shown(x, with_error(x, term.is_share)) for term, x in cells}
    used = list(columns.values()) if ranking.by_kind else []
    for name, value in table.others.items():
        term = term_for(name, terms)
        if term.label and not (term.omits_zero and isinstance(value, Estimate) and not value.mean):
            ranking.others[term.label] = Shown(value, with_error(value, term.is_share))
            used.append(term)
    ranking.meanings.update({term.label: term.meaning for term in used if term.meaning})
    return ranking


def kind_in_words(kind: str) -> str:
    return structure_in_words(property_in_words(kind))


class Facts:
    """One method's attributes, from which it words its findings. Names are without the method's prefix."""

    def __init__(self, values: Values, prefix: str) -> None:
        own = {name.removeprefix(prefix): x for name, x in values.items() if name.startswith(prefix)}
        self._estimates = {name: x for name, x in own.items() if isinstance(x, Estimate)}

    def mean(self, name: str) -> float:
        return self._estimates[name].mean if name in self._estimates else math.nan

    def text(self, name: str, is_share: bool = False, unit: str = "") -> str:
        return with_error(self._estimates[name], is_share, unit)

    def kinds(self, quantity: str) -> list[str]:
        """The kinds that have a value above 0, the highest first."""
        names = [name for name, x in self._estimates.items() if name.startswith(f"{quantity}.") and x.mean > 0]
        return [name.partition(".")[2] for name in sorted(names, key=self.mean, reverse=True)]

    def shares_of_counts(self) -> list[str]:
        """Such as "FCC 41 %", for each kind but "Other" that has particles."""
        total = sum(self.mean(f"counts.{kind}") for kind in self.kinds("counts"))
        counts = ((kind, self._estimates[f"counts.{kind}"]) for kind in self.kinds("counts") if kind != "Other")
        shares = ((kind, x._replace(mean=x.mean / total, error=x.error / total)) for kind, x in counts)
        return [f"{kind_in_words(kind)} ({with_error(share, True)})" for kind, share in shares]

    def largest_group(self, quantity: str, word: str) -> list[str]:
        """A sentence on the largest domain or nucleus, if those were looked for."""
        if not (size := self.mean(f"{quantity}.largest")) > 0:
            return [f"There is no {word}."] if size == 0 else []
        percolation = self.mean(f"{quantity}.percolation")
        spans = ", and spans the cell" if percolation >= 1 else ", and at times spans the cell" if percolation else ""
        return [f"The largest {word} has {self.text(f'{quantity}.largest')} particles{spans}."]


def span_of(values: Sequence[float], digits: str = "d") -> str:
    """Such as "3 to 7", or "3" if the least and the most read the same."""
    return " to ".join(dict.fromkeys((f"{min(values):{digits}}", f"{max(values):{digits}}")))


def listed(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    parts: Sequence[str] = list(items)
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
