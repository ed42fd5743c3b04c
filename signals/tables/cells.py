"""Lines of text to rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeVar

from signals.errors import SignalError
from signals.limits import MAX_COLUMNS
from signals.tables.numbers import is_number, is_placeholder, resembles_number

SEPARATORS = (";", "\t", "|", ",", " ")  # " " stands for any run of blanks
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\u200b": None, "\u200e": None, "\ufeff": None})
_BLANK_SEPARATED = re.compile(r'"[^"]*"|\S+')
TOUCHING = re.compile(r"(?<=\d)(?=-\d*\.\d)")  # fixed-width output leaves no blank before a minus sign
_SAMPLE = 500
_Item = TypeVar("_Item")


def is_filled(line: str) -> bool:
    return bool(line.strip(" \t;,|\"'`\xa0\f"))


def spread(items: Sequence[_Item]) -> Sequence[_Item]:
    """A few hundred items from all parts of a sequence."""
    return items[:: 1 + len(items) // _SAMPLE]


def uncommented(line: str) -> str | None:
    """The text of a comment line, or None if the line is none. Excel's #N/A is a missing value, not a comment."""
    mark = re.match(r"\s*(?:#+|%+|//|!)", line)
    if mark is None or is_placeholder(re.split(r"[;,\t]", line.strip())[0]):
        return None
    return line[mark.end() :].strip(" ")


def split(line: str, separator: str) -> list[str]:
    if not line.isascii():
        line = line.translate(_TYPOGRAPHY)
    if separator == " ":
        cells = _BLANK_SEPARATED.findall(TOUCHING.sub(" ", line.partition(" #")[0]))
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.partition(" # ")[0].split(separator)
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    return [cell for cell in cells if cell] if separator == "\t" else cells  # tabs are doubled to align


def number_positions(cells: Sequence[str], separator: str) -> tuple[int, ...]:
    """Where a row of data has its numbers; () for any other row. Two or more numbers may have words beside them."""
    positions = tuple(index for index, cell in enumerate(cells) if is_number(cell))
    if len(positions) < len(cells):
        words = [cell for cell in cells if cell and not is_number(cell)]
        if words and (len(positions) < 2 or separator == " " or any(map(resembles_number, words))):
            return ()
    return positions


def usual_positions(rows: Sequence[Sequence[str]], separator: str) -> tuple[tuple[int, ...], int]:
    """The most frequent `number_positions`, and how many rows have them."""
    counts = Counter(number_positions(cells, separator) for cells in rows)
    del counts[()]
    positions = max(counts, key=lambda each: (counts[each], len(each)), default=())
    if len(positions) > MAX_COLUMNS:
        raise SignalError(f"more than the limit of {MAX_COLUMNS} columns; write one sample or point to a row")
    return positions, counts[positions]


def find_separator(lines: Sequence[str], min_columns: int) -> str:
    """The separator that turns the most lines into like rows of numbers."""
    filled = [line for line in lines if is_filled(line)]
    candidates = [line for line in spread(filled) if uncommented(line) is None]
    widths, scores = {}, {}
    for separator in SEPARATORS:
        positions, scores[separator] = usual_positions([split(line, separator) for line in candidates], separator)
        widths[separator] = len(positions)
    best = max(SEPARATORS, key=lambda separator: scores[separator])
    if widths[best] == 1 and widths[","] == 2 and 2 * scores[","] > scores[best]:
        return "," if min_columns > 1 or _comma_separates(lines) else best
    return best


def _comma_separates(lines: Sequence[str]) -> bool:
    """Decide whether rows like 1,5 hold two whole numbers or one with a decimal comma."""
    rows = [(number, split(uncommented(line) or line, ",")) for number, line in enumerate(lines[:_SAMPLE], 1)]
    data = [(number, cells) for number, cells in rows if len(number_positions(cells, ",")) == 2]
    if not data:
        return False
    if any(len(cells) == 2 and re.match(r"(?i)(t|time|zeit)(\b|_)", cells[0]) for _, cells in rows[: data[0][0]]):
        return True
    firsts = [float(cells[0]) for _, cells in data if cells[0].isdecimal()]
    if len(firsts) == len(data) and sum(a < b for a, b in pairwise(firsts)) > 0.8 * (len(data) - 1):
        raise SignalError(
            f"line {data[0][0]}: {','.join(data[0][1])!r} may be two whole numbers or one with a decimal comma; "
            "put the line 'sep=,' (two columns) or 'sep=;' (one column) first"
        )
    return False
