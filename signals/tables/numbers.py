"""Numbers as people write them: either decimal mark, thousands marks, Fortran exponents."""

import re
from collections.abc import Sequence

import numpy as np

from signals.errors import SignalError, quote
from signals.series import Array

_PLAIN = r"[+-]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:(?:\.\d{3})+(?:,\d+)?|(?:,\d{3})+(?:\.\d+)?|(?:['’\xa0\u202f]\d{3})+(?:[.,]\d+)?)"
is_number = re.compile(f"{_PLAIN}|{_GROUPED}", re.ASCII).fullmatch
_is_plain = re.compile(_PLAIN, re.ASCII).fullmatch
_reads_two_ways = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}").fullmatch
_TO_PYTHON = str.maketrans({",": ".", "d": "e", "D": "e"} | dict.fromkeys("'’\xa0\u202f"))

# What programs write where they have no value.
is_placeholder = re.compile(
    r"[+-]?(?:nan|inf(?:inity)?)|n/?a|null|none|-+|\*+|\?+|#{3,}|#(?:N/A|NV|[A-Z/0]+[!?])|Err:\d+", re.IGNORECASE
).fullmatch


def resembles_number(cell: str) -> bool:
    """Whether a cell stands where a number was meant: it starts like one, or has just one character before that."""
    return bool(re.match(r"[+-]*[.,]?\d|.[+-]?\d*[.,]\d|.\d*[eE][+-]\d", cell) or is_placeholder(cell))


def to_array(columns: Sequence[Sequence[str]], lines: Sequence[int], separator: str) -> Array:
    """The (rows, columns) values of cells that `is_number` accepts."""
    values = np.empty((len(lines), len(columns)))
    for index, cells in enumerate(columns):
        doubtful = [row for row, cell in enumerate(cells) if _reads_two_ways(cell)]
        values[:, index] = [_value(cell) for cell in cells]
        for mark in {cells[row][-4] for row in doubtful}:
            rows = [row for row in doubtful if cells[row][-4] == mark]
            groups = _groups_thousands(mark, cells, columns, separator)
            if groups is None:
                cell = cells[rows[0]]
                raise SignalError(
                    f"line {lines[rows[0]]}: {quote(cell)} may mean {_value(cell):g} or {cell.replace(mark, '')}; "
                    "save the table without thousands marks, with one kind of decimal mark and not three decimals"
                )
            if groups:
                values[rows, index] = [float(cells[row].replace(mark, "")) for row in rows]
    if not np.isfinite(values).all():
        raise SignalError(
            f"line {lines[int(np.isfinite(values).all(axis=1).argmin())]}: a number is too large; correct it"
        )
    return values


def _value(cell: str) -> float:
    if not _is_plain(cell):
        cell = cell.replace(cell.lstrip("+-0123456789")[0], "")  # the first mark is the thousands mark
    return float(cell.translate(_TO_PYTHON))


def _groups_thousands(mark: str, cells: Sequence[str], columns: Sequence[Sequence[str]], separator: str) -> bool | None:
    """Whether `mark` in a cell like 1.500 groups thousands; None if neither its column nor the table tells."""
    other = "," if mark == "." else "."
    for scope in ([cells], columns):
        clear = [cell for column in scope for cell in column if not _reads_two_ways(cell)]
        as_decimal = any(mark in cell and (_is_plain(cell) or other in cell[: cell.index(mark)]) for cell in clear)
        as_group = any(not _is_plain(cell) and cell.lstrip("+-0123456789")[0] == mark for cell in clear)
        if as_decimal != as_group:
            return as_group
        if as_decimal or any(other in cell for cell in clear):
            return None
    if separator == "\t" and not all(mark in cell for cell in cells):
        return None
    return None if (separator, mark) in ((";", "."), (",", ",")) else False


def digit_pattern(cell: str) -> str:
    """What follows the whole part of a number, with every digit a 0: the mark of the format that printed it."""
    return cell.lstrip("+-0123456789").translate(_ANY_DIGIT)


_ANY_DIGIT = str.maketrans("123456789-", "000000000+")
