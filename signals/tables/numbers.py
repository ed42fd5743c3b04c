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
_NUMBER_LIKE = re.compile(r"(?:(?:ca|approx|about|etwa)\.? ?)?[^\w#]{0,2}\d|.[+-]?\d*[.,]\d|.\d*[eE][+-]\d")

# What programs write where they have no value.
is_placeholder = re.compile(
    r"[+-]?(?:nan|inf(?:inity)?)|n/?a|null|none|-+|\*+|\?+|#{3,}|#(?:N/A|NV|[A-Z/0]+[!?])|Err:\d+", re.IGNORECASE
).fullmatch


def resembles_number(cell: str) -> bool:
    """Whether a cell stands where a number was meant: it starts like one, perhaps after a stray mark or word."""
    return bool(_NUMBER_LIKE.match(cell) or is_placeholder(cell))


def to_array(columns: Sequence[Sequence[str]], lines: Sequence[int], separator: str) -> Array:
    """The (rows, columns) values of cells that `is_number` accepts."""
    values = np.array([[_value(cell) for cell in cells] for cells in columns]).T
    usages = [_usage(cells) for cells in columns]
    table_usage = set().union(*usages)
    for index, (cells, usage) in enumerate(zip(columns, usages, strict=True)):
        for mark in ".,":
            rows = [row for row, cell in enumerate(cells) if cell[-4:-3] == mark and _reads_two_ways(cell)]
            if not rows:
                continue
            role = _role(mark, usage or table_usage) if table_usage else _customary_role(mark, cells, separator)
            if role is None:
                cell = cells[rows[0]]
                raise SignalError(
                    f"line {lines[rows[0]]}: {quote(cell)} may mean {_value(cell):g} or {cell.replace(mark, '')}; "
                    "save the table without thousands marks, with one kind of decimal mark and not three decimals"
                )
            if role == "thousands":
                values[rows, index] = [float(cells[row].replace(mark, "")) for row in rows]
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise SignalError(f"line {lines[int(finite.argmin())]}: a number is too large; correct it")
    return values


def _thousands_mark(cell: str) -> str:
    return "" if _is_plain(cell) else cell.lstrip("+-0123456789")[0]


def _value(cell: str) -> float:
    return float(cell.replace(_thousands_mark(cell), "").translate(_TO_PYTHON))


def _usage(cells: Sequence[str]) -> set[tuple[str, str]]:
    """The (mark, role) pairs that the cells prove. A cell like 1.500 proves none."""
    usage: set[tuple[str, str]] = set()
    for cell in cells:
        if not _reads_two_ways(cell):
            thousands = _thousands_mark(cell)
            usage.update((mark, "thousands" if mark == thousands else "decimal") for mark in ".," if mark in cell)
    return usage


def _role(mark: str, usage: set[tuple[str, str]]) -> str | None:
    roles = [role for each, role in usage if each == mark]
    return roles[0] if len(roles) == 1 else None


def _customary_role(mark: str, cells: Sequence[str], separator: str) -> str | None:
    """Without proof, a mark is decimal, except where a spreadsheet would write it between thousands."""
    from_spreadsheet = (separator, mark) in ((";", "."), (",", ","))
    return None if from_spreadsheet or (separator == "\t" and not all(mark in cell for cell in cells)) else "decimal"


def digit_pattern(cell: str) -> str:
    """What follows the whole part of a number, with every digit a 0: the mark of the format that printed it."""
    return cell.lstrip("+-0123456789").translate(_ANY_DIGIT)


_ANY_DIGIT = str.maketrans("123456789-", "000000000+")
