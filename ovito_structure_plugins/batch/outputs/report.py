"""Gathers what a study's report shows. `pictures/report.py` sets it out as a page."""

import io
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...bridge.method import Method
from ...bridge.results.printing import FEW_REPLICAS, UNSETTLED, MethodTable, by_method, format_cell, format_value
from ...bridge.time import time_of
from ...files.messages import one_line
from ...files.reading.source import PathLike
from ...files.writing.staging import Staging, require_suffix
from ...kernels.averages import Estimate
from ...pictures import plots, renders
from ...pictures.report import Cell, Figure, Page, PageTable, write_report
from ..command import settings_in_words
from ..describing import name_of
from ..inputs import FrameSource
from ..runs import Run, Study
from ..scan import NO_SCAN, spelled
from .comparison_charts import chart_of, histograms_of
from .frame_writers import RenderingWriter
from .record import automatic_values, papers_of, statements_of
from .rows import write_csv

_MOST_RENDERS = 4
_MOST_NOTED_RUNS = 6


class ReportWriter(RenderingWriter):
    name, help = "report", "Write one page with the results, pictures and methods (.html)."
    needs_tables = "the histogram"

    def __init__(self, name: str, file: PathLike, study: Study, staging: Staging) -> None:
        super().__init__(study)
        self._path, self._renders, self._left_out = staging.path_for(file), list[Figure](), list[str]()
        require_suffix(self._path, (".html", ".htm"))
        count = len(study.runs)
        self._rendered = {study.runs[k * (count - 1) // (_MOST_RENDERS - 1)].passes[0] for k in range(_MOST_RENDERS)}

    def write_run(self, source: FrameSource, run: Run) -> None:
        if run not in self._rendered or self._left_out:
            return
        with tempfile.TemporaryDirectory() as folder:
            try:
                renders.require_renderer()
                (frame,) = self.render(source, run, path := Path(folder, "render.jpg"))
            except RuntimeError as error:
                self._left_out.append(f"The render is left out. {one_line(error)}")
            else:
                caption, time = f"{run.name}: frame" if run.name else "Frame", time_of(source.read(frame).attributes, 0)
                caption += f" {frame}, at {time}" if time.name == "time" else f" {frame}"
                self._renders.append(Figure(caption, "image/jpeg", path.read_bytes()))

    def finish(self, study: Study) -> None:
        charts = list(_charts(study)) if plots.has_matplotlib() else []
        if not charts:
            self._left_out.append(
                "The plots are left out, as matplotlib is missing. Install it: pip install matplotlib"
            )
        results = [*_own_tables(study), *_results(study)]
        inputs, scan = study.inputs, study.scan
        is_rough = any(cell.settled is False for table in results for row in table.rows for cell in row)
        page = Page(
            title=study.request.modifier.naming.title,
            subtitle=(f"{len(inputs)} trajectories" if len(inputs) > 1 else str(inputs[0].label))
            + f", at {len(scan.values)} values of {scan.parameter}" * bool(scan.parameter),
            inputs=[_systems(study), _files(study)],
            notes=list(_notes(study)),
            left_out=self._left_out,
            results=results,
            footnote=(FEW_REPLICAS if all(run.replicas for run in study.runs) else UNSETTLED) if is_rough else "",
            plots=charts,
            renders=self._renders,
            methods=_methods(study),
            papers=papers_of(study),
            command=study.command,
        )
        write_report(page, self._path)


def _charts(study: Study) -> Iterator[Figure]:
    def figure(caption: str, chart: Any) -> Figure:
        return Figure(caption, "image/svg+xml", plots.as_svg(chart, study.command))

    if study.compares:
        yield figure("The runs side by side, with the standard errors of their means", chart_of(study))
        return
    frames = study.inputs[0].frames
    span = f"Frame {frames[0]}" if len(frames) == 1 else f"Frames {frames[0]} to {frames[-1]}"
    yield figure(f"{span}. {study.runs[0].result.caption}", chart_of(study))
    if len(frames) > 1 and (histograms := histograms_of(study)):
        yield figure("Pooled over the frames", histograms)


def _systems(study: Study) -> PageTable:
    rows = []
    for run in study.passes[:: len(study.scan.values)]:
        each, first, frames = run.input, run.input.opening, run.input.frames
        start, end = (run.measurements[place].time for place in (0, -1))
        chosen = f"{len(frames)} of {each.available}" if len(frames) < each.available else str(len(frames))
        rows.append(
            {
                "run": each.name if each.replica else each.label,
                "frames": Cell(chosen, len(frames)),
                "particles": Cell(first.particles_in_words().replace(" particles", ""), first.system.particles),
                "types": first.types_in_words() or "none",
                "cell": first.cell_in_words(),
                "dimensions": f"{first.dimensions}D",
            }
            | ({} if start.name == "frame" else {start.axis_label: f"{start.value:.10g} to {end.value:.10g}"})
        )
    return _table("The first frame of each trajectory" if len(rows) > 1 else "The trajectory, by its first frame", rows)


def _files(study: Study) -> PageTable:
    rows = [
        {
            "file": file["name"],
            "bytes": Cell(f"{file['size']:,}", file["size"]),
            "SHA-256": Cell(file["sha256"][:16] + "…", file["sha256"]),
        }
        for file in study.fingerprints.result()
    ]
    return _table("Files", rows)


def _notes(study: Study) -> Iterator[tuple[str, str]]:
    """The code and text of each note, once for each subject, with the runs that it concerns."""
    notes: dict[tuple[str, ...], tuple[Any, list[str]]] = {}
    for run in study.runs:
        for note in run.notes:
            notes.setdefault(note.subject, (note, []))[1].append(run.name)
    for note, names in notes.values():
        listed = "; ".join(names[:_MOST_NOTED_RUNS]) + f" and {len(names) - _MOST_NOTED_RUNS} more" * (
            len(names) > _MOST_NOTED_RUNS
        )
        runs = "" if len(study.runs) == 1 else " (All runs.)" if len(names) == len(study.runs) else f" ({listed})"
        yield note.code, note + runs


def _results(study: Study) -> Iterator[PageTable]:
    """For each method, a table of its kinds and one of its other attributes."""
    by_run = [by_method({**run.result.estimates, **run.result.texts}) for run in study.runs]
    keys = [_keys(study, run) for run in study.runs]
    for method in dict.fromkeys(method for tables in by_run for method in tables):
        tables = [tables.get(method, MethodTable({}, {})) for tables in by_run]
        rows = [
            {**key, "kind": kind}
            | {name.replace("_", " "): _cell(x, format_cell(table, name, x, True)) for name, x in row.items()}
            for key, table in zip(keys, tables, strict=True)
            for kind, row in table.by_kind.items()
        ]
        if rows:
            yield _table(f"{method}: by kind", rows)
        cells = [{name: _cell(x, format_value(x, True)) for name, x in table.others.items()} for table in tables]
        if len(cells) == 1:
            rows = [{"quantity": name, "value": cell} for name, cell in cells[0].items()]
        else:
            rows = [key | row for key, row in zip(keys, cells, strict=True) if row]
        if rows:
            yield _table(f"{method}: the whole system", rows)


def _own_tables(study: Study) -> Iterator[PageTable]:
    """The method's own tables, each value with the error that a column "Error <name>" has for it."""
    for output, (_, title) in study.runs[0].method.own_tables.items():
        rows = []
        for run in study.runs if title else ():
            for row in run.result.table(output, run.measurements, True)[1]:
                cells = {}
                for name, value in row.items():
                    if isinstance(value, float):
                        estimate = Estimate(
                            value, row.get(f"Error {name}", math.nan), row.get(f"Settled {name}", True), 0
                        )
                        value = _cell(estimate, format_value(estimate, True))
                    cells[name] = value
                rows.append(
                    _keys(study, run)
                    | {name: x for name, x in cells.items() if not name.startswith(("Error ", "Settled "))}
                )
        if rows:
            yield _table(title, rows)


def _keys(study: Study, run: Run) -> dict[str, Any]:
    keys = {study.labels.axis: run.input.label} if len(study.labels.texts) > 1 else {}
    return keys | ({study.scan.parameter: run.value} if study.scan.parameter else {})


def _cell(value: Estimate | str, text: str) -> Cell:
    if isinstance(value, str):
        return Cell(text, value)
    return Cell(text, value.mean, *(() if math.isnan(value.error) else (value.error, value.settled)))


def _table(title: str, rows: list[dict[str, Any]]) -> PageTable:
    """Makes a table of the page, and its CSV, which has all digits and each error in a column of its own."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [[x if isinstance(x := row.get(name, ""), Cell) else Cell(spelled(x), x) for name in names] for row in rows]
    columns, plain = list[str](), [dict[str, Any]() for _ in rows]
    for name, column in zip(names, zip(*cells, strict=True), strict=True):
        parts = {name: "value"}
        if any(cell.error is not None for cell in column):
            parts |= {f"{name} error": "error", f"{name} settled": "settled"}
        columns += parts
        for row, cell in zip(plain, column, strict=True):
            row |= {heading: getattr(cell, part) for heading, part in parts.items()}
    write_csv(text := io.StringIO(newline=""), columns, plain)
    return PageTable(title, names, cells, text.getvalue())


def _methods(study: Study) -> str:
    first, sentences = study.runs[0], list(map(str, statements_of(study)))
    for method in first.methods:
        settings, title = (
            settings_in_words(method, study.scan if method is first.method else NO_SCAN, " = "),
            method.naming.title,
        )
        of_which = f" of the {title[0].lower()}{title[1:]}" if len(first.methods) > 1 else ""
        sentences.append(f"The settings{of_which} were: {settings}.")
    ranges: dict[str, list[float]] = {}
    for run in study.runs:
        for name, value in automatic_values(run).items():
            if not isinstance(value, str) and value and not math.isnan(value):
                ranges.setdefault(" ".join(name.split(".")[1:]), []).append(value)
    if ranges:
        spans = (" to ".join(dict.fromkeys((f"{min(x):.4g}", f"{max(x):.4g}"))) for x in ranges.values())
        listed = "; ".join(f"{name} = {span}" for name, span in zip(ranges, spans, strict=True))
        sentences.append(f"The automatic ones came to: {listed}.")
    if foreign := [
        name_of(step) for step in (*first.input.modifiers, *first.input.steps) if not isinstance(step, Method)
    ]:
        sentences.append(f"Each frame was first passed through: {', '.join(foreign)}.")
    if study.request.select:
        sentences.append(f"The particles were selected by {study.request.select}.")
    counts = sorted({len(each.frames) for each in study.inputs})
    span = " to ".join(dict.fromkeys(map(str, (counts[0], counts[-1]))))
    subject = "trajectory has" if any(run.replicas for run in study.runs) else "result is from"
    sentences.append(f"Each {subject} {span} frame{'s' if counts[-1] > 1 else ''}.")
    return " ".join(sentences)
