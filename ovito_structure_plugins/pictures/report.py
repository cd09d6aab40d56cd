"""Sets out a report as one HTML page that needs no other file."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..bridge.papers import Paper
from .metadata import SOFTWARE

REPORT_VERSION = 2


class Cell(NamedTuple):
    text: str
    value: Any  # to sort by, and for the CSV
    error: float | None = None
    settled: bool | None = None

    @property
    def is_number(self) -> bool:
        return isinstance(self.value, int | float) and not isinstance(self.value, bool)


class PageTable(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    csv: str
    meanings: Sequence[tuple[str, str]] = ()  # of its terms
    remark: str = ""
    is_folded: bool = False  # until it is clicked


class Figure(NamedTuple):
    caption: str
    media_type: str
    content: bytes
    for_phone: bytes = b""


class Page(NamedTuple):
    title: str
    subtitle: str
    findings: list[tuple[str, str]]  # the name of a run, and its sentences
    inputs: list[PageTable]
    notes: list[tuple[str, str]]  # the code and the text
    left_out: list[str]
    results: list[PageTable]
    footnote: str
    plots: list[Figure]
    renders: list[Figure]
    methods: str
    papers: list[Paper]
    command: str


def write_report(page: Page, path: Path) -> None:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["data_url"] = _data_url
    text = environment.get_template("report.html").render(page=page, software=SOFTWARE, version=REPORT_VERSION)
    path.write_text(text, encoding="utf-8", errors="replace")


def _data_url(content: str | bytes, media_type: str) -> str:
    raw = content.encode(errors="replace") if isinstance(content, str) else content
    return f"data:{media_type};base64,{base64.b64encode(raw).decode()}"
