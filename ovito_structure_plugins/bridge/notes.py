"""How a result that needs care reaches the user. Imports no OVITO."""


class StructureWarning(UserWarning):
    """A result is given, but it needs care."""
