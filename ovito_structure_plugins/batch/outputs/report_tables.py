"""The tables of a report. The page shows their terms in words, and each one's CSV has the names and all digits."""

import io
import math
from collections.abc import Iterator, Mapping
from typing import Any

from ...bridge.results.answer import Shown, kind_in_words, term_for, with_error
from ...kernels.averages import Estimate
from ...pictures.report import Cell, PageTable
from ..answers import absent_in_words, rankings_of
from ..runs import Run, Study
from ..scan import spelled
from .rows import write_csv

Rows = list[dict[str, Any]]


def input_tables(study: Study) -> list[PageTable]:
    return [_systems(study), _files(study)]


def result_tables(study: Study) -> list[PageTable]:
    return [*_attributes(study), *_own_tables(study)]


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


def _attributes(study: Study) -> Iterator[PageTable]:
    """For each method, a table of its kinds and one of its other attributes."""
    by_run = [rankings_of(run, keeps_absent=study.compares) for run in study.runs]
    for prefix in dict.fromkeys(prefix for rankings in by_run for prefix in rankings):
        own = [(_keys(study, run), x[prefix]) for run, x in zip(study.runs, by_run, strict=True) if prefix in x]
        meanings = {label: meaning for _, ranking in own for label, meaning in ranking.meanings.items()}
        shown, saved, title = Rows(), Rows(), own[0][1].table.naming.title or prefix
        for key, ranking in own:
            shown += ({**key, "kind": kind_in_words(kind), **_cells(row)} for kind, row in ranking.by_kind.items())
            saved += ({**key, "kind": kind, **_cells(row)} for kind, row in ranking.table.by_kind.items())
        if shown:
            yield _table(f"{title}: by kind", shown, saved, meanings)._replace(remark=absent_in_words(own[0][1].absent))
        shown = [key | _cells(ranking.others) for key, ranking in own if ranking.others]
        saved = [key | _cells(ranking.table.others) for key, ranking in own]
        if shown:
            table = _table(f"{title}: the whole system", shown, saved, meanings)
            if len(study.runs) == 1:
                shown, saved = ([{"quantity": x, "value": y} for x, y in rows[0].items()] for rows in (shown, saved))
                table = _table(table.title, shown, saved)._replace(meanings=table.meanings)
            yield table


def _own_tables(study: Study) -> Iterator[PageTable]:
    """The method's own tables, each value with the error that a column "Error <name>" has for it."""
    terms = study.runs[0].method.terms
    for output, (_, title) in study.runs[0].method.own_tables.items():
        shown, saved, meanings = Rows(), Rows(), {}
        for run in study.runs if title else ():
            for row in run.result.table(output, run.measurements, True)[1]:
                shown.append(_keys(study, run))
                saved.append(_keys(study, run))
                for name, value in ((x, y) for x, y in row.items() if not x.startswith(("Error ", "Settled "))):
                    term = term_for(name, terms)
                    if isinstance(value, float):
                        errors = row.get(f"Error {name}", math.nan), row.get(f"Settled {name}", True)
                        value = _cell(Shown(x := Estimate(value, *errors, 0), with_error(x, term.is_share)))
                    label = run.input.opening.time.axis_label if name == "Time" else term.label or name
                    shown[-1][label], saved[-1][name], meanings[label] = value, value, term.meaning
        if shown:
            yield _table(title, shown, saved, meanings)._replace(is_folded=True)


def _keys(study: Study, run: Run) -> dict[str, Any]:
    keys = {study.labels.axis: run.input.label} if len(study.labels.texts) > 1 else {}
    return keys | ({study.scan.parameter: run.value} if study.scan.parameter else {})


def _cells(values: Mapping[str, Shown | Estimate | str]) -> dict[str, Cell]:
    return {
        name.replace("_", " ") if isinstance(x, Estimate) else name: _cell(x if isinstance(x, Shown) else Shown(x, ""))
        for name, x in values.items()
    }


def _cell(shown: Shown) -> Cell:
    value, text = shown
    if isinstance(value, str):
        return Cell(text, value)
    return Cell(text, value.mean, *(() if math.isnan(value.error) else (value.error, value.settled)))


def _table(title: str, shown: Rows, saved: Rows | None = None, meanings: Mapping[str, str] | None = None) -> PageTable:
    """Makes a table of the page. Its CSV has the `saved` rows, with each error in a column of its own."""
    columns, (names, cells) = list[str](), _as_grid(saved or shown)
    plain = [dict[str, Any]() for _ in cells]
    for name, column in zip(names, zip(*cells, strict=True), strict=True):
        parts = {name: "value"}
        if any(cell.error is not None for cell in column):
            parts |= {f"{name} error": "error", f"{name} settled": "settled"}
        columns += parts
        for row, cell in zip(plain, column, strict=True):
            row |= {heading: getattr(cell, part) for heading, part in parts.items()}
    write_csv(text := io.StringIO(newline=""), columns, plain)
    (names, cells), first_uses, meanings = _as_grid(shown), dict[str, str](), meanings or {}
    for name in filter(meanings.get, names):
        first_uses.setdefault(meanings[name], name)
    return PageTable(title, names, cells, text.getvalue(), [(name, meaning) for meaning, name in first_uses.items()])


def _as_grid(rows: Rows) -> tuple[list[str], list[list[Cell]]]:
    names = list(dict.fromkeys(name for row in rows for name in row))
    values = ([row.get(name, "") for name in names] for row in rows)
    return names, [[x if isinstance(x, Cell) else Cell(spelled(x), x) for x in row] for row in values]
