"""Design spectra for 5 % damping: Tabelle 1, DIN 4149, Eurocode 8 and users' tables."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from signals.errors import SignalError
from signals.series import Array
from signals.tables.ordinates import read_ordinates

# Triantafyllidis (2013), Tabelle 1: Hz and m/s².
_TABELLE_1 = (0.1, 0.5, 3.6, 7.0, 15.0, 20.0, 100.0), (0.02, 0.5, 3.6, 3.6, 2.0, 2.0, 1.0)

# Corner periods T_B, T_C, T_D [s] of DIN 4149:2005 and of EN 1998-1:2004, Tables 3.2 and 3.3.
_CORNERS = {
    "din4149:A-R": (0.05, 0.20, 2.0),
    "din4149:B-R": (0.05, 0.25, 2.0),
    "din4149:C-R": (0.05, 0.30, 2.0),
    "din4149:B-T": (0.10, 0.30, 2.0),
    "din4149:C-T": (0.10, 0.40, 2.0),
    "din4149:C-S": (0.10, 0.50, 2.0),
    "ec8:1:A": (0.15, 0.40, 2.0),
    "ec8:1:B": (0.15, 0.50, 2.0),
    "ec8:1:C": (0.20, 0.60, 2.0),
    "ec8:1:D": (0.20, 0.80, 2.0),
    "ec8:1:E": (0.15, 0.50, 2.0),
    "ec8:2:A": (0.05, 0.25, 1.2),
    "ec8:2:B": (0.05, 0.25, 1.2),
    "ec8:2:C": (0.10, 0.25, 1.2),
    "ec8:2:D": (0.10, 0.30, 1.2),
    "ec8:2:E": (0.05, 0.25, 1.2),
}
NAMES = ("tabelle1", *_CORNERS)
_BY_LOWER_CASE = {name.lower(): name for name in NAMES}


@dataclass(frozen=True)
class Spectrum:
    """A pseudo-acceleration spectrum for 5 % damping.

    `pga` is its own zero-period value [m/s²], or None for a bare shape. `shape` maps frequencies [Hz] to
    multiples of the zero-period value.
    """

    name: str
    pga: float | None
    shape: Callable[[Array], Array] = field(repr=False, compare=False)
    unit_missing: bool = field(default=False, repr=False)  # a table whose level is unknown has no default peak

    def peak(self, pga: float | None = None) -> float:
        """The zero-period value [m/s²]: `pga` if given, else the spectrum's own, else 1 for a bare shape."""
        if pga is None and self.unit_missing:
            raise SignalError(
                f"{self.name}: the table does not state its unit; head the column 'Sa [g]' or 'Sa [m/s2]', "
                "or set pga (--pga)"
            )
        return (self.pga or 1.0) if pga is None else pga

    def at(self, frequencies: ArrayLike, pga: float | None = None) -> Array:
        """The ordinates [m/s²] at frequencies [Hz], scaled to the zero-period value `peak(pga)`."""
        frequencies = np.asarray(frequencies, dtype=np.float64)
        if not (frequencies > 0).all():
            raise SignalError("the frequencies of a spectrum must be above zero")
        return self.shape(frequencies) * self.peak(pga)


def is_named_spectrum(name: str) -> bool:
    """Whether `name` is a built-in spectrum, in any letter case, rather than the path of a table."""
    return name.strip().lower() in _BY_LOWER_CASE


def design_spectrum(name: str, folder: str | Path = Path(".")) -> Spectrum:
    """A built-in spectrum ("tabelle1", "din4149:A-R", "ec8:1:A", …), or the table at the path `name` from `folder`."""
    known = _BY_LOWER_CASE.get(name.strip().lower())
    if known == "tabelle1":
        frequencies, values = np.array(_TABELLE_1)[:, ::-1]
        return Spectrum(known, float(values[0]), partial(_table_shape, 1 / frequencies, values))
    if known:
        return Spectrum(known, None, partial(_code_shape, *_CORNERS[known]))
    path = Path(folder) / name
    if not os.path.isfile(path):
        raise SignalError(f"the spectrum {name!r} is neither a file ({path}) nor one of {', '.join(NAMES)}")
    table = read_ordinates(path)
    peak = float(table.values[0])
    shape = partial(_table_shape, table.periods, table.values)
    return Spectrum(name, peak * table.factor if table.factor else None, shape, not table.factor and peak != 1)


def _code_shape(t_b: float, t_c: float, t_d: float, frequencies: Array) -> Array:
    """EN 1998-1, eq. 3.2 to 3.5, divided by a_g S; the last branch is continued beyond 4 s."""
    period = 1 / frequencies
    rise = 1 + 1.5 * np.minimum(period / t_b, 1)
    return rise * (t_c / np.maximum(period, t_c)) * (t_d / np.maximum(period, t_d))


def _table_shape(periods: Array, values: Array, frequencies: Array) -> Array:
    """Straight between rows on log-log axes, but on linear axes from period 0; constant displacement after the last."""
    period, positive = 1 / frequencies, periods > 0
    with np.errstate(divide="ignore"):
        curved = np.exp(np.interp(np.log(period), np.log(periods[positive]), np.log(values[positive])))
    inside = np.where(period < periods[positive][0], np.interp(period, periods, values), curved)
    return inside / values[0] * (periods[-1] / np.maximum(period, periods[-1])) ** 2
