"""Users' response spectra."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from signals.errors import SignalError, naming, quote
from signals.series import Array
from signals.tables.headings import Heading
from signals.tables.table import Table, read_table
from signals.text import read_bytes

_PERIOD = r"t|tn|period\w*|\w*periode|\w*schwing\w*(?:dauer|zeit)"
_FREQUENCY = r"f|fn|\w*freq\w*"
_OTHER_SPECTRUM = r"p?sv|sde?|vel\w*|disp\w*|\w*geschwindigkeit|\w*verschiebung"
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
        return Ordinates(periods[order], values[order], _factor(table.headings[1]))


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


def _factor(heading: Heading) -> float | None:
    if heading.quantity == "acceleration" and heading.unit:
        return heading.unit.factor
    if heading.unit or heading.says(_OTHER_SPECTRUM):
        raise SignalError(f"the column {quote(heading.text)} holds no accelerations; use a header such as {_EXAMPLE}")
    return None
