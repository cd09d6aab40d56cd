"""The items of a CIF file. A strict parser refuses many databases' files for a slip in an item that we do not need."""

import re

from ..messages import quoted
from .fields import plain_number

_TOKEN = re.compile(
    r"""^;(?P<field>(?s:.*?))^;|(?P<triple>'''|\"\"\")(?P<long>(?s:.*?))(?P=triple)|\#.*"""
    r"""|(?P<quote>['"])(?P<text>.*?)(?P=quote)(?!\S)|(?P<word>(?:[-+/.\dxyzXYZ]+, +)*\S+)""",
    re.MULTILINE,
)
_UNKNOWN = ("", "?", ".", "unknown")


class Block:
    """A data block. Its tags are in lower case, with _ for the dot of CIF 2. An unknown value is empty."""

    def __init__(self) -> None:
        self.items: list[tuple[list[str], list[str]]] = [([], [])]  # the tags and values of each loop or lone tag

    def column(self, *tags: str) -> list[str]:
        """The values of the first of these tags that has any."""
        for tag in tags:
            found = []
            for names, values in (item for item in self.items if tag in item[0]):
                if len(values) % len(names):
                    raise ValueError(f"the loop with {tag} has a row without {len(names)} values. Correct that row.")
                found.append(values[names.index(tag) :: len(names)])
            if found := [column for column in found if any(column)]:
                if any(column != found[0] for column in found):
                    raise ValueError(f"it gives {tag} twice, with different values. Delete one.")
                return found[0]
        return []

    def value(self, *tags: str) -> str:
        """One text, even if its quotes were left out."""
        return " ".join(self.column(*tags)).strip()


def read_blocks(text: str) -> list[Block]:
    blocks, is_loop_head = [Block()], False
    for token in _TOKEN.finditer(text):
        items, word = blocks[-1].items, (token["word"] or "").lower()
        if word.startswith("data_"):
            blocks.append(Block())
        elif word == "loop_" or (word.startswith("_") and not is_loop_head):
            items.append(([], []))
            is_loop_head = word == "loop_"
        if word.startswith("_"):
            items[-1][0].append(word.replace(".", "_"))
        elif token.lastgroup and word != "loop_" and not word.startswith("data_"):
            value, is_loop_head = token[token.lastgroup].strip(), False
            items[-1][1].append("" if value.lower() in _UNKNOWN else value)
    return blocks


def as_number(text: str, what: str) -> float:
    """From 0.25, 0.2501(3) or 1/4."""
    fraction = re.fullmatch(r"([-+]?\d{1,9})/([1-9]\d{0,8})", text)
    number = float(plain_number(re.sub(r"\(\d*\)$", "", text)) or "nan")
    if not (fraction or abs(number) < 1e30):
        raise ValueError(f"{what} must be a number, not {quoted(text)}. Correct it.")
    return int(fraction[1]) / int(fraction[2]) if fraction else number
