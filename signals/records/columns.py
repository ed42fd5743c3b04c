"""Accelerograms in tables: plain columns, DEEPSOIL, SLAMMER csv and fewave's own files."""

import math
import re
from dataclasses import replace

import numpy as np

from signals.errors import SignalError, quote
from signals.limits import check_sample_count
from signals.records.channel import Channel, is_vertical
from signals.records.reader import NUMBER, REMEDY
from signals.records.stamps import time_step
from signals.tables.headings import Heading, parse_heading
from signals.tables.numbers import digit_pattern
from signals.tables.table import Table
from signals.units import GRAVITY, Unit, parse_unit
from signals.writing import FORMAT_VERSION, TITLE_PATTERN

_TIME = r"t|time\w*|zeit\w*|tempo|temps"
_QUANTITIES = {
    "acceleration": r"acc\w*|\w*beschl\w*",
    "velocity": r"vel|veloc\w*|\w*geschw\w*|^v$",
    "displacement": r"dis|disp\w*|\w*verschiebung\w*|weg|^[ud]$|u[xy]$",
    "spectrum": r"^p?sa$",
    "force": r"force$",
}
_VERTICAL_TITLE = re.compile(r"(?i:\bverti[ck]al\w*)|[-_ ](?:UP|DWN|U-?D|[BEH][HLN]Z)\b")
_ENOUGH = 20  # rows with equally many decimals, to call that the file's rule


def table_channels(table: Table, kind: str, dt: float | None, unit_given: bool) -> tuple[str, list[Channel]]:
    """The format's name and the channels. `dt` is the user's, which may settle what the stamps leave open."""
    check_sample_count(len(table.lines))
    _check_last_number(table)
    if _is_deepsoil(table):
        return "DEEPSOIL", [_deepsoil(table, unit_given)]
    counted = _check_own_count(table)
    table = table.without_counters()
    clock = _time_column(table)
    step, notices = _stated_step(table) if clock is None else _column_step(table, clock, dt)
    channels = [_channel(table, index, step) for index in range(len(table.headings)) if index != clock]
    if not channels:
        raise SignalError(f"the only column is {quote(table.headings[0].text)}; add the accelerations")
    for channel in channels:
        channel.notices += notices
        if not counted:
            channel.check_ending()
    if len(channels) == 1:
        _apply_titles(channels[0], table)
    slammer = re.match(r"Time Series:(?:.*-(\w+)[\s,]*$)?", table.titles[0][:200]) if table.titles else None
    if slammer and len(channels) == 1:
        name = slammer[1] or ""
        return "SLAMMER csv", [replace(channels[0], name=name, vertical=is_vertical(name))]
    return "fewave signal" if counted else kind, channels


def _is_deepsoil(table: Table) -> bool:
    """Whether the first row holds a count and the time step of the rows below it."""
    if table.values.shape[1] != 2 or len(table.lines) < 3:
        return False
    (count, step), (first, _), (second, _) = table.values[:3]
    return bool(count == int(count) and count > max(second, 1) and step > 0 and abs(second - first - step) < step / 2)


def _deepsoil(table: Table, unit_given: bool) -> Channel:
    (count, dt), (times, values) = table.values[0], table.values[1:].T
    if count != values.size:
        raise SignalError(f"line {table.lines[0]} announces {count:.0f} samples, but {values.size} follow; {REMEDY}")
    step, _ = time_step(times, table.lines[1:], dt)
    if not math.isclose(step, dt, rel_tol=1e-3):
        raise SignalError(f"line {table.lines[0]} gives the time step {dt:g}, but the rows have {step:g}; correct one")
    if unit_given:
        return Channel("", values, step, None, None)
    return Channel("", values, step, GRAVITY, None, notices=["read in g, as DEEPSOIL's format prescribes"])


def _check_own_count(table: Table) -> bool:
    """Whether fewave wrote the file; then it states its version and count."""
    own = re.match(TITLE_PATTERN, table.titles[0]) if table.titles else None
    if own and int(own[1]) > FORMAT_VERSION:
        raise SignalError(f"written in format {own[1]} by a newer fewave; upgrade to read it")
    if own and int(own[2]) != len(table.lines):
        raise SignalError(
            f"the first line announces {own[2]} samples, but {len(table.lines)} follow; "
            "the file is cut off, or was edited: then delete that line"
        )
    return bool(own)


def _check_last_number(table: Table) -> None:
    """A file that is cut inside its last number may turn 9.6E-04 into 9.6."""
    if len(table.open_end) < 4:
        return
    *others, last = (digit_pattern(cell).lower() for cell in table.open_end[1:])
    size, exponents = np.abs(table.values[1:, -1]), any("e" in pattern for pattern in others)
    uniform = len(set(others)) == 1 and (exponents or len(others) >= _ENOUGH)
    shorter = uniform and last != others[0] and others[0].startswith(last)
    if shorter or (exponents and not last.endswith("e+00") and size[-1] > 2 * size[:-1].max() > 0):
        raise SignalError(
            f"line {table.lines[-1]}: the file seems to be cut off inside the number {quote(table.open_end[-1])}; "
            "get it again or, if it is whole, end the line with a line break"
        )


