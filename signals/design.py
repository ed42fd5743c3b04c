"""Design spectra for 5 % damping: Tabelle 1, DIN 4149, Eurocode 8, ASCE 7-16 and users' tables."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from signals.errors import SignalError
from signals.series import Array
from signals.tables.ordinates import read_ordinates
from signals.units import GRAVITY

# Triantafyllidis (2013), Tabelle 1: Hz and m/s².
_TABELLE_1 = (0.1, 0.5, 3.6, 7.0, 15.0, 20.0, 100.0), (0.02, 0.5, 3.6, 3.6, 2.0, 2.0, 1.0)


@dataclass(frozen=True)
class _Code:
    """The parameters of EN 1998-1, eq. 3.2 to 3.11, whose shape DIN 4149 and ASCE 7 share."""

    s: float | None  # the soil factor
    tb: float
    tc: float
    td: float  # corner periods, s
    plateau: float = 2.5


_DIN_4149 = {  # 2005
    "A-R": _Code(1.00, 0.05, 0.20, 2.0),
    "B-R": _Code(1.25, 0.05, 0.25, 2.0),
    "C-R": _Code(1.50, 0.05, 0.30, 2.0),
    "B-T": _Code(1.00, 0.10, 0.30, 2.0),
    "C-T": _Code(1.25, 0.10, 0.40, 2.0),
    "C-S": _Code(0.75, 0.10, 0.50, 2.0),
}
_CODES = {
    **{f"din4149:{ground}": code for ground, code in _DIN_4149.items()},
    # EN 1998-1:2004, Tables 3.2 to 3.4, recommended values.
    "ec8:1:A": _Code(1.00, 0.15, 0.40, 2.0),
    "ec8:1:B": _Code(1.20, 0.15, 0.50, 2.0),
    "ec8:1:C": _Code(1.15, 0.20, 0.60, 2.0),
    "ec8:1:D": _Code(1.35, 0.20, 0.80, 2.0),
    "ec8:1:E": _Code(1.40, 0.15, 0.50, 2.0),
    "ec8:2:A": _Code(1.00, 0.05, 0.25, 1.2),
    "ec8:2:B": _Code(1.35, 0.05, 0.25, 1.2),
    "ec8:2:C": _Code(1.50, 0.10, 0.25, 1.2),
    "ec8:2:D": _Code(1.80, 0.10, 0.30, 1.2),
    "ec8:2:E": _Code(1.60, 0.05, 0.25, 1.2),
    "ec8:1:vertical": _Code(None, 0.05, 0.15, 1.0, plateau=3.0),
    "ec8:2:vertical": _Code(None, 0.05, 0.15, 1.0, plateau=3.0),
    **{f"din4149:{ground}:vertical": replace(code, tc=0.20) for ground, code in _DIN_4149.items()},
}
_VERTICAL_RATIOS = {"ec8:1": 0.90, "ec8:2": 0.45, "din4149": 0.7}  # a_vg / a_g
_ON_ROCK = ("din4149:A-R", "ec8:1:A", "ec8:2:A", "ec8:1:vertical", "ec8:2:vertical", "din4149:A-R:vertical")
_ASCE = "asce7-16"
_ASCE_EXAMPLE = f"{_ASCE}:SDS=1.0,SD1=0.6,TL=8"
NAMES = ("tabelle1", *_CODES)
_BY_LOWER_CASE = {name.lower(): name for name in (*NAMES, _ASCE)}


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
    soil_factor: float | None = None  # the code's S, which `pga` and `at` do not apply
    vertical_ratio: float | None = None  # a_vg / a_g of a code's vertical spectrum
    on_soil: bool = False  # whether it is known to hold the amplification by soil

    def with_soil_factor(self, pga: float | None) -> float:
        """The zero-period value a_g · S [m/s²] for the design ground acceleration `pga` on rock."""
        if self.soil_factor is None:
            raise SignalError(f"the spectrum {self.name} has no soil factor; leave out soil_factor (--soil-factor)")
        if pga is None:
            raise SignalError("the soil factor multiplies a_g; give that as pga (--pga)")
        return pga * self.soil_factor

    def code_values(self, peak: float | None) -> dict[str, float] | None:
        """The a_g [m/s²] and S that a zero-period value stands for, in a code's horizontal spectrum."""
        if peak is None or self.soil_factor is None or self.vertical_ratio:
            return None
        return {"ag": peak / self.soil_factor, "soil_factor": self.soil_factor, "peak": peak}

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


def _name_and_parameters(name: str) -> tuple[str | None, str]:
    base, parameters = re.sub(r":(?=\w+=|[\d.]+[:,][\d.]+[:,][\d.]+$)", "\0", "".join(name.split()), count=1).partition(
        "\0"
    )[::2]
    return _BY_LOWER_CASE.get(base.lower()), parameters


def is_named_spectrum(name: str) -> bool:
    """Whether `name` is a built-in spectrum, in any letter case, rather than the path of a table."""
    return _name_and_parameters(name)[0] is not None


