"""The values that one parameter is to take, each in a run of its own."""

import itertools
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import click

from ..bridge.panel.modifier import StructureModifier

MOST_VALUES = 1000
_EMPTY = ('""', "''")  # how a scan spells an empty text


class Scan(NamedTuple):
    """A parameter and the values that it is to take. Without a parameter, the one value is None."""

    parameter: str
    values: list[Any]

    def modifiers(self, modifier: StructureModifier) -> list[StructureModifier]:
        return [modifier.changed(**{self.parameter: value}) for value in self.values] if self.parameter else [modifier]

    def name_of(self, value: Any) -> str:
        return f"{self.parameter} {spelled(value) or _EMPTY[0]}" if self.parameter else ""

    def as_flag(self) -> str:
        """The text of `--scan`. It cannot hold a value with a semicolon."""
        texts = [spelled(value) or _EMPTY[0] for value in self.values]
        return f"{self.parameter}=" + (";".join(texts) + ";" if any("," in text for text in texts) else ",".join(texts))


NO_SCAN = Scan("", [None])


def spelled(value: Any) -> str:
    """A parameter's value as a user would type it, with all its digits."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def as_scan(scan: str | Mapping[str, Iterable[Any]] | None, modifier: StructureModifier) -> Scan:
    """Reads a scan from a text such as "fc=0.9,1" or "fc=0.8:1:0.02", or from a dictionary of one parameter."""
    if scan is None:
        return NO_SCAN
    if isinstance(scan, str) and "=" in scan:
        scan = dict([scan.split("=", 1)])
    if not isinstance(scan, Mapping) or len(scan) != 1:
        raise ValueError(f"scan takes the values of one parameter, as in fc=0.9,0.95,1 or fc=0.8:1:0.02; not {scan!r}.")
    ((name, given),) = scan.items()
    name = name.strip().lstrip("-").replace("-", "_")
    if name not in modifier.parameter_names():
        raise ValueError(f"scan: there is no parameter {name!r}. Choose from: {', '.join(modifier.parameter_names())}.")
    kind = type(modifier.trait(name).default)
    given = _parse(given, kind, name) if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
    values = [x.item() if hasattr(x, "ndim") and not x.ndim else x for x in itertools.islice(given, MOST_VALUES + 1)]
    if not 0 < len(values) <= MOST_VALUES:
        found = "more" if values else "none"
        raise ValueError(f"scan takes from 1 to {MOST_VALUES:,} values, and this one of {name} has {found}.")
    values = [modifier.changed(**{name: value}).parameters()[name] for value in values]
    if len(set(values)) < len(values):
        raise ValueError(f"scan has {name} {spelled(max(values, key=values.count))} twice. Drop one.")
    return Scan(name, values)


def _parse(text: str, kind: type, name: str) -> Iterable[Any]:
    """Reads a scan's values. Semicolons separate them if there are any, since a list of clusters holds commas."""
    try:
        if kind in (int, float) and ":" in text:
            start, stop, step = map(Decimal, text.split(":"))
            count = int(((stop - start) / step + 1).max(0).min(MOST_VALUES + 1))
            words = [format((start + index * step).normalize(), "f") for index in range(count)]
        else:
            words = [word.strip() for word in text.split(";" if ";" in text else ",") if word.strip()]
        return [click.BOOL(word) if kind is bool else kind("" if word in _EMPTY else word) for word in words]
    except (ArithmeticError, ValueError, click.BadParameter):
        form = {bool: "true,false", int: "whole numbers, or START:STOP:STEP"}.get(kind, "numbers, or START:STOP:STEP")
        raise ValueError(f"scan: cannot read {text!r} as values of {name}. Give {form}.") from None