def _time_column(table: Table) -> int | None:
    headings = table.headings
    if len(headings) == 1:
        return 0 if headings[0].name in ("t", "time", "zeit") else None
    for heading in headings:
        if heading.quantity == "frequency" or heading.says(r"^period\w*|^freq\w*"):
            raise SignalError(f"the column {quote(heading.text)} belongs to a spectrum; use an accelerogram")
    rises = (np.diff(table.values, axis=0) >= 0).mean(axis=0) > 0.9
    for index, heading in enumerate(headings):
        # What looks like a header may be a title, so a name alone does not outweigh a first column that rises.
        if heading.quantity == "time" or (not heading.unit and heading.says(_TIME) and (rises[index] or not rises[0])):
            return index
    return None if headings[0].quantity == "acceleration" or (headings[0].text and not rises[0]) else 0


def _column_step(table: Table, clock: int, dt: float | None) -> tuple[float, list[str]]:
    unit = table.headings[clock].unit
    times = table.values[:, clock] * (unit.factor if unit else 1.0)
    step, notices = time_step(times, table.lines, dt)
    if unit is None and step >= 1:  # no accelerogram has such a step in seconds
        if dt is None:
            raise SignalError(
                f"line {table.lines[1]}: the first column rises by {step:g}, which may be seconds, milliseconds or a "
                "row count; head it 'time [s]' or 'time [ms]', or give dt (--dt)"
            )
        return dt if step == 1 or math.isclose(step, dt, rel_tol=1e-3) else step / 1000, []
    if abs(times[0]) > step / 2:
        notices.append(f"the first sample, at {times[0]:.10g} s in the file, is taken as t = 0")
    return step, notices


def _stated_step(table: Table) -> tuple[float | None, list[str]]:
    """The step that a title gives as "dt = 0.01 s". Without stamps, a skipped row may have been a sample."""
    notices = []
    skipped = np.diff(table.lines) - 1
    if skipped.any():
        line = table.lines[int(np.argmax(skipped > 0))] + 1
        notices.append(
            f"line {line} holds no sample and was skipped ({skipped.sum()} in all); check that none is missing"
        )
    pattern = rf"(?i)\b(?:dt|time step|zeitschritt)\s*[=:]\s*({NUMBER})\s*(ms|se[ck]\w*|s)\b"
    stated = re.search(pattern, re.sub(r"(?<=\d),(?=\d)", ".", "\n".join(table.titles)), re.ASCII)
    return (float(stated[1]) / (1000 if stated[2].lower() == "ms" else 1) if stated else None), notices


def _channel(table: Table, index: int, dt: float | None) -> Channel:
    heading = table.headings[index]
    named = next((quantity for quantity, words in _QUANTITIES.items() if heading.says(words)), "acceleration")
    quantity = named if heading.unit is None or named == "spectrum" else heading.unit.quantity
    name = heading.text or (f"column {index + 1}" if len(table.headings) > 2 else "")
    factor = heading.unit.factor if heading.unit else None
    return Channel(name, table.values[:, index], dt, factor, _direction(heading, table), quantity)


def _direction(heading: Heading, table: Table) -> bool | None:
    """In a plane, as in fewave's own histories, y is up; beside a z it is horizontal."""
    if heading.says("a?y$") and not any(is_vertical(other.name) for other in table.headings):
        return True if len(table.headings) > 2 and any(other.says("a?x$") for other in table.headings) else None
    return (
        None if heading.name.isdecimal() else is_vertical(re.sub(r"(?:acc|beschl)\w*?(?=[xz]?\b)", " ", heading.name))
    )


def _apply_titles(channel: Channel, table: Table) -> None:
    """Let the titles supply the unit and the direction of a single channel."""
    titles = [title[:300] for title in table.titles]
    if channel.vertical is None and not re.search(r"(?i)horizontal", "\n".join(titles)):
        channel.vertical = any(map(_VERTICAL_TITLE.search, titles)) or None
    units = {unit for title in titles if (unit := _title_unit(title))}
    if channel.factor is None and len(units) == 1 and not re.search(r"[(\[]", channel.name):
        (unit,) = units
        channel.factor, channel.quantity = unit.factor, unit.quantity


def _title_unit(title: str) -> Unit | None:
    """The unit in "Units: g" or "Acceleration in cm/s2", but not in "PGA = 0.3 g"."""
    title = title.strip(" \t;,\"'")
    if declared := re.search(r"(?i)\b(?:units?|einheit)(?: of|\s*[:=;,\t])\s*\[?([^\s,;\]]+)", title):
        unit = parse_unit(declared[1])
    else:
        heading = parse_heading(title)
        about_data = heading.says("|".join(_QUANTITIES.values())) and not heading.says(r"peak|max\w*|pg[avd]|spitze\w*")
        unit = heading.unit if about_data else None
    return unit if unit and unit.quantity in _QUANTITIES else None
