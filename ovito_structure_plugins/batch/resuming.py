"""Decides whether a study may go on from a checkpoint, also from one that other versions have written."""

import platform
from collections.abc import Callable, Iterator
from typing import Any

from ..bridge.changes import changes_between
from ..bridge.measurement import Measurement
from ..bridge.method import Method
from ..bridge.time import time_of
from ..kernels.engine.store import Store
from .checkpoint import CHECKPOINT_VERSION, Checkpoint
from .constants import constants_of
from .describing import describe
from .driver import StoredMeasurements, place_that_differs
from .executors import Workers
from .fingerprints import shown_name
from .frames import FrameJob
from .inputs import FrameSource, OneOpenInput
from .migration import as_measurement
from .outputs.frame_writers import restored
from .outputs.record import settings_of
from .runs import Study


def by_input(study: Study, store: Store[Any]) -> list[StoredMeasurements]:
    """Where each input's measurements lie in a store."""
    parts, start, width = [], 0, len(study.scan.values)
    for each in study.inputs:
        parts.append(StoredMeasurements(store, start, len(each.frames), width))
        start += width * len(each.frames)
    return parts


def resume(
    study: Study,
    checkpoint: Checkpoint,
    needs: dict[str, str],
    sources: OneOpenInput,
    workers: Workers,
    job_for: Callable[[int], FrameJob],
) -> Store[Measurement]:
    """The checkpoint's frames, or an error if they are not this study's. `needs` is what the outputs need of them.

    Where the settings cannot show that, some frames are analyzed again: after an upgrade, and with foreign steps.
    These are the first, the middle and the last one. A function has changed if its code or a value that it uses has.
    """
    store = checkpoint.open(_identity(study) | needs, _settled(study))
    for place, (each, stored) in enumerate(zip(study.inputs, by_input(study, store), strict=True)):
        job = job_for(place)
        if stored.frames_held and (checkpoint.other_versions or each.modifiers or job.chain.has_foreign_steps):
            source = sources.open(each.given)
            with source.shared() as job.shared:
                differing = place_that_differs(job, each.frames, workers, stored, _essence_in(source, job))
            if differing is not None:
                raise checkpoint.refusal_of_frame(each.frames[differing])
    if not checkpoint.other_versions:
        return store
    return checkpoint.adopt(_migrated(study, store, sources) if checkpoint.version != CHECKPOINT_VERSION else None)


def _identity(study: Study) -> dict[str, Any]:
    settings, inputs = settings_of(study), study.inputs
    foreign = [step for step in inputs[0].steps if not isinstance(step, Method)]
    foreign += [step for each in inputs for step in each.modifiers]
    return settings | {
        "versions": settings["versions"] | {"python": platform.python_version()},
        "files": [list(map(shown_name, each.files)) for each in inputs],
        "frames": [[each.frames.start, each.frames.stop, each.frames.step] for each in inputs],
        "pipeline": [describe(step) for each in inputs for step in each.modifiers],
        "constants": [constants_of(getattr(step, "function", None) or step) for step in foreign],
    }


def _settled(study: Study) -> dict[str, Any]:
    """The parameters of each step as the first frames have settled them, as far as all runs agree."""
    methods = []
    for steps in zip(*([*run.input.steps, run.method] for run in study.runs), strict=True):
        first, *others = (step.given.values if isinstance(step, Method) else {} for step in steps)
        methods.append({"parameters": {k: x for k, x in first.items() if all(other[k] == x for other in others)}})
    return {"methods": methods}


def _essence_in(source: FrameSource, job: FrameJob) -> Callable[[Any], Any]:
    """A function that gives what an entry means for the outputs, in whichever form it is stored."""

    def essence(entry: Any) -> Any:
        measurement, written = as_measurement(entry), None
        if measurement.frame in job.columns_in:
            as_read = source.read(measurement.frame)
            written = changes_between(as_read, restored(as_read, measurement))
        tables = {name: table.as_lists() for name, table in measurement.tables.items()}
        details = measurement.details
        details = details.comparable() if hasattr(details, "comparable") else details
        return measurement.file, measurement.particles, measurement.attributes, details, tables, written

    return essence


def _migrated(study: Study, store: Store[Any], sources: OneOpenInput) -> Iterator[Measurement]:
    """The entries of whole frames in today's form. The times that they lack are read from the input again."""
    for each, stored in zip(study.inputs, by_input(study, store), strict=True):
        has_times = True
        for place, number in enumerate(each.frames[: stored.frames_held]):
            if has_times:
                time = time_of(sources.open(each.given).read(number).attributes, number)
                has_times = time.name == "time"
            for measurement in map(as_measurement, stored.of_frame(place)):
                yield measurement._replace(time=time if has_times else measurement.time, replica=each.replica)
