"""A laboratory's table of readings: which quantity each column holds, in SI and with those that follow from them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from constitutive.laboratory.replay import Columns
from fewave.base.errors import InputError
from signals import SignalError
from signals.errors import naming
from signals.tables.table import Table, is_workbook, read_table
from signals.tables.workbook import read_sheet
from signals.text import decode, read_bytes, split_lines
from signals.units import UNITS

# The dimension of each quantity, and the other names that it goes by, in lower case and without spaces.
QUANTITIES = {
    "axial_strain": ("number", "verticalstrain|eps(ilon)?[1a]|ε[1a]"),
    "volumetric_strain": ("number", "eps(ilon)?v(ol)?|εv(ol)?"),
    "shear_strain": ("number", "gamma|γ"),
    "amplitude": ("number", "(shear)?strainamplitude"),
    "void_ratio": ("number", "e"),
    "cycle": ("number", "cycles|cyclenumber"),
    "pore_pressure_ratio": ("number", "ru"),
    "modulus_ratio": ("number", "gg(max|0|₀)"),
    "damping_ratio": ("number", "damping|d"),
    "axial_stress": ("stress", "vertical(effective)?stress|(sigma|σ)[1av]"),
    "radial_stress": ("stress", "(sigma|σ)[3r]"),
    "shear_stress": ("stress", "tau|τ"),
    "p": ("stress", "mean(effective)?stress"),
    "q": ("stress", "deviator(ic)?(stress)?"),
    "pore_pressure": ("stress", "excessporepressure|[dδ]?u"),
    "pressure": ("stress", "initialstress"),  # it tells the specimens of one file apart
}
STRAINS = ("axial_strain", "volumetric_strain", "shear_strain")
LARGEST_RATIOS = dict.fromkeys((*STRAINS, "amplitude", "damping_ratio"), 1.0) | {"modulus_ratio": 2.0}
LEAST_STRESS = 5e3  # Pa; a file whose stresses all lie below it is in kPa or MPa
_PER_CENT = {"pct": 0.01, "percent": 0.01, "-": 1.0, "1": 1.0}
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]|(.+?)(?:\s+in\s+|\s+/\s+|[\s_,]+|(?=%))([^\s_]+)")


def read_columns(path: Path, headings: Sequence[str] | None = None) -> Columns:
    """The quantities that the file's headings name, or the `headings` given in their place."""
    try:
        with naming(path):
            table = read_table(content := read_bytes(path), min_columns=2)
    except SignalError as error:
        raise InputError(str(error)) from None
    if headings is not None and len(headings) != len(table.headings):
        raise InputError(f"{path} has {len(table.headings)} columns of numbers, but columns names {len(headings)}")
    columns: Columns = {}
    for heading, values in zip(headings or _headings(table, content), table.values.T, strict=True):
        if (found := _quantity(path, heading)) is None:
            if headings and heading:
                raise InputError(f'{path}: columns: unknown {heading!r}; use "" or one of {", ".join(QUANTITIES)}')
        elif found[0] in columns:
            raise InputError(f"{path}: two columns hold {found[0]}; head only one of them so")
        else:
            columns[found[0]] = values * found[1]
    if not columns:
        raise InputError(f"{path}: no column has a known heading; head them with {', '.join(QUANTITIES)}")
    _refuse_other_units(path, columns)
    return columns


def _headings(table: Table, content: bytes) -> list[str]:
    """A row of units belongs to the names above it. The table has taken one that begins with % for a remark."""
    lines = [";".join(row) for row in read_sheet(content)] if is_workbook(content) else split_lines(decode(content))
    above = lines[: table.lines[0] - 1][-2:]
    for separator in ";\t," if len(above) == 2 else ():
        names, units = ([cell.strip(' "()[]') for cell in line.split(separator)] for line in above)
        if len(names) == len(units) == len(table.headings) and {*units} & {"%", *UNITS["stress"]}:
            return [f"{name} [{unit or '-'}]" for name, unit in zip(names, units, strict=True)]
    return [each.text for each in table.headings]


def _named(text: str) -> str | None:
    word = re.sub(r"[\W_]+", "", text.lower())
    return next(
        (name for name, (_, others) in QUANTITIES.items() if re.fullmatch(f"{name.replace('_', '')}|{others}", word)),
        None,
    )


def _quantity(path: Path, heading: str) -> tuple[str, float] | None:
    """Of "q", "q [kPa]", "q in kPa" or "q_kpa", with the factor to SI."""
    if "%" not in heading and (name := _named(heading)):
        return name, 1.0
    match = _WITH_UNIT.fullmatch(heading.strip())
    if match is None or (name := _named(match[1] or match[3])) is None:
        return None
    dimension, unit = QUANTITIES[name][0], (match[2] or match[4] or "").lower().replace("²", "2")
    units = {symbol.lower(): factor for symbol, factor in UNITS[dimension].items()}
    if factor := (units | _PER_CENT if dimension == "number" else units).get(unit):
        return name, factor
    if match[1]:
        raise InputError(f"{path}: the column {heading!r} has an unknown unit; use {', '.join(UNITS[dimension])}")
    return None


def _refuse_other_units(path: Path, columns: Columns) -> None:
    largest = {name: float(np.abs(values).max()) for name, values in columns.items()}
    for name in largest.keys() & LARGEST_RATIOS:
        if largest[name] >= LARGEST_RATIOS[name]:
            raise InputError(
                f'{path}: {name} reaches {largest[name]:g}. Bare numbers are ratios; for per cent head it "{name} [%]"'
            )
    for name in [name for name in ("q", "p", "axial_stress", "shear_stress") if name in largest]:
        if largest[name] < (LEAST_STRESS if name in ("p", "axial_stress") else LEAST_STRESS / 5):
            raise InputError(
                f'{path}: {name} reaches only {largest[name]:g} Pa. Bare numbers are Pa; for kPa head it "{name} [kPa]"'
            )


def specimens_in(columns: Columns) -> list[Columns]:
    """As `fewave lab` writes them: one after the other, and told apart by their `pressure`."""
    starts = np.flatnonzero(np.diff(columns["pressure"])) + 1 if "pressure" in columns else np.zeros(0, int)
    parts = zip(*(np.split(values, starts) for values in columns.values()), strict=True)
    return [dict(zip(columns, part, strict=True)) for part in parts]
