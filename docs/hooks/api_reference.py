"""Appends every public class and function to api.md, with the parameters of the modifiers and the result types."""

import html
import inspect
import textwrap
import types
from collections.abc import Iterator
from typing import Any

from mkdocs.structure.pages import Page

import ovito_structure_plugins as package
from ovito_structure_plugins.bridge.panel.reference_text import meaning_of


def on_page_markdown(markdown: str, page: Page, **context: object) -> str:
    return "\n\n".join([markdown, *_sections()]) if page.file.src_uri == "api.md" else markdown


def _sections() -> Iterator[str]:
    public = [getattr(package, name) for name in package.__all__]
    functions = [item for item in public if inspect.isfunction(item)]
    yield "## Modifiers"
    for modifier in (item for item in public if hasattr(item, "parameter_names")):
        yield _entry(modifier, "members: false")
        yield _parameter_table(modifier())
    yield "## Functions"
    for function in functions:
        yield (
            _entry(function, "show_if_no_docstring: true")
            if "__signature__" not in vars(function)
            else _plain(function)
        )
    yield "## Results"
    for result in dict.fromkeys(kind for function in functions for kind in _returned(function)):
        if getattr(result, "__module__", "").startswith(package.__name__):
            yield _entry(result, "show_if_no_docstring: true")


def _returned(function: Any) -> tuple[Any, ...]:
    returned = function.__annotations__["return"]
    return returned.__args__ if isinstance(returned, types.UnionType) else (returned,)


def _plain(function: Any) -> str:
    """For a function whose arguments are not in its source, but those of a request."""
    parameters = inspect.signature(function).parameters.values()
    bare = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
    call = textwrap.fill(f"{function.__name__}{bare}", 100, subsequent_indent="    ")
    return f"### {function.__name__}\n\n```python\n{call}\n```\n\n{inspect.getdoc(function)}"


def _entry(item: Any, option: str) -> str:
    # The source is read where it lies, and there kernels/ is beside the package.
    module = item.__module__.replace(f"{package.__name__}.kernels", "kernels")
    return f"::: {module}.{item.__name__}\n    options:\n      {option}"


def _parameter_table(modifier: Any) -> str:
    rows = ["| Parameter | Default | Meaning |", "| --- | --- | --- |"]
    for name in modifier.parameter_names():
        meaning = meaning_of(modifier.trait(name))
        rows.append(f"| `{name}` | `{getattr(modifier, name)!r}` | {html.escape(meaning)} |")
    return "\n".join(rows)
