"""What the heading of a column says: its name and its unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from signals.tables.cells import SEPARATORS, split
from signals.tables.numbers import is_number
from signals.tables.wording import COMMON_WORD, are_harmless, has_qualifier, units_in_phrase
from signals.units import Unit, parse_unit

_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_WORD_WITH_UNIT = re.compile(r"[^\s(\[]+(?:\s+(?:in|/)\s+\S+|\s*[(\[][^)\]]*[)\]])*|[(\[][^)\]]*[)\]]", re.IGNORECASE)
_COUNTER = r"n|i|nr|no|num|number|nummer|index|idx|id|row|zeile|sample|step|schritt|point|punkt|pkt|lfd nr|unnamed 0"
_COLUMN_LIST = re.compile(r"(?i)[^:=]{0,20}(?:columns|spalten|sequence|fields|order|format)[^:=]{0,20}[:=]\s*")
_NUMBERED = re.compile(r"(?i)\b(?:col(?:umn)?|spalte)\.? ?(\d{1,3}) ?(?:[:=-]|is) *(.+?)(?=[,;]|\bcol|\bspalte|$)")
_LONGEST = 200  # characters; anything longer is prose


@dataclass(frozen=True)
class Heading:
    text: str = ""  # as written
    name: str = ""  # without the unit, as lower-case words
    unit: Unit | None = None
    unclear: bool = False  # it holds a factor, or something else that may change the unit

    @property
    def brackets(self) -> list[str]:
        return _BRACKETS.findall(self.text)

    @property
    def quantity(self) -> str | None:
        return self.unit.quantity if self.unit else None

    @property
    def is_counter(self) -> bool:
        return self.unit is None and bool(self.text == "#" or re.fullmatch(_COUNTER, self.name))

    @property
    def is_label(self) -> bool:
        """Whether it is too short for a word of a title, as "NS" or "ch1" are."""
        return 0 < len(self.text.split()) < 3 and not re.fullmatch(
            r"[^\W\d_]{4,}\W?|the|of|at|for|in|and|der|von|am", self.text
        )

    def says(self, pattern: str) -> bool:
        """Whether a whole word of the name matches a regular expression."""
        return bool(re.search(rf"\b(?:{pattern})\b", self.name))


def parse_heading(text: str) -> Heading:
    text = " ".join(text.split())[:_LONGEST]
    name, unit = _part_unit(text)
    unclear = has_qualifier(name)
    name = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", name)
    return Heading(text, " ".join(re.findall(r"[^\W_]+", name.lower())), None if unclear else unit, unclear)


def _part_unit(text: str) -> tuple[str, Unit | None]:
    """Split "a [g]", "a in g", "a / g" or "a_g". A unit counts only as a whole: "a [g/10]" has none that we know."""
    for bracket in _BRACKETS.finditer(text):
        units, rest = units_in_phrase(re.sub(r"(?i)^(?:in|units?:?) ", "", bracket[1]))
        if len(units) == 1 and not re.search(r"(?<![\w.])\d", rest):
            if units[0].quantity == "acceleration" and not are_harmless(rest):
                return text, None
            return f"{text[: bracket.start()]} {rest} {text[bracket.end() :]}", units[0]
    if text.endswith((")", "]")):
        return text, None
    for start in [0, *(mark.end() for mark in re.finditer(r"[ _/,:=]", text))]:
        name, rest = text[:start], text[start:]
        # A number before the unit may be a scale or a peak value, and a capital letter after a word may be a label.
        labelled = rest.isupper() and len(rest) == 1 and name.endswith(" ") and not re.search(r"(?i)(in|of|:) $", name)
        if re.search(r"[\d%³] $", name) or labelled or (rest[:1].isdigit() and rest != "1/s"):
            continue
        if name and COMMON_WORD.fullmatch(rest) and not re.search(r"(?i)(?:\bin |[_/])$", name):
            continue
        if unit := parse_unit(rest):
            return name, unit
    return text, None


def heading_cells(line: str, separator: str, positions: Sequence[int]) -> list[str] | None:
    """One cell for each column of numbers, or None if the line is no header."""
    if len(positions) > 1 and (listed := _COLUMN_LIST.match(line)):
        line = line[listed.end() :]
        if len(cells := _WORD_WITH_UNIT.findall(re.sub("[;,]", " ", line))) == len(positions):
            return cells
    if separator != " ":
        cells = split(line, separator)
        if (found := cells_at(cells, positions)) is not None:
            return found
    if len(positions) == 1:
        return [line.strip(" \t;,\"'")]
    if re.search(r"[:=](?:\s|$)", _BRACKETS.sub("", line)):  # "label: value"
        return None
    attempts = [split(line, other) for other in SEPARATORS if other != " "]
    attempts += [re.split(r"\s{2,}", line.strip()), re.findall(r'"([^"]*)"', line), _WORD_WITH_UNIT.findall(line)]
    attempts.append(_merge_units(line.split()))
    whole = (cells for cells in attempts if all(cell and cell.count("(") == cell.count(")") for cell in cells))
    return next((cells for cells in whole if len(cells) == len(positions)), None)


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


def find_headings(
    titles: Sequence[str], rows: Sequence[list[str] | None], width: int
) -> tuple[list[Heading], list[int]]:
    """The headings, and which lines gave them: the last header, with a row of units below it, or a numbered list.

    `rows` holds the cells of each title that splits into one for each column.
    """
    listed = {
        int(number): (text, at)
        for at, title in enumerate(titles)
        for number, text in _NUMBERED.findall(title[: 2 * _LONGEST])
    }
    if sorted(listed) == list(range(1, width + 1)):
        texts, lines = zip(*(listed[number] for number in sorted(listed)), strict=True)
        return list(map(parse_heading, texts)), list(lines)
    headers = {at: cells for at, cells in enumerate(rows) if cells and _is_header(cells)}
    if not headers:
        return [Heading()] * width, []
    *earlier, last = headers
    units = [cell.strip("()[] ") for cell in headers[last]]
    bracketed = all(cell[0] in "([" for cell in headers[last])
    if earlier and (bracketed or all(parse_unit(unit) or unit in ("-", "#") for unit in units)):
        named = zip(headers[earlier[-1]], units, strict=True)
        return [parse_heading(f"{name} [{unit}]") for name, unit in named], [earlier[-1], last]
    headings = [parse_heading(cell) for cell in headers[last]]
    for at in reversed(earlier):  # a remark below the header may happen to split into as many cells
        above = [parse_heading(cell) for cell in headers[at]]
        if not any(each.unit for each in headings) and (
            all(each.unit for each in above) or (width > 1 and _COLUMN_LIST.match(titles[at]))
        ):
            return above, [at]
    return headings, [last]
