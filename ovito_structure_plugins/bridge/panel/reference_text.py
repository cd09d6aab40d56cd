"""What `help()` shows of a modifier, made from its traits."""

import inspect
import textwrap
from typing import Any


def signature(traits: dict[str, Any]) -> inspect.Signature:
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Signature(
        [inspect.Parameter(name, keyword, default=trait.default) for name, trait in traits.items()]
    )


def meaning_of(trait: Any) -> str:
    """A parameter's help text, with its choices if it has any."""
    choices = getattr(trait.handler, "values", None)
    return f"{trait.desc} One of: {', '.join(choices)}." if choices else str(trait.desc)


def describe(docstring: str, traits: dict[str, Any]) -> str:
    """The docstring, with the parameters after its first line."""
    first, _, rest = inspect.cleandoc(docstring).partition("\n")
    lines = []
    for name, trait in traits.items():
        lines += [
            f"{name} = {trait.default!r}",
            *textwrap.wrap(meaning_of(trait), 88, initial_indent="    ", subsequent_indent="    "),
        ]
    return "\n".join([first, "", "Parameters", "----------", *lines, rest])
