"""From the bytes of a file to its block of numbers, with the titles and headings above it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from signals.errors import SignalError, quote
from signals.limits import check_table_size
from signals.series import Array
from signals.tables.cells import find_separator, number_positions, split, uncommented, usual_positions
from signals.tables.headings import Heading, cells_at, heading_cells, parse_headings
from signals.tables.numbers import is_number, resembles_number, to_array
from signals.tables.workbook import read_sheet
from signals.text import decode, split_lines

_MAX_TITLES = 1000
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
    open_end: Sequence[str]  # the last column as written, if no line end follows it; else empty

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


def read_table(content: bytes, min_columns: int) -> Table:
    return sheet_table(content) if is_workbook(content) else text_table(split_lines(decode(content)), min_columns)


def sheet_table(content: bytes) -> Table:
    rows = read_sheet(content)
    lines = [";".join(cells).rstrip(";") for cells in rows]
    return _Layout(lines, "", rows.__getitem__).table()


def text_table(lines: list[str], min_columns: int) -> Table:
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    if declared := _SEP_LINE.fullmatch(lines[first]):
        if declared[1] in "\"'":
            raise SignalError(f"line {first + 1}: a quotation mark cannot separate columns; correct or delete the line")
        separator, lines = declared[1], [*lines[:first], "", *lines[first + 1 :]]
    else:
        separator = find_separator(lines, min_columns)
    return _Layout(lines, separator, lambda index: split(lines[index], separator)).table()


class _Layout:
    """Finds the block of data among the lines. The separator of a sheet is ""."""

    def __init__(self, lines: Sequence[str], separator: str, cells: Callable[[int], list[str]]) -> None:
        self.lines, self.separator, self.cells = lines, separator, cells
        self.filled = [index for index, line in enumerate(lines) if line.strip(" \t;,|\"'\xa0")]
        sample = [index for index in self.filled[:: 1 + len(self.filled) // 500] if not self.is_comment(index)]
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
        titles = [
            text if (text := uncommented(self.lines[index])) is not None else self.lines[index] for index in above
        ]
        headings = parse_headings(list(map(self.header, above, titles)), len(self.positions))
        unterminated = self.separator and rows[-1] == len(self.lines) and self.lines[-1][-1].isalnum()
        return Table(
            to_array(columns, rows, self.separator), rows, headings, titles, columns[-1] if unterminated else ()
        )

    def header(self, index: int, text: str) -> list[str] | None:
        if not self.separator:
            return cells_at(self.cells(index), self.positions)
        return heading_cells(text[:1000], self.separator, self.positions)

    def first_row(self) -> int:
        """Where the data start in `filled`. A damaged first row must not pass as a title."""
        if not self.filled:
            raise SignalError("the file is empty or holds no numbers; check that it is the right one")
        head = self.filled[:_MAX_TITLES]
        start = next((at for at, index in enumerate(head) if self.positions and self.is_data(index)), None)
        if start is None:
            suspect = next((index for index in head if resembles_number(self.lines[index].strip())), head[0])
            raise SignalError(
                f"neither a known format nor a table of numbers (line {suspect + 1} reads "
                f"{quote(self.lines[suspect])}); save the numbers alone, in columns"
            )
        damaged = None
        for index in reversed([index for index in head[:start] if not self.is_comment(index)]):
            first = next((cell for cell in self.cells(index) if cell), "")
            if (
                not resembles_number(first)
                or _DATED_TITLE.match(self.lines[index].strip('" '))
                or first.startswith("--")
            ):
                break
            damaged = index
        if damaged is not None:
            raise self.fault(damaged)
        return start

    def body(self, indices: Sequence[int]) -> tuple[list[int], list[list[str]]]:
        rows: list[int] = []
        columns: list[list[str]] = [[] for _ in self.positions]
        for at, index in enumerate(indices):
            cells = self.cells(index)
            if number_positions(cells, self.separator) == self.positions and not self.is_comment(index):
                rows.append(index + 1)
                for column, position in zip(columns, self.positions, strict=True):
                    column.append(cells[position])
            elif not self.is_comment(index):
                set_apart = index > rows[-1] and not resembles_number(next(filter(None, cells), ""))
                if (set_apart or _FOOTER.match(self.lines[index])) and not any(map(self.is_data, indices[at:])):
                    break
                raise self.fault(index)
        return rows, columns

    def fault(self, index: int) -> SignalError:
        cells = [cell for cell in self.cells(index) if cell]
        words = [cell for cell in cells if not is_number(cell)]
        if words:
            cause = f"{quote(next(filter(resembles_number, words), words[0]))} is not a number"
        elif len(cells) == len(self.positions):
            cause = "the numbers stand in other columns than those of the other rows"
        else:
            cause = (
                f"{quote(self.lines[index])} has {len(cells)} value(s) where the other rows have {len(self.positions)}"
            )
        return SignalError(f"line {index + 1}: {cause}; correct the row, or start it with # if it is a remark")
