"""Writes a request as the command that repeats it, and a method's settings as a paper quotes them."""

import os
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any

import numpy as np
from ovito.pipeline import Pipeline

from ..bridge.method import Method
from ..bridge.panel.modifier import StructureModifier
from ..bridge.results.base import NextStep
from ..files.reading.source import as_slice
from ..kernels.engine.arguments import split_list
from ..pictures.figure_style import FIGURE_OPTIONS
from .describing import name_of
from .in_pipeline import TrajectoryModifier
from .request import PICTURE_OPTIONS, ComparisonRequest
from .scan import Scan, spelled
from .shell import join_words

_DEFAULTS = {item.name: item.default for item in fields(ComparisonRequest)}
_CHANGE_NO_OUTPUT = ("jobs", "scheduler", "checkpoint", "progress", "keep_")


class _NoFlag(Exception):
    """The request has a part that only Python can give."""


def command_for(request: ComparisonRequest, scan: Scan, outputs: Iterable[str]) -> str:
    """The command that repeats a request, or a call in Python where no command will do.

    It leaves out what changes no output, such as `--jobs`.
    """
    try:
        words = ["ovito-structure", *_words(request, scan, outputs)]
    except _NoFlag:
        return _python_call(request, scan)
    return join_words(words)


def next_command(request: ComparisonRequest, given: Any, step: NextStep | None) -> str:
    """A line that suggests a step, and its command on the files that were `given`. Empty if there is no command."""
    if step is None:
        return ""
    own = request.modifier.changed_parameters()
    common: dict[str, Any] = {name: own[name] for name in ("only_selected", "dimensions") if name in own}
    common |= {"replicas": True} if request.replicas else {}
    try:
        flags = step.flags | common | {name: value for name, value in _reading_options(request).items() if value}
        words = ["ovito-structure", step.subcommand, *_files(given), *_flags(flags), *_after(request)]
    except _NoFlag:
        return ""
    return f"\nNext, {step.purpose}:\n    {join_words(words)}"


def _files(given: Any) -> Iterator[str]:
    for file in [given] if isinstance(given, str | os.PathLike | Pipeline) else given:
        if not isinstance(file, str | os.PathLike):
            raise _NoFlag
        yield "./" * os.fspath(file).startswith("-") + os.fspath(file)


def settings_in_words(method: Method, scan: Scan) -> str:
    """The settings that a paper must quote, such as "neighbors modified_voronoi; fc 0.82; cutoff automatic"."""
    values, changed, automatic, _ = method.given
    quoted = (*method.essential_parameters(), *changed)
    words = {name: "automatic" if name in automatic else spelled(values[name]) for name in quoted}
    if scan.parameter:
        listed = list(map(spelled, scan.values))
        words[scan.parameter] = " / ".join(listed) if len(listed) <= 6 else f"{listed[0]} ... {listed[-1]}"
    return "; ".join(f"{name} {value}" for name, value in words.items())


def _words(request: ComparisonRequest, scan: Scan, outputs: Iterable[str]) -> Iterator[str]:
    subcommand, *parameters = _method(request.modifier)
    yield from (subcommand, *_files(request.files), *parameters, *_after(request))
    if any(";" in spelled(value) for value in scan.values):
        raise _NoFlag
    options = {"each": request.each, "scan": scan.parameter and scan.as_flag(), "labels": _labels(request.labels)}
    options["replicas"] = bool(request.replicas)
    yield from _flags({name: value for name, value in (options | _reading_options(request)).items() if value})
    for name in ("errors", *outputs, "output_format", "color_by", *PICTURE_OPTIONS, *FIGURE_OPTIONS, "record"):
        value = _as_on_the_command_line(name, request.keywords()[name])
        yield from _flags({name: value}) if value != _DEFAULTS.get(name) and value != "" else ()


def _as_on_the_command_line(name: str, value: Any) -> Any:
    """An option's value as its flag takes it. Python allows more spellings."""
    if name == "scale_bar" and isinstance(value, bool):
        return "auto" if value else None
    if name == "panels" and not isinstance(value, str):
        return ",".join(map(str, value))
    if name == "view" and value is not None:
        return ",".join(split_list(value))
    if name in ("size", "color_range") and value is not None:
        return tuple(map(int if name == "size" else float, split_list(value)))
    return value


def _after(request: ComparisonRequest) -> list[str]:
    return [word for step in request.after for word in ("--after", shlex.join(_method(step)))]


def _method(step: Any) -> list[str]:
    if not (isinstance(step, StructureModifier) and type(step).__module__.startswith("ovito_structure_plugins.")):
        raise _NoFlag
    return [step.naming.subcommand, *_flags(step.changed_parameters())]


def _flags(values: dict[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        else:
            yield from (f"--{flag}", *map(spelled, value if isinstance(value, tuple) else [value]))


def _labels(labels: Any) -> str | None:
    if labels is None or isinstance(labels, str):
        return labels
    if any("," in str(label) or "=" in str(label) for label in labels):
        raise _NoFlag
    return ",".join(map(str, labels))


def _reading_options(request: ComparisonRequest) -> dict[str, Any]:
    source, frames = request.source_of("any"), as_slice(request.frames)
    cell = np.zeros((3, 3)) if source.cell is None else np.array(source.cell)
    if np.triu(cell, 1).any():
        raise _NoFlag
    limits = ":".join("" if limit is None else str(limit) for limit in (frames.start, frames.stop, frames.step))
    periodic = "".join(axis for axis, flag in zip("xyz", source.pbc or (), strict=False) if flag)
    return {
        "frames": limits.removesuffix(":") * (limits != "::"),
        "select": source.select,
        "box": source.cell and tuple(cell.diagonal().tolist()),
        "tilt": np.tril(cell, -1).any() and tuple(cell[[1, 2, 2], [0, 0, 1]].tolist()),
        "pbc": source.pbc and (periodic or "none"),
        "columns": ",".join(source.columns),
        "scale": source.scale,
        "topology": request.topology,
        "atom_style": source.atom_style,
        "dt": source.dt,
        "continuous": source.continuous,
        "average": source.average > 1 and source.average,
    }


def _python_call(request: ComparisonRequest, scan: Scan) -> str:
    def spell(value: Any) -> str:
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(spell, value))}]"
        if isinstance(value, Pipeline):
            return "pipeline"
        return repr(os.fspath(value) if isinstance(value, os.PathLike) else getattr(value, "tolist", lambda: value)())

    given = {name: spell(value) for name, value in request.keywords().items() if not name.startswith(_CHANGE_NO_OUTPUT)}
    steps = (repr(step) if isinstance(step, StructureModifier) else name_of(step) for step in request.after)
    given["after"] = f"[{', '.join(steps)}]"
    given["scan"] = repr({scan.parameter: scan.values} if scan.parameter else None)
    arguments = [given.pop("files"), given.pop("modifier")]
    arguments += [f"{name}={text}" for name, text in given.items() if text != spell(_DEFAULTS.get(name))]
    is_single = not (request.each or scan.parameter or isinstance(request.modifier, TrajectoryModifier))
    return f"{'analyze_trajectory' if is_single else 'compare_runs'}({', '.join(arguments)})"
