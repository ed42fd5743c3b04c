"""Header fields and counted blocks of numbers, as the agencies' text formats have them."""

import math
import re
from collections import Counter

import numpy as np

from signals.errors import SignalError, quote
from signals.limits import check_sample_count
from signals.series import Array
from signals.tables.cells import TOUCHING
from signals.tables.numbers import digit_pattern
from signals.units import Unit, parse_unit

NUMBER = r"[+-]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][+-]?\d{1,3})?"
REMEDY = "the file is cut off or damaged: get it again"
_is_number = re.compile(NUMBER.replace("[eE]", "[eEdD]"), re.ASCII).fullmatch


class Reader:
    """A position in the lines of a file. `line` is the number, from 1, of the last line that was read."""

    def __init__(self, lines: list[str]) -> None:
        self.lines = lines
        self.line = 0
        self.end = next((number for number in range(len(lines), 0, -1) if lines[number - 1].strip()), 0)
        self.skip_blank_lines()

    def skip_blank_lines(self) -> None:
        while not self.at_end and not self.lines[self.line].strip():
            self.line += 1

    @property
    def at_end(self) -> bool:
        return self.line >= self.end

    def peek(self, ahead: int = 0) -> str:
        return self.lines[self.line + ahead] if self.line + ahead < self.end else ""

    def take(self, what: str = "the rest of the header") -> str:
        if self.at_end:
            raise self.error(f"the file ends before {what}")
        self.line += 1
        return self.lines[self.line - 1]

    def expect(self, pattern: str, what: str) -> re.Match[str]:
        text = self.take(what)
        if found := re.search(pattern, text[:500], re.IGNORECASE | re.ASCII):
            return found
        raise self.error(f"expected {what}, found {quote(text)}")

    def error(self, cause: str, line: int | None = None) -> SignalError:
        return SignalError(f"line {line or self.line}: {cause}; {REMEDY}")

    def positive(self, text: str, what: str, line: int | None = None) -> float:
        if not (re.fullmatch(NUMBER, text.strip(), re.ASCII) and 1e-30 < float(text) < 1e30):
            raise self.error(f"{what} must be a number above zero, not {quote(text)}", line)
        return float(text)

    def count(self, text: str, line: int | None = None) -> int:
        count = self.positive(text, "the number of samples", line)
        check_sample_count(count)
        if count < 2 or count != int(count):
            raise self.error(f"the number of samples must be a whole number above one, not {quote(text)}", line)
        return int(count)

    def unit(self, text: str, line: int | None = None) -> Unit:
        unit = parse_unit(text)
        if unit is None:
            raise SignalError(f"line {line or self.line}: unknown unit {quote(text)}; use a corrected accelerogram")
        return unit

    def fixed_block(self, count: int, width: int, what: str = "samples") -> Array:
        """`count` numbers in right-aligned fields of `width` characters, which may touch."""
        values: list[float] = []
        while len(values) < count:
            text = self._data_line(len(values), count, what).rstrip()
            fields = [text[start : start + width].lstrip() for start in range(0, len(text), width)]
            values += self._numbers(fields, len(values), count, what)
            if len(text) % width:
                raise self.error(f"the {what} do not fill their fields of {width} characters")
        return np.array(values[:count])

    def final_block(self, count: int) -> Array:
        """`count` numbers between blanks, after which the file holds no more."""
        first = self.line
        values: list[float] = []
        patterns: list[str] = []
        while len(values) < count:
            fields = _free_fields(self._data_line(len(values), count, "samples"))
            values += self._numbers(fields, len(values), count, "samples")
            patterns += map(digit_pattern, fields)
        self._check_printing(first, patterns, values)
        self.finish(count)
        return np.array(values[:count])

    def finish(self, count: int) -> None:
        """Only a closing remark may follow the data."""
        while not self.at_end:
            text = self.take()
            if re.search(r"\d\.\d|\.\d\d|^[\s+-]*\d", text) and not text.startswith("#"):
                raise self.error(f"more data follow the {count} samples that the header announces")

    def _data_line(self, found: int, count: int, what: str) -> str:
        if self.at_end:
            raise self.error(f"the file ends after {found} of the {count} {what} that the header announces")
        return self.take()

    def _numbers(self, fields: list[str], found: int, count: int, what: str) -> list[float]:
        for text in fields:
            if not _is_number(text):
                raise self.error(f"{quote(text)} is not a number (after {found} of {count} {what})")
        values = [float(text.lower().replace("d", "e")) for text in fields]
        if not all(math.isfinite(value) and abs(value) < 1e40 for value in values):
            raise self.error("a number is too large")
        if any(values[count - found :]):  # some programs fill the last line with zeros
            raise self.error(f"more than the {count} {what} that the header announces")
        return values

    def _check_printing(self, first: int, patterns: list[str], values: list[float]) -> None:
        """A number that is printed unlike all the others has lost characters, and may be off by powers of ten."""
        counts = Counter(patterns)
        usual, times = counts.most_common(1)[0]
        unterminated = self.line == len(self.lines) and not self.lines[-1][-1].isspace()
        if usual and times == len(patterns) - 1:
            odd = next(index for index, pattern in enumerate(patterns) if pattern != usual)
            if (unterminated and odd == times and usual.startswith(patterns[odd])) or (times >= 200 and values[odd]):
                ends = np.cumsum([len(_free_fields(text)) for text in self.lines[first : self.line]])
                line = first + 1 + int(np.searchsorted(ends, odd, side="right"))
                raise self.error(f"sample {odd + 1} is not printed like all the others", line)
        if unterminated and not usual and self.line - first > 2:
            edges = {tuple(field.end() for field in re.finditer(r"\S+", text)) for text in self.lines[first:-1]}
            if len(edges) == 1 and len(self.lines[-1]) not in edges.pop():
                raise self.error("the last sample is shorter than its field")


def _free_fields(text: str) -> list[str]:
    return TOUCHING.sub(" ", text).split()


class Fields:
    """Header lines of the form `label: value`, each with its line number."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.entries: dict[str, tuple[str, int]] = {}
        while ":" in reader.peek():
            label, _, value = reader.take().partition(":")
            self.entries[label.strip().upper()] = value.strip(), reader.line

    def get(self, start: str) -> tuple[str, int]:
        """The value and line of the first label that starts like this; an empty value if there is none."""
        return next((entry for label, entry in self.entries.items() if label.startswith(start)), ("", 0))

    def require(self, start: str) -> tuple[str, int]:
        value, line = self.get(start)
        if not value:
            raise self.reader.error(f"the header has no value for {start}", line)
        return value, line

    def step(self, start: str) -> float:
        value, line = self.require(start)
        return self.reader.positive(value, "the time step", line)

    def peak(self, start: str) -> tuple[str, int] | None:
        value, line = self.get(start)
        if value and not re.fullmatch(NUMBER, value, re.ASCII):
            raise self.reader.error(f"the peak {quote(value)} is not a number", line)
        return (value, line) if value else None
