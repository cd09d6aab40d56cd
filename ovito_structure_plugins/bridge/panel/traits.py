"""Traits that OVITO's panel can show, and that take in a script whatever their flag takes.

Each derives from the very class that OVITO's own traits derive from. Without `fast_validate`, ours is called.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from traits.api import Bool, Enum, Range, Str, TraitError

from ...kernels.engine.arguments import choose, list_text


class ParameterError(TraitError, ValueError):
    """A `ValueError` like all our refusals, and a `TraitError` like any other trait's."""

    def __init__(self, message: str) -> None:
        ValueError.__init__(self, message)


class Group(NamedTuple):
    """A heading in OVITO's panel, which makes the traits that stand under it.

    Each method takes the trait's label, its default and its help text, and then the `options` of `shown`.
    They return `Any`, so that a parameter can be annotated with the type of its value.
    """

    heading: str

    def shown(
        self, label: str, meaning: str, *, redo: bool = True, empty: str = "", unit: str = "", automatic: Any = None
    ) -> Any:
        """The keywords that show any trait in this group. Changing a trait with `redo=False` keeps the analysis.

        `empty` is what an empty field shows, and `unit` one of OVITO's units.
        `automatic` is the value that leaves the choice to the analysis, which reports it in an attribute of this name.
        """
        optional = {name: value for name, value in (("ovito_placeholder", empty), ("ovito_unit", unit)) if value}
        return {
            "label": label,
            "ovito_group": self.heading,
            "desc": meaning,
            "ovito_invalidate_cache": redo,
            "automatic": automatic,
            **optional,
        }

    def switch(self, label: str, default: bool, meaning: str, **options: Any) -> Any:
        return Bool(default, **self.shown(label, meaning, **options))

    def number(
        self, label: str, default: float, meaning: str, *, low: float = 0, high: float | None = None, **options: Any
    ) -> Any:
        """A trait for a number of the default's type. Both bounds are valid values, since a spinner can reach them."""
        kind = type(default)
        return _Number(
            kind(low), None if high is None else kind(high), default, **self.shown(label, meaning, **options)
        )

    def choice(
        self, label: str, default: str, meaning: str, *, of: Sequence[str], respell: Any = None, **options: Any
    ) -> Any:
        """A trait for one of several words, in any letter case. The function `respell` turns other values into them."""
        return _Choice(default, of, respell, **self.shown(label, meaning, **options))

    def list_as_text(
        self, label: str, default: str, meaning: str, *, as_text: Callable[[Any], str] = list_text, **options: Any
    ) -> Any:
        """A trait for a text that the panel can show. Scripts may assign a list or a mapping, which becomes one."""
        return _ListText(default, as_text, **self.shown(label, meaning, **options))


class _Number(Range):
    def error(self, owner: Any, name: str, value: Any) -> NoReturn:
        kind = "a whole number" if isinstance(self._low, int) else "a number"
        bounds = f"of at least {self._low:g}" if self._high is None else f"from {self._low:g} to {self._high:g}"
        raise ParameterError(f"{name} must be {kind} {bounds}, not {value!r}.")


class _Choice(Enum):
    def __init__(self, default: str, choices: Sequence[str], respell: Any, **metadata: Any) -> None:
        super().__init__(default, choices, **metadata)
        self.fast_validate, self._respell = None, respell

    def validate(self, owner: Any, name: str, value: Any) -> str:
        try:
            return choose(name, self._respell(value) if self._respell else value, self.values)
        except ValueError as error:
            raise ParameterError(str(error)) from None


class _ListText(Str):
    fast_validate = None

    def __init__(self, default: str, as_text: Callable[[Any], str], **metadata: Any) -> None:
        super().__init__(default, **metadata)
        self._as_text = as_text

    def validate(self, owner: Any, name: str, value: Any) -> str:
        if not isinstance(value, Iterable):
            raise ParameterError(f"{name} must be a text or a list, not {value!r}.")
        return self._as_text(value)


class PointsText(Str):
    """A trait for points as "x y z; x y z", which a session can store. Scripts may assign an array."""

    fast_validate = None

    def validate(self, owner: Any, name: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        if not (isinstance(value, list | tuple) or np.ndim(value)):
            raise ParameterError(f'{name} must be an array or a text such as "1 0 0; 0 1 0", not {value!r}.')
        rows = np.atleast_2d(np.asarray(value, dtype=np.float64)).tolist()
        return "; ".join(" ".join(map(repr, row)) for row in rows)