def design_spectrum(name: str, folder: str | Path = Path(".")) -> Spectrum:
    """A built-in spectrum, or the table at the path `name` from `folder`.

    Built in are "tabelle1", "din4149:A-R", "ec8:1:A", "ec8:1:vertical" and their like, also with a national annex's
    values as in "ec8:1:B:S=1.3,TC=0.6", and "asce7-16:SDS=1.0,SD1=0.6,TL=8" (in g and s).
    """
    known, parameters = _name_and_parameters(name)
    if known == "tabelle1" and not parameters:
        frequencies, values = np.array(_TABELLE_1)[:, ::-1]
        return Spectrum(known, float(values[0]), partial(_table_shape, 1 / frequencies, values), on_soil=True)
    if known == _ASCE:
        return _asce_spectrum(name, parameters)
    if known in _CODES:
        code = replace(_CODES[known], **_numbers(name, parameters, ("s", "tb", "tc", "td", "plateau")))
        ratios = [ratio for start, ratio in _VERTICAL_RATIOS.items() if re.fullmatch(f"{start}.*:vertical", known)]
        return Spectrum(
            f"{known}:{parameters}" if parameters else known,
            None,
            _checked_shape(name, code),
            soil_factor=code.s,
            vertical_ratio=ratios[0] if ratios else None,
            on_soil=known not in _ON_ROCK,
        )
    path = Path(folder) / name
    if not os.path.isfile(path):
        raise SignalError(
            f"the spectrum {name!r} is neither a file ({path}) nor one of {', '.join(NAMES)}, {_ASCE_EXAMPLE}"
        )
    table = read_ordinates(path)
    peak = float(table.values[0])
    shape = partial(_table_shape, table.periods, table.values)
    return Spectrum(name, peak * table.factor if table.factor else None, shape, not table.factor and peak != 1)


def _numbers(name: str, parameters: str, keys: tuple[str, ...]) -> dict[str, float]:
    found = {}
    for entry in re.split("[,:;]", parameters.lower()) if parameters else ():
        key, _, text = entry.partition("=")
        if key not in keys or key in found or not re.fullmatch(r"\d*\.?\d+", text) or not 0 < float(text) < 100:
            raise SignalError(
                f"the spectrum {name!r}: cannot use {entry!r}; give each of {', '.join(keys).upper()} at most once, "
                f"as in {keys[0].upper()}=1.2"
            )
        found[key] = float(text)
    return found


def _asce_spectrum(name: str, parameters: str) -> Spectrum:
    """ASCE 7-16, 11.4.6. The site class is only used to tell whether the spectrum holds soil."""
    keys, site = ("sds", "sd1", "tl"), re.search(r"(?i)[,:;]site=([A-F]{1,2})$", parameters)
    given = parameters[: site.start()] if site else parameters
    if given and "=" not in given:
        given = ",".join(f"{key}={text}" for key, text in zip(keys, re.split("[,:]", given), strict=True))
    values = _numbers(name, given, keys)
    if len(values) < len(keys) or max(values["sds"], values["sd1"]) > 5:
        raise SignalError(f"the spectrum {name!r} needs SDS and SD1 in g and TL in s, as in {_ASCE_EXAMPLE}")
    t_s = values["sd1"] / values["sds"]
    shape = _checked_shape(name, _Code(None, 0.2 * t_s, t_s, values["tl"]))
    on_soil = bool(site and site[1].upper() not in ("A", "B", "BC"))
    return Spectrum(f"{_ASCE}:{parameters}", 0.4 * values["sds"] * GRAVITY, shape, on_soil=on_soil)


def _checked_shape(name: str, code: _Code) -> Callable[[Array], Array]:
    if not code.tb <= code.tc <= code.td or code.plateau < 1:
        raise SignalError(
            f"the spectrum {name!r} has the corner periods {code.tb:g}, {code.tc:g} and {code.td:g} s and the plateau "
            f"{code.plateau:g}; the periods must rise, and the plateau be 1 or more"
        )
    return partial(_code_shape, code)


def _code_shape(code: _Code, frequencies: Array) -> Array:
    """Divided by the value at period zero; the last branch is continued beyond 4 s."""
    period = 1 / frequencies
    rise = 1 + (code.plateau - 1) * np.minimum(period / code.tb, 1)
    return rise * (code.tc / np.maximum(period, code.tc)) * (code.td / np.maximum(period, code.td))


def _table_shape(periods: Array, values: Array, frequencies: Array) -> Array:
    """Straight between rows on log-log axes, but on linear axes from period 0; constant displacement after the last."""
    period, positive = 1 / frequencies, periods > 0
    with np.errstate(divide="ignore"):
        curved = np.exp(np.interp(np.log(period), np.log(periods[positive]), np.log(values[positive])))
    inside = np.where(period < periods[positive][0], np.interp(period, periods, values), curved)
    return inside / values[0] * (periods[-1] / np.maximum(period, periods[-1])) ** 2
