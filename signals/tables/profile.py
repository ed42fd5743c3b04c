"""Surface profiles."""

from pathlib import Path

import numpy as np

from signals.errors import SignalError, naming, quote
from signals.series import Array
from signals.tables.headings import Heading
from signals.tables.table import Table, read_table
from signals.text import read_bytes

_ALONG = r"x|station\w*|chainage|dist\w*|offset|abstand|entfernung|länge|laenge"
_UP = r"y|z|h|elev\w*|height|level|altitude|\w*h(?:ö|oe|o|.)he|gok|kote|nhn|nn"


def read_profile(path: str | Path) -> Array:
    """The (n, 2) points x, y [m] of a table, in the file's order. A header may give other units or column order."""
    with naming(path):
        table = read_table(read_bytes(Path(path)), min_columns=2)
        if len(table.headings) > 2:
            table = table.without_counters()
        table = table.columns(_coordinates(table))
        return table.values * np.array([_metres(heading) for heading in table.headings])


def _coordinates(table: Table) -> list[int]:
    along = [index for index, heading in enumerate(table.headings) if heading.says(_ALONG)]
    up = [index for index, heading in enumerate(table.headings) if heading.says(_UP) and index not in along]
    if len(along) == len(up) == 1:
        return along + up
    if len(table.headings) != 2:
        raise SignalError(
            f"line {table.lines[0]}: {len(table.headings)} column(s) of numbers, but a profile has two; "
            "keep the distance and the elevation alone, or head just these two 'x' and 'y'"
        )
    return [1, 0] if along == [1] or up == [0] else [0, 1]


def _metres(heading: Heading) -> float:
    if heading.says("depth|tiefe|teufe"):
        raise SignalError(f"the column {quote(heading.text)} holds depths; give elevations, which grow upwards")
    if heading.unit and heading.quantity != "displacement":
        raise SignalError(f"the column {quote(heading.text)} holds no length; a profile has x and y in metres")
    return heading.unit.factor if heading.unit else 1.0
