"""Text, JSON and CSV files, each written whole or not at all."""

import csv
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fewave.base.folder import SUMMARY, atomic

SUMMARY_VERSION = 1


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
    with (
        atomic(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row.tolist() if hasattr(row, "tolist") else row) for row in rows)


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets the apostrophe that marks it as text."""
    if not isinstance(value, float | str):
        value = plain(value)
    if isinstance(value, float):
        return f"{value:.12g}" if math.isfinite(value) else ""
    if isinstance(value, str) and (value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return value
