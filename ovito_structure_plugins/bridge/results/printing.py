"""Sets out means, with or without their errors, as tables of text."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ...kernels.averages import Estimate
from ..names import Naming, naming_of

UNSETTLED = "* This error has not settled, and may well be too small: the run is too short, or it drifts."
FEW_REPLICAS = "* This error is rough, as it comes from under four replicas."

Values = Mapping[str, Estimate | str]


class MethodTable(NamedTuple):
    """The attributes of one method, named method.quantity.kind or method.quantity."""

    by_kind: dict[str, dict[str, Estimate]]  # by kind and quantity
    others: dict[str, Estimate | str]  # by a name in words
    naming: Naming = naming_of("")

    @property
    def quantities(self) -> list[str]:
        return list(dict.fromkeys(quantity for row in self.by_kind.values() for quantity in row))


def by_method(values: Values) -> dict[str, MethodTable]:
    tables: dict[str, MethodTable] = {}
    for name, value in values.items():
        method, _, rest = name.partition(".") if "." in name else ("Others", "", name)
        quantity, _, kind = rest.partition(".")
        if method not in tables:
            tables[method] = MethodTable(defaultdict(dict), {}, naming_of(name))
        if kind and quantity not in tables[method].naming.without_kinds and not isinstance(value, str):
            tables[method].by_kind[kind][quantity] = value
        else:
            tables[method].others[" ".join([*quantity.split("_"), *kind.split()])] = value
    return tables


def format_means(values: Values, with_errors: bool, names_first_method: bool = False) -> list[str]:
    """For each method, a table of its kinds and then its other attributes."""
    lines = []
    for place, (method, table) in enumerate(by_method(values).items()):
        if place > 0 or names_first_method:
            lines += ["", f"{method}:"]
        rows = [
            [kind, *(format_cell(table, quantity, row.get(quantity), with_errors) for quantity in table.quantities)]
            for kind, row in table.by_kind.items()
        ]
        lines += align([["", *(name.replace("_", " ") for name in table.quantities)], *rows]) if rows else []
        lines += [f"{name}: {format_value(value, with_errors)}" for name, value in table.others.items()]
    return lines


def footnote(values: Iterable[Estimate | str], with_errors: bool, replicas: object) -> list[str]:
    return [FEW_REPLICAS if replicas else UNSETTLED] if with_errors and any(map(is_unsettled, values)) else []


def is_unsettled(value: Estimate | str) -> bool:
    return isinstance(value, Estimate) and not value.settled and not math.isnan(value.error)


def format_cell(table: MethodTable, quantity: str, value: Estimate | None, with_errors: bool) -> str:
    if value is None or math.isnan(value.mean):
        return "-"
    if quantity in table.naming.shares:
        in_percent = value._replace(mean=100 * value.mean, error=100 * value.error)
        return format_value(in_percent, with_errors, "{:.2f}".format, " %")
    spell = (lambda mean: f"{mean:.1f}".removesuffix(".0")) if quantity == "counts" else "{:.5g}".format
    return format_value(value, with_errors, spell)


def format_value(
    value: Estimate | str, with_errors: bool, spell: Callable[[float], str] = "{:.6g}".format, unit: str = ""
) -> str:
    """A value as text. With its error, a mean has the digits that two of the error need; without, `spell` decides."""
    if isinstance(value, str):
        return value
    if math.isnan(value.mean):
        return "-"
    if not (with_errors and 1e-12 * abs(value.mean) < value.error < math.inf):
        return spell(value.mean) + unit
    digits, mark = max(1 - math.floor(math.log10(value.error)), 0), "*" if is_unsettled(value) else ""
    if digits > 8:
        return f"{value.mean:.6g} ± {value.error:.2g}{unit}{mark}"
    return f"{value.mean:.{digits}f} ± {value.error:.{digits}f}{unit}{mark}"


def align(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        row[0].ljust(widths[0])
        + "".join(cell.rjust(width + 3) for cell, width in zip(row[1:], widths[1:], strict=True))
        for row in rows
    ]
