"""A space group by its number and its symbol. Imports no spglib."""

from typing import NamedTuple


class SpaceGroup(NamedTuple):
    number: int
    symbol: str

    def __str__(self) -> str:
        return f"{self.symbol} ({self.number})"
