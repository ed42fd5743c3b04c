"""From the bytes of a file to its block of numbers, with the titles and headings above it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from signals.errors import SignalError, quote
from signals.limits import check_table_size
from signals.series import Array
from signals.tables.cells import (
    find_separator,
    is_filled,
    number_positions,
    split,
    spread,
    uncommented,
    usual_positions,
)
from signals.tables.headings import Heading, cells_at, find_headings, heading_cells
from signals.tables.numbers import is_number, resembles_number, to_array
from signals.tables.workbook import read_sheet
from signals.text import decode, split_lines

_MAX_TITLES, _MAX_REMARKS = 1000, 20
_SEP_LINE = re.compile(r'\s*"?sep=(.)"?[;,\s]*', re.IGNORECASE)
_DATED_TITLE = re.compile(r"(19|20)\d\d(?![.,]?\d)|\d{1,2}[./]\d{1,2}[./](19|20)\d\d\b|\d+\.? [^\W\d]{4}")
_FOOTER = re.compile(
    r"[\W_]*(ende?|eof|sum|summe|total|gesamt\w*|max\w*|min\w*|mean|average|mittel\w*|source|quelle|notes?|stand)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    values: Array  # (rows, columns)
    lines: list[int]  # of each row in the file, counted from 1
    headings: list[Heading]
    titles: list[str]  # all lines above the data
    open_end: Sequence[str] = ()  # the last column as written, if no line end follows it
    remarks: Sequence[str] = ()  # the lines of text above and below the data that gave no headings
    missing: int = 0  # values that the last row is short of; zeros stand in their place

    def columns(self, indices: Sequence[int]) -> "Table":
        return replace(self, values=self.values[:, indices], headings=[self.headings[index] for index in indices])

    def without_counters(self) -> "Table":
        """Drop columns that only number the rows."""
        counts = (np.diff(self.values, axis=0) == 1).all(axis=0)
        keep = [index for index, each in enumerate(self.headings) if not (each.is_counter and counts[index])]
        return self.columns(keep) if keep else self


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise SignalError("an old or encrypted Excel workbook (.xls); save the sheet as .xlsx or CSV")
    return content.startswith(b"PK\x03\x04")


Preparation = Callable[[list[str]], list[str]]


def read_table(content: bytes, min_columns: int, prepare: Preparation = list, ragged: bool = False) -> Table:
    """The table in a text file or workbook. `prepare` rewrites its lines; if `ragged`, the last row may be short."""
    if not is_workbook(content):
        return text_table(prepare(split_lines(decode(content))), min_columns, ragged)
    rows = read_sheet(content)
    written = [";".join(cells).rstrip(";") for cells in rows]
    lines = prepare(written)
    rows = [cells if old == new else new.split(";") for cells, old, new in zip(rows, written, lines, strict=True)]
    return _Layout(lines, "", rows.__getitem__, ragged).table()


def text_table(lines: list[str], min_columns: int, ragged: bool = False) -> Table:
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    if declared := _SEP_LINE.fullmatch(lines[first]):
        if declared[1] in "\"'":
            raise SignalError(f"line {first + 1}: a quotation mark cannot separate columns; correct or delete the line")
        separator, lines = declared[1], [*lines[:first], "", *lines[first + 1 :]]
    else:
        separator = find_separator(lines, min_columns)
    return _Layout(lines, separator, lambda index: split(lines[index], separator), ragged).table()


def missing_value(line: int, width: int) -> SignalError:
    return _bad_row(line, f"a value is missing: the other rows have {width}")


def _bad_row(line: int, cause: str) -> SignalError:
    return SignalError(f"line {line}: {cause}; correct the row, or start it with # if it is a remark")


class _Layout:
    """Finds the block of data among the lines. The separator of a sheet is ""."""

    def __init__(self, lines: Sequence[str], separator: str, cells: Callable[[int], list[str]], ragged: bool) -> None:
        self.lines, self.separator, self.cells, self.ragged = lines, separator, cells, ragged
        self.filled = [index for index, line in enumerate(lines) if is_filled(line)]
        sample = [index for index in spread(self.filled) if not self.is_comment(index)]
        self.positions, _ = usual_positions([cells(index) for index in sample], separator)
        check_table_size(len(self.filled), len(self.filled) * len(self.positions))

    def is_comment(self, index: int) -> bool:
        return uncommented(self.lines[index]) is not None

    def is_data(self, index: int) -> bool:
        return number_positions(self.cells(index), self.separator) == self.positions and not self.is_comment(index)

    def table(self) -> Table:
        start = self.first_row()
        rows, columns = self.body(self.filled[start:])
        if len(rows) < 2:
            raise SignalError(f"line {rows[0]} is the only row of numbers; write one sample or point to a row")
        above = self.filled[:start]
        if len(self.positions) == 1 and '""' in (block := self.lines[above[-1] if above else 0 : rows[-1]]):
            raise self.fault(rows[-1] - len(block) + block.index('""'))  # how CSV marks an empty cell in one column
        titles = list(map(self.text, above))
        headings, used = find_headings(titles, list(map(self.header, above, titles)), len(self.positions))
        remarks = [title for at, title in enumerate(titles) if at not in used]
        remarks += [self.text(index) for index in self.filled[-_MAX_REMARKS:] if index >= rows[-1]]
        written = [column[-1] for column in columns if len(column) == len(rows)]
        unterminated = self.separator and rows[-1] == len(self.lines) and self.lines[-1].endswith(written[-1])
        open_end = [*columns[-1][: len(rows) - 1], written[-1]] if unterminated else []
        columns = [column if len(column) == len(rows) else [*column, "0"] for column in columns]
        values = to_array(columns, rows, self.separator)
        return Table(values, rows, headings, titles, open_end, remarks, len(columns) - len(written))

    def text(self, index: int) -> str:
        return text if (text := uncommented(self.lines[index])) is not None else self.lines[index]

    def header(self, index: int, text: str) -> list[str] | None:
        if not self.separator:
            return cells_at(self.cells(index), self.positions)
        return heading_cells(text[:1000], self.separator, self.positions)

    def first_row(self) -> int:
        """Where the data start in `filled`. A damaged first row must not pass as a title."""
        if not self.filled:
            raise SignalError("the file is empty or has no rows of bare numbers; check that it is the right one")
        head = self.filled[:_MAX_TITLES]
        start = next((at for at, index in enumerate(head) if self.positions and self.is_data(index)), None)
        if start is None:
            suspect = next((index for index in head if resembles_number(self.lines[index].strip())), head[0])
            raise SignalError(
                f"neither a known format nor a table of numbers (line {suspect + 1} reads "
                f"{quote(self.lines[suspect])}); save the numbers alone, in columns"
            )
        above = [index for index in head[:start] if not self.is_comment(index)]
        damaged = list(takewhile(lambda index: self.is_damaged_row(index, head), reversed(above)))
        if damaged:
            raise self.fault(damaged[-1])
        return start

    def is_damaged_row(self, index: int, head: Sequence[int]) -> bool:
        """Whether a line just above the data was meant to be data, rather than a title, a header or a ruler."""
        cells = [cell for cell in self.cells(index) if cell]
        numbers, width = sum(bool(is_number(cell)) for cell in cells), len(self.positions)
        if not cells or (cells[0].strip("-*") == "" and not numbers and (len(cells) > 1 or len(cells[0]) > 2)):
            return False
        if numbers and width > 1:
            previous = head[head.index(index) - 1] if index > head[0] else None
            names = cells_at(self.cells(previous), self.positions) if previous is not None else None
            if self.separator != " " and names and not any(map(resembles_number, names)):
                return True
            if len(cells) - 1 <= numbers >= width - 1 and (numbers >= width or re.search(r"\d", cells[0])):
                return not (self.separator == " " and _DATED_TITLE.match(cells[0]) and cells[-1].isalpha())
        return resembles_number(cells[0]) and not _DATED_TITLE.match(self.lines[index].strip('" '))

    def body(self, indices: Sequence[int]) -> tuple[list[int], list[list[str]]]:
        rows: list[int] = []
        columns: list[list[str]] = [[] for _ in self.positions]
        for at, index in enumerate(indices):
            cells = self.cells(index)
            found = number_positions(cells, self.separator)
            if (found == self.positions or self.is_short_end(found, indices, at)) and not self.is_comment(index):
                rows.append(index + 1)
                for column, position in zip(columns, found, strict=False):
                    column.append(cells[position])
            elif not self.is_comment(index):
                set_apart = index > rows[-1] and not resembles_number(next(filter(None, cells), ""))
                if (set_apart or _FOOTER.match(self.lines[index])) and not any(map(self.is_data, indices[at:])):
                    break
                raise self.fault(index)
        return rows, columns

    def is_short_end(self, found: tuple[int, ...], indices: Sequence[int], at: int) -> bool:
        return (
            self.ragged
            and 0 < len(found) == sum(map(bool, self.cells(indices[at])))
            and found == self.positions[: len(found)]
            and not any(number_positions(self.cells(index), self.separator) for index in indices[at + 1 :])
        )

    def fault(self, index: int) -> SignalError:
        cells = [cell for cell in self.cells(index) if cell]
        words = [cell for cell in cells if not is_number(cell)]
        if words:
            cause = f"{quote(next(filter(resembles_number, words), words[0]))} is not a number"
        elif len(cells) == len(self.positions):
            cause = "the numbers stand in other columns than those of the other rows"
        elif len(cells) < len(self.positions):
            return missing_value(index + 1, len(self.positions))
        else:
            cause = f"{len(cells)} values where the other rows have {len(self.positions)}"
        return _bad_row(index + 1, cause)
