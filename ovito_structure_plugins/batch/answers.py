"""What a reader is told of a study: its findings, and the text for a terminal."""

import shutil
import textwrap
from collections.abc import Iterator

from ..bridge.results.answer import Facts, Ranking, kind_in_words, listed, ranking_of
from ..bridge.results.printing import Values, align, by_method, footnote
from .runs import Run, Study

_MOST_ABSENT_NAMED = 8


def values_of(run: Run) -> Values:
    return {**run.result.estimates, **run.result.texts}


def findings_of(run: Run) -> list[str]:
    if not any(estimate.frames for estimate in run.result.estimates.values()):
        return ["No particle was analyzed."]
    facts = Facts(values_of(run), run.method.naming.attribute_prefix)
    return [*run.method.findings(facts), *run.result.findings(facts)]


def rankings_of(run: Run, keeps_absent: bool = False) -> dict[str, Ranking]:
    """For each method that has written attributes, by their prefix. The main one comes first."""
    methods = {method.naming.attribute_prefix.rstrip("."): method for method in run.methods}
    return {
        prefix: ranking_of(table, methods[prefix].terms if prefix in methods else {}, keeps_absent)
        for prefix, table in by_method(values_of(run)).items()
    }


def absent_in_words(kinds: list[str]) -> str:
    more = [f"{len(kinds) - _MOST_ABSENT_NAMED} more"] if len(kinds) > _MOST_ABSENT_NAMED + 1 else []
    return f"Not found: {listed([*kinds[:_MOST_ABSENT_NAMED], *more] if more else kinds)}." if kinds else ""


def answer_text(study: Study) -> str:
    """For each run its findings and its ranked tables, and at the end what their terms mean."""
    width, meanings = min(shutil.get_terminal_size().columns, 100), dict[str, str]()
    texts = ["\n".join(_lines_of(run, width, meanings)).strip() for run in study.runs]
    notes = [f"{label}: {meaning}." for label, meaning in meanings.items()]
    ranked = [run for run in study.runs if not run.result.is_text_for_reader]
    notes += dict.fromkeys(line for run in ranked for line in footnote(values_of(run).values(), True, run.replicas))
    ending = "\n".join(textwrap.fill(note, width, subsequent_indent="  ") for note in notes)
    return f"{study.joined(texts)}\n\n{ending}".rstrip()


def _lines_of(run: Run, width: int, meanings: dict[str, str]) -> Iterator[str]:
    """The meanings of its labels are added to `meanings`."""
    # A number keeps its error and its unit on its line.
    sentences = [text.replace(" ± ", "\0±\0").replace(" %", "\0%") for text in findings_of(run)]
    yield textwrap.fill(" ".join(sentences), width).replace("\0", " ") + "\n"
    if run.result.is_text_for_reader:
        yield run.result.text(True)
        return
    for place, ranking in enumerate(rankings_of(run).values()):
        title = ranking.table.naming.title or "Steps"
        yield f"\n{title}, which ran first" if place else run.result.text(True).partition("\n")[0]
        labels = list(dict.fromkeys(label for row in ranking.by_kind.values() for label in row))
        rows = [
            [kind_in_words(kind), *(row[label].text if label in row else "-" for label in labels)]
            for kind, row in ranking.by_kind.items()
        ]
        yield from align([["", *labels], *rows]) if rows else ()
        yield from filter(None, [absent_in_words(ranking.absent)])
        yield from (f"{label}: {shown.text}" for label, shown in ranking.others.items())
        meanings |= ranking.meanings
