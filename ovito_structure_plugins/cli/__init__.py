"""The `ovito-structure` command."""

from .command import commands, main

__all__ = ["commands", "main"]
