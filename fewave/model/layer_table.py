"""A soil profile as a table, CSV or a workbook: a row for each layer, and a material's keys as the headings."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from constitutive import LAWS
from constitutive.laws.law import forms_of
from fewave.model.material import Material
from fewave.model.table import unknown
from signals import SignalError
from signals.tables.cells import is_filled, split, uncommented
from signals.tables.numbers import is_number, to_array
from signals.tables.table import is_workbook
from signals.tables.workbook import read_sheet
from signals.text import decode, read_bytes, split_lines

LAYER_KEYS = ("thickness", "top", "bottom", "name", "material")
_SYNONYMS = {"pi": "plasticity_index", "ip": "plasticity_index", "gmax": "g_max", "poisson": "nu", "rho": "density"}
_REMARKS = ("description", "remark", "remarks", "comment", "comments", "note", "notes")
_TEXTS = ("name", "material", "model", "preset", "curves")

Row = tuple[int, list[str]]  # the line's number and its cells


def read_layers(path: Path) -> list[dict[str, Any]]:
    """The rows as [[layers]] would give them. A heading's unit goes with each number under it. Raises SignalError."""
    rows, separator = _rows(read_bytes(path))
    if len(rows) < 2:
        raise SignalError(
            "there are no layers; write a row of headings such as thickness, vs, and a row for each layer"
        )
    (_, headings), *rows = rows
    if (
        len(rows) > 1
        and not any(map(is_number, rows[0][1]))
        and re.fullmatch(r"[\[(]?(m|ft|cm|-?)[\])]?", rows[0][1][0])
    ):
        (_, units), *rows = rows
        units = [unit.strip("[]() ") for unit in units] + [""] * len(headings)
        headings = [f"{name} [{unit}]" if unit else name for name, unit in zip(headings, units, strict=False)]
    for line, cells in rows:
        if any(cell for place, cell in enumerate(cells) if place >= len(headings) or not headings[place]):
            raise SignalError(f"line {line}: a value has no heading; add one, or check the separators")
    layers: list[dict[str, Any]] = [{} for _ in rows]
    seen = set()
    for place, heading in enumerate(headings):
        key, unit = _key_and_unit(heading) if heading else ("note", "")
        if key in _REMARKS:
            continue
        if key in seen:
            raise SignalError(f"two columns give {key}; remove one")
        seen.add(key)
        column = [(line, cells[place] if place < len(cells) else "") for line, cells in rows]
        for layer, value in zip(layers, _values(key, unit, column, separator), strict=True):
            if value is not None:
                layer[key] = value
    return layers


def _rows(content: bytes) -> tuple[list[Row], str]:
    if is_workbook(content):
        rows, separator = list(enumerate(map(list, read_sheet(content)), 1)), ""
    else:
        lines = [(number, line) for number, line in enumerate(split_lines(decode(content)), 1) if is_filled(line)]
        lines = [(number, line) for number, line in lines if uncommented(line) is None and not line.startswith("sep=")]
        head = next((line for _, line in lines if re.search("(?i)thickness|bottom", line)), "")
        separator = next((mark for mark in ";\t," if mark in head), " ")
        # A tab must keep the empty cells between its like.
        rows = [
            (number, [cell.strip(' "') for cell in line.split("\t")] if separator == "\t" else split(line, separator))
            for number, line in lines
        ]
    rows = [(number, cells) for number, cells in rows if any(cells)]
    titles = next((place for place, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1), 0)
    return rows[titles:], separator


def _key_and_unit(heading: str) -> tuple[str, str]:
    """Of "su [kPa]", "su (kPa)", "su in kPa" or "su_kPa"."""
    keys = [*LAYER_KEYS, *Material.model_fields, "preset", "vs", "unit_weight", "saturated_unit_weight"]
    keys += [key for law in LAWS.values() for key in forms_of(law)]
    known = {key.lower(): key for key in (*keys, *_REMARKS)} | _SYNONYMS
    if match := re.fullmatch(r"(.+?)\s*(?:[\[(](.*)[\])]|\sin\s+(\S+))", heading):
        name, unit = match[1], (match[2] or match[3] or "").strip()
    else:
        name, unit = heading, ""
    words = re.split(r"[\s_]+", name.strip())
    for count in range(len(words), 0 if not unit else len(words) - 1, -1):
        if (key := known.get("_".join(words[:count]).lower())) is not None:
            unit = unit or "/".join(words[count:])
            # A plasticity index is a number of per cent in itself.
            return key, "" if unit == "-" or (key, unit) == ("plasticity_index", "%") else unit
    raise SignalError(f"{unknown(name, dict.fromkeys(keys), 'heading')} (a column named note is passed over)")


def _values(key: str, unit: str, column: Sequence[tuple[int, str]], separator: str) -> list[Any]:
    """None for an empty cell. Text stays text, so a cell may carry its own unit."""
    numbers = [(line, cell) for line, cell in column if key not in _TEXTS and is_number(cell)]
    read = {}
    if numbers:
        lines, cells = zip(*numbers, strict=True)
        read = dict(zip(lines, to_array([cells], lines, separator)[:, 0].tolist(), strict=True))
    return [
        (f"{read[line]!r} {unit}" if unit else read[line]) if line in read else None if cell in ("", "-") else cell
        for line, cell in column
    ]
