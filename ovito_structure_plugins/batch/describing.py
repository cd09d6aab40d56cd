"""Names a step and lists its settings as plain data, for the record and for a checkpoint."""

import inspect
from collections.abc import Sequence
from typing import Any

from ovito.modifiers import PythonModifier
from ovito.pipeline import ModifierInterface

from ..bridge.panel.modifier import StructureModifier

_DEEPEST_SETTING = 2  # such as a modifier's structure types, and whether each is enabled
_NO_SETTINGS = ("object_title", "some_modification_node", "title", "working_dir")


def name_of(step: Any) -> str:
    return str(getattr(step, "__qualname__", None) or type(step).__name__)


def describe(step: Any) -> dict[str, Any]:
    """A step's name and settings as plain data, as far as they can be seen."""
    if isinstance(step, PythonModifier):
        step = step.delegate or step.function or step
    if isinstance(step, StructureModifier):
        return {"name": name_of(step), "parameters": step.parameters()}
    if inspect.isfunction(step):
        try:
            return {"name": name_of(step), "source": inspect.getsource(step)}
        except OSError:  # typed at the prompt
            return {"name": name_of(step)}
    return {"name": name_of(step), "parameters": _settings_of(step, 0)}


def _settings_of(value: Any, depth: int) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(type(value), "__members__"):  # an enumeration
        return str(value)
    if depth > _DEEPEST_SETTING:
        return type(value).__name__
    if isinstance(value, Sequence | set | frozenset):
        items = [_settings_of(item, depth + 1) for item in value]
        return items if isinstance(value, Sequence) else sorted(items, key=str)
    if isinstance(value, ModifierInterface):
        names = [name for name in value.visible_traits() if not name.startswith("trait_")]
    else:
        members = inspect.getmembers(type(value), lambda member: isinstance(member, property))
        names = [name for name, member in members if name[0] != "_" and member.__doc__ and name not in _NO_SETTINGS]
    return {name: _settings_of(getattr(value, name, None), depth + 1) for name in names}
