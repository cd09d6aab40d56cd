"""Which methods the command has."""

from typing import Any

import ovito_structure_plugins as package


def subcommands() -> dict[str, Any]:
    """The modifier of each subcommand. A modifier class registers itself, so ours need only be imported."""
    from ..bridge.panel.modifier import SUBCOMMANDS

    for name in dir(package):
        if name.endswith("Modifier"):
            getattr(package, name)
    return SUBCOMMANDS
