"""Turns a request into a study: opens each input once, and refuses what is wrong before any frame is analyzed."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from ovito.pipeline import Pipeline

from ..bridge.panel.modifier import StructureModifier
from ..files.messages import one_line
from ..files.reading.source import as_slice
from .chain import prepare_steps
from .command import command_for
from .executors import Workers
from .fingerprints import Fingerprints, shown_name
from .frames import naming
from .inputs import Input, describe_first_frame, open_input
from .labels import given_labels, labels_from
from .request import ComparisonRequest
from .runs import Run, Study, Subject
from .scan import as_scan


class OpenInput(contextlib.AbstractContextManager["OpenInput"]):
    """Keeps one input open at a time, since a study may have more than memory holds."""

    def __init__(self, request: ComparisonRequest) -> None:
        self._request, self._open = request, list[tuple[Any, Input]]()

    def open(self, given: Any) -> Input:
        if not self._open or self._open[0][0] is not given:
            self.__exit__()
            self._open.append((given, open_input(given, self._request)))
        return self._open[0][1]

    def __exit__(self, *error: object) -> None:
        while self._open:
            self._open.pop()[1].close()


def plan_study(request: ComparisonRequest, inputs: OpenInput, workers: Workers) -> Study:
    request.modifier = request.modifier.following(request.after)
    scan, has_selection = as_scan(request.scan, request.modifier), bool(request.select)
    modifiers = [modifier.for_workers(has_selection) for modifier in scan.modifiers(request.modifier)]
    steps = prepare_steps(request.after, has_selection, workers.are_elsewhere)
    given: list[Any] = [request.files]
    if not isinstance(request.files, str | os.PathLike | Pipeline):
        request.files = list(request.files)  # it may be a generator
        given = request.files if request.each else [request.files]
    if not given:
        raise ValueError("No file is given.")
    names = [_name_of(item, place) for place, item in enumerate(given)]
    labels = labels_from(names) if request.labels is None else given_labels(request.labels, len(given))
    subjects = []
    for place, (item, text) in enumerate(zip(given, labels.texts, strict=True)):
        label = labels.numbers[place] if labels.numbers else text
        name = "" if len(given) == 1 else f"{labels.axis} {text}" if labels.numbers else text
        with naming_run(name):
            source = inputs.open(item)
            frames = source.choose(as_slice(request.frames))
            data = source.read(frames[0])
            with naming(f"{data.attributes.get('SourceFile', source.name)}, frame {frames[0]}"):
                first = describe_first_frame(data, modifiers[0], has_selection)
        subjects.append(
            Subject(item, label, name, source.files, frames, source.pipeline.num_frames, first, source.steps)
        )
    runs = [
        Run(subject, value, ", ".join(filter(None, (subject.name, scan.name_of(value)))), modifier)
        for subject in subjects
        for value, modifier in zip(scan.values, modifiers, strict=True)
    ]
    ours = [step for step in (*steps, *modifiers) if isinstance(step, StructureModifier)]
    files = [file for subject in subjects for file in subject.files]
    files += [file for modifier in ours for named in modifier.input_files().values() for file in named]
    return Study(request, steps, scan, labels, subjects, runs, command_for(request, scan), Fingerprints(files))


def _name_of(given: Any, place: int) -> str:
    if isinstance(given, Pipeline):
        return f"pipeline {place + 1}"
    return shown_name(given if isinstance(given, str | os.PathLike) else next(iter(given), ""))


@contextlib.contextmanager
def naming_run(name: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, RuntimeError) as error:
        if not name:
            raise
        kind = ValueError if isinstance(error, ValueError) else RuntimeError
        raise kind(f"Run {name.removeprefix('run ')}: {one_line(error)}") from error.__cause__
