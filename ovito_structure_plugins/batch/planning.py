"""Turns a request into a study: opens each input once, and refuses what is wrong before any frame is analyzed."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from ovito.pipeline import Pipeline

from ..bridge.frame import Frame, read_frame
from ..bridge.method import Method
from ..bridge.panel.modifier import StructureModifier
from ..files.messages import one_line
from ..files.reading.source import as_slice
from ..kernels.engine.tasks import finish
from .chain import Chain, prepare_steps
from .command import command_for
from .fingerprints import Fingerprints, shown_name
from .frames import naming
from .inputs import FrameSource, OneOpenInput, opening_of
from .labels import given_labels, labels_from
from .outputs.choosing import chosen_outputs
from .request import ComparisonRequest
from .runs import Input, Run, Study
from .scan import as_scan
from .watch import Watch


def plan_study(request: ComparisonRequest, sources: OneOpenInput, are_workers_elsewhere: bool) -> Study:
    scan, has_selection, watch = as_scan(request.scan, request.modifier), bool(request.select), Watch()
    modifiers, methods = scan.modifiers(request.modifier), []
    ours = [step for step in (*request.after, *modifiers) if isinstance(step, StructureModifier)]
    own_files = [os.path.abspath(file) for each in ours for named in each.input_files().values() for file in named]
    watch.add(own_files)
    for value, modifier in zip(scan.values, modifiers, strict=True):
        with naming_run(scan.name_of(value)):
            methods.append(modifier.prepare(has_selection))
    outputs, steps = (
        chosen_outputs(request, methods[0]),
        prepare_steps(request.after, has_selection, are_workers_elsewhere),
    )
    given = _inputs_given(request)
    names = [_name_of(item, place) for place, item in enumerate(given)]
    labels = labels_from(names) if request.labels is None else given_labels(request.labels, len(given))
    inputs, runs = [], []
    for place, (item, text) in enumerate(zip(given, labels.texts, strict=True)):
        label = labels.numbers[place] if labels.numbers else text
        name = "" if len(given) == 1 else f"{labels.axis} {text}" if labels.numbers else text
        with naming_run(name):
            source = sources.open(item)
            watch.add(source.files)
            frames = source.choose(as_slice(request.frames))
            data = source.read(frames[0])
            with naming(f"{data.attributes.get('SourceFile', source.name)}, frame {frames[0]}"):
                opening, settled = opening_of(source, data, methods[0].dimensions), list[Any]()
                for step in steps:
                    settled.append(_settled(step, settled, source, frames[0]) if isinstance(step, Method) else step)
                own = [_settled(method, settled, source, frames[0]) for method in methods]
            settled = [_surveyed(step, settled[:at], source, frames) for at, step in enumerate(settled)]
            own = [_surveyed(method, settled, source, frames) for method in own]
        available = source.pipeline.num_frames
        inputs.append(Input(item, label, name, source.files, frames, available, opening, source.steps, settled))
        for value, method in zip(scan.values, own, strict=True):
            runs.append(Run(inputs[-1], value, ", ".join(filter(None, (name, scan.name_of(value)))), method))
    fingerprints = Fingerprints([*(file for each in inputs for file in each.files), *own_files])
    return Study(request, scan, labels, inputs, runs, outputs, command_for(request, scan, outputs), fingerprints, watch)


def _inputs_given(request: ComparisonRequest) -> list[Any]:
    if isinstance(request.files, str | os.PathLike | Pipeline):
        return [request.files]
    request.files = list(request.files)  # it may be a generator
    if not request.files:
        raise ValueError("No file is given.")
    return request.files if request.each else [request.files]


def _settled(method: Method, earlier: list[Any], source: FrameSource, number: int) -> Method:
    """The method for this input, given its first frame and the steps before it."""
    chain = Chain(earlier)

    def first_frame(with_steps: bool = True) -> Frame:
        return _frame_after(chain, source, number, with_steps)

    return method.settled(first_frame, chain.methods)


def _surveyed(step: Any, earlier: list[Any], source: FrameSource, frames: range) -> Any:
    """The step after it has seen the frames that it asks for, if it is one of our methods."""
    chain = Chain(earlier)
    for number in step.surveyed_frames(frames) if isinstance(step, Method) else ():
        with naming(f"{source.read(number).attributes.get('SourceFile', source.name)}, frame {number}"):
            step = finish(step.surveyed(_frame_after(chain, source, number, with_steps=False)))
    return step


def _frame_after(chain: Chain, source: FrameSource, number: int, with_steps: bool) -> Frame:
    """A frame after the steps that are not ours, and `with_steps` after ours too."""
    data = chain.run_pipeline(source.pipeline, number, []) if chain.has_foreign_steps else source.read(number)
    frame = read_frame(data, number)
    return finish(chain.measure(frame, data, False)).added_to(frame) if with_steps else frame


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
