"""Gathers what a study's report shows. `pictures/report.py` sets it out as a page."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...bridge.results.printing import FEW_REPLICAS, UNSETTLED
from ...bridge.time import time_of
from ...files.messages import one_line
from ...pictures import plots, renders
from ...pictures.figure_style import FigureStyle
from ...pictures.report import Figure, Page, write_report
from ..answers import findings_of
from ..inputs import FrameSource
from ..runs import Run, Study
from .comparison_charts import chart_of, histograms_of
from .frame_writers import RenderingWriter
from .methods_paragraph import methods_paragraph
from .record import papers_of
from .report_tables import input_tables, result_tables

_MOST_RENDERS = 4
_MOST_NOTED_RUNS = 6
_FOR_PHONE = FigureStyle(3.8, 9)


class ReportWriter(RenderingWriter):
    name, help = "report", "Write one page with the results, pictures and methods (.html)."
    suffixes, needs_tables = (".html", ".htm"), "the histogram"

    def start(self) -> None:
        super().start()
        runs, self._renders, self._left_out = self.study.runs, list[Figure](), list[str]()
        self._rendered = {runs[k * (len(runs) - 1) // (_MOST_RENDERS - 1)].passes[0] for k in range(_MOST_RENDERS)}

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
        results = result_tables(study)
        inputs, scan = study.inputs, study.scan
        is_rough = any(cell.settled is False for table in results for row in table.rows for cell in row)
        page = Page(
            title=study.request.modifier.naming.title,
            subtitle=(f"{len(inputs)} trajectories" if len(inputs) > 1 else str(inputs[0].label))
            + f", at {len(scan.values)} values of {scan.parameter}" * bool(scan.parameter),
            findings=_findings(study),
            inputs=input_tables(study),
            notes=list(_notes(study)),
            left_out=self._left_out,
            results=results,
            footnote=(FEW_REPLICAS if all(run.replicas for run in study.runs) else UNSETTLED) if is_rough else "",
            plots=list(_charts(study)),
            renders=self._renders,
            methods=methods_paragraph(study),
            papers=papers_of(study),
            command=study.command,
        )
        write_report(page, self.path)


def _findings(study: Study) -> list[tuple[str, str]]:
    """The name and the findings of each run. Of many, the first and the last stand for all."""
    runs = study.runs if len(study.runs) <= _MOST_RENDERS else [study.runs[0], study.runs[-1]]
    return [(run.name, " ".join(findings_of(run)[: 1 if len(runs) > 1 else None])) for run in runs]


def _charts(study: Study) -> Iterator[Figure]:
    def figure(caption: str, chart: Any) -> Figure:
        wide, narrow = (plots.as_svg(chart, study.command, style) for style in (FigureStyle(), _FOR_PHONE))
        return Figure(caption, "image/svg+xml", wide, narrow)

    if study.compares:
        yield figure("The runs side by side, with the standard errors of their means", chart_of(study))
        return
    frames = study.inputs[0].frames
    span = f"Frame {frames[0]}" if len(frames) == 1 else f"Frames {frames[0]} to {frames[-1]}"
    yield figure(f"{span}. {study.runs[0].result.caption}", chart_of(study))
    if len(frames) > 1 and (histograms := histograms_of(study)):
        yield figure("Pooled over the frames", histograms)


def _notes(study: Study) -> Iterator[tuple[str, str]]:
    """The code and text of each note, once for each subject, with the runs that it concerns."""
    notes: dict[tuple[str, ...], tuple[Any, list[str]]] = {}
    for run in study.runs:
        for note in run.notes:
            notes.setdefault(note.subject, (note, []))[1].append(run.name)
    for note, names in notes.values():
        more = f" and {len(names) - _MOST_NOTED_RUNS} more" if len(names) > _MOST_NOTED_RUNS else ""
        listed = "; ".join(names[:_MOST_NOTED_RUNS]) + more
        runs = "" if len(study.runs) == 1 else " (All runs.)" if len(names) == len(study.runs) else f" ({listed})"
        yield note.code, note + runs
