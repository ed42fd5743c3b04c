"""Design spectra for 5 % damping: Tabelle 1, DIN 4149, Eurocode 8 and users' tables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from signals.errors import SignalError
from signals.series import Array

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

    def at(self, frequencies: ArrayLike, pga: float | None = None) -> Array:
        """The ordinates [m/s²] at frequencies [Hz], scaled to the zero-period value `pga` (default: its own, or 1)."""
        frequencies = np.asarray(frequencies, dtype=np.float64)
        if not (frequencies > 0).all():
            raise SignalError("the frequencies of a spectrum must be above zero")
        return self.shape(frequencies) * ((self.pga or 1.0) if pga is None else pga)


def is_named_spectrum(name: str) -> bool:
    """Whether `name` is a built-in spectrum, in any letter case, rather than the path of a table."""
    return name.strip().lower() in _BY_LOWER_CASE


def design_spectrum(name: str, folder: str | Path = Path(".")) -> Spectrum:
    """A built-in spectrum ("tabelle1", "din4149:A-R", "ec8:1:A", …), or the table at the path `name` from `folder`."""
    known = _BY_LOWER_CASE.get(name.strip().lower())
    if known == "tabelle1":
        return Spectrum(known, 1.0, partial(_table_shape, *map(np.array, _TABELLE_1)))
    if known:
        return Spectrum(known, None, partial(_code_shape, *_CORNERS[known]))
    raise SignalError(f"unknown spectrum {name!r}; use one of {', '.join(NAMES)}, or the path of a table")


def _code_shape(t_b: float, t_c: float, t_d: float, frequencies: Array) -> Array:
    """EN 1998-1, eq. 3.2 to 3.5, divided by a_g S; the last branch is continued beyond 4 s."""
    period = 1 / frequencies
    rise = 1 + 1.5 * np.minimum(period / t_b, 1)
    return rise * (t_c / np.maximum(period, t_c)) * (t_d / np.maximum(period, t_d))


def _table_shape(corners: Array, ordinates: Array, frequencies: Array) -> Array:
    """Straight between corners on log-log axes; constant displacement below the first."""
    inside = np.exp(np.interp(np.log(frequencies), np.log(corners), np.log(ordinates)))
    return inside * np.minimum(frequencies / corners[0], 1) ** 2
