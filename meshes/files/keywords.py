"""The syntax of an Abaqus input file: keyword lines with options, each followed by its data lines."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ..mesh import MeshError
from .text import MAX_BYTES, check_file, decode, number

MAX_NESTING = 10
MAX_FILES = 1000
FIELD = re.compile(r'(?:"[^"]*"|[^,])+')


@dataclass
class Card:
    """A keyword (lower case, without blanks), its options, and its data lines with their line numbers."""

    keyword: str
    options: dict[str, str]
    line: int
    data: list[tuple[int, str]] = field(default_factory=list)

    def option(self, name: str) -> str:
        """An option that must be there."""
        if not self.options.get(name):
            raise MeshError(f"line {self.line}: *{self.keyword} lacks its option {name}=")
        return self.options[name]


def fields(text: str) -> list[str]:
    """The entries of a line between its commas, without quotes."""
    return [word for entry in FIELD.findall(text) if (word := entry.strip().strip('"'))]


def reals(text: str, line: int) -> list[float]:
    """The numbers of a line, in which an empty entry is zero."""
    return [number(word.strip() or "0", line) for word in text.rstrip(", \t").split(",")]


def whole(word: str, line: int) -> int:
    """The number of a node or element."""
    if not (word.isascii() and word.isdigit() and len(word) < 16):
        raise MeshError(f"line {line}: {word[:40]!r} is not a whole number; entries are parted by commas")
    return int(word)


def _card(text: str, line: int) -> Card:
    keyword, *options = FIELD.findall(text + " ")
    pairs = (option.partition("=") for option in options)
    return Card(
        "".join(keyword[1:].lower().split()), {k.strip().lower(): v.strip().strip('"') for k, _, v in pairs}, line
    )


class Deck:
    """The cards of a file and of those that it includes."""

    def __init__(self, path: Path) -> None:
        self.cards = [Card("", {}, 0)]
        self.files = self.bytes = 0
        self._read(path, 0)

    def _read(self, path: Path, depth: int) -> None:
        self.files, self.bytes = self.files + 1, self.bytes + path.stat().st_size
        if depth > MAX_NESTING or self.files > MAX_FILES or self.bytes > MAX_BYTES:
            raise MeshError(
                f"its includes exceed {MAX_NESTING} levels, {MAX_FILES} files or {MAX_BYTES / 1e6:.0f} MB: "
                "does a file include itself?"
            )
        lines = [(k, text) for k, raw in enumerate(decode(path.read_bytes()).split("\n"), 1) if (text := raw.strip())]
        for line, text in lines:
            if text.startswith("**"):
                continue
            card = self.cards[-1]
            if text.startswith("*"):
                card = _card(text, line)
                if card.keyword != "include":
                    self.cards.append(card)
                if card.keyword == "include" or ("input" in card.options and card.keyword in ("node", "element")):
                    self._include(path, card, depth)
            elif "" in card.options and not card.data and re.match(r"[A-Za-z ]+=|generate", text, re.IGNORECASE):
                del card.options[""]  # a keyword line that ends in a comma runs on
                card.options |= _card(f"*,{text}", line).options
            else:
                card.data.append((line, text))

    def _include(self, parent: Path, card: Card, depth: int) -> None:
        path = parent.parent / card.option("input").replace("\\", "/")
        try:
            check_file(path)
        except MeshError as error:
            raise MeshError(f"line {card.line} includes {card.options['input']}, but {error}") from None
        self._read(path, depth + 1)
