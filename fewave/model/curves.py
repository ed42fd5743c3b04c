"""A soil's curves of modulus and damping, from a table file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from constitutive.laws.iwan import FAMILIES
from fewave.model.table import BadKey, path_as_text, unknown
from signals import SignalError
from signals.errors import naming
from signals.tables.headings import Heading
from signals.tables.table import read_table
from signals.text import read_bytes

# What the heading of each column may say: strain, G/G_max and damping.
_NAMES = (
    r"strain\w*|gamma|γ|\w*dehnung\w*|\w*verzerrung\w*|gleitung",
    r"g|g ?g ?(?:max|0|o)|modul\w*|\w*modul",
    r"d|damping\w*|d(?:ä|ae)mpfung\w*|xi|ξ|zeta|ζ|h",
)
_SCALES = {r"%|per ?cent|prozent|pct": 0.01, r"‰|per ?mille?|promille": 0.001}


def curves_in(value: Any, folder: Path) -> Any:
    """The rows of the file that `value` names; a family's name and rows are left as they are."""
    value = path_as_text(value)
    if not isinstance(value, str) or value in FAMILIES:
        return value
    path = folder / Path(value).expanduser()
    if not path.suffix and not path.is_file():
        raise BadKey("curves", f"{unknown(value, FAMILIES, 'curves')} (or name a table file)")
    try:
        with naming(path):
            table = read_table(read_bytes(path), min_columns=3)
            table = table.without_counters() if len(table.headings) > 3 else table
            table = table.columns(_order(table.headings))
            return (table.values * np.array([_scale(heading) for heading in table.headings])).tolist()
    except SignalError as error:
        raise BadKey("curves", str(error)) from None


def _order(headings: list[Heading]) -> list[int]:
    if len(headings) != len(_NAMES):
        raise SignalError(f"{len(headings)} columns of numbers; curves have three: strain, G/Gmax and damping")
    named = [[place for place, heading in enumerate(headings) if heading.says(name)] for name in _NAMES]
    if sorted(named) == [[0], [1], [2]]:
        return [places[0] for places in named]
    if any(places and own not in places for own, places in enumerate(named)):
        raise SignalError('the headings do not tell the columns apart; head them "strain", "G/Gmax" and "damping"')
    return [0, 1, 2]


def _scale(heading: Heading) -> float:
    text = heading.text.lower()
    if scales := [scale for pattern, scale in _SCALES.items() if re.search(pattern, text)]:
        return scales[0]
    for unit in re.findall(r"[(\[]([^)\]]*)[)\]]", text):
        if unit.strip() not in ("", "-", "–", "1", "ratio", "decimal", "dec", "m/m", "g/gmax", "γ", "d"):
            raise SignalError(f"the column {heading.text!r} has a unit that is not known here; use ratios, or [%]")
    return 1.0
