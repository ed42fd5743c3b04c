"""Users' response spectra."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from signals.errors import SignalError, naming, quote
from signals.series import Array
from signals.tables.headings import Heading
from signals.tables.table import Table, read_table
from signals.tables.wording import scale_remark, unit_mentions
from signals.text import read_bytes

_PERIOD = r"t|tn|period\w*|\w*periode|\w*schwing\w*(?:dauer|zeit)"
_FREQUENCY = r"f|fn|\w*freq\w*"
_OTHER_SPECTRUM = r"p?sv|sde?|vel\w*|disp\w*|\w*geschwindigkeit|\w*verschiebung"
_DAMPING = re.compile(
    r"(?i)(?:(?:damping|d(?:ä|ae)mpfung|ξ|ζ|\bxi|zeta)\D{0,12}(\d*[.,]?\d+)|(\d*[.,]?\d+) ?%[ -]?(?:damp|dämpf))"
)
_EXAMPLE = "'period [s];Sa [g]' or 'frequency [Hz];Sa [m/s2]'"
_SHORTEST, _LONGEST = 0.04, 2.0  # s; the periods that a table must span


@dataclass(frozen=True)
class Ordinates:
    periods: Array  # s, rising; the first may be zero
    values: Array  # in the file's unit
    factor: float | None  # m/s² of that unit, if the file states it


def read_ordinates(path: Path) -> Ordinates:
    with naming(path):
        table = _two_columns(read_table(read_bytes(path), min_columns=2))
        (abscissa, values), lines = table.values.T, np.array(table.lines)
        by_period = _is_by_period(table)
        _check_wording(table)
        used = ~((abscissa == 0) & (not by_period)) & ~np.append(
            False, (np.diff(table.values, axis=0) == 0).all(axis=1)
        )
        abscissa, values, lines = abscissa[used], values[used], lines[used]
        _check_rows(abscissa, values, lines)
        abscissa = abscissa * (unit.factor if (unit := table.headings[0].unit) else 1.0)
        periods = abscissa if by_period else 1 / abscissa
        if periods.size < 3 or periods.min() > _SHORTEST * 1.001 or periods.max() < _LONGEST * 0.999:
            raise SignalError(
                f"a spectrum needs three or more rows that span the periods from {_SHORTEST:g} s or less to "
                f"{_LONGEST:g} s or more (25 to 0.5 Hz); add the peak ground acceleration at period 0, or long periods"
            )
        order = np.argsort(periods)
        return Ordinates(periods[order], values[order], _factor(table))


def _axis(heading: Heading) -> str | None:
    if heading.unit:
        return heading.quantity if heading.quantity in ("time", "frequency") else None
    return "time" if heading.says(_PERIOD) else "frequency" if heading.says(_FREQUENCY) else None


def _two_columns(table: Table) -> Table:
    """The abscissa, then the ordinate. Period and frequency may both be there."""
    table = table.without_counters()
    axes = [index for index, each in enumerate(table.headings) if _axis(each) and not each.says("p?s[ae]")][:2] or [0]
    others = [index for index in range(len(table.headings)) if index not in axes]
    if len(others) != 1:
        raise SignalError(
            f"line {table.lines[0]}: {len(table.headings)} column(s) of numbers, but a spectrum has two; "
            f"keep the one for 5 % damping, under a header such as {_EXAMPLE}"
        )
    return table.columns([axes[0], *others])


def _is_by_period(table: Table) -> bool:
    if axis := _axis(table.headings[0]):
        return axis == "time"
    abscissa, values = table.values.T
    if ((abscissa == 0) & (values > 0)).any():  # no oscillator of zero frequency responds
        return True
    raise SignalError(
        f"line {table.lines[0]}: the first column may hold periods or frequencies; add a header such as {_EXAMPLE}"
    )


def _check_rows(abscissa: Array, values: Array, lines: Array) -> None:
    if (wrong := (abscissa < 0) | (values <= 0)).any():
        raise SignalError(f"line {lines[wrong][0]}: a spectrum's values must be above zero; correct or delete the row")
    steps = np.sign(np.diff(abscissa))
    if steps.size and (wrong := (steps == 0) | (steps != np.sign(abscissa[-1] - abscissa[0]))).any():
        raise SignalError(
            f"line {lines[1:][wrong][0]}: {abscissa[1:][wrong][0]:g} is repeated or out of order; sort the rows"
        )


def _check_wording(table: Table) -> None:
    """Refuse other quantities and other damping."""
    heading = table.headings[1]
    if heading.quantity != "acceleration" and (heading.unit or heading.says(_OTHER_SPECTRUM)):
        raise SignalError(f"the column {quote(heading.text)} holds no accelerations; use a header such as {_EXAMPLE}")
    for title in [*table.titles, *table.remarks]:
        other = rf"(?i)\b(?:{_OTHER_SPECTRUM})[ -]?(?:response )?spe[ck]tr|spectral (?:vel|disp)|fourier"
        if re.search(other, title[:300]) and (not heading.unit or "fourier" in title.lower()):
            raise SignalError(
                f"{quote(title)} is no spectrum of accelerations; use one under a header such as {_EXAMPLE}"
            )
        stated = {float("".join(found).replace(",", ".")) for found in _DAMPING.findall(title[:300])}
        if stated and not stated & {5, 0.05}:
            raise SignalError(f"{quote(title)} gives another damping; use the spectrum for 5 %")
    if table.headings[0].unclear:
        raise SignalError(f"{quote(table.headings[0].text)} is not understood; use a header such as {_EXAMPLE}")


def _factor(table: Table) -> float | None:
    """None if the unit is missing or in doubt: then the table is only a shape."""
    heading = table.headings[1]
    units = [
        each.unit for each in unit_mentions(table.remarks) if not each.unit or each.unit.quantity == "acceleration"
    ]
    units += [heading.unit] * bool(heading.unit or heading.unclear or heading.brackets)
    return units[0].factor if len(set(units)) == 1 and units[0] and not scale_remark(table.remarks) else None
