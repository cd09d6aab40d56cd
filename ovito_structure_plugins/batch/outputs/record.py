"""The record of what made a study's outputs, and the statements that a paper needs."""

import platform
from dataclasses import asdict
from typing import Any

from ... import __version__
from ...bridge.papers import GEYER, STUKOWSKI, Paper, Statement
from ...bridge.results.answer import span_of
from ..describing import describe
from ..fingerprints import shown_name, versions
from ..runs import Run, Study

RECORD_VERSION = 1

_LIBRARIES = ("ovito", "numba", "numpy")


def settings_of(study: Study) -> dict[str, Any]:
    """All that the frames' results depend on. A checkpoint is for one such set."""
    request, scan = study.request, study.scan
    reading = asdict(request.source_of("any")) | {"topology": request.topology and shown_name(request.topology)}
    del reading["files"]
    return {
        "versions": versions(*_LIBRARIES),
        "inputs": study.fingerprints.result(),
        "reading": reading,
        "methods": [describe(step) for step in (*request.after, request.modifier)],
        "scan": {scan.parameter: scan.values} if scan.parameter else None,
    }


def record_of(study: Study) -> dict[str, Any]:
    settings = settings_of(study)
    settings["versions"] |= {"python": platform.python_version()}
    return {
        "record_version": RECORD_VERSION,
        "command": study.command,
        **settings,
        "runs": [_run_record(study, run) for run in study.passes],
        "outputs": {name: shown_name(path) for name, path in study.outputs.items()},
        "cite": [{"reference": paper.reference, "doi": paper.doi or None} for paper in papers_of(study)],
    }


def _run_record(study: Study, run: Run) -> dict[str, Any]:
    own, first = run.input, run.input.opening
    frames, system = own.frames, first.system
    return {
        **study.keys_of(run),
        **({"replica": own.replica} if own.replica else {}),
        "files": list(map(shown_name, own.files)),
        "pipeline": [describe(step) for step in own.modifiers],
        "frames": {"first": frames[0], "last": frames[-1], "step": frames.step, "count": len(frames)},
        "first_frame": system._asdict() | {"selected": first.selected, "dimensions": first.dimensions},
        "automatic": automatic_values(run),
        "notes": [{"code": note.code, "values": note.values, "text": str(note)} for note in run.notes],
    }


def automatic_values(run: Run) -> dict[str, Any]:
    """By attribute, the values that the automatic parameters took, as means over the frames."""
    starts = tuple(
        f"{method.naming.attribute_prefix}{name}." for method in run.methods for name in method.given.automatic
    )
    return {
        name: x.mean for name, x in run.result.estimates.items() if f"{name}.".startswith(starts)
    } | run.result.texts


def statements_of(study: Study) -> list[Statement]:
    """What was done, each sentence once."""
    software = (
        f"Structures were analyzed with OVITO Structure Plugins {__version__} and OVITO {versions('ovito')['ovito']}"
    )
    statements = [Statement(software + " {}.", (STUKOWSKI,))]
    if (count := study.request.source_of("any").average) > 1:
        statements.append(Statement(f"Each particle's position was first averaged over {count} frames."))
    for run in study.passes_of(0):
        statements += [statement for method in run.methods for statement in method.statements()]
    if counts := [len(run.replicas) for run in study.runs if run.replicas]:
        span = span_of(counts)
        statements.append(Statement(f"Results are means of {span} independent runs, with their standard errors."))
    if any(len(run.input.frames) > 1 and not run.replicas for run in study.runs):
        statements.append(
            Statement(
                "Errors are standard errors of the mean from the summed autocovariances of the frames {}.", (GEYER,)
            )
        )
    return list(dict.fromkeys(statements))


def papers_of(study: Study) -> list[Paper]:
    return list(dict.fromkeys(paper for statement in statements_of(study) for paper in statement.papers))
