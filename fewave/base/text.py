"""Text, JSON and CSV files, each written whole or not at all."""

import csv
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from fewave.base.errors import InputError
from fewave.base.folder import SUMMARY, atomic

SUMMARY_VERSION = 1
CSV_STYLE = "FEWAVE_CSV"  # an environment variable, so that a study's workers inherit it


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def plain(value: Any) -> Any:
    """`value` as JSON holds it: arrays become lists, paths text, and NaN and infinity None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def write_summary(folder: Path, summary: Mapping[str, Any]) -> dict[str, Any]:
    """Write summary.json, and return what it holds, which is what --json prints."""
    stored = {"format_version": SUMMARY_VERSION, **plain(summary)}
    write_text(folder / SUMMARY, json.dumps(stored, indent=2, allow_nan=False) + "\n")
    return stored


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write one header line and `rows`, which may be a 2-D array, as UTF-8. None and NaN leave the cell empty."""
    encoding, delimiter, point = ("utf-8-sig", ";", ",") if wants_german_csv() else ("utf-8", ",", ".")
    cell = partial(_cell, point)
    with (
        atomic(path) as temporary,
        temporary.open("w", encoding=encoding, errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerow(map(cell, header))
        writer.writerows(map(cell, row.tolist() if hasattr(row, "tolist") else row) for row in rows)


def wants_german_csv() -> bool:
    """Semicolons, decimal commas, and the byte-order mark by which Excel knows UTF-8."""
    style = os.environ.get(CSV_STYLE) or "plain"
    if style not in ("plain", "german"):
        raise InputError(f"the environment variable {CSV_STYLE} is {style!r}; set it to german or plain")
    return style == "german"


def _cell(point: str, value: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets the apostrophe that marks it as text."""
    if not isinstance(value, float | str):
        value = plain(value)
    if isinstance(value, float):
        return f"{value:.12g}".replace(".", point) if math.isfinite(value) else ""
    if isinstance(value, str) and (value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return value
