"""What the heading of a column says: its name and its unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from signals.tables.cells import SEPARATORS, split
from signals.tables.numbers import is_number
from signals.units import Unit, parse_unit

_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_WORD_WITH_UNIT = re.compile(r"[^\s(\[]+(?:\s+(?:in|/)\s+\S+|\s*[(\[][^)\]]*[)\]])*|[(\[][^)\]]*[)\]]", re.IGNORECASE)
_COUNTER = r"n|i|nr|no|num|number|nummer|index|idx|id|row|zeile|sample|step|schritt|point|punkt|pkt|lfd nr|unnamed 0"
_LONGEST = 200  # characters; anything longer is prose


@dataclass(frozen=True)
class Heading:
    text: str = ""  # as written
    name: str = ""  # without the unit, as lower-case words
    unit: Unit | None = None

    @property
    def quantity(self) -> str | None:
        return self.unit.quantity if self.unit else None

    @property
    def is_counter(self) -> bool:
        return self.unit is None and bool(self.text == "#" or re.fullmatch(_COUNTER, self.name))

    def says(self, pattern: str) -> bool:
        """Whether a whole word of the name matches a regular expression."""
        return bool(re.search(rf"\b(?:{pattern})\b", self.name))


def parse_heading(text: str) -> Heading:
    text = " ".join(text.split())[:_LONGEST]
    name, unit = _part_unit(text)
    return Heading(text, " ".join(re.findall(r"[^\W_]+", name.lower())), unit)


def _part_unit(text: str) -> tuple[str, Unit | None]:
    """Split "a [g]", "a in g", "a / g" or "a_g". A unit counts only as a whole: "a [g/10]" has none that we know."""
    for bracket in _BRACKETS.finditer(text):
        if unit := parse_unit(re.sub(r"(?i)^(?:in|units?:?) ", "", bracket[1])):
            return text[: bracket.start()] + text[bracket.end() :], unit
    if text.endswith((")", "]")):
        return text, None
    for start in [0, *(mark.end() for mark in re.finditer(r"[ _/,:=]", text))]:
        name, rest = text[:start], text[start:]
        # A number before the unit may be a scale or a peak value, and a capital letter after a word may be a label.
        labelled = rest.isupper() and len(rest) == 1 and name.endswith(" ") and not re.search(r"(?i)(in|of|:) $", name)
        if re.search(r"[\d%³] $", name) or labelled or (rest[:1].isdigit() and rest != "1/s"):
            continue
        if unit := parse_unit(rest):
            return name, unit
    return text, None


def heading_cells(line: str, separator: str, positions: Sequence[int]) -> list[str] | None:
    """One cell for each column of numbers, or None if the line is no header."""
    if separator != " ":
        cells = split(line, separator)
        if (found := cells_at(cells, positions)) is not None:
            return found
    if len(positions) == 1:
        return [line.strip(" \t;,\"'")]
    attempts = [split(line, other) for other in SEPARATORS if other != " "]
    attempts += [re.split(r"\s{2,}", line.strip()), re.findall(r'"([^"]*)"', line), _WORD_WITH_UNIT.findall(line)]
    attempts.append(_merge_units(line.split()))
    return next((cells for cells in attempts if len(cells) == len(positions) and all(cells)), None)


def cells_at(cells: Sequence[str], positions: Sequence[int]) -> list[str] | None:
    """The cells above the columns of numbers, if all are filled; that of a leading row counter may be empty."""
    found = [cells[index] for index in positions if index < len(cells)]
    if len(found) == len(positions) and all(found[1:]) and (found[0] or len(found) > 1):
        return [found[0] or "#", *found[1:]]
    return None


def _merge_units(words: Sequence[str]) -> list[str]:
    cells: list[str] = []
    for word in words:
        if cells and parse_unit(word):
            cells[-1] += " " + word
        else:
            cells.append(word)
    return cells


def _is_header(cells: Sequence[str]) -> bool:
    """A header has words. A line such as "PGA [g]: 0.3" is none, though one with azimuths, "t,90,360", is."""
    text = ";".join(cells)
    states_value = len(cells) <= 2 and re.search(r"[\s:=;][+-]?\d[\d.,]*( ?[a-z]+)?$", text[-_LONGEST:])
    return bool(re.search(r"[^\W\d]", text)) and not (states_value and (len(cells) == 1 or is_number(cells[1])))


def parse_headings(rows: Sequence[list[str] | None], width: int) -> list[Heading]:
    """The headings from the cells of the lines above the data: the last header, with a row of units below it."""
    headers = [cells for cells in rows if cells and _is_header(cells)]
    if not headers:
        return [Heading()] * width
    last = headers[-1]
    units = [cell.strip("()[] ") for cell in last]
    if len(headers) > 1 and all(parse_unit(unit) or unit in ("-", "#") for unit in units):
        last = [f"{name} [{unit}]" for name, unit in zip(headers[-2], units, strict=True)]
    headings = [parse_heading(cell) for cell in last]
    for cells in reversed(headers[:-1]):  # a remark below the header may happen to split into as many cells
        above = [parse_heading(cell) for cell in cells]
        if not any(each.unit for each in headings) and all(each.unit for each in above):
            return above
    return headings
