"""Notes on a whole run: replicas that do not match, and values that drift."""

from collections.abc import Iterator
from pathlib import PurePath

from ..bridge.results.means import Means
from ..kernels.engine.notes import Note
from .continuity import Continuity
from .fingerprints import shown_name
from .runs import Run, Study

_ONE_REPLICA = Note("one-replica", "There is only one replica, so the errors come from its frames. Give more files.")


def doubts_on_inputs(run: Run, study: Study) -> Iterator[Note]:
    first, *others = inputs = [each.input for each in run.passes]
    if study.request.replicas and not others:
        yield _ONE_REPLICA
    if twins := study.watch.twins(each.files[0] for each in inputs if others and isinstance(each.given, PurePath)):
        wording = "The replicas {files[0]} and {files[1]} are the same, so the errors are too small. Leave one out."
        yield Note("same-replicas", wording, files=list(map(shown_name, twins)))
    continuity = Continuity(True, study.request.box is None)
    for other in (each for each in others if each.opening.system.particles and first.opening.system.particles):
        if jumped := continuity.jump_between(first.opening.system, other.opening.system):
            wording = "Replica {replica} differs from the first in {what}. To take the files apart, use --each alone."
            yield Note("different-replicas", wording, replica=other.replica, what=jumped)
    units = dict.fromkeys(each.opening.time.measured_in for each in (study.inputs[0], *inputs))
    if len(units) > 1 and len(first.frames) > 1 and run.method.needs_all_frames:
        wording = "The runs count time differently, in {units}, so their times cannot be compared."
        yield Note("different-time-units", wording, units=" and in ".join(units))


def doubts_on_drift(run: Run, means: Means) -> list[Note]:
    """A note on the value that drifts most clearly. Those that the method plots come before all others."""
    drifts, frames = means.drifts() if run.method.is_one_trajectory else {}, run.input.frames
    if not drifts:
        return []
    plotted = tuple(start for method in run.methods for start in method.layout().means)
    name = max(drifts, key=lambda name: (name.startswith(plotted), drifts[name].in_errors))
    _, early, late, steady_from = drifts[name]
    wording = "{names[0]} drifts: its mean is {early:.4g} in the first quarter, and {late:.4g} in the last half. "
    values = {"names": [name], "early": early, "late": late}
    if steady_from is None:
        wording += "The run never becomes steady, so its means depend on where --frames begins and ends."
        return [Note("drift", wording, **values, start=None)]
    stop = frames.stop if frames.stop < run.input.available else ""
    rest = f":{stop}:{frames.step}" if frames.step > 1 else f":{stop}"
    wording += f"Give --frames {{start}}{rest} to keep only the steady part."
    return [Note("drift", wording, **values, start=frames[steady_from])]
