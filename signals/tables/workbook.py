"""Excel workbooks to rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterable

from signals.errors import SignalError
from signals.limits import MAX_BYTES, MAX_COLUMNS, check_table_size
from signals.tables.cells import number_positions
from signals.text import FULL_WIDTH

Rows = list[list[str]]


def read_sheet(content: bytes) -> Rows:
    """The one visible sheet that holds a table of numbers."""
    try:
        sheets = _read_sheets(content)
    except SignalError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise SignalError(
            "not an Excel workbook, or a damaged one; unpack an archive first, and save a table as .xlsx or CSV"
        ) from error
    tables = {name: rows for name, rows in sheets.items() if sum(bool(number_positions(r, ";")) for r in rows) > 1}
    if len(tables) > 1:
        raise SignalError(
            f"the sheets {', '.join(map(repr, tables))} all hold numbers; "
            "hide the others, or save the one that you mean as a file of its own"
        )
    return next(iter(tables.values()), [])


def _read_sheets(content: bytes) -> dict[str, Rows]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise SignalError(f"unpacks to more than the limit of {MAX_BYTES // 2**20} MiB; save the table as CSV")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            sheet.reset_dimensions()  # some programs state too small a range
        return {sheet.title: _rows(sheet.iter_rows(values_only=True)) for sheet in visible}


def _rows(values: Iterable[tuple[object, ...]]) -> Rows:
    rows: Rows = []
    cells = 0
    for row in values:
        if any(value is not None for value in row[MAX_COLUMNS:]):
            raise SignalError(
                f"line {len(rows) + 1}: more than the limit of {MAX_COLUMNS} columns; keep the table alone"
            )
        rows.append([_text(value) for value in row[:MAX_COLUMNS]])
        cells += len(row)
        check_table_size(len(rows), cells)
    return rows


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.16e}"  # exact, and never mistaken for a number with a thousands mark
    return "" if value is None else str(value).strip().replace("−", "-").translate(FULL_WIDTH)
